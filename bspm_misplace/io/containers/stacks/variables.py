"""A NumPy, MATLAB or HDF5 file's variables, with its stacks left where they lie."""

import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace
from io import BytesIO
from typing import Any

import numpy as np

from bspm_misplace.io.containers.opening import ZIP
from bspm_misplace.io.containers.packs.zip_file import DEFLATED, STORED, ZipArchive, check_ratio
from bspm_misplace.io.containers.stacks.axes import MOST_LEADS, possible_axes
from bspm_misplace.io.containers.stacks.storage import Hdf5Array, RawArray, Scratch
from bspm_misplace.io.formats.arrays import hdf5 as hdf5_variables
from bspm_misplace.io.formats.arrays import mat_file, npy
from bspm_misplace.io.guards import hdf5, limits
from bspm_misplace.io.source import Source, damaged

Variables = list[tuple[str, Any]]

_HEADER_BYTES = 4096  # Of one array.
_SHORTEST_ECG = 200  # In samples, for a matrix to count as one of several ECGs.
_MATLAB_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _NUMERIC = 1, 2, range(6, 16)
_NUMBER_TYPES = {
    1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8",
}  # fmt: skip


def variables_of(source: Source) -> Variables:
    """Empty where the arrays' shapes show that the file holds no more than one ECG."""
    if hdf5.is_hdf5(source.head):
        return _hdf5(source)
    if source.head.startswith(ZIP):
        return _npz(source)
    if npy.is_numpy(source.head):
        stack = _npy_stack(source.head, source, 0)
        return [("", stack)] if stack else []
    return _matlab(source)


def is_ecg_matrix(shape: tuple[int, ...]) -> bool:
    lengths = sorted(length for length in shape if length > 1)
    return len(lengths) == 2 and 6 <= lengths[0] <= MOST_LEADS and lengths[1] >= _SHORTEST_ECG


def _may_hold_many(shapes: list[tuple[int, ...]]) -> bool:
    return any(map(possible_axes, shapes)) or sum(map(is_ecg_matrix, shapes)) > 1


def _hdf5(source: Source) -> Variables:
    with hdf5.open_hdf5(source) as file:
        if not _may_hold_many([dataset.shape or () for dataset in hdf5.datasets(file).values()]):
            return []
        tree = hdf5_variables.variables(file, matlab=mat_file.is_mat(source.head), lazy=True)
        return [(name, _detached(value, source)) for name, value in mat_file.leaves(tree)]


def _detached(value: Any, source: Source) -> Any:
    """The axes are found anew, so MATLAB's reversed order needs no undoing."""
    dataset = getattr(value, "dataset", value)
    if not hasattr(dataset, "chunks"):
        return value
    return Hdf5Array(source, dataset.name, dataset.shape, dataset.dtype, dataset.chunks)


def _npy_stack(head: bytes, place: Source | Scratch, start: int) -> RawArray | None:
    stream = BytesIO(head)
    shape, by_column, dtype = npy.read_header(stream)
    if dtype.kind not in "iuf" or not possible_axes(shape):
        return None
    return RawArray(place, start + stream.tell(), shape, dtype, by_column)


def _npz(source: Source) -> Variables:
    archive = ZipArchive(source)
    members = [member for member in archive.members() if member.method in (STORED, DEFLATED)]
    heads = [archive.contents(member, _HEADER_BYTES) for member in members]
    if not _may_hold_many([npy.read_header(BytesIO(head))[0] for head in heads]):
        return []
    found: Variables = []
    loaded_bytes = 0
    for member, head in zip(members, heads, strict=True):
        name, start = member.name.removesuffix(".npy").lower(), archive.data_offset(member)
        if (stack := _npy_stack(head, source, 0)) is None:
            loaded_bytes += member.size
            limits.check_bytes(loaded_bytes, limits.UNPACKED_BYTES, "unpacked size")
            array = npy.load(Source(source.path, data=archive.contents(member)))[""]
            found += mat_file.leaves(array, name)
        elif member.method == STORED:
            found.append((name, replace(stack, offset=start + stack.offset)))
        else:
            pieces = inflated(source, start, member.packed_size, member.size, -zlib.MAX_WBITS)
            found.append((name, replace(stack, place=Scratch(pieces))))
    return found


def inflated(source: Source, start: int, packed_size: int, size: int, bits: int) -> Iterator[bytes]:
    check_ratio(size, min(packed_size, source.size))
    state, room = zlib.decompressobj(bits), size
    with source.open() as file:
        file.seek(start)
        while not state.eof and (packed := state.unconsumed_tail or file.read(1 << 16)):
            piece = state.decompress(packed, limits.MIB)
            if (room := room - len(piece)) < 0:
                raise damaged("stack", "it unpacks to more than its stated size")
            yield piece
    yield state.flush()


def _matlab(source: Source) -> Variables:
    """Versions 5 to 7. Each variable is told by its first bytes, and only the others are parsed."""
    order = "<" if source.head[126:128] == b"IM" else ">"
    stacks: Variables = []
    others: list[tuple[int, int]] = []
    shapes: list[tuple[int, ...]] = []
    is_nested = False
    at = _MATLAB_HEADER_BYTES
    while at + 8 <= source.size and len(shapes) < limits.VARIABLES:
        tag, size = struct.unpack(f"{order}II", source.read(at, 8))
        head = source.read(at, _HEADER_BYTES)
        if tag == _COMPRESSED:
            head = zlib.decompressobj().decompress(head[8:], _HEADER_BYTES)
        kind, shape, name, stack = _matlab_matrix(head, order, source)
        if stack and tag == _COMPRESSED:
            unpacked_size = 8 + struct.unpack_from(f"{order}I", head, 4)[0]
            pieces = inflated(source, at + 8, size, unpacked_size, zlib.MAX_WBITS)
            stacks.append((name, replace(stack, place=Scratch(pieces))))
        elif stack:
            stacks.append((name, replace(stack, offset=at + stack.offset)))
        else:
            others.append((at, 8 + size))
        shapes.append(shape)
        is_nested |= kind in (_CELL, _STRUCT)
        at += 8 + size + (0 if tag == _COMPRESSED else -size % 8)
    if not is_nested and not _may_hold_many(shapes):
        return []
    limits.check_bytes(sum(size for _, size in others), limits.FILE_BYTES, "file size")
    rest = [source.head[:_MATLAB_HEADER_BYTES], *(source.read(*span) for span in others)]
    return stacks + list(mat_file.leaves(mat_file.load(Source(source.path, data=b"".join(rest)))))


def _matlab_matrix(
    head: bytes, order: str, source: Source
) -> tuple[int, tuple[int, ...], str, RawArray | None]:
    """A variable's class, shape and name; and if it is a stack, where its values are in it."""
    if len(head) < 48 or struct.unpack_from(f"{order}I", head)[0] != _MATRIX:
        return 0, (), "", None
    kind = struct.unpack_from(f"{order}I", head, 16)[0] & 0xFF
    if kind not in _NUMERIC:
        return kind, (), "", None
    _, dimensions, name_at = _matlab_element(head, order, 24)
    _, name, values_at = _matlab_element(head, order, name_at)
    shape = tuple(np.frombuffer(dimensions, f"{order}i4").tolist())
    if not possible_axes(shape):
        return kind, shape, "", None
    code, size = struct.unpack_from(f"{order}II", head, values_at)
    dtype = np.dtype(order + _NUMBER_TYPES[code])
    if size != math.prod(shape) * dtype.itemsize:
        raise damaged("MATLAB file", "a matrix does not hold the values that it promises")
    stack = RawArray(source, values_at + 8, shape, dtype, by_column=True)
    return kind, shape, name.decode("latin-1").lower(), stack


def _matlab_element(head: bytes, order: str, at: int) -> tuple[int, bytes, int]:
    """An element's type and data, and where the next one begins."""
    code, size = struct.unpack_from(f"{order}II", head, at)
    if code >> 16:  # A small element keeps its data inside its tag.
        return code & 0xFFFF, head[at + 4 : at + 4 + (code >> 16)], at + 8
    return code, head[at + 8 : at + 8 + size], at + 8 + size + -size % 8
