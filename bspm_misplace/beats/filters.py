"""Linear filters. Each works on the rows of a leads × samples array and shifts nothing in time."""

from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from bspm_misplace.core import Array

MAINS_HZ = (50.0, 60.0)
_BLOCK = 20
_SUMS_WITHIN_BLOCK = np.triu(np.ones((_BLOCK, _BLOCK), np.float32))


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
    return Resampler(signals, fs).at(new_fs, remove_mains)


class Resampler:
    """`resample` to several rates, with one Fourier transform for all."""

    def __init__(self, signals: Array, fs: float) -> None:
        self.signals, self.fs, self.length = signals, fs, signals.shape[1]

    @cached_property
    def _trend(self) -> Array:
        """The transform wraps around, so the line that joins the two ends is taken out first."""
        return (self.signals[:, -1:] - self.signals[:, :1]) / (self.length - 1)

    @cached_property
    def _spectrum(self) -> NDArray[np.complexfloating]:
        level = self.signals - self.signals[:, :1]
        level -= self._trend * _sample_times(self.length, self.length, self.signals.dtype)
        return fft.rfft(level)

    def at(self, new_fs: float, remove_mains: bool = False) -> Array:
        length, new_length = self.length, max(2, round(self.length * new_fs / self.fs))
        hum = self._hum() if remove_mains else []
        if new_fs == self.fs and not hum:
            return self.signals
        spectrum = self._spectrum[:, : new_length // 2 + 1] * (new_length / length)
        for bins in hum:
            spectrum[:, bins] = 0
        if length % 2 == 0 and new_length > length:
            spectrum[:, -1] /= 2
        resampled = fft.irfft(spectrum, new_length)
        resampled += self._trend * _sample_times(length, new_length, self.signals.dtype)
        resampled += self.signals[:, :1]
        return resampled

    def _hum(self) -> list[slice]:
        """The bins within 0.5 Hz of a mains frequency, if they hold most of those within 4 Hz."""
        hz_per_bin = self.fs / self.length
        near, far = max(1, round(0.5 / hz_per_bin)), max(4, round(4 / hz_per_bin))
        found = []
        for centre in (round(hz / hz_per_bin) for hz in MAINS_HZ):
            if centre + far <= self.length // 2:
                around = self._spectrum[:, centre - far : centre + far + 1]
                power = (np.abs(around) ** 2).sum(axis=0)
                if power[far - near : far + near + 1].sum() > 0.6 * power.sum():
                    found.append(slice(centre - near, centre + near + 1))
        return found


@lru_cache(maxsize=8)
def _sample_times(length: int, new_length: int, dtype: np.dtype) -> Array:
    """Where the new samples lie among the old."""
    return np.linspace(0, length, new_length, endpoint=False, dtype=dtype)


def moving_mean(signals: Array, samples: float) -> Array:
    """The mean over the nearest odd number of samples."""
    return ndimage.uniform_filter1d(signals, 2 * int(samples / 2) + 1, mode="nearest")


def running_sum(signals: Array) -> Array:
    """`np.cumsum` along each row, three times as fast: a matrix sums within short blocks."""
    if signals.shape[1] % _BLOCK:
        return signals.cumsum(axis=1)
    within = signals.reshape(-1, _BLOCK) @ _SUMS_WITHIN_BLOCK
    within = within.reshape(len(signals), -1, _BLOCK)
    within[:, 1:] += within[:, :-1, -1:].cumsum(axis=1)
    return within.reshape(signals.shape)


def slope(signals: Array, half_span: int) -> Array:
    """The rise from ``half_span`` samples before to as many after; zero at the ends."""
    rise = np.zeros(signals.shape, signals.dtype)
    later, earlier = signals[..., 2 * half_span :], signals[..., : -2 * half_span]
    np.subtract(later, earlier, out=rise[..., half_span:-half_span])
    return rise


def median(values: Array, axis: int = -1) -> Array:
    """The median of finite values; several times faster than numpy's on small arrays."""
    ordered = np.array(values)
    ordered.sort(axis)
    count = ordered.shape[axis]
    if ordered.ndim == 1:
        return (ordered[(count - 1) // 2] + ordered[count // 2]) / 2
    return (ordered.take((count - 1) // 2, axis) + ordered.take(count // 2, axis)) / 2
