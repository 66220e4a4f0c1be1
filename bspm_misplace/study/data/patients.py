"""Finding each map or ECG in the user's table of patients."""

import os
import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath

from bspm_misplace.core import InputError
from bspm_misplace.datasets.patients import PatientRow, read_patients
from bspm_misplace.io.containers import split_source
from bspm_misplace.io.formats import wfdb
from bspm_misplace.io.source import PathLike
from bspm_misplace.io.user_tables import as_identifier
from bspm_misplace.io.walk import place
from bspm_misplace.study.data.checks import names
from bspm_misplace.study.data.sources import Candidate

_EXTENSION = re.compile(r"(?:\.[a-z]\w{0,6})?(?:\.gz)?(?=#\d+$|$)")


class PatientTable:
    """The rows of ``--patients``, by each way in which a person may write a source.

    A source that exists, beside the table, in the current folder or in one of ``folders``, names
    that file, or all in that folder. Any other is a name: the end of a path, with or without its
    extension; a data set's own id; or a number within a file of many.
    """

    def __init__(self, path: PathLike, folders: Sequence[str]) -> None:
        rows = read_patients(path)
        self.name = Path(path).name
        self.has_groups = any(row.group for row in rows)
        self._by_place: dict[str, list[PatientRow]] = defaultdict(list)
        self._by_name: dict[str, list[PatientRow]] = defaultdict(list)
        self._by_end: dict[str, list[PatientRow]] = defaultdict(list)
        self._claims: dict[str, str] = {}
        self._used: set[int] = set()
        self._n_rows = len(rows)
        bases = [Path(path).parent, Path(), *filter(Path.is_dir, map(Path, folders))]
        for row in rows:
            places = set(_places(row.source, bases))
            for where in places:
                self._by_place[where].append(row)
            if all(map(os.path.isdir, places)):  # A folder may merely share a file's name.
                self._by_name[_plain(row.source)].append(row)
                for end in _ends(_plain(row.source)):
                    self._by_end[end].append(row)

    @property
    def n_unused_rows(self) -> int:
        return self._n_rows - len(self._used)

    def row_of(self, one: Candidate) -> PatientRow | None:
        """Its row, if one gives it a patient. Raises InputError where rows are ambiguous."""
        rows = next(filter(None, self._matches(one)), [])
        self._used.update(row.line for row in rows)
        rows = [row for row in rows if row.patient]
        for other in rows[1:]:
            if _who(other) != _who(rows[0]):
                raise InputError(
                    f"{self.name}: rows {rows[0].line} and {other.line} both name {one.name}, "
                    "and disagree: keep one, or write more of each path"
                )
        return rows[0] if rows else None

    def _matches(self, one: Candidate) -> Iterator[list[PatientRow] | None]:
        """The rows that could be meant, the surest first."""
        if one.path is None:
            yield self._by_name.get(one.name) or self._by_name.get(one.name.split()[-1])
            return
        file = place(one.path)
        yield self._by_place.get(file + one.part)
        yield from self._named(file + one.part, one.name)
        if one.part:
            member = [_plain(one.part[1:])] if one.part.startswith("#") else _ends(_plain(one.part))
            for name in (_plain(one.record_id), *member):
                yield self._claimed(self._by_name, name, one.name)
            yield self._by_place.get(file)
            yield from self._named(file, one.name.removesuffix(one.part))
        yield from (self._by_place.get(os.fspath(folder)) for folder in Path(file).parents)

    def _named(self, source: str, name: str) -> Iterator[list[PatientRow] | None]:
        for end in _ends(_plain(source)):
            yield self._claimed(self._by_name, end, name)
        # A table from another machine has other folders before the same names.
        for form in (_plain(name), _EXTENSION.sub("", _plain(name), count=1)):
            yield self._claimed(self._by_end, form, name)

    def _claimed(
        self, rows_by_key: dict[str, list[PatientRow]], key: str, name: str
    ) -> list[PatientRow] | None:
        """A mere name may fit two recordings, and then it is no guide to either."""
        rows = rows_by_key.get(key) if key else None
        if rows and (first := self._claims.setdefault(key, name)) != name:
            raise InputError(
                f"{self.name}: row {rows[0].line} fits both {first} and {name}: "
                "give each a row, with its folder and extension"
            )
        return rows


def _who(row: PatientRow) -> tuple[str, str]:
    return names.plain(row.patient), names.plain(row.group)


def _places(source: str, bases: Sequence[Path]) -> Iterator[str]:
    for base in bases:
        file, part = split_source(base / source.replace("\\", "/"))
        if os.path.isdir(file):  # noqa: PTH112 (raises for no text that a cell may hold)
            yield os.path.normcase(os.path.realpath(file))
        elif os.path.isfile(file) or _is_wfdb_record(file):  # noqa: PTH113
            yield place(Path(file)) + part


def _is_wfdb_record(name: str) -> bool:
    return os.path.isfile(f"{name}.hea") and wfdb.header_of(Path(name)) is not None  # noqa: PTH113


def _plain(source: str) -> str:
    """In lower case, with / between folders and before a member."""
    text = re.sub(r"[\\!]", "/", as_identifier(source)).casefold()
    parts = PurePosixPath(posixpath.normpath(text)).parts
    return _without_zeros("/".join(part for part in parts if part not in ("/", "..")))


def _without_zeros(name: str) -> str:
    """A spreadsheet saves 007 as 7."""
    return (name.lstrip("0") or "0") if name.isdecimal() else name


def _ends(path: str) -> list[str]:
    """From the whole path down to its last name, each with and then without its extension."""
    parts = path.split("/")
    ends = ["/".join(parts[start:]) for start in range(len(parts))]
    forms = (form for end in ends for form in (end, _EXTENSION.sub("", end, count=1)))
    return list(dict.fromkeys(map(_without_zeros, forms)))
