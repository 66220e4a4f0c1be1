"""MATLAB files of versions 4 to 7. Version 7.3 is HDF5.

scipy's reader trusts a file's sizes and type codes, so a damaged file can exhaust the memory or
crash the interpreter. This one holds each to the bytes that are there.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from bspm_misplace.io.arrays.stored import Allowance, Place, raw_array
from bspm_misplace.io.source import Source, cut_short, damaged
from bspm_misplace.io.unpacking.compressed import Deflated, Scratch

VERSION_7_3 = b"\0\x02IM"
_TYPES = {
    1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8",
    16: "u1", 17: "u2", 18: "u4",
}  # fmt: skip
_V4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_CELL, _STRUCT, _CHAR, _NUMERIC = 1, 2, 4, range(6, 16)
_LONGEST_TEXT = 1 << 16
_FILE_HEADER_BYTES, _TAG_BYTES, _WINDOW_BYTES = 128, 8, 4096


def is_matlab(head: bytes) -> bool:
    return head[124:128] in (b"\0\x01IM", b"\x01\0MI", VERSION_7_3) or bool(_v4_header(head))


def variables(source: Source) -> dict[str, Any]:
    """Each variable as an array, a text, a list (cells, rows of text, struct arrays) or a dict."""
    return dict(_v4_variables(source) if _v4_header(source.head) else _v5_variables(source))


def as_text(codes: np.ndarray) -> str | list[str] | None:
    if codes.ndim != 2 or not 0 < codes.size <= _LONGEST_TEXT:
        return None
    rows = ["".join(map(chr, row)).strip(" \0") for row in codes.astype(np.uint16).tolist()]
    return rows[0] if len(rows) == 1 else rows


def _v4_header(data: bytes) -> tuple[str, np.dtype, tuple[int, int], int, bool] | None:
    """A variable's name, type and shape, where its values begin, and whether it is text."""
    for order, machine in (("<", 0), (">", 1000)) if len(data) >= 22 else ():
        kind, rows, columns, imaginary, size = struct.unpack_from(f"{order}5I", data)
        precision, form = divmod(kind - machine, 10)
        name = data[20 : 20 + min(size, 65)].decode("latin-1")
        is_named = name.endswith("\0") and name[:-1].isidentifier()
        if 0 <= precision < len(_V4_TYPES) and form < 2 and not imaginary and is_named:
            dtype = np.dtype(order + _V4_TYPES[precision])
            return name[:-1], dtype, (rows, columns), 20 + size, form == 1
    return None


def _v4_variables(source: Source) -> Iterator[tuple[str, Any]]:
    at, allowance = 0, Allowance()
    while header := _v4_header(source.read(at, _FILE_HEADER_BYTES)):
        allowance.count()
        name, dtype, shape, begin, is_text = header
        array = raw_array(source, at + begin, shape, dtype, by_column=True)
        at += begin + array.nbytes
        yield name, as_text(allowance.load(array)) if is_text else allowance.load_if_small(array)


def _v5_variables(source: Source) -> Iterator[tuple[str, Any]]:
    order, allowance = "<" if source.head[126:128] == b"IM" else ">", Allowance()
    scratch, file = Scratch(source), _Parser(source, order, allowance)
    for element in file.elements(_FILE_HEADER_BYTES, source.size, is_outermost=True):
        allowance.count()
        parser = file
        if element.kind == _COMPRESSED:
            tag = zlib.decompressobj().decompress(file.read(element.at, _WINDOW_BYTES), _TAG_BYTES)
            kind, size = struct.unpack(f"{order}II", tag)
            parser = _Parser(Deflated(scratch, element.at, _TAG_BYTES + size), order, allowance)
            element = _Element(kind, _TAG_BYTES, size)
            if kind != _MATRIX:
                raise damaged("MATLAB file", "a variable states no type or unpacked size")
        if element.kind == _MATRIX:
            yield parser.matrix(element, 0)


class _Element(NamedTuple):
    kind: int
    at: int  # Where its data begins.
    size: int


class _Parser:
    """Walks the tags of a file, or of one compressed variable."""

    def __init__(self, place: Place, order: str, allowance: Allowance) -> None:
        self._place, self._order, self._allowance = place, order, allowance
        self._window_at, self._window = 0, place.read(0, _WINDOW_BYTES)

    def read(self, at: int, count: int) -> bytes:
        """Up to ``count`` bytes. Tags lie close together, so one read serves many."""
        if not self._window_at <= at <= self._window_at + len(self._window) - count:
            self._window_at, self._window = at, self._place.read(at, max(count, _WINDOW_BYTES))
        return self._window[at - self._window_at : at - self._window_at + count]

    def elements(self, at: int, end: int, is_outermost: bool = False) -> Iterator[_Element]:
        while at + _TAG_BYTES <= end:
            if len(tag := self.read(at, _TAG_BYTES)) < _TAG_BYTES:
                raise cut_short("it", self._place.size, end)
            kind, size = struct.unpack(f"{self._order}II", tag)
            if kind >> 16:  # A small element keeps its data inside its tag.
                yield _Element(kind & 0xFFFF, at + 4, min(kind >> 16, 4))
                size = 0
            elif at + _TAG_BYTES + size > end and not (
                is_outermost and kind in (_MATRIX, _COMPRESSED)
            ):
                raise cut_short("a variable", end - at - _TAG_BYTES, size)
            else:
                yield _Element(kind, at + _TAG_BYTES, size)
            at += _TAG_BYTES + size + (0 if kind == _COMPRESSED else -size % 8)

    def matrix(self, element: _Element, depth: int) -> tuple[str, Any]:
        if depth:
            self._allowance.count(depth)
        parts = self.elements(element.at, element.at + element.size)
        header = list(islice(parts, 3))
        kind = self._whole_numbers(header[0])[0] & 0xFF if header else 0
        if kind not in (_CELL, _STRUCT, _CHAR, *_NUMERIC):
            return "", None  # Empty, sparse, or an object such as a table.
        shape, name = (
            list(self._whole_numbers(header[1])[:32]),
            self._bytes(header[2]).decode("latin-1"),
        )
        if kind == _CELL:
            return name, [self.matrix(cell, depth + 1)[1] for cell in parts]
        if kind == _STRUCT:
            return name, self._structs(parts, depth)
        (values,) = islice(parts, 1)
        if kind == _CHAR:
            return name, self._text(values, shape)
        dtype = np.dtype(self._order + _TYPES[values.kind])
        if math.prod(shape) * dtype.itemsize != values.size:
            raise damaged("MATLAB file", "a matrix does not hold the values that it promises")
        if values.size <= _TAG_BYTES:  # A scalar, of which a file may have thousands.
            return name, self._numbers(values).reshape(shape, order="F")
        array = raw_array(self._place, values.at, shape, dtype, by_column=True)
        return name, self._allowance.load_if_small(array)

    def _bytes(self, element: _Element) -> bytes:
        return self.read(element.at, min(element.size, 4 * _LONGEST_TEXT))

    def _numbers(self, element: _Element) -> np.ndarray:
        return np.frombuffer(self._bytes(element), self._order + _TYPES[element.kind])

    def _whole_numbers(self, element: _Element) -> tuple[int, ...]:
        data = self._bytes(element)
        return struct.unpack(f"{self._order}{len(data) // 4}i", data)

    def _text(self, element: _Element, shape: list[int]) -> str | list[str] | None:
        codes = self._numbers(element)
        if element.kind == _UTF8:
            codes = np.array(list(map(ord, codes.tobytes().decode(errors="replace"))), np.int64)
        return as_text(codes.reshape(shape, order="F")) if math.prod(shape) == codes.size else None

    def _structs(self, parts: Iterator[_Element], depth: int) -> Any:
        name_width, names = islice(parts, 2)
        width, packed = self._whole_numbers(name_width)[0], self._bytes(names)
        fields = [
            packed[at : at + width].partition(b"\0")[0].decode("latin-1")
            for at in range(0, len(packed), max(width, 1))
        ]
        values = [self.matrix(part, depth + 1)[1] for part in parts]
        records = [
            dict(zip(fields, values[at : at + len(fields)], strict=True))
            for at in range(0, len(values), max(len(fields), 1))
        ]
        return records[0] if len(records) == 1 else records
