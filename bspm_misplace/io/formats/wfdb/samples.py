"""The sample codings of WFDB signal files."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bspm_misplace.core import ReadError
from bspm_misplace.io.source import Source

Integers = NDArray[np.integer]


def _signed(values: Integers, bits: int) -> Integers:
    half = 1 << (bits - 1)
    return ((values & (2 * half - 1)) ^ half) - half


def _plain(data: bytes, dtype: str) -> Integers:
    return np.frombuffer(data, dtype)


def _offset_binary(data: bytes, dtype: str, zero: int) -> Integers:
    return np.frombuffer(data, dtype).astype(np.int32) - zero


def int24(data: bytes) -> Integers:
    low, middle, high = np.frombuffer(data, np.uint8).reshape(-1, 3).T.astype(np.int32)
    return _signed(low | middle << 8 | high << 16, 24)


def _format_212(data: bytes) -> Integers:
    first, shared, second = np.frombuffer(data, np.uint8).reshape(-1, 3).T.astype(np.int32)
    pairs = np.column_stack([first | (shared & 15) << 8, second | (shared >> 4) << 8])
    return _signed(pairs.ravel(), 12)


def _format_310(data: bytes) -> Integers:
    first, second = np.frombuffer(data, "<u2").reshape(-1, 2).T.astype(np.int32)
    triples = np.column_stack([first >> 1, second >> 1, first >> 11 | (second >> 11) << 5])
    return _signed(triples.ravel(), 10)


def _format_311(data: bytes) -> Integers:
    return _signed((np.frombuffer(data, "<i4")[:, None] >> [0, 10, 20]).ravel(), 10)


class Coding(NamedTuple):
    """``samples`` samples take ``size`` bytes. ``missing`` is the value that marks a gap."""

    samples: int
    size: int
    missing: int | None
    unpack: Callable[[bytes], Integers]

    def bytes_for(self, count: int) -> int:
        return -(-count * self.size // self.samples)


DIFFERENCES = 8
_CODINGS = {
    DIFFERENCES: Coding(1, 1, None, partial(_plain, dtype="i1")),
    16: Coding(1, 2, -(1 << 15), partial(_plain, dtype="<i2")),
    24: Coding(1, 3, -(1 << 23), int24),
    32: Coding(1, 4, -(1 << 31), partial(_plain, dtype="<i4")),
    61: Coding(1, 2, -(1 << 15), partial(_plain, dtype=">i2")),
    80: Coding(1, 1, -(1 << 7), partial(_offset_binary, dtype="u1", zero=1 << 7)),
    160: Coding(1, 2, -(1 << 15), partial(_offset_binary, dtype="<u2", zero=1 << 15)),
    212: Coding(2, 3, -(1 << 11), _format_212),
    310: Coding(3, 4, -(1 << 9), _format_310),
    311: Coding(3, 4, -(1 << 9), _format_311),
}


def coding_of(code: int) -> Coding:
    if code not in _CODINGS:
        raise ReadError(
            f"WFDB signal format {code} is not read (only {', '.join(map(str, _CODINGS))}): "
            "save it as format 16, or load it with wfdb and use from_wfdb"
        )
    return _CODINGS[code]


def missing_value(code: int) -> int | None:
    return _CODINGS[code].missing if code in _CODINGS else None


def read_samples(file: Source, coding: Coding, offset: int, first: int, count: int) -> Integers:
    """``count`` samples of the interleaved stream, from sample ``first``."""
    block, skipped = divmod(first, coding.samples)
    size = -(-(skipped + count) // coding.samples) * coding.size
    data = file.read(offset + block * coding.size, size)
    return coding.unpack(data.ljust(size, b"\0"))[skipped : skipped + count]
