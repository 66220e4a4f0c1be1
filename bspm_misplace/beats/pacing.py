"""Whether a beat is paced: by its spike where the recording is fast enough, or else by its shape.

Both tests read only what no swap among RA, LA and LL, or among chest wires, can change.
"""

from functools import cache

import numpy as np
from scipy import ndimage

from bspm_misplace.beats import filters
from bspm_misplace.beats.beat import BEAT_FS, Beat
from bspm_misplace.core import CHEST_LEADS, Array
from bspm_misplace.core.network import Network, load_weights

SHAPE_FS = 100.0  # The rate of the recordings that the network learned from.
_WINDOW = np.arange(-175, 225)  # Samples from the anchor.
_SLOWEST_SPIKE_FS = 200.0
_SPIKE_SAMPLES = 5  # A median over 10 ms removes a spike, and only blunts an R wave.
_SPIKE_HEIGHT = 0.2  # Of the QRS complex.


def is_paced(beat: Beat) -> bool:
    """A pacemaker that is idle in most beats leaves no mark on their median, and is not found."""
    limbs, chest = lead_groups(beat)
    is_fast = beat.source_fs >= _SLOWEST_SPIKE_FS
    if is_fast and spike_height(np.vstack([limbs, chest])) > _SPIKE_HEIGHT:
        return True
    return bool(_network()(shape_inputs(limbs, chest)[None]).mean() > 0)


def lead_groups(beat: Beat) -> tuple[Array, Array]:
    """I, II and III, and the chest leads, around the QRS complex. Zeros stand for no lead."""
    limbs = [name for name in ("I", "II", "III") if beat.has_lead(name)]
    chest = [name for name in CHEST_LEADS if beat.has_lead(name)]
    first, second = (
        beat.stack(names).take(beat.anchor + _WINDOW, axis=1, mode="clip")
        if names
        else np.zeros((1, len(_WINDOW)))
        for names in (limbs, chest)
    )
    return first, second


def spike_height(signals: Array) -> float:
    """The tallest deflection too brief for the heart, over the tallest of the rest."""
    smooth = ndimage.median_filter(signals.ravel(), _SPIKE_SAMPLES).reshape(signals.shape)
    brief = (signals - smooth)[:, _SPIKE_SAMPLES:-_SPIKE_SAMPLES]
    return float(_size(brief).max() / (_size(smooth).max() + 1e-30))


def shape_inputs(limbs: Array, chest: Array) -> Array:
    """The network's channels × time, whatever the gain."""
    signals = filters.resample(np.vstack([limbs, chest]), BEAT_FS, SHAPE_FS)
    signals /= _size(signals).max() + 1e-30
    limbs, chest = np.split(signals, [len(limbs)])
    slope = np.diff(signals, axis=1, prepend=signals[:, :1])
    bend = np.diff(slope, axis=1, prepend=slope[:, :1])
    sizes = np.array([_size(limbs), _size(slope), _size(bend)])
    levels = np.array([chest.min(axis=0), chest.mean(axis=0), chest.max(axis=0)])
    return np.vstack([np.log(sizes + 0.01) / 2 + 1, np.arcsinh(3 * levels)])


def _size(signals: Array) -> Array:
    return np.sqrt((signals**2).mean(axis=0))


@cache
def _network() -> Network:
    return Network(load_weights("bspm_misplace.beats", "pacing"))
