"""Which axis of an array is time, which the channels, and which counts the maps."""

from collections.abc import Collection
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d

from bspm_misplace.core import Array
from bspm_misplace.core.surface.layout import Layout
from bspm_misplace.io.arrays import Axes, StoredArray, part_of
from bspm_misplace.io.formats.named_arrays import DALHOUSIE_COUNTS
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import as_samples

_PROBE_LENGTH, _PROBED = 24, 5000
_PLACES = (0.1, 0.3, 0.5, 0.7, 0.9)
_WAVEFORMS_OF_A_HEART, _NEARLY_NOTHING = 3, 0.05
_PLAINLY_SMOOTHER = 4  # A ratio of jaggedness.


def channel_counts(layout: Layout | None) -> Collection[int]:
    """Which lengths an axis of channels may have."""
    if layout is None:
        return DALHOUSIE_COUNTS
    highest = max(max(electrode.weights) for electrode in layout.electrodes.values())
    return range(highest, limits.MAP_CHANNELS + 1)


def channels_first(matrix: Any, counts: Collection[int], by_format: bool = False) -> Any:
    """A matrix as channels × samples: by its sizes, or else because time is the smoother axis.

    ``by_format`` says that its format has the channels in rows. That outranks the sizes, and
    yields only where the rows cannot be channels, or are plainly time.
    """
    in_rows, in_columns = (length in counts for length in matrix.shape)
    is_wide = len(matrix) <= matrix.shape[1]
    # A layout only sets a least count, so the long axis always fits it, even where it is time.
    if in_rows != in_columns and (in_rows == is_wide or not isinstance(counts, range)):
        return matrix if in_rows else matrix.T
    is_long = max(matrix.shape) > limits.CHANNELS
    if min(matrix.shape) < 4 or (is_long and not (in_rows or in_columns)):
        return matrix if is_wide or by_format else matrix.T
    inner = matrix[1:_PROBED, 1:_PROBED]  # The first row or column may be a clock.
    across, down = _jaggedness(inner, axis=1), _jaggedness(inner, axis=0)
    if by_format:
        return matrix.T if across > max(_PLAINLY_SMOOTHER * down, _NEARLY_NOTHING) else matrix
    if is_long:  # Few maps have so many channels.
        across *= 1 / _PLAINLY_SMOOTHER if is_wide else _PLAINLY_SMOOTHER
    return matrix if across <= down else matrix.T


def may_hold_signals(channels: Any) -> bool:
    """False for a matrix that is plainly something else, such as distances between electrodes."""
    part = channels[:_PROBE_LENGTH, :2000]
    corner = part[:, : len(part)]
    is_symmetric = len(channels) == channels.shape[1] and np.array_equal(corner, corner.T)
    return _jaggedness(part, axis=1) < 1.7 and not is_symmetric


def axes_of_maps(array: StoredArray, counts: Collection[int]) -> Axes:
    axes = [axis for axis, length in enumerate(array.shape) if length > 1]

    def jaggedness(axis: int) -> float:
        others = [other for other in axes if other != axis]
        return float(np.mean([_jaggedness(_lines(array, o, axis), axis=1) for o in others]))

    time = min([axis for axis in axes if array.shape[axis] >= 20] or axes, key=jaggedness)
    axes.remove(time)
    channels = _channel_axis(array, axes, time, counts)
    axes.remove(channels)
    return Axes(axes[0], channels, time)


def _channel_axis(array: StoredArray, axes: list[int], time: int, counts: Collection[int]) -> int:
    possible = [axis for axis in axes if array.shape[axis] in counts]
    possible = [axis for axis in possible if array.shape[axis] <= limits.CHANNELS] or possible
    if len(possible) == 1:
        return possible[0]
    # Maps × channels × samples, samples × channels × maps, or maps × samples × channels.
    usual, other = axes if time < min(axes) else axes[::-1]
    if time == 1 and array.ndim == 3 and array.by_column:
        usual, other = other, usual  # MATLAB's channels × samples × maps.
    probes = {axis: [_lines(array, axis, time, at) for at in _PLACES] for axis in axes}
    # One person's beats repeat one waveform, as no map's channels do.
    if np.median([_unexplained(rows, 1) for rows in probes[other]]) < _NEARLY_NOTHING:
        return usual
    # The channels of one map have far more in common than one channel of many people has.
    of_usual, of_other = (
        np.median([_unexplained(x - x.mean(axis=0), _WAVEFORMS_OF_A_HEART) for x in probes[axis]])
        for axis in (usual, other)
    )
    return other if of_other < of_usual / 1.5 else usual


def _lines(array: StoredArray, axis: int, along: int, place: float = 0.5) -> Array:
    """A few lines of the array, spread over ``axis`` and whole ``along`` another.

    ``place``, from 0 to 1, is where they lie on the third.
    """
    wanted: dict[int, Any] = {
        other: slice(int(n * place), int(n * place) + 1) for other, n in enumerate(array.shape)
    }
    # Not at even steps, which in a cohort recorded in turns would meet the same few people.
    some = np.random.default_rng(0).permutation(array.shape[axis])[:_PROBE_LENGTH]
    wanted |= {axis: np.sort(some).tolist(), along: slice(0, _PROBED)}
    return np.nan_to_num(as_samples(part_of(array, wanted, (axis, along))))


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
