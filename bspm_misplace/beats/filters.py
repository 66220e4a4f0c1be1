"""Linear filters. Each works on the rows of a leads × samples array and shifts nothing in time."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from bspm_misplace.core import Array

MAINS_HZ = (50.0, 60.0)


def fill_gaps(signals: Array) -> Array:
    """Bridge each run of NaN with a straight line. A row with no samples becomes zeros."""
    missing = np.isnan(signals)
    if not missing.any():
        return signals
    filled = np.where(missing, 0.0, signals)
    for row, gap in zip(filled, missing, strict=True):
        if gap.any() and not gap.all():
            row[gap] = np.interp(np.flatnonzero(gap), np.flatnonzero(~gap), row[~gap])
    return filled


def resample(signals: Array, fs: float, new_fs: float, remove_mains: bool = False) -> Array:
    """Band-limited resampling of gap-free rows, optionally without mains hum that stands out."""
    if fs == new_fs and not remove_mains:
        return signals
    length = signals.shape[1]
    new_length = max(2, round(length * new_fs / fs))
    # The transform wraps around, so take out the line that joins the two ends.
    start, slope = signals[:, :1], (signals[:, -1:] - signals[:, :1]) / (length - 1)
    spectrum = fft.rfft(signals - start - slope * np.arange(length, dtype=signals.dtype))
    if remove_mains:
        _notch(spectrum, fs / length)
    if length % 2 == 0 and new_length > length:
        spectrum[:, -1] /= 2
    spectrum *= new_length / length
    resampled = fft.irfft(spectrum, new_length)
    resampled += slope * np.linspace(0, length, new_length, endpoint=False, dtype=signals.dtype)
    resampled += start
    return resampled


def _notch(spectrum: NDArray[np.complexfloating], hz_per_bin: float) -> None:
    near, far = max(1, round(0.5 / hz_per_bin)), max(4, round(4 / hz_per_bin))
    for centre in (round(hz / hz_per_bin) for hz in MAINS_HZ):
        if centre + far < spectrum.shape[1]:
            power = (np.abs(spectrum[:, centre - far : centre + far + 1]) ** 2).sum(axis=0)
            if power[far - near : far + near + 1].sum() > 0.6 * power.sum():
                spectrum[:, centre - near : centre + near + 1] = 0


def moving_mean(signals: Array, samples: float) -> Array:
    """The mean over the nearest odd number of samples."""
    return ndimage.uniform_filter1d(signals, 2 * int(samples / 2) + 1, mode="nearest")


def slope(signals: Array, half_span: int) -> Array:
    """The rise from ``half_span`` samples before to as many after; zero at the ends."""
    rise = np.zeros_like(signals)
    rise[..., half_span:-half_span] = signals[..., 2 * half_span :] - signals[..., : -2 * half_span]
    return rise


def median(values: Array, axis: int = -1) -> Array:
    """The median of finite values; several times faster than numpy's on small arrays."""
    ordered = np.sort(values, axis=axis)
    count = ordered.shape[axis]
    return (ordered.take((count - 1) // 2, axis) + ordered.take(count // 2, axis)) / 2
