"""The ECGs in a zip or tar, read where they lie."""

import posixpath
import re
import tempfile
import threading
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from itertools import chain, count
from pathlib import Path, PurePosixPath
from typing import IO
from uuid import uuid4

from bspm_misplace.core import BspmError, NotAnECGError, ReadError
from bspm_misplace.io.containers.data_sets import may_be_data_set, open_data_set
from bspm_misplace.io.containers.record import (
    FIRST_SECONDS,
    SAMPLE_SIZE,
    Container,
    DataSet,
    Record,
    check_number,
    refuse,
    wfdb_id,
)
from bspm_misplace.io.formats.registry import PYTORCH, companions, read_recording
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import HEAD_BYTES, Recording, Request, Source, naming
from bspm_misplace.io.unpacking import tar_file, zip_file
from bspm_misplace.io.unpacking.compressed import Unpacked, is_compressed
from bspm_misplace.io.unpacking.zip_file import Member, ZipArchive

_SAMPLE_BYTES = 64 * limits.MIB
_SNIFFED_BYTES = 8192
_ECGS_TO_TRUST_A_SUFFIX = 20
_DOCUMENT = re.compile(
    rb"\[Content_Types\]\.xml|_rels/\.rels|docProps/|xl/work|mimetypeapplication"
)
Group = list[Member]  # The file to read, then those that belong to it.

_WAITING_BYTES_IN_MEMORY = 4 * limits.MIB


def is_pack(head: bytes, name: str) -> bool:
    """A zip or tar of files. An .npz, a workbook and PyTorch's files are zips too, but one file."""
    if not head.startswith(zip_file.SIGNATURES):
        return tar_file.is_tar(head, name)
    first_name = zip_file.first_member(head)
    if first_name.endswith(b".npy") and b"/" not in first_name:
        return name.lower().endswith(".zip")
    return not (_DOCUMENT.match(head, 30) or PYTORCH.match(head))


def _member_key(name: str, beside: str = "") -> str:
    """The same text for each way to spell a member's name, which may be given beside another's."""
    folder = posixpath.dirname(beside.replace("\\", "/"))
    return posixpath.normpath(posixpath.join(folder, name.replace("\\", "/")))


def _is_hidden(name: str) -> bool:
    parts = _member_key(name).split("/")
    return any(part == "__MACOSX" or (part.startswith(".") and part != "..") for part in parts)


class Pack(Container):
    """Going through a compressed tar unpacks it once, and each record then carries its own data."""

    def __init__(self, source: Source, stream: Unpacked | None = None, token: str = "") -> None:
        self._source, self._token = source, token or uuid4().hex
        if stream is None and is_compressed(source.head):
            stream = Unpacked(source)
        is_zip = source.head.startswith(zip_file.SIGNATURES)
        self._archive = ZipArchive(source) if is_zip else tar_file.TarArchive(source, stream)
        self._lock = threading.RLock()
        self._index: dict[str, Member] = {}
        self._unindexed: Iterator[Member] | None = None
        self._data_sets: dict[str, DataSet] | None = None
        self._last_stack: tuple[str, Container | None] = ("", None)

    def __reduce__(self) -> tuple[object, tuple[object, ...]]:
        return _in_this_process, (self._source.path, self._token)

    def __iter__(self) -> Iterator[Record]:
        records = self._records()
        first = list(_sample(records))
        self._data_sets = _data_sets_by_suffix(first)
        return map(self._with_conventions, chain(first, records))

    def numbered(self, number: int | None) -> tuple[Record, int]:
        chosen, total = None, 0
        for total, record in enumerate(self._ecgs(), start=1):
            chosen = record if total == (number or 1) else chosen
        if not total:
            raise NotAnECGError("it is an archive that holds no ECG: check the path")
        check_number(number, total)
        assert chosen is not None
        return chosen, total

    def rough_count(self) -> int | None:
        if not isinstance(self._archive, ZipArchive):
            return None
        members = _until_damage(self._archive.members(), [])
        suffixes = Counter(member.name[-4:].lower() for member in members)
        return suffixes[".hea"] or suffixes.total()

    def part(self, part: str) -> Record:
        if part.startswith("#"):
            return super().part(part)
        if self._data_sets is None:
            self._data_sets = _data_sets_by_suffix(list(_sample(self._records())))
        header = re.sub(r"\.(?:dat|mat)$|$", ".hea", part[1:], count=1)
        is_signal_or_record = PurePosixPath(part).suffix in ("", ".dat", ".mat")
        if member := (is_signal_or_record and self.find(header)) or self.find(part[1:]):
            return self._with_conventions(self._record([member]))
        name, _, number = part[1:].rpartition("#")
        if number.isdecimal() and (member := self.find(name)) and (stack := self._stack(member)):
            return _within(member, stack.numbered(int(number))[0])
        raise ReadError(f"it has no member named {part[1:]!r}: check the name")

    def find(self, name: str) -> Member | None:
        """Goes only as far into the file as it must."""
        key = _member_key(name)
        with self._lock:
            self._unindexed = self._unindexed or _until_damage(self._members(), [])
            while key not in self._index and (member := next(self._unindexed, None)):
                self._index[_member_key(member.name)] = member
            return self._index.get(key)

    def contents(self, member: Member, limit: int | None = None) -> bytes:
        if member.problem:
            raise ReadError(member.problem)
        if member.data is not None:
            return member.data[:limit]
        with self._lock:
            return self._archive.contents(member, limit)

    def _members(self) -> Iterator[Member]:
        """A name that comes again gets a number, so that each ECG has a source of its own."""
        seen: set[int] = set()
        for member in self._archive.members():
            names = chain([member.name], (_numbered(member.name, n) for n in count(2)))
            name = next(name for name in names if hash(_member_key(name)) not in seen)
            seen.add(hash(_member_key(name)))
            yield member._replace(name=name)

    def _loaded(self, member: Member) -> Member:
        try:
            return member._replace(data=self.contents(member))
        except ReadError as error:
            return member._replace(problem=str(error))

    def _records(self) -> Iterator[Record]:
        """Damage to the file as a whole comes last, as a record with no part."""
        damage: list[str] = []
        members = _until_damage(self._members(), damage)
        if self._archive.is_stream:
            members = map(self._loaded, members)
        for group in _grouped(members, self.contents):
            if stack := self._stack(group[0]):
                yield from (_within(group[0], record) for record in stack)
            else:
                yield self._record(group)
        yield from (Record("", "", partial(refuse, message)) for message in damage)

    def _record(self, group: Group) -> Record:
        main = group[0]
        load = partial(refuse, main.problem) if main.problem else partial(_read_member, self, group)
        held_bytes = sum(len(member.data or b"") for member in group)
        return Record("", f"!{main.name}", load, wfdb_id(main.name), None, held_bytes, main.offset)

    def _stack(self, member: Member) -> Container | None:
        """The member as a file of many ECGs, if it is one."""
        if member.name.lower().endswith(".hea"):
            return None
        name, stack = self._last_stack
        if name != member.name:
            stack = None
            with suppress(BspmError), naming(member.name):  # Reading it will say what is wrong.
                if may_be_data_set(self.contents(member, _SNIFFED_BYTES)):
                    stack = open_data_set(_in_memory(member, self.contents(member)))
            self._last_stack = (member.name, stack)
        return stack

    def _with_conventions(self, record: Record) -> Record:
        found = record.conventions or (self._data_sets or {}).get(_suffix(record))
        return replace(record, conventions=found)

    def _ecgs(self) -> Iterator[Record]:
        """The records without those that are plainly no ECG, such as a licence."""
        ecgs_in_a_row: Counter[str] = Counter()
        for record in self:
            if not record.part and ecgs_in_a_row:
                return  # The damage lies after these.
            suffix = _suffix(record)
            if ecgs_in_a_row[suffix] < _ECGS_TO_TRUST_A_SUFFIX:
                try:
                    with naming(record.part):
                        record.answer(FIRST_SECONDS)
                except NotAnECGError:
                    ecgs_in_a_row[suffix] = 0
                    continue
                except BspmError:
                    pass
                ecgs_in_a_row[suffix] += 1
            yield record


@lru_cache(maxsize=2)
def _in_this_process(path: Path, token: str) -> Pack:
    """A worker opens each file once, however many of its records it is sent."""
    return Pack(Source(path), token=token)


class _Siblings:
    """The members beside one, by name."""

    def __init__(self, pack: Pack, group: Group) -> None:
        self._pack, self._beside = pack, group[0].name
        self._group = {_member_key(member.name): member for member in group}

    def get(self, name: str, /) -> bytes | None:
        key = _member_key(name, self._beside)
        # Readers ask every file for its WFDB header. It would be in the group, so none is sought.
        if key.lower().endswith(".hea") and not self._beside.lower().endswith(".hea"):
            return None
        member = self._group.get(key) or self._pack.find(key)
        return None if member is None else self._pack.contents(member)


def _in_memory(member: Member, data: bytes, siblings: _Siblings | None = None) -> Source:
    return Source(Path(_member_key(member.name).rpartition("/")[2]), data=data, siblings=siblings)


def _read_member(pack: Pack, group: Group, request: Request) -> Recording:
    data = pack.contents(group[0])
    if is_pack(data[:_SNIFFED_BYTES], group[0].name) or group[0].name.endswith(tar_file.SUFFIXES):
        raise ReadError("it is an archive within an archive: unpack the outer one")
    return read_recording(_in_memory(group[0], data, _Siblings(pack, group)).with_request(request))


def _within(member: Member, record: Record) -> Record:
    return replace(record, part=f"!{member.name}{record.part}", position=member.offset)


def _numbered(name: str, number: int) -> str:
    stem, dot, suffix = name.rpartition(".")
    return f"{stem} ({number}).{suffix}" if dot else f"{name} ({number})"


def _suffix(record: Record) -> str:
    return PurePosixPath(record.part).suffix.lower().partition("#")[0]


def _until_damage(members: Iterator[Member], damage: list[str]) -> Iterator[Member]:
    while True:
        try:
            with naming():
                member = next(members, None)
        except ReadError as error:
            damage.append(str(error))
            return
        if member is None:
            return
        yield member


def _sample(records: Iterator[Record]) -> Iterator[Record]:
    """The first few records, and no more than memory allows."""
    held_bytes = 0
    for taken, record in enumerate(records, start=1):
        yield record
        held_bytes += record.held_bytes
        if taken == 2 * SAMPLE_SIZE or held_bytes > _SAMPLE_BYTES:
            return


def _data_sets_by_suffix(records: list[Record]) -> dict[str, DataSet]:
    loaders = defaultdict(list)
    for record in records:
        if record.conventions is None:
            loaders[_suffix(record)].append(record.load)
    return {suffix: DataSet(found) for suffix, found in loaders.items()}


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


def _grouped(
    members: Iterable[Member], contents: Callable[[Member, int], bytes]
) -> Iterator[Group]:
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
            key = _member_key(member.name)
            if _is_hidden(member.name):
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
    names = companions(_member_key(header.name).rpartition("/")[2], head)
    return sorted(_member_key(n, beside=header.name) for n in names if not n.endswith(".hea"))


def _needs_header(member: Member, contents: Callable[[Member, int], bytes]) -> bool:
    """WFDB's .mat is told from others by its one variable, ``val``."""
    name = member.name.lower()
    if name.endswith(".mat"):
        return b"val\0" in _head(member, contents, 200)
    return name.endswith((".dat", ".xyz"))
