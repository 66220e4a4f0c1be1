"""Tar files, plain or compressed."""

import tarfile
from collections.abc import Iterator
from typing import Any

from bspm_misplace.core import ReadError
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import Cursor, Source, damaged
from bspm_misplace.io.unpacking.compressed import Unpacked
from bspm_misplace.io.unpacking.zip_file import IS_A_LINK, Member, size_problem

SUFFIXES = (".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz")
# A compressed member must be unpacked to reach the next one, at about a gigabyte a second.
LONGEST_SKIP_BYTES = 4096 * limits.MIB
_BLOCK = tarfile.BLOCKSIZE


def is_tar(head: bytes, name: str = "") -> bool:
    """The name counts only where the first header has been wiped."""
    is_wiped = name.lower().endswith(SUFFIXES) and not any(head[:_BLOCK]) and any(head)
    return head[257:262] == b"ustar" or is_wiped


class TarArchive:
    def __init__(self, source: Source, stream: Unpacked | None) -> None:
        self._source, self._stream = source, stream
        self._read = (stream or source).read
        self.is_stream = stream is not None

    def members(self) -> Iterator[Member]:
        """A damaged header costs its own member: the next header is then searched for."""
        at = 0
        while block := self._read(at, _BLOCK):
            if not any(block):
                if (filled := self._after_zeros(at)) is None:
                    break
                if filled % tarfile.RECORDSIZE == 0 and filled - at > _BLOCK:
                    at = filled  # One tar ends here, and another was appended.
                    continue
            info, following = self._header(at)
            if info is None:
                problem = str(damaged("tar member", "its header is cut short or wrong"))
                yield Member(f"(the member at byte {at})", at, 0, problem)
                following = self._next_header(at + _BLOCK)
            elif not info.isdir():
                yield Member(info.name, info.offset_data, info.size, _problem(info))
            most = min(at, limits.HIGHEST_RATIO * self._source.size) + LONGEST_SKIP_BYTES
            if self.is_stream and following > most:
                raise ReadError(
                    f"the members that follow over {LONGEST_SKIP_BYTES >> 30} GiB of other data "
                    "were not read: pack them without it"
                )
            at = following
        if len(block) < _BLOCK or (self._stream is not None and self._stream.is_damaged):
            raise damaged("tar file", "it is cut short or fails its checksum, and may lack members")

    def _after_zeros(self, start: int) -> int | None:
        """The first block that is not all zeros; None if the file ends before one."""
        for at in range(start, start + limits.UNPACKED_BYTES, limits.MIB):
            if not (data := self._read(at, limits.MIB)):
                return None
            if rest := data.lstrip(b"\0"):
                return at + (len(data) - len(rest)) // _BLOCK * _BLOCK
        raise damaged("tar file", "a long run of zeros may hide further members")

    def _header(self, at: int) -> tuple[tarfile.TarInfo | None, int]:
        """The member whose header is at that place, and where the next header is."""
        headers: Any = Cursor(self._read_header)
        headers.seek(at)
        try:
            tar = tarfile.TarFile(fileobj=headers, encoding="utf-8", errors="replace")
        except (tarfile.TarError, ValueError, LookupError, RecursionError):
            return None, at
        info: tarfile.TarInfo | None = tar.firstmember  # type: ignore[attr-defined]
        return (info, tar.offset) if info and info.size >= 0 and tar.offset > at else (None, at)

    def _read_header(self, offset: int, count: int) -> bytes:
        """`tarfile` trusts the sizes that headers state, so those are held here."""
        if not 0 <= count <= limits.HEADER_BYTES:
            raise tarfile.ReadError
        return self._read(offset, count)

    def _next_header(self, start: int) -> int:
        for at in range(start, start + limits.UNPACKED_BYTES, _BLOCK):
            block = self._read(at, _BLOCK)
            if is_tar(block) or not block:
                return at
        raise damaged("tar file", "no member follows a damaged header")

    def contents(self, member: Member, limit: int | None = None) -> bytes:
        count = member.size if limit is None else min(limit, member.size)
        data = self._read(member.offset, count)
        if len(data) < count:
            raise damaged("tar member", "it is cut short")
        return data


def _problem(info: tarfile.TarInfo) -> str:
    if info.issym() or info.islnk():
        return IS_A_LINK
    if not info.isreg() or info.issparse():
        return "it is a device, a pipe or a sparse file: pack an ordinary file"
    return size_problem(info.size)
