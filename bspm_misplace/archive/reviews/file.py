"""The review file beside a table. It is replaced whole, so it is never half-written."""

import os
from collections.abc import Container, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock, Timeout

from bspm_misplace.archive.reviews.review import Review, checked_decision, checked_faults
from bspm_misplace.archive.table.reading import opened
from bspm_misplace.archive.table.row import EMPTY, NewerFormatError, checked_version
from bspm_misplace.archive.table.sheet import Dialect, MalformedLineError, Sheet
from bspm_misplace.archive.table.text import as_message, as_source, from_message, source_key
from bspm_misplace.core import ReadError, WriteError
from bspm_misplace.io.guards.atomic import atomic_path
from bspm_misplace.io.source import PathLike, as_path

FORMAT_VERSION = 1
COLUMNS = ("source", "decision", "fault", "format_version", "comment")
SUFFIX = ".review.csv"
_LOCK_SECONDS = 30


def review_file_of(table: PathLike) -> Path:
    """``table.review.csv`` for ``table.csv``; or ``table.csv.review.csv``, if only that exists."""
    path = as_path(table)
    if path.name.endswith(SUFFIX):
        return path
    usual, appended = (path.parent / (name + SUFFIX) for name in (path.stem, path.name))
    return appended if appended.exists() and not usual.exists() else usual


def table_of(path: PathLike) -> Path:
    """The table, given itself or its review file."""
    file = as_path(path)
    if not file.name.endswith(SUFFIX):
        return file
    return file.with_name(file.name.removesuffix(SUFFIX).removesuffix(".csv") + ".csv")


def read_reviews(table: PathLike) -> Iterator[Review]:
    """The decisions on a screening table, one for each reviewed source.

    ``table`` is the table or its review file. Raises ReadError for a missing table, and for a line
    with an unknown decision or fault, which it names.

    >>> from pathlib import Path
    >>> bm.write_ecg(bm.example_ecg("RA-LA"), "ward/a.edf")
    >>> screening = bm.screen("ward", "table.csv")
    >>> _ = Path("table.review.csv").write_text("source,decision\\nward/a.edf,confirmed\\n")
    >>> [(review.source, review.decision) for review in bm.read_reviews("table.csv")]
    [('ward/a.edf', 'confirmed')]
    """
    opened(table).close()
    file = ReviewFile(table)
    file.refuse_problems()
    return iter(file.reviews.values())


class _Line(NamedTuple):
    key: str
    cells: list[str]
    encoded: bytes


class ReviewFile:
    """The file as it was last read. A person's own columns, order and separator are kept.

    Attributes:
        reviews: by `source_key`. Where a source has several lines, the last one counts.
    """

    def __init__(self, table: PathLike) -> None:
        self.path = review_file_of(table)
        self.reviews: dict[str, Review] = {}
        self._content: bytes | None = None
        self.refresh()

    def refresh(self) -> bool:
        """Read it again if another tab, server or program has changed it, and say whether."""
        content = b""
        if os.path.lexists(self.path):
            with opened(self.path) as file:
                content = file.read()
        if content == self._content:
            return False
        self._parse(content)
        self._content = content
        return True

    def _parse(self, content: bytes) -> None:
        is_blank = not content.strip(b"\xef\xbb\xbf\xff\xfe\0 \r\n")
        blank = Dialect().encode([COLUMNS])
        sheet = Sheet(BytesIO(blank if is_blank else content), needed=COLUMNS[:2])
        if not sheet.titles:
            raise ReadError(f"{self.path} has no header: begin it with {','.join(COLUMNS)}")
        added = [name for name in COLUMNS if name not in sheet.columns]
        width = len(sheet.titles)
        self._places = sheet.columns | {name: at for at, name in enumerate(added, start=width)}
        self._dialect, self._top = sheet.dialect, sheet.top([*sheet.titles, *added])
        self._width = width + len(added)
        self._lines: list[_Line] = []
        self._wrong: dict[str, str] = {}
        self.reviews = {}
        try:
            for cells in sheet:
                own = cells[:width] + [""] * (self._width - len(cells[:width]))
                self._add(own + cells[width:])
        except MalformedLineError:
            raise ReadError(
                f"{self.path}, line {sheet.line_number} has a quote that does not close: mend it"
            ) from None

    def _add(self, cells: list[str], at: int | None = None) -> None:
        text = {name: cells[self._places[name]].strip() for name in COLUMNS}
        text = {name: "" if cell in EMPTY else cell for name, cell in text.items()}
        line = _Line(source_key(text["source"]), cells, self._dialect.encode([cells]))
        self._lines.insert(len(self._lines) if at is None else at, line)
        if not text["decision"]:
            return
        self._wrong.pop(line.key, None)
        self.reviews.pop(line.key, None)
        try:
            checked_version(text["format_version"], FORMAT_VERSION)
            decision, fault = checked_decision(text["decision"]), checked_faults(text["fault"])
        except NewerFormatError as error:
            raise ReadError(f"{self.path} {error}") from None
        except ValueError as error:
            self._wrong[line.key] = str(error)
        else:
            comment = from_message(text["comment"])
            self.reviews[line.key] = Review(text["source"], decision, fault, comment)

    def problems(self, known: Container[str] | None = None) -> list[str]:
        """A message for each line that cannot be used. ``known`` has the table's source keys."""
        wrong = dict(self._wrong)
        if known is not None:
            unknown = (key for key in self.reviews if key not in known)
            wrong |= dict.fromkeys(unknown, "the table has no such source: mend or delete its line")
        return [f"{self.path}, the review of {key!r}: {why}" for key, why in wrong.items()]

    def refuse_problems(self, known: Container[str] | None = None) -> None:
        if problems := self.problems(known):
            others = f" ({len(problems) - 1} more lines are wrong too)" if problems[1:] else ""
            raise ReadError(problems[0] + others)

    def save(self, source: str, review: Review | None) -> None:
        """Set or withdraw one source's review. It is on disk when this returns."""
        with self._locked():
            self.refresh()
            self._content = None  # If writing fails, what is in memory is read anew.
            self._change(source_key(source), review)
            content = self._top + b"".join(line.encoded for line in self._lines)
            with atomic_path(self.path.resolve()) as scratch:
                scratch.write_bytes(content)
            _flush_folder(self.path.resolve().parent)
            self._content = content

    def _change(self, key: str, review: Review | None) -> None:
        places = [at for at, line in enumerate(self._lines) if line.key == key]
        cells = self._lines[places[-1]].cells if places else [""] * self._width
        self._lines = [line for line in self._lines if line.key != key]
        self._wrong.pop(key, None)
        self.reviews.pop(key, None)
        ours = {"decision": "", "fault": "", "comment": ""}
        if review is not None:
            safe = {"source": as_source(review.source), "comment": as_message(review.comment)}
            ours = asdict(review) | safe | {"format_version": str(FORMAT_VERSION)}
        for name, cell in ours.items():
            cells[self._places[name]] = cell
        own_places = {self._places[name] for name in COLUMNS}
        if review or any(cell for at, cell in enumerate(cells) if at not in own_places):
            self._add(cells, places[0] if places else None)

    @contextmanager
    def _locked(self) -> Iterator[None]:
        lock = FileLock(self.path.parent / f".{self.path.name}.lock", timeout=_LOCK_SECONDS)
        try:
            Path(lock.lock_file).touch()  # The lock would wait at a place that is not writable.
            lock.acquire()
        except (Timeout, OSError) as error:
            raise WriteError(
                f"the decision was not saved in {self.path} ({error.strerror or 'it is locked'}): "
                "put the table in a writable folder, and decide again"
            ) from None
        try:
            yield
        finally:
            lock.release()


def _flush_folder(folder: Path) -> None:
    """So that the file's new name outlasts a power cut too. Windows has no such call."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
