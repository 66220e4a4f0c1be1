"""NumPy's .npy and .npz, as plain values. Pickled objects are never loaded."""

import io
import math
from typing import IO, Any, Literal

import numpy as np
from numpy.lib import format as npy_format

from bspm_misplace.core import ReadError
from bspm_misplace.io.guards.hdf5 import plain
from bspm_misplace.io.guards.packed import first_member, open_archive
from bspm_misplace.io.source import Source, cut_short, foreign_code

_MAGIC = b"\x93NUMPY"


def is_numpy(head: bytes) -> bool:
    return head.startswith(_MAGIC) or first_member(head).endswith(b".npy")


def load(source: Source) -> dict[str, Any]:
    """Each array by its name, which is empty in a .npy. Fields of records become a dict."""
    with foreign_code("NumPy file"):
        if source.head.startswith(_MAGIC):
            arrays = {"": _array_of_file(source)}
        else:
            archive = open_archive(source)
            arrays = {n.removesuffix(".npy"): _array(archive.read(n)) for n in archive.namelist()}
    return {name: _plain_values(array) for name, array in arrays.items()}


def read_header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    """The shape, whether the values lie column by column, and their type. They come next."""
    with foreign_code("NumPy file"):
        old = npy_format.read_magic(stream) == (1, 0)
        read = npy_format.read_array_header_1_0 if old else npy_format.read_array_header_2_0
        shape, by_column, dtype = read(stream)
    if dtype.hasobject:
        raise ReadError("it holds pickled objects, which are never loaded: save a numeric array")
    return shape, by_column, dtype


def _plain_values(array: np.ndarray) -> Any:
    if array.dtype.names:
        return {field: _plain_values(array[field]) for field in array.dtype.names}
    return plain(array) if array.dtype.kind in "SU" else array


def _storage(head: bytes, size: int) -> tuple[tuple[int, ...], Literal["C", "F"], np.dtype, int]:
    """The shape, order, type and first byte of the values, which are seen to be all there."""
    stream = io.BytesIO(head)
    shape, by_column, dtype = read_header(stream)
    if size < (promised := stream.tell() + math.prod(shape) * dtype.itemsize):
        raise cut_short("it", size, promised)
    return shape, "F" if by_column else "C", dtype, stream.tell()


def _array_of_file(source: Source) -> np.ndarray:
    shape, order, dtype, offset = _storage(source.head, source.size)
    if source.in_memory or sum(length > 1 for length in shape) <= 2:
        return _array(source.whole())
    return np.memmap(source.path, dtype, "r", offset, shape, order)


def _array(data: bytes) -> np.ndarray:
    shape, order, dtype, offset = _storage(data, len(data))
    return np.frombuffer(data, dtype, math.prod(shape), offset).reshape(shape, order=order)
