"""An array that stays in its file, and a stack of recordings that is read a few at a time."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import Any, NamedTuple
from uuid import uuid4

import numpy as np

from bspm_misplace.core import ReadError
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import Source, cut_short, damaged
from bspm_misplace.io.unpacking.compressed import Deflated

Selection = slice | list[int]  # Along one axis. A list rises, and only one axis may have one.
Place = Source | Deflated

SMALL_BYTES = 1 << 16  # An array of up to this size is loaded at once, unless it is a stack.
_BLOCK_BYTES = 16 * limits.MIB
_READ_AHEAD, _READ_AHEAD_BYTES = 32, 8 * limits.MIB  # Once recordings are seen to be taken in turn.
_SEEK_BYTES = 4096  # Reading past so many bytes costs no more than to seek past them.
_MOST_TEXTS = 1000


@dataclass(frozen=True, eq=False)
class StoredArray:
    """Numbers that are read when they are indexed, or given to numpy. No file is held open.

    Attributes:
        read: gives a selection on every axis, in the order in which the file stores the axes.
        by_column: that order is the reverse of ``shape``, as in MATLAB.
        is_on_disk: another process can read it too.
        chunks: the shape of the pieces in which HDF5 stores it, in the file's order.
    """

    shape: tuple[int, ...]
    dtype: np.dtype
    read: Callable[[tuple[Selection, ...]], np.ndarray]
    by_column: bool = False
    is_on_disk: bool = False
    chunks: tuple[int, ...] | None = None

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def nbytes(self) -> int:
        return self.size * self.dtype.itemsize

    @property
    def T(self) -> "StoredArray":
        return replace(self, shape=self.shape[::-1], by_column=not self.by_column)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, index: tuple[Selection, ...]) -> np.ndarray:
        index += (slice(None),) * (self.ndim - len(index))
        return self.read(index[::-1]).T if self.by_column else self.read(index)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self[()], dtype, copy=copy or None)

    def stored_together(self, axis: int) -> int:
        """How many neighbours along an axis cost about as much to read as one."""
        shape, axis = (
            (self.shape[::-1], self.ndim - 1 - axis) if self.by_column else (self.shape, axis)
        )
        if self.chunks:
            return self.chunks[axis]
        return 1 if math.prod(shape[:axis]) <= 20 else shape[axis]


def is_numeric(value: Any) -> bool:
    return isinstance(value, np.ndarray | StoredArray) and value.dtype.kind in "iuf"


def is_stack(value: Any) -> bool:
    """Whether it is an array of numbers with more than two axes that are longer than 1."""
    return is_numeric(value) and sum(length > 1 for length in value.shape) > 2


def plain(value: Any) -> Any:
    """A loaded value as an array, a text, a list of texts, or a dict of its records' fields."""
    values = np.asarray(value)
    if values.dtype.names:
        return {name: plain(values[name]) for name in values.dtype.names}
    if is_stack(values):  # A field of records.
        return StoredArray(values.shape, values.dtype, values.__getitem__)
    items = values.ravel()[:_MOST_TEXTS].tolist() if values.dtype.kind in "SUO" else []
    if not items or not all(isinstance(item, bytes | str) for item in items):
        return values
    texts = [x.decode(errors="replace") if isinstance(x, bytes) else x for x in items]
    return texts if values.ndim else texts[0]


class Allowance:
    """Holds one file's variables to the limits, and decides which of its arrays are loaded."""

    def __init__(self) -> None:
        self._n_variables = self._n_bytes = 0

    def count(self, depth: int = 0) -> None:
        self._n_variables += 1
        if self._n_variables > limits.VARIABLES:
            raise ReadError(
                f"it is over the limit of {limits.VARIABLES:,} variables: save only the ECG"
            )
        if depth > limits.NESTING:
            raise damaged("file", f"it is nested past the limit of {limits.NESTING} levels")

    def load(self, array: StoredArray) -> np.ndarray:
        self._n_bytes += array.nbytes
        limits.check_bytes(self._n_bytes, limits.UNPACKED_BYTES, "unpacked size")
        return array[()]

    def load_if_small(self, array: StoredArray) -> Any:
        stays = is_stack(array) or (is_numeric(array) and array.nbytes > SMALL_BYTES)
        return array if stays else plain(self.load(array))


def raw_array(
    place: Place, offset: int, shape: Sequence[int], dtype: np.dtype, by_column: bool
) -> StoredArray:
    """Values that lie one after another from ``offset`` on, as NumPy and MATLAB store them."""
    shape = tuple(shape)
    read = partial(_read_raw, place, offset, shape[::-1] if by_column else shape, dtype)
    is_on_disk = isinstance(place, Source) and not place.in_memory
    array = StoredArray(shape, dtype, read, by_column, is_on_disk)
    if min(shape, default=0) < 0:
        raise damaged("array", "its size is negative")
    # A stack that is cut short still gives its first recordings.
    if offset + array.nbytes > place.size and not is_stack(array):
        raise cut_short("it", place.size, offset + array.nbytes)
    return array


def _read_raw(
    place: Place, offset: int, shape: tuple[int, ...], dtype: np.dtype, index: tuple[Selection, ...]
) -> np.ndarray:
    """Run by run. A mapped file would count all that was touched as our memory, and stay open."""
    if all(part == slice(None) for part in index):
        data = place.read(offset, n_bytes := math.prod(shape) * dtype.itemsize)
        if len(data) < n_bytes:
            raise cut_short("it", place.size, offset + n_bytes)
        return np.frombuffer(data, dtype).reshape(shape)
    picked = [
        range(n)[part] if isinstance(part, slice) else part
        for n, part in zip(shape, index, strict=True)
    ]
    strides = [dtype.itemsize * math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
    # Each run spans the wanted part of one axis, and all of those after it.
    last_cut = max((axis for axis, n in enumerate(shape) if len(picked[axis]) < n), default=0)
    axis = next((a for a in range(last_cut) if strides[a] <= _SEEK_BYTES), last_cut)
    first, span = picked[axis][0], picked[axis][-1] + 1 - picked[axis][0]
    starts = np.array([offset + first * strides[axis]])
    for numbers, stride in zip(picked[:axis], strides, strict=False):
        starts = np.add.outer(starts, stride * np.array(numbers)).ravel()
    along = slice(None) if span == len(picked[axis]) else [n - first for n in picked[axis]]
    run_bytes, parts = span * strides[axis], []
    step = max(1, _BLOCK_BYTES // run_bytes)
    for at in range(0, len(starts), step):
        runs = np.frombuffer(_read_runs(place, starts[at : at + step].tolist(), run_bytes), dtype)
        runs = runs.reshape(-1, span, *shape[axis + 1 :])
        parts.append(np.ascontiguousarray(runs[:, along, *index[axis + 1 :]]))
    return (np.concatenate(parts) if parts[1:] else parts[0]).reshape(list(map(len, picked)))


def _read_runs(place: Place, starts: list[int], run_bytes: int) -> bytearray:
    data = bytearray()
    with place.open() as opened:
        file, origin = getattr(opened, "raw", opened), opened.tell()
        for start in starts if starts[-1] + run_bytes <= place.size else ():
            file.seek(origin + start)
            data += file.read(run_bytes)
    if len(data) < len(starts) * run_bytes:
        raise damaged("stack", "the file is cut short before the end of this recording")
    return data


def part_of(array: StoredArray, wanted: dict[int, Selection], axes: Sequence[int]) -> np.ndarray:
    """What is wanted of some axes, and all of the others, with ``axes`` in that order.

    Any axis that is not among ``axes`` must come to a length of 1.
    """
    part = array[tuple(wanted.get(axis, slice(None)) for axis in range(array.ndim))]
    moved = np.moveaxis(part, axes, range(len(axes)))
    return moved.reshape(moved.shape[: len(axes)])


class Axes(NamedTuple):
    record: int
    channel: int
    sample: int


_last_taken: deque[tuple[int, int]] = deque(maxlen=4)


@dataclass(frozen=True)
class Stack:
    """The ECGs or maps of an array, each as channels × samples.

    Neighbours are read together where that saves time, up to ``block_bytes``. ``token`` tells one
    opened stack from another, so that its copies in a worker share what was read.
    """

    array: StoredArray = field(compare=False)
    axes: Axes
    block_bytes: int = _BLOCK_BYTES
    token: int = field(default_factory=lambda: uuid4().int)

    @property
    def shape(self) -> Axes:
        return Axes._make(self.array.shape[axis] for axis in self.axes)

    def __len__(self) -> int:
        return self.array.shape[self.axes.record]

    def __iter__(self) -> Iterator[np.ndarray]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, index: int) -> np.ndarray:
        one_bytes = self.array.nbytes // len(self)
        limits.check_bytes(one_bytes, limits.UNPACKED_BYTES, "size for one recording")
        together = self.array.stored_together(self.axes.record)
        if (self.token, index - 1) in tuple(_last_taken):
            together *= max(1, min(_READ_AHEAD, _READ_AHEAD_BYTES // one_bytes) // together)
        _last_taken.append((self.token, index))
        if (together := min(together, self.block_bytes // one_bytes)) > 1:
            first = index - index % together
            with suppress(ReadError):  # A damaged neighbour must not cost this one.
                return np.asarray(kept_block(self, first, together)[index - first])
        return np.asarray(self.block(index, 1)[0])

    def block(self, first: int, count: int) -> np.ndarray:
        return part_of(self.array, {self.axes.record: slice(first, first + count)}, self.axes)


kept_block = lru_cache(maxsize=1)(Stack.block)
