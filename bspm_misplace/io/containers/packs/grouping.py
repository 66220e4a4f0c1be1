"""Putting each WFDB header together with its signal files, in whatever order they were packed."""

import posixpath
import tempfile
from collections.abc import Callable, Iterable, Iterator
from typing import IO

from bspm_misplace.core import ReadError
from bspm_misplace.io.containers.packs.member import Member, is_hidden, member_key
from bspm_misplace.io.formats import companions
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import HEAD_BYTES

Group = list[Member]  # The file to read, then those that belong to it.

_WAITING_BYTES_IN_MEMORY = 4 * limits.MIB


class _WaitingRoom:
    """Members whose partner is still to come. Their data overflows into a nameless scratch file."""

    def __init__(self, scratch: IO[bytes]) -> None:
        self._scratch = scratch
        self.members: dict[str, tuple[Member, int | None]] = {}

    def add(self, key: str, member: Member) -> None:
        at = None
        if member.data is not None:
            at = self._scratch.seek(0, 2)
            self._scratch.write(member.data)
        self.members[key] = (member._replace(data=None), at)

    def take(self, key: str) -> Member:
        member, at = self.members.pop(key)
        if at is not None:
            self._scratch.seek(at)
            member = member._replace(data=self._scratch.read(member.size))
        if not self.members:
            self._scratch.seek(0)
            self._scratch.truncate()
        return member


def grouped(members: Iterable[Member], contents: Callable[[Member, int], bytes]) -> Iterator[Group]:
    """Each candidate recording, as soon as all of its files have gone by."""
    with tempfile.SpooledTemporaryFile(_WAITING_BYTES_IN_MEMORY) as scratch:
        waiting = _WaitingRoom(scratch)
        files_of: dict[str, list[str]] = {}  # Of each waiting header.
        header_of: dict[str, str] = {}

        def release(header: str) -> Group:
            files = files_of.pop(header)
            for file in files:
                header_of.pop(file, None)
            return [waiting.take(key) for key in [header, *files] if key in waiting.members]

        for member in members:
            key = member_key(member.name)
            if is_hidden(member.name):
                continue
            if key.lower().endswith(".hea"):
                files_of[key] = _signal_files(member, contents)
                header_of |= dict.fromkeys(files_of[key], key)
                header: str | None = key
            elif (header := header_of.get(key)) is None and not _needs_header(member, contents):
                yield [member]
                continue
            waiting.add(key, member)
            if header and _is_complete(files_of[header], waiting):
                yield release(header)
        yield from map(release, list(files_of))
        yield from ([waiting.take(key)] for key in list(waiting.members))


def _is_complete(files: list[str], waiting: _WaitingRoom) -> bool:
    """A header that gives its file a folder may also have it beside itself."""
    present = {posixpath.basename(file) for file in files if file in waiting.members}
    return present.issuperset(map(posixpath.basename, files))


def _head(member: Member, contents: Callable[[Member, int], bytes], count: int) -> bytes:
    try:
        return contents(member, count)
    except ReadError:
        return b""  # Reading the ECG will say why.


def _signal_files(header: Member, contents: Callable[[Member, int], bytes]) -> list[str]:
    head = _head(header, contents, HEAD_BYTES)
    names = companions(member_key(header.name).rpartition("/")[2], head)
    return sorted(member_key(n, beside=header.name) for n in names if not n.endswith(".hea"))


def _needs_header(member: Member, contents: Callable[[Member, int], bytes]) -> bool:
    """WFDB's .mat is told from others by its one variable, ``val``."""
    name = member.name.lower()
    if name.endswith(".mat"):
        return b"val\0" in _head(member, contents, 200)
    return name.endswith((".dat", ".xyz"))
