"""MATLAB files of versions 4 to 7.3, as plain values.

scipy's reader trusts a file's sizes and type codes, so a damaged file can exhaust the memory or
crash the interpreter. This one holds each to the bytes that are there.
"""

import math
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np

from bspm_misplace.core import ReadError
from bspm_misplace.io.guards import limits
from bspm_misplace.io.guards.hdf5 import open_hdf5
from bspm_misplace.io.source import Source, cut_short, damaged

_TYPES = {
    1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8",
    16: "u1", 17: "u2", 18: "u4",
}  # fmt: skip
_V4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_CELL, _STRUCT, _CHAR, _NUMERIC = 1, 2, 4, range(6, 16)
_LONGEST_TEXT = 1 << 16


def is_mat(head: bytes) -> bool:
    return (
        head[124:128] in (b"\0\x01IM", b"\x01\0MI", b"\0\x02IM") or _v4_header(head, 0) is not None
    )


def load(source: Source) -> dict[str, Any]:
    """Each variable as an array, a text, a list (cells, rows of text, struct arrays) or a dict."""
    if source.head[124:128] == b"\0\x02IM":
        from bspm_misplace.io.formats.arrays.hdf5 import variables

        with open_hdf5(source) as file:
            return variables(file, matlab=True, lazy=False)
    data = source.whole()
    if _v4_header(data, 0):
        return dict(_v4_variables(data))
    parser = _Parser("<" if data[126:128] == b"IM" else ">")
    return dict(parser.variables(memoryview(data)[128:]))


def leaves(value: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """Every array, text and list of texts, under its innermost name in lower case."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from leaves(item, key.lower())
    elif isinstance(value, list) and not all(isinstance(item, str) for item in value):
        for item in value:
            yield from leaves(item, name)
    elif value is not None:
        yield name, value


def as_text(codes: np.ndarray) -> str | list[str] | None:
    if codes.ndim != 2 or not 0 < codes.size <= _LONGEST_TEXT:
        return None
    rows = ["".join(map(chr, row)).strip(" \0") for row in codes.astype(np.uint16).tolist()]
    return rows[0] if len(rows) == 1 else rows


def _v4_header(data: bytes, at: int) -> tuple[str, np.dtype, int, int, int, bool] | None:
    for order, machine in (("<", 0), (">", 1000)):
        if len(data) >= at + 22:
            kind, rows, columns, imaginary, size = struct.unpack_from(f"{order}5I", data, at)
            precision, form = divmod(kind - machine, 10)
            name = data[at + 20 : at + 20 + min(size, 65)]
            named = name.endswith(b"\0") and name[:-1].decode("latin-1").isidentifier()
            if 0 <= precision < len(_V4_TYPES) and form < 2 and not imaginary and named:
                dtype = np.dtype(order + _V4_TYPES[precision])
                return name[:-1].decode("latin-1"), dtype, rows, columns, at + 20 + size, form == 1
    return None


def _v4_variables(data: bytes) -> Iterator[tuple[str, Any]]:
    at = 0
    for _ in range(limits.VARIABLES):
        if not (header := _v4_header(data, at)):
            return
        name, dtype, rows, columns, begin, is_text = header
        at = begin + rows * columns * dtype.itemsize
        if at > len(data):
            raise cut_short("it", len(data), at)
        values = np.frombuffer(data, dtype, rows * columns, begin).reshape(columns, rows).T
        yield name, as_text(values) if is_text else values


class _Parser:
    def __init__(self, order: str) -> None:
        self.order = order
        self.room = limits.UNPACKED_BYTES
        self.values_left = limits.VARIABLES

    def elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        at = 0
        while at + 8 <= len(data):
            self.values_left -= 1
            if self.values_left < -4 * limits.VARIABLES:
                raise ReadError(
                    f"it is over the limit of {limits.VARIABLES:,} MATLAB values: save only the ECG"
                )
            kind, size = struct.unpack_from(f"{self.order}II", data, at)
            if kind >> 16:  # A small element keeps its data inside its tag.
                yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
                at += 8
                continue
            if at + 8 + size > len(data):
                raise cut_short("a variable", len(data) - at - 8, size)
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def variables(self, data: memoryview) -> Iterator[tuple[str, Any]]:
        for kind, body in self.elements(data):
            if kind == _COMPRESSED:
                unpacked = limits.inflate(body, self.room)
                self.room -= len(unpacked)
                kind, body = next(self.elements(memoryview(unpacked)), (0, body))
            if kind == _MATRIX:
                yield self.matrix(body, 0)

    def numbers(self, element: tuple[int, memoryview]) -> np.ndarray:
        return np.frombuffer(element[1], self.order + _TYPES[element[0]])

    def matrix(self, body: memoryview, depth: int) -> tuple[str, Any]:
        if depth > limits.NESTING:
            raise damaged("MATLAB file", f"it is nested past the limit of {limits.NESTING} levels")
        parts = list(self.elements(body))
        kind = int(self.numbers(parts[0])[0]) & 0xFF if parts else 0
        if kind not in (_CELL, _STRUCT, _CHAR, *_NUMERIC):
            return "", None  # Empty, sparse, or an object such as a table.
        shape, name = self.numbers(parts[1])[:32].tolist(), bytes(parts[2][1]).decode("latin-1")
        if kind == _CELL:
            return name, [self.matrix(cell, depth + 1)[1] for _, cell in parts[3:]]
        if kind == _STRUCT:
            return name, self.structs(parts[3:], depth)
        values = self.numbers(parts[3])
        if parts[3][0] == _UTF8:
            text = bytes(values[:_LONGEST_TEXT]).decode(errors="replace")
            values = np.array([ord(letter) for letter in text], dtype=np.int64)
        if math.prod(shape) != values.size:
            if kind == _CHAR:
                return name, None
            raise damaged("MATLAB file", "a matrix does not hold the values that it promises")
        values = values.reshape(shape, order="F")
        return name, as_text(values) if kind == _CHAR else values

    def structs(self, parts: list[tuple[int, memoryview]], depth: int) -> Any:
        width, packed = int(self.numbers(parts[0])[0]), bytes(parts[1][1][:_LONGEST_TEXT])
        fields = [
            packed[at : at + width].partition(b"\0")[0].decode("latin-1")
            for at in range(0, len(packed), max(width, 1))
        ]
        values = [self.matrix(body, depth + 1)[1] for _, body in parts[2:]]
        records = [
            dict(zip(fields, values[at : at + len(fields)], strict=True))
            for at in range(0, len(values), max(len(fields), 1))
        ]
        return records[0] if len(records) == 1 else records
