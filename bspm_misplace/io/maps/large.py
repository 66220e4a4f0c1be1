"""Large MATLAB and ``.npz`` files, whose arrays stay on disk until a map is read.

What is compressed is first unpacked into a nameless temporary file.
"""

import io
import math
import mmap
import struct
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from bspm_misplace.io.containers.packs.zip_file import STORED, ZipArchive
from bspm_misplace.io.containers.stacks.variables import inflated
from bspm_misplace.io.formats.arrays import mat_file, named, npy
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import HEAD_BYTES, Source, cut_short

LARGE_BYTES = 16 * limits.MIB
_MATLAB_HEADER_BYTES, _TAG_BYTES, _COMPRESSED = 128, 8, 15


@contextmanager
def open_variables(source: Source) -> Iterator[dict[str, Any]]:
    """As `named.open_variables`, without its limit on the size of these two formats."""
    is_large = source.size > LARGE_BYTES and not source.in_memory
    if is_large and source.head[124:128] == b"\0\x01IM":
        yield _matlab(source)
    elif is_large and source.head.startswith(b"PK"):
        yield _npz(source)
    else:
        with named.open_variables(source) as variables:
            yield variables


def mapping_of(array: Any) -> mmap.mmap | None:
    """The mapped file that an array is a view of, if it is one."""
    while isinstance(array, np.ndarray | memoryview):
        array = array.obj if isinstance(array, memoryview) else array.base
    return array if isinstance(array, mmap.mmap) else None


def let_go(array: Any) -> None:
    """Without this, all that was ever read of a mapped file counts as memory in use."""
    if (mapping := mapping_of(array)) is not None and hasattr(mmap, "MADV_DONTNEED"):
        mapping.madvise(mmap.MADV_DONTNEED)


class _MappedSource(Source):
    """A file that is mapped and not read, so that its size needs no limit."""

    def whole(self) -> bytes:
        assert self.data is not None
        return self.data


def _mapped(source: Source) -> Any:
    with source.open() as file:
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)


def _unpacked(pieces: Iterable[bytes]) -> Any:
    with tempfile.TemporaryFile() as file:
        file.writelines(pieces)
        file.flush()
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)


def _matlab(source: Source) -> dict[str, Any]:
    is_compressed = source.head[_MATLAB_HEADER_BYTES] == _COMPRESSED
    data = _unpacked(_uncompressed_matlab(source)) if is_compressed else _mapped(source)
    variables = mat_file.load(_MappedSource(source.path, data=data))
    let_go(data)
    return variables


def _uncompressed_matlab(source: Source) -> Iterator[bytes]:
    yield source.head[:_MATLAB_HEADER_BYTES]
    at = _MATLAB_HEADER_BYTES
    while at + _TAG_BYTES <= source.size:
        kind, size = struct.unpack("<II", source.read(at, _TAG_BYTES))
        start = at + _TAG_BYTES
        if start + size > source.size:
            raise cut_short("it", source.size, start + size)
        if kind == _COMPRESSED:
            tag = zlib.decompressobj().decompress(source.read(start, 4096), _TAG_BYTES)
            unpacked_size = _TAG_BYTES + struct.unpack("<II", tag)[1]
            yield from inflated(source, start, size, unpacked_size, zlib.MAX_WBITS)
            yield bytes(-unpacked_size % 8)
        else:
            size += -size % 8
            yield source.read(at, _TAG_BYTES + size)
        at = start + size


def _npz(source: Source) -> dict[str, Any]:
    archive = ZipArchive(source)
    members = list(archive.members())
    starts = [archive.data_offset(member) for member in members]
    if all(member.method == STORED for member in members):
        data = _mapped(source)
    else:
        data = _unpacked(
            piece
            for one, start in zip(members, starts, strict=True)
            for piece in inflated(source, start, one.packed_size, one.size, -zlib.MAX_WBITS)
        )
        starts = np.cumsum([0, *(member.size for member in members[:-1])]).tolist()
    variables = {}
    for member, start in zip(members, starts, strict=True):
        variables[member.name.removesuffix(".npy")] = _array(data, start, member.size, source)
        let_go(data)
    return variables


def _array(data: Any, start: int, size: int, source: Source) -> Any:
    if size <= HEAD_BYTES:  # It may be text, such as a unit.
        return npy.load(Source(source.path, data=data[start : start + size]))[""]
    header = io.BytesIO(data[start : start + HEAD_BYTES])
    shape, by_column, dtype = npy.read_header(header)
    values = np.frombuffer(data, dtype, math.prod(shape), start + header.tell())
    return values.reshape(shape, order="F" if by_column else "C")
