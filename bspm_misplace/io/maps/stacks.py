"""Which axis of an array is which, and the maps of a 3-D array a few at a time."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d

from bspm_misplace.core import Array
from bspm_misplace.io.guards import limits
from bspm_misplace.io.maps.large import let_go, mapping_of
from bspm_misplace.io.source import as_samples

MayBeChannels = Callable[[int], bool]

_BLOCK_BYTES = 64 * limits.MIB
_PROBE_LENGTH = 24
_PLACES = (0.1, 0.3, 0.5, 0.7, 0.9)
_WAVEFORMS_OF_A_HEART, _NEARLY_NOTHING = 3, 0.05


def channels_first(matrix: np.ndarray, may_be_channels: MayBeChannels) -> np.ndarray:
    """A matrix as channels × samples: by its sizes, or else because time is the smoother axis."""
    in_rows, in_columns = map(may_be_channels, matrix.shape)
    if in_rows == in_columns and (max(matrix.shape) > limits.CHANNELS or min(matrix.shape) < 4):
        in_rows = len(matrix) <= matrix.shape[1]
    elif in_rows == in_columns:
        inner = matrix[1:, 1:]  # The first row or column may be a clock.
        in_rows = _jaggedness(inner, axis=1) <= _jaggedness(inner, axis=0)
        let_go(matrix)
    return matrix if in_rows else matrix.T


def may_hold_signals(channels: np.ndarray) -> bool:
    """False for a matrix that is plainly something else, such as distances between electrodes."""
    part = channels[:_PROBE_LENGTH, :2000]
    corner = part[:, : len(part)]
    is_symmetric = len(channels) == channels.shape[1] and np.array_equal(corner, corner.T)
    is_smooth = _jaggedness(part, axis=1) < 1.7
    let_go(channels)
    return is_smooth and not is_symmetric


class Stack:
    """A 3-D array of maps, with its axes in any order. It may stay on disk."""

    def __init__(self, array: Any, may_be_channels: MayBeChannels) -> None:
        self._array = array
        axes = [axis for axis, length in enumerate(array.shape) if length > 1]
        self._time = self._time_axis(axes)
        axes.remove(self._time)
        self._channels = self._channel_axis(axes, may_be_channels)
        axes.remove(self._channels)
        self._maps = axes[0]
        self.n_channels, self.n_samples = array.shape[self._channels], array.shape[self._time]

    def __len__(self) -> int:
        return int(self._array.shape[self._maps])

    def __getitem__(self, number: int) -> np.ndarray:
        """One map as channels × samples, counted from 0."""
        return self._block(number, number + 1)[0]

    def __iter__(self) -> Iterator[np.ndarray]:
        # Where the maps are interleaved, reading one costs a pass over the file, as do many.
        map_bytes = self.n_channels * self.n_samples * self._array.dtype.itemsize
        limits.check_bytes(map_bytes, limits.UNPACKED_BYTES, "size of one map")
        count = 1 if self._maps == self._slowest_axis() else max(1, _BLOCK_BYTES // map_bytes)
        for first in range(0, len(self), count):
            yield from map(np.array, self._block(first, first + count))

    def _slowest_axis(self) -> int:
        axes = (self._maps, self._channels, self._time)
        return max(axes) if self._stored_by_column() else min(axes)

    def _block(self, first: int, stop: int) -> np.ndarray:
        """Maps × channels × samples."""
        wanted = {self._maps: slice(first, stop)}
        axes = (self._maps, self._channels, self._time)
        slowest = self._slowest_axis()
        if slowest == self._maps or mapping_of(self._array) is None:
            return self._read(wanted, axes)
        length = self._array.shape[slowest]
        step = max(1, length * _BLOCK_BYTES // (4 * self._array.nbytes))
        slabs = (wanted | {slowest: slice(at, at + step)} for at in range(0, length, step))
        return np.concatenate([self._read(slab, axes) for slab in slabs], axes.index(slowest))

    def _read(self, wanted: dict[int, Any], axes: tuple[int, ...]) -> np.ndarray:
        """A copy of a part, with the given axes in that order. Any other has a length of 1."""
        index = tuple(wanted.get(axis, slice(None)) for axis in range(self._array.ndim))
        part = np.array(self._array[index])
        let_go(self._array)
        others = [axis for axis in range(part.ndim) if axis not in axes]
        return part.transpose([*axes, *others]).reshape([part.shape[axis] for axis in axes])

    def _lines(self, axis: int, along: int, place: float = 0.5) -> Array:
        """A few lines of the array, spread over ``axis`` and whole ``along`` another.

        ``place``, from 0 to 1, is where they lie on the third.
        """
        shape = self._array.shape
        wanted: dict[int, Any] = {
            other: slice(int(n * place), int(n * place) + 1) for other, n in enumerate(shape)
        }
        # Not at even steps, which in a cohort recorded in turns would meet the same few people.
        some = np.random.default_rng(0).permutation(shape[axis])[:_PROBE_LENGTH]
        wanted[axis] = np.sort(some).tolist()
        wanted[along] = slice(0, 5000)
        return np.nan_to_num(as_samples(self._read(wanted, (axis, along))))

    def _time_axis(self, axes: list[int]) -> int:
        def jaggedness(axis: int) -> float:
            others = [other for other in axes if other != axis]
            return float(np.mean([_jaggedness(self._lines(o, axis), axis=1) for o in others]))

        long_enough = [axis for axis in axes if self._array.shape[axis] >= 20] or axes
        return min(long_enough, key=jaggedness)

    def _channel_axis(self, axes: list[int], may_be_channels: MayBeChannels) -> int:
        possible = [axis for axis in axes if may_be_channels(self._array.shape[axis])]
        if len(possible) == 1:
            return possible[0]
        # Maps × channels × samples, samples × channels × maps, or maps × samples × channels.
        usual, other = axes if self._time < min(axes) else axes[::-1]
        if self._time == 1 and self._array.ndim == 3 and self._stored_by_column():
            usual, other = other, usual  # MATLAB's channels × samples × maps.
        probes = {axis: [self._lines(axis, self._time, at) for at in _PLACES] for axis in axes}
        # One person's beats repeat one waveform, as no map's channels do.
        if np.median([_unexplained(rows, 1) for rows in probes[other]]) < _NEARLY_NOTHING:
            return usual
        # The channels of one map have far more in common than one channel of many people has.
        of_usual, of_other = (
            np.median(
                [_unexplained(x - x.mean(axis=0), _WAVEFORMS_OF_A_HEART) for x in probes[axis]]
            )
            for axis in (usual, other)
        )
        return other if of_other < of_usual / 1.5 else usual

    def _stored_by_column(self) -> bool:
        """As MATLAB stores arrays. Of those on disk, only a plain HDF5 data set has chunks."""
        flags = getattr(self._array, "flags", None)
        return bool(flags.f_contiguous) if flags else not hasattr(self._array, "chunks")


def _jaggedness(matrix: np.ndarray, axis: int) -> float:
    """Near 0 where neighbours along the axis are alike, and 2 where they are unrelated."""
    values = np.nan_to_num(as_samples(matrix))
    variance = values.var(axis=axis).sum()
    steps = (np.diff(values, axis=axis) ** 2).mean(axis=axis).sum()
    return float(steps / variance) if variance > 0 else 2.0


def _unexplained(rows: Array, n_waveforms: int) -> float:
    """The share of the signals that so many waveforms cannot explain, noise apart."""
    rows = uniform_filter1d(rows, 5, axis=1)
    rows -= rows.mean(axis=1, keepdims=True)
    powers = np.linalg.eigvalsh(rows @ rows.T)[::-1]
    noise = powers[len(powers) // 2] if len(powers) > 3 * _WAVEFORMS_OF_A_HEART else 0
    of_signals = np.maximum(powers - 2 * noise, 0)
    return float(of_signals[n_waveforms:].sum() / (of_signals.sum() + 1e-30))
