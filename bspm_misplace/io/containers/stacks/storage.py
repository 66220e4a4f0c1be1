"""Large arrays that stay in their file, from which a box of values is read at a time."""

import math
import tempfile
import threading
import weakref
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import IO, Any, Protocol

import numpy as np

from bspm_misplace.io.guards import hdf5, limits
from bspm_misplace.io.source import Source, damaged

Box = tuple[slice, ...]  # With a start and a stop for every axis.

_DEFLATE_RATIO = 1032  # The most by which a deflated stream can grow.


class Storage(Protocol):
    @property
    def shape(self) -> tuple[int, ...]: ...
    @property
    def dtype(self) -> np.dtype: ...
    @property
    def is_on_disk(self) -> bool:
        """Whether another process can read it too."""

    def read(self, box: Box) -> np.ndarray: ...
    def stored_together(self, axis: int) -> int:
        """How many neighbours along an axis cost about as much to read as one."""


@dataclass(frozen=True, eq=False)
class InMemory:
    values: np.ndarray
    is_on_disk = False

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    @property
    def dtype(self) -> np.dtype:
        return self.values.dtype

    def read(self, box: Box) -> np.ndarray:
        return self.values[box]

    def stored_together(self, axis: int) -> int:
        return 1


class Scratch:
    """A compressed array, unpacked once into a nameless file so that any part can be read."""

    def __init__(self, pieces: Iterable[bytes]) -> None:
        self.file = tempfile.SpooledTemporaryFile(4 * limits.MIB)  # noqa: SIM115 (closed with us)
        self.lock = threading.Lock()
        weakref.finalize(self, self.file.close)
        for piece in pieces:
            self.file.write(piece)


@dataclass(frozen=True, eq=False)
class RawArray:
    """Values that lie one after another from ``offset`` on, as NumPy and MATLAB store them."""

    place: Source | Scratch
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype
    by_column: bool

    @property
    def is_on_disk(self) -> bool:
        return isinstance(self.place, Source) and not self.place.in_memory

    def stored_together(self, axis: int) -> int:
        slower_axes = self.shape[axis + 1 :] if self.by_column else self.shape[:axis]
        return 1 if math.prod(slower_axes) <= 20 else self.shape[axis]

    def read(self, box: Box) -> np.ndarray:
        if isinstance(self.place, Scratch):
            with self.place.lock:
                return self._read(self.place.file, box)
        with self.place.open() as file:
            return self._read(getattr(file, "raw", file), box)

    def _read(self, file: IO[bytes], box: Box) -> np.ndarray:
        """Run by run: mapping the file instead would count all that was touched as our memory."""
        shape, box = (self.shape[::-1], box[::-1]) if self.by_column else (self.shape, box)
        lengths = [part.stop - part.start for part in box]
        strides = [self.dtype.itemsize * math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
        cut = max((axis for axis, n in enumerate(lengths) if n < shape[axis]), default=0)
        starts = np.array([self.offset + box[cut].start * strides[cut]])
        for part, stride in zip(box[:cut], strides, strict=False):
            starts = np.add.outer(starts, stride * np.arange(part.start, part.stop)).ravel()
        run_bytes, data = lengths[cut] * strides[cut], bytearray()
        for start in starts.tolist():
            file.seek(start)
            data += file.read(run_bytes)
        if len(data) < len(starts) * run_bytes:
            raise damaged("stack", "the file is cut short before the end of this ECG")
        values = np.frombuffer(data, self.dtype).reshape(lengths)
        return values.T if self.by_column else values


@dataclass(frozen=True, eq=False)
class Hdf5Array:
    """The file is opened for each read, so that nothing holds it in between."""

    source: Source
    path: str
    shape: tuple[int, ...]
    dtype: np.dtype
    chunks: tuple[int, ...] | None

    @property
    def is_on_disk(self) -> bool:
        return not self.source.in_memory

    def stored_together(self, axis: int) -> int:
        if self.chunks:
            return self.chunks[axis]
        return 1 if math.prod(self.shape[:axis]) <= 20 else self.shape[axis]

    def read(self, box: Box) -> np.ndarray:
        with hdf5.open_hdf5(self.source) as file:
            dataset: Any = hdf5.checked(file[self.path])
            if dataset.compression == "gzip":
                _vet_chunks(dataset, box)
            return np.asarray(dataset[box])


def _vet_chunks(dataset: Any, box: Box) -> None:
    """The library inflates a chunk to its end, whatever size the chunk should have."""
    starts = [
        range(part.start - part.start % length, part.stop, length)
        for part, length in zip(box, dataset.chunks, strict=True)
    ]
    for corner in product(*starts):
        with suppress(RuntimeError, OSError, ValueError):  # A chunk that was never written.
            skipped_filters, packed = dataset.id.read_direct_chunk(corner)
            if len(packed) * _DEFLATE_RATIO > limits.UNPACKED_BYTES and not skipped_filters:
                limits.inflate(packed, limits.UNPACKED_BYTES, keep=False)
