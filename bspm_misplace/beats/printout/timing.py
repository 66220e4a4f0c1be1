"""Bringing the beats of different groups of leads into step, by their QRS complexes alone.

Only the speed of each group's vector is used. Reordering or inverting its leads leaves that as it
is, so that a swap does not change the timing.
"""

from collections.abc import Sequence

import numpy as np

from bspm_misplace.beats import filters
from bspm_misplace.core import Array

# In samples at BEAT_FS.
_HALF_QRS = 40
_REACH = 20


def energy_centre(beat: Array, near: int) -> int:
    """The centre of the QRS complex's energy, by which a whole ECG's beat is framed too."""
    power = (filters.slope(beat, 4) ** 2).sum(axis=0) + 1e-30
    window = np.arange(near - _HALF_QRS, near + _HALF_QRS + 1)
    return round(float(np.average(window, weights=power[window])))


def lags_between(beats: Sequence[Array], leads: Sequence[Sequence[str]], centre: int) -> list[int]:
    """By how many samples each group's beat, with its QRS near ``centre``, comes late."""
    return [energy_centre(beat, centre) - centre for beat in beats]
