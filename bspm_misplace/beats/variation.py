"""What changes from beat to beat, which the median beat throws away.

Breathing turns the heart, the baseline sways and fibrillating atria tremble, each along its own
directions in the body. These show which wire is where, even without a P wave. Fast noise between
the complexes is left out: it tells the amplifier's channels apart, and those stay in place when
wires are swapped.
"""

from functools import cache

import numpy as np
from scipy import ndimage

from bspm_misplace.beats import filters
from bspm_misplace.beats.beat import BEAT_FS, SAMPLES_BEFORE
from bspm_misplace.core import ECG, INDEPENDENT_LEADS, Array

SOURCES = ("QRS complex", "baseline", "atrial band")  # The order of the three covariances.
FEWEST_BEATS = 4

_WORKING_FS = 100.0
_LONGEST_SECONDS = 12.0
_MOST_GAPS = 0.1
_QRS_SECONDS = 0.05  # Either side of the anchor.
_CLEAR_OF_QRS_SECONDS = 0.105
_ATRIAL_SECONDS = (0.018, 0.05)  # Two Gaussians whose difference passes about 3.5 to 10 Hz.
_BASELINE_SECONDS = 0.4


def beat_variation(ecg: ECG, median: ECG, times: Array) -> Array | None:
    """Three covariances between I, II and V1-V6 in mV², in the order of `SOURCES`.

    ``median`` is the whole median beat, and ``times`` are its anchors in ``ecg``, in seconds. A
    lead that the median lacks has zeros. Too few beats, or too many gaps, give None.
    """
    rows = [row for row, name in enumerate(INDEPENDENT_LEADS) if name in median.leads]
    names = [INDEPENDENT_LEADS[row] for row in rows]
    signals = ecg.stack(names)[:, : round(_LONGEST_SECONDS * ecg.fs)]
    margin = _CLEAR_OF_QRS_SECONDS
    times = times[(times > margin) & (times < signals.shape[1] / ecg.fs - margin)]
    if not rows or len(times) < FEWEST_BEATS:
        return None
    if (gaps := np.isnan(signals)).any() and gaps.mean(axis=1).max() > _MOST_GAPS:
        return None

    step = max(1, round(ecg.fs / _WORKING_FS))
    fs = ecg.fs / step
    since_anchor = _seconds_since_anchor(np.arange(signals.shape[1]) / ecg.fs, times)
    phases = (since_anchor * BEAT_FS + SAMPLES_BEFORE + 0.5).astype(np.intp)
    expected = _block_means(median.stack(names).take(phases, axis=1, mode="clip"), step)
    residual = _block_means(filters.fill_gaps(signals), step) - expected

    is_between = np.abs(since_anchor[step // 2 :: step][: residual.shape[1]]) > margin
    sources = (
        _qrs_changes(residual, expected, times, fs),
        np.diff(_block_means(residual, round(_BASELINE_SECONDS * fs)))[:, :, None],
        _atrial_band(residual, fs)[:, np.flatnonzero(is_between)[::2], None],
    )
    covariances = np.zeros((len(SOURCES), 8, 8))
    has_limbs = names[:2] == ["I", "II"]
    among_present = np.ix_(rows, rows)
    for covariance, source in zip(covariances, sources, strict=True):
        covariance[among_present] = _robust_covariance(source, has_limbs)
    return covariances


def _seconds_since_anchor(seconds: Array, times: Array) -> Array:
    """Each moment belongs to one beat, which begins ahead of its P wave."""
    starts = times[1:] - np.minimum(0.3, 0.4 * np.diff(times))
    return seconds - times[np.searchsorted(starts, seconds)]


def _block_means(signals: Array, size: int) -> Array:
    if size == 1:
        return signals
    blocks = signals[:, : signals.shape[1] // size * size].reshape(len(signals), -1, size)
    return blocks @ np.full(size, 1 / size)


def _qrs_changes(residual: Array, expected: Array, times: Array, fs: float) -> Array:
    """The slope of each QRS complex less the median one's, as leads × beats × samples.

    What an error in a beat's timing would explain is taken out.
    """
    half = round(_QRS_SECONDS * fs)
    windows = np.round(times * fs).astype(np.intp)[:, None] + np.arange(-half, half + 1)
    changes = np.diff(residual.take(windows, axis=1, mode="clip"))
    if_late = np.diff(filters.slope(expected, 1).take(windows, axis=1, mode="clip"))
    delays = (changes * if_late).sum(axis=(0, 2)) / ((if_late**2).sum(axis=(0, 2)) + 1e-30)
    return changes - delays[:, None] * if_late


def _atrial_band(residual: Array, fs: float) -> Array:
    return ndimage.correlate1d(residual, _atrial_kernel(fs), mode="nearest")


@cache
def _atrial_kernel(fs: float) -> Array:
    reach = round(2.5 * max(_ATRIAL_SECONDS) * fs)
    seconds = np.arange(-reach, reach + 1) / fs
    narrow, wide = (np.exp(-((seconds / sigma) ** 2) / 2) for sigma in _ATRIAL_SECONDS)
    return narrow / narrow.sum() - wide / wide.sum()


def _robust_covariance(groups: Array, has_limbs: bool) -> Array:
    """Of leads × groups × samples. A group of more than the median power counts for less, so that
    no artefact takes over."""
    if not groups.size:
        return np.zeros((len(groups), len(groups)))
    power = (groups**2).sum(axis=(0, 2))
    if has_limbs:  # With III, no swap of limb wires changes the power.
        power += ((groups[1] - groups[0]) ** 2).sum(axis=1)
    weights = np.minimum(1, filters.median(power) / (power + 1e-30))
    samples = (groups * np.sqrt(weights)[:, None]).reshape(len(groups), -1)
    return samples @ samples.T / samples.shape[1]
