"""NumPy's .npy and .npz. Pickled objects are never loaded."""

import io
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.lib import format as npy_format

from bspm_misplace.core import ReadError
from bspm_misplace.io.arrays.stored import (
    Allowance,
    Place,
    Selection,
    StoredArray,
    is_stack,
    raw_array,
)
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import Source, foreign_code
from bspm_misplace.io.unpacking.compressed import Deflated, Scratch
from bspm_misplace.io.unpacking.zip_file import DEFLATED, STORED, Member, ZipArchive, first_member

_MAGIC = b"\x93NUMPY"
_HEADER_BYTES = 12_000  # More than numpy itself reads.


def is_numpy(head: bytes) -> bool:
    return head.startswith(_MAGIC) or first_member(head).endswith(b".npy")


def variables(source: Source) -> dict[str, Any]:
    """Each array by its name, which is empty in a .npy."""
    allowance, found = Allowance(), {}
    is_one = source.head.startswith(_MAGIC)
    for name, array in [("", _array(source.head, source))] if is_one else _members(source):
        allowance.count()
        found[name] = allowance.load_if_small(array)
    return found


def _array(head: bytes, place: Place, start: int = 0) -> StoredArray:
    at, shape, dtype, by_column = _header(head[: head.find(b"\n", 12, _HEADER_BYTES) + 1])
    return raw_array(place, start + at, shape, dtype, by_column)


@lru_cache(maxsize=16)  # It is slow to parse, and the same throughout a data set.
def _header(header: bytes) -> tuple[int, tuple[int, ...], np.dtype, bool]:
    """Where the values begin, their shape and type, and whether they lie column by column."""
    stream = io.BytesIO(header)
    with foreign_code("NumPy file"):
        old = npy_format.read_magic(stream) == (1, 0)
        read = npy_format.read_array_header_1_0 if old else npy_format.read_array_header_2_0
        shape, by_column, dtype = read(stream)
    if dtype.hasobject:
        raise ReadError("it holds pickled objects, which are never loaded: save a numeric array")
    return stream.tell(), shape, dtype, by_column


def _members(source: Source) -> Iterator[tuple[str, StoredArray]]:
    archive, scratch = ZipArchive(source), Scratch(source)
    for member in archive.members():
        if member.method not in (STORED, DEFLATED):
            raise ReadError("it is packed by an unusual method: save it again")
        head, start = archive.contents(member, _HEADER_BYTES), archive.data_offset(member)
        if len(head) == member.size:
            array = _array(head, Source(source.path, data=head))
        elif member.method == DEFLATED:
            array = _array(head, Deflated(scratch, start, member.size, member.checksum))
        else:
            array = _array(head, source, start)
            if not is_stack(array) and member.size <= limits.UNPACKED_BYTES:
                array = replace(array, read=partial(_read_checked, source, member))
        yield member.name.removesuffix(".npy"), array


def _read_checked(source: Source, member: Member, index: tuple[Selection, ...]) -> np.ndarray:
    """From the whole member, so that its checksum is seen."""
    data = ZipArchive(source).contents(member)
    return _array(data[:_HEADER_BYTES], Source(source.path, data=data)).read(index)
