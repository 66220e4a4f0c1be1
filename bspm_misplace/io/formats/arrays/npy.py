"""NumPy's .npy and .npz. Pickled objects are never loaded."""

import io
import math
from typing import Any

import numpy as np
from numpy.lib import format as npy_format

from bspm_misplace.core import ReadError
from bspm_misplace.io.guards.packed import first_member, open_archive
from bspm_misplace.io.source import Recording, Source, cut_short, foreign_code


def claims(source: Source) -> bool:
    return source.head.startswith(b"\x93NUMPY") or first_member(source.head).endswith(b".npy")


def read(source: Source) -> Recording:
    from bspm_misplace.io.formats.arrays.variables import from_variables

    with foreign_code("NumPy file"):
        if first_member(source.head):
            archive = open_archive(source)
            arrays = {n.removesuffix(".npy"): _array(archive.read(n)) for n in archive.namelist()}
        else:
            arrays = {"": _array(source.whole())}
    named: list[tuple[str, Any]] = []
    for name, array in arrays.items():
        if array.dtype.names:
            named += [(field, array[field]) for field in array.dtype.names]
        elif array.dtype.kind in "SU":
            named.append((name, array.ravel()[:1000].astype(str).tolist()))
        else:
            named.append((name, array))
    return from_variables(named)


def _array(data: bytes) -> np.ndarray:
    stream = io.BytesIO(data)
    old = npy_format.read_magic(stream) == (1, 0)
    read_header = npy_format.read_array_header_1_0 if old else npy_format.read_array_header_2_0
    shape, by_column, dtype = read_header(stream)
    if dtype.hasobject:
        raise ReadError("it holds pickled objects, which are never loaded: save a numeric array")
    count = math.prod(shape)
    if len(data) < (promised := stream.tell() + count * dtype.itemsize):
        raise cut_short("it", len(data), promised)
    values = np.frombuffer(data, dtype, count, stream.tell())
    return values.reshape(shape, order="F" if by_column else "C")
