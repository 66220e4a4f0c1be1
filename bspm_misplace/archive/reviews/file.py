"""The review file beside a table. It is replaced whole, so it is never half-written."""

import os
from collections.abc import Callable, Container, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock, Timeout

from bspm_misplace.archive.reviews.columns import COLUMNS, contradicts, misspelt_columns
from bspm_misplace.archive.reviews.review import (
    Review,
    checked_decision,
    checked_faults,
    tidied_comment,
)
from bspm_misplace.archive.table.reading import opened
from bspm_misplace.archive.table.row import EMPTY, NewerFormatError, checked_version
from bspm_misplace.archive.table.text import as_source, source_key
from bspm_misplace.core import ReadError, WriteError
from bspm_misplace.io.guards.atomic import atomic_path
from bspm_misplace.io.source import PathLike, as_path
from bspm_misplace.io.user_tables import (
    Dialect,
    MalformedLineError,
    Sheet,
    escape_cell,
    unescape_cell,
)

FORMAT_VERSION = 2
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
    with an unknown decision or fault, or a misspelt column that contradicts one, which it names.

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
        drafts: by `source_key`, the lines that have a comment and no decision yet.
        readings: rises whenever the file is found changed by someone else, and read again.
    """

    def __init__(self, table: PathLike) -> None:
        self.path = review_file_of(table)
        self.reviews: dict[str, Review] = {}
        self.drafts: dict[str, Review] = {}
        self.readings = 0
        self._content: bytes | None = None
        self.refresh()

    def refresh(self) -> None:
        """Read it again if another tab, server or program has changed it."""
        content = b""
        if os.path.lexists(self.path):
            with opened(self.path) as file:
                content = file.read()
        if content != self._content:
            self._content, self.readings = None, self.readings + 1
            self._parse(content)
            self._content = content

    def _parse(self, content: bytes) -> None:
        is_blank = not content.strip(b"\xef\xbb\xbf\xff\xfe\0 \r\n")
        blank = Dialect().encode([COLUMNS])
        sheet = Sheet(BytesIO(blank if is_blank else content), needed=COLUMNS[:2])
        if not sheet.titles:
            raise ReadError(self._why_no_header(content))
        added = [name for name in COLUMNS if name not in sheet.columns]
        width = len(sheet.titles)
        self._places = sheet.columns | {name: at for at, name in enumerate(added, start=width)}
        self._dialect, self._top = sheet.dialect, sheet.top([*sheet.titles, *added])
        self._width = width + len(added)
        self._misspelt = misspelt_columns(sheet.columns)
        self._lines: list[_Line] = []
        self._wrong: dict[str, str] = {}
        self._contradicted: dict[str, str] = {}  # From a source to the misspelt column.
        self.reviews, self.drafts = {}, {}
        try:
            for cells in sheet:
                own = cells[:width] + [""] * (self._width - len(cells[:width]))
                self._add(own + cells[width:])
        except MalformedLineError:
            raise ReadError(
                f"{self.path}, line {sheet.line_number} has a quote that does not close: mend it"
            ) from None

    def _why_no_header(self, content: bytes) -> str:
        for present, absent in (("source", "decision"), ("decision", "source")):
            columns = Sheet(BytesIO(content), [present]).columns
            for title, meant in misspelt_columns(columns).items():
                if meant == absent:
                    return f"{self.path} has a column {title!r} and none named {meant}: rename it"
        return f"{self.path} has no header: begin it with {','.join(COLUMNS)}"

    def _add(self, cells: list[str], at: int | None = None) -> None:
        typed = {name: cells[self._places[name]].strip() for name in (*COLUMNS, *self._misspelt)}
        text = {name: "" if cell in EMPTY else cell for name, cell in typed.items()}
        if list(typed.values()).count(typed["comment"]) == 1:  # R writes NA in every empty column.
            text["comment"] = typed["comment"]
        key = source_key(text["source"])
        line = _Line(key, cells, self._dialect.encode([cells]))
        self._lines.insert(len(self._lines) if at is None else at, line)
        if text["decision"] or text["height_decision"]:
            self._forget(key)
        try:
            review = _review_in(text)
        except NewerFormatError as error:
            raise ReadError(f"{self.path} {error}") from None
        except ValueError as error:
            self._wrong[key] = str(error)
            return
        if review.has_decision:
            self.reviews[key] = review
        elif review.comment:
            self.drafts[key] = review
        for title, meant in self._misspelt.items():
            if (review.decision or meant != "fault") and contradicts(text[title], meant, review):
                self._contradicted[key] = title

    def _forget(self, key: str) -> None:
        for by_key in (self.reviews, self.drafts, self._wrong, self._contradicted):
            by_key.pop(key, None)

    def problems(self, known: Container[str] | None = None) -> list[str]:
        """A message for all that `clean` must not pass over. ``known`` has the table's sources."""
        wrong = dict(self._wrong)
        if known is not None:
            unknown = (key for key in self.reviews if key not in known)
            wrong |= dict.fromkeys(unknown, "the table has no such source: mend or delete its line")
        return [
            *map(self._misspelling, dict.fromkeys(self._contradicted.values())),
            *(f"{self.path}, the review of {key!r}: {why}" for key, why in wrong.items()),
        ]

    def remarks(self) -> list[str]:
        """A message for each column that looks misspelt, but changes no decision."""
        harmless = (title for title in self._misspelt if title not in self._contradicted.values())
        return list(map(self._misspelling, harmless))

    def _misspelling(self, title: str) -> str:
        meant = self._misspelt[title]
        return (
            f"{self.path}: the column {title!r} is not read, and looks like {meant!r}: "
            f"put its values under {meant}, or give it another title if it is your own"
        )

    def refuse_problems(self, known: Container[str] | None = None) -> None:
        if problems := self.problems(known):
            others = f" ({len(problems) - 1} more lines are wrong too)" if problems[1:] else ""
            raise ReadError(problems[0] + others)

    def entry(self, source: str) -> Review | None:
        """A source's review, or else its comment that waits for a decision."""
        key = source_key(source)
        return self.reviews.get(key) or self.drafts.get(key)

    def update(self, source: str, change: Callable[[Review | None], Review | None]) -> None:
        """Replace a source's `entry` by what ``change`` makes of it; None deletes it.

        No other tab or server can write in between. It is on disk when this returns.
        """
        with self._rewriting():
            self._replace(source_key(source), change(self.entry(source)))

    def add_digests(self, digests: Mapping[str, str]) -> None:
        """Tie the reviews that have no digest to these samples. ``digests`` is by source.

        Call it before rows are replaced by those of other samples, which would inherit the reviews.
        """
        if not any(self._lacks_digest(source) for source in digests):
            return
        with self._rewriting():
            for source in filter(self._lacks_digest, digests):
                key = source_key(source)
                self._replace(key, replace(self.reviews[key], digest=digests[source]))

    def _lacks_digest(self, source: str) -> bool:
        review = self.reviews.get(source_key(source))
        return review is not None and not review.digest

    def _replace(self, key: str, review: Review | None) -> None:
        places = [at for at, line in enumerate(self._lines) if line.key == key]
        cells = self._lines[places[-1]].cells if places else [""] * self._width
        self._lines = [line for line in self._lines if line.key != key]
        self._forget(key)
        ours = dict.fromkeys(("decision", "fault", "comment", "digest", "height_decision"), "")
        if review is not None:
            safe = {"source": as_source(review.source), "comment": escape_cell(review.comment)}
            ours = asdict(review) | safe | {"format_version": str(FORMAT_VERSION)}
        for name, cell in ours.items():
            cells[self._places[name]] = cell
        own_places = {self._places[name] for name in COLUMNS}
        if review or any(cell for at, cell in enumerate(cells) if at not in own_places):
            self._add(cells, places[0] if places else None)

    @contextmanager
    def _rewriting(self) -> Iterator[None]:
        with self._locked():
            self.refresh()
            self._content = None  # If writing fails, what is in memory is read anew.
            yield
            content = self._top + b"".join(line.encoded for line in self._lines)
            with atomic_path(self.path.resolve()) as scratch:
                scratch.write_bytes(content)
            _flush_folder(self.path.resolve().parent)
            self._content = content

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


def _review_in(text: Mapping[str, str]) -> Review:
    """Raises ValueError for a cell that cannot be used."""
    version = checked_version(text["format_version"], FORMAT_VERSION)
    decision, height = (
        text[name] and checked_decision(text[name], name)
        for name in ("decision", "height_decision")
    )
    return Review(
        text["source"],
        decision,
        checked_faults(text["fault"]) if decision else "",
        tidied_comment(unescape_cell(text["comment"])),
        "" if version == 1 else text["digest"],  # Format 1 had none, so that column is the user's.
        height,
    )


def _flush_folder(folder: Path) -> None:
    """So that the file's new name outlasts a power cut too. Windows has no such call."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
