"""Tar files, plain or compressed."""

import tarfile
from collections.abc import Iterator
from typing import Any

from bspm_misplace.core import ReadError
from bspm_misplace.io.containers.opening import is_tar
from bspm_misplace.io.containers.packs.member import HIGHEST_RATIO, IS_A_LINK, Member, size_problem
from bspm_misplace.io.containers.packs.unpacked import Unpacked
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import Source, damaged

# A compressed member must be unpacked to reach the next one, at about a gigabyte a second.
LONGEST_SKIP_BYTES = 4096 * limits.MIB
_BLOCK = tarfile.BLOCKSIZE


class _Headers:
    """The file that `tarfile` reads headers from. It trusts their sizes, so those are held here."""

    def __init__(self, archive: "TarArchive", position: int) -> None:
        self._archive, self._position = archive, position

    def tell(self) -> int:
        return self._position

    def seek(self, position: int) -> None:
        self._position = position

    def read(self, count: int) -> bytes:
        if not 0 <= count <= limits.HEADER_BYTES:
            raise tarfile.ReadError
        data = self._archive.read(self._position, count)
        self._position += len(data)
        return data


class TarArchive:
    def __init__(self, source: Source, stream: Unpacked | None) -> None:
        self._source, self._stream = source, stream
        self.is_stream = stream is not None

    def read(self, offset: int, count: int) -> bytes:
        if self._stream is None:
            return self._source.read(offset, count)
        self._stream.seek(offset)
        return self._stream.read(count)

    def members(self) -> Iterator[Member]:
        """A damaged header costs its own member: the next header is then searched for."""
        at = 0
        while (block := self.read(at, _BLOCK)).strip(b"\0"):
            info, following = self._header(at)
            if info is None:
                problem = str(damaged("tar member", "its header is cut short or wrong"))
                yield Member(f"(the member at byte {at})", at, 0, problem)
                following = self._next_header(at + _BLOCK)
            elif not info.isdir():
                yield Member(info.name, info.offset_data, info.size, _problem(info))
            most = min(at, HIGHEST_RATIO * self._source.size) + LONGEST_SKIP_BYTES
            if self.is_stream and following > most:
                raise ReadError(
                    f"the members that follow over {LONGEST_SKIP_BYTES >> 30} GiB of other data "
                    "were not read: pack them without it"
                )
            at = following
        if self._stream is not None:
            self.read(at + limits.MIB, 1)  # The checksum follows the padding.
        if len(block) < _BLOCK or (self._stream is not None and self._stream.is_damaged):
            raise damaged("tar file", "it is cut short or fails its checksum, and may lack members")

    def _header(self, at: int) -> tuple[tarfile.TarInfo | None, int]:
        """The member whose header is at that place, and where the next header is."""
        headers: Any = _Headers(self, at)
        try:
            tar = tarfile.TarFile(fileobj=headers, encoding="utf-8", errors="replace")
        except (tarfile.TarError, ValueError, LookupError, RecursionError):
            return None, at
        info: tarfile.TarInfo | None = tar.firstmember  # type: ignore[attr-defined]
        return (info, tar.offset) if info and info.size >= 0 and tar.offset > at else (None, at)

    def _next_header(self, start: int) -> int:
        for at in range(start, start + limits.UNPACKED_BYTES, _BLOCK):
            block = self.read(at, _BLOCK)
            if is_tar(block) or not block:
                return at
        raise damaged("tar file", "no member follows a damaged header")

    def contents(self, member: Member, limit: int | None = None) -> bytes:
        count = member.size if limit is None else min(limit, member.size)
        data = self.read(member.offset, count)
        if len(data) < count:
            raise damaged("tar member", "it is cut short")
        return data


def _problem(info: tarfile.TarInfo) -> str:
    if info.issym() or info.islnk():
        return IS_A_LINK
    if not info.isreg() or info.issparse():
        return "it is a device, a pipe or a sparse file: pack an ordinary file"
    return size_problem(info.size)
