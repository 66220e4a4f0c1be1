"""The gains and zeros that a table or a file of arrays states, applied to its channels."""

import math

import numpy as np

from bspm_misplace.core import Note
from bspm_misplace.io.formats.tables.metadata import Stated
from bspm_misplace.io.source import Recording
from bspm_misplace.io.steps import units
from bspm_misplace.io.steps.names import leads_among

_MILLIVOLT, _MICROVOLT, _VOLT = 1.0, 1e-3, 1e3
_PLAUSIBLE_MV = (0.15, 8.0)  # A typical lead, peak to peak.
_CLEARLY_NEARER = 3.0


def apply_stated(recording: Recording, stated: Stated) -> None:
    """Give each channel its scale. A stated gain is used, or a note says that it was not."""
    count = len(recording.signals)
    own = recording.scales or [None] * count
    recording.scales = [scale or stated.gain or stated.unit for scale in own]
    if not (stated.gains or stated.counts_per_unit or any(stated.zeros)):
        return
    leads = leads_among(tuple(recording.labels or ()))
    rows = [row for row, lead in enumerate(leads) if lead] or list(range(count))
    whole_numbers = not (np.abs(recording.signals[rows] % 1) > 0).any()
    if whole_numbers and (zeros := _for_each(stated.zeros, count)):
        recording.signals = recording.signals - np.array(zeros)[:, None]
    if len(set(stated.gains)) > 1:
        scales = _for_each(stated.gains, count)
    elif stated.gain or set(stated.counts_per_unit) <= {1.0}:
        return
    else:
        gains = _for_each(stated.counts_per_unit, count)
        scales = _from_bare_gains(recording, gains, rows) if gains and whole_numbers else None
    if scales:
        recording.scales = list(scales)
    else:
        recording.notes.append(
            Note(
                "The file states a gain that does not fit its samples, and is not used "
                "(--units sets one).",
                "unit-guessed",
            )
        )


def _for_each(numbers: list[float], count: int) -> list[float] | None:
    if len(set(numbers)) == 1:
        return numbers[:1] * count
    return numbers if len(numbers) == count else None


def _from_bare_gains(
    recording: Recording, gains: list[float], rows: list[int]
) -> list[float] | None:
    """mV in a count, from gains that do not say what they are per.

    They are read as their name suggests, or else the other way round: the first reading that gives
    an ECG's size holds, unless the samples are clearly nearer that size as they are.
    """
    stated = [scale or 0.0 for scale in recording.scales or ()]
    unit = stated[rows[0]]
    as_they_are = units.typical_size(recording.signals[rows]) * (unit or _MICROVOLT)
    for counts_per_unit in (np.array(gains), 1 / np.array(gains)):
        for guess in (unit,) if unit else (_MILLIVOLT, _MICROVOLT, _VOLT):
            scales = np.array([own or guess for own in stated]) / counts_per_unit
            size = units.typical_size(recording.signals[rows] * scales[rows, None])
            if not _PLAUSIBLE_MV[0] < size < _PLAUSIBLE_MV[1]:
                continue
            if abs(math.log(size)) > abs(math.log(as_they_are)) + math.log(_CLEARLY_NEARER):
                return None
            counts = units.describe(float(scales[rows[0]]))
            recording.notes.append(f"The file's gain is read as {counts}.")
            return scales.tolist()
    return None
