"""Zip files, a member at a time.

`zipfile` would hold the whole list of members in memory, in every worker, and unpack bzip2 without
bound.
"""

import bz2
import io
import stat
import struct
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import Cursor, Source, damaged

IS_A_LINK = "it is a link, which is never followed: pack the file itself"
SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")
STORED, DEFLATED, _BZIP2 = 0, 8, 12
_END, _END_64 = b"PK\x05\x06", b"PK\x06\x06"
_ENTRY = struct.Struct("<4s4xHH4xIIIHHH4xII")
_LOCAL_HEADER = struct.Struct("<4s22xHH")
_IS_ENCRYPTED, _HAS_UTF8_NAME = 0x1, 0x800
_SEE_ZIP_64 = 0xFFFFFFFF
_HARMLESS_BYTES = 16 * limits.MIB  # Unpacking this much is quick, whatever it holds.


class Member(NamedTuple):
    """A file within a zip or tar. Its name is only a label, and never reaches the file system.

    ``problem`` says why it cannot be read. ``data`` is there where it travels with its ECG.
    """

    name: str
    offset: int
    size: int
    problem: str = ""
    data: bytes | None = None
    packed_size: int = 0
    method: int = 0
    checksum: int = 0


def size_problem(size: int) -> str:
    if size <= limits.UNPACKED_BYTES:
        return ""
    return (
        f"its unpacked size of {size / limits.MIB:,.0f} MiB is over the limit of "
        f"{limits.UNPACKED_BYTES // limits.MIB} MiB for one member: unpack it, and name it itself"
    )


def first_member(head: bytes) -> bytes:
    """The name of a zip file's first member; empty for any other file."""
    size = int.from_bytes(head[26:28], "little")
    return head[30 : 30 + size] if head.startswith(b"PK\x03\x04") else b""


class ZipArchive:
    is_stream = False

    def __init__(self, source: Source) -> None:
        self._source = source

    def members(self) -> Iterator[Member]:
        at, end = self._directory()
        with io.BufferedReader(Cursor(self._source.read), 1 << 16) as file:
            file.seek(at)
            while file.tell() < end:
                fields = _ENTRY.unpack(file.read(_ENTRY.size))
                mark, flags, method, checksum, packed_size, size, *lengths, attributes, at = fields
                if mark != b"PK\x01\x02":
                    raise damaged("zip file", "its list of members breaks off")
                raw_name, extra, _ = (file.read(length) for length in lengths)
                name = _name(raw_name, flags)
                size, packed_size, at = _with_zip_64([size, packed_size, at], extra)
                problem = _problem(flags, method, attributes >> 16, size, packed_size)
                if not name.endswith(("/", "\\")):
                    yield Member(name, at, size, problem, None, packed_size, method, checksum)

    def _directory(self) -> tuple[int, int]:
        """Where the list of members starts and ends."""
        tail_bytes = (1 << 16) + 200  # The longest comment, and the records before it.
        tail = self._source.read(max(0, self._source.size - tail_bytes), tail_bytes)
        if (at := tail.rfind(_END)) < 0:
            raise damaged("zip file", "it is cut short, and has lost its list of members")
        size, start = struct.unpack_from("<II", tail, at + 12)
        if (at_64 := tail.rfind(_END_64, max(0, at - 100), at)) >= 0:
            size, start = struct.unpack_from("<QQ", tail, at_64 + 40)
        return start, start + size

    def data_offset(self, member: Member) -> int:
        header = self._source.read(member.offset, _LOCAL_HEADER.size)
        if len(header) < _LOCAL_HEADER.size or not header.startswith(b"PK\x03\x04"):
            raise damaged("zip member", "it is not where the list says")
        _, name_length, extra_length = _LOCAL_HEADER.unpack(header)
        return int(member.offset + _LOCAL_HEADER.size + name_length + extra_length)

    def contents(self, member: Member, limit: int | None = None) -> bytes:
        """All of a member, or its first ``limit`` bytes. Never more is unpacked than it states."""
        whole = limit is None or limit >= member.size
        count = member.size if limit is None or whole else limit
        # No packed stream is much longer than its contents, and bzip2 needs a whole block.
        needed = 2 * count + (limits.MIB if member.method == _BZIP2 else 1024)
        data = self._source.read(self.data_offset(member), min(member.packed_size, needed))
        try:
            if member.method != STORED:
                state: Any = zlib.decompressobj(-zlib.MAX_WBITS)
                state = state if member.method == DEFLATED else bz2.BZ2Decompressor()
                data = state.decompress(data, count + 1)
        except (zlib.error, OSError):
            raise damaged("zip member", "it cannot be unpacked") from None
        if whole and (len(data) != member.size or zlib.crc32(data) != member.checksum):
            raise damaged("zip member", "its size or checksum is wrong")
        return data[:count]


def _name(raw: bytes, flags: int) -> str:
    try:
        return raw.decode("utf-8")  # Many programs write it without saying so.
    except UnicodeDecodeError:
        return raw.decode("utf-8" if flags & _HAS_UTF8_NAME else "cp437", errors="replace")


def _with_zip_64(numbers: list[int], extra: bytes) -> list[int]:
    """The numbers, with those that did not fit into 32 bits taken from the extra field."""
    at = 0
    while _SEE_ZIP_64 in numbers and at + 4 <= len(extra):
        kind, length = struct.unpack_from("<HH", extra, at)
        if kind == 1:
            wide = list(struct.unpack_from(f"<{length // 8}Q", extra, at + 4))
            return [wide.pop(0) if number == _SEE_ZIP_64 else number for number in numbers]
        at += 4 + length
    return numbers


def _problem(flags: int, method: int, mode: int, size: int, packed_size: int) -> str:
    if stat.S_ISLNK(mode):
        return IS_A_LINK
    if flags & _IS_ENCRYPTED:
        return "it needs a password: unpack the zip file first"
    if method not in (STORED, DEFLATED, _BZIP2):
        return "it is packed by an unusual method: unpack the zip file first"
    if size > max(_HARMLESS_BYTES, limits.HIGHEST_RATIO * packed_size) and not size_problem(size):
        return (
            f"its unpacked size is over the limit of {limits.HIGHEST_RATIO} times its packed size, "
            "which no recording reaches: unpack it yourself, if you trust it"
        )
    return size_problem(size)
