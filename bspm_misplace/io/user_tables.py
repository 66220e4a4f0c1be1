"""The one reader of users' tables: layouts, patients, reviews and screening tables.

They are read as a spreadsheet, pandas or R may have saved them again: in any usual encoding and
separator, with lines above the header, empty lines, remarks, and spaces around the cells.
"""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import BinaryIO

from bspm_misplace.core import ReadError
from bspm_misplace.io.source import Source
from bspm_misplace.io.steps.text import marked_encoding

# The keys of columns; or from each key to the titles that its column may have.
Columns = Sequence[str] | Mapping[str, Sequence[str]]

SEPARATORS = ",;\t|"
LONGEST_LINE = 1 << 20
_LINES_ABOVE_HEADER = 50
_BYTE_ORDER_MARK = "\ufeff"
_PADDING = " \t\r\n\xa0\0\x1a"
_NEEDS_QUOTES = re.compile(f'[ "\\r\\n{SEPARATORS}]')
_SPACES_AFTER_QUOTE = re.compile(f'" +(?=[{SEPARATORS}\\r\\n]|$)')
_STARTS_A_FORMULA = re.compile(r"[-=+@'\s\uff0b\uff0d\uff1d\uff20]")
_MISSING = ("na", "nan", "n/a", "#n/a", "null")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = re.compile(f"({'|'.join(_MONTHS)})[a-z]*")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[t _]?(\d\d)(\d\d)(\d\d)?)?")
_CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d))?[.,\d]* *([ap]m)?")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)


def column_key(title: str) -> str:
    """A column's title in lower case, with _ between its words."""
    return re.sub(r"[\W_]+", "_", title.lower()).strip("_")


def as_identifier(cell: str) -> str:
    """A patient's or record's number as it was before a spreadsheet saved it; "" for none."""
    text = re.sub(r"(?<=\d)[.,]0$", "", " ".join(cell.replace("\0", " ").split()))
    return "" if text.lower() in _MISSING else text


def escape_cell(text: str) -> str:
    """Text as a cell that no spreadsheet takes for a formula. `unescape_cell` undoes it.

    >>> from bspm_misplace.io.user_tables import escape_cell, unescape_cell
    >>> escape_cell("=1+1"), unescape_cell(escape_cell("=1+1")), escape_cell("ward/a.edf")
    ("'=1+1", '=1+1', 'ward/a.edf')
    """
    return f"'{text}" if _STARTS_A_FORMULA.match(text) else text


def unescape_cell(cell: str) -> str:
    """A cell without the apostrophe that keeps it from being a formula."""
    return cell[1:] if cell[:1] == "'" and cell[1:] and not cell[1].isalnum() else cell


def _as_legacy_text(error: UnicodeError) -> tuple[str, int]:
    """Excel's plain CSV is in the Windows code page, to which we may have added UTF-8."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("bspm-legacy", _as_legacy_text)


@dataclass(frozen=True)
class Dialect:
    """How a table is saved, so that lines can be added to it."""

    encoding: str = "utf-8"
    separator: str = ","
    line_break: str = "\n"

    def encode(self, lines: Iterable[Sequence[str]]) -> bytes:
        text = "".join(self.separator.join(map(_quoted, line)) + self.line_break for line in lines)
        return text.encode(self.encoding, errors="backslashreplace")


def _quoted(cell: str) -> str:
    """Prose is always quoted, so that a line which is cut off within it can be told."""
    if _NEEDS_QUOTES.search(cell):
        return '"' + cell.replace('"', '""') + '"'
    return cell


class MalformedLineError(Exception):
    """Quotes do not close, or a line has no end."""


class Sheet:
    """The rows under the first header that has the ``needed`` columns, one at a time.

    Attributes:
        above: the text before the header, with its byte order mark.
        titles: the header as it is written; empty if there is none.
        absent: without a header, the needed keys that the likeliest line lacks.
        columns: the place of each column, by its `column_key` and by the key asked for.
        line_number: where the row that was last given begins, counted from 1.
        line_is_open: whether the last line that was read lacks its line break.
    """

    def __init__(self, file: BinaryIO, needed: Columns, optional: Columns = ()) -> None:
        head = file.read(512)
        file.seek(0)
        encoding = (marked_encoding(head) or "utf-8").removesuffix("-sig")
        if encoding in ("utf-16", "utf-32"):  # With the byte order, so that lines can be added.
            encoding += "-le" if head.startswith(codecs.BOM_UTF16_LE) else "-be"
        self._text = io.TextIOWrapper(file, encoding, "bspm-legacy", newline="")
        self._needed = self.absent = list(needed)
        self._line = self.above = ""
        self.dialect = Dialect(encoding)
        self.titles: list[str] = []
        self.columns: dict[str, int] = {}
        self.line_number = self._lines_read = 0
        self.line_is_open = False
        self._find_header(_titles_by_key(optional) | _titles_by_key(needed))

    def _find_header(self, titles_by_key: dict[str, Sequence[str]]) -> None:
        while self._lines_read < _LINES_ABOVE_HEADER:
            line = self._text.readline(LONGEST_LINE)
            self._lines_read += 1
            if line.startswith(_BYTE_ORDER_MARK):
                self.above, line = _BYTE_ORDER_MARK, line[1:]
            separator = max(SEPARATORS, key=line.count)
            try:
                titles = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            except csv.Error:
                return
            keys = [column_key(title) for title in titles]
            asked = {
                key: keys.index(found[0])
                for key, names in titles_by_key.items()
                if (found := [name for name in names if name in keys])
            }
            self.absent = min(self.absent, [k for k in self._needed if k not in asked], key=len)
            if not self.absent:
                line_break = line[len(line.rstrip("\r\n")) :]
                self.dialect = Dialect(self.dialect.encoding, separator, line_break or "\n")
                self.titles = [title.strip(_PADDING) for title in titles]
                self.columns = {key: keys.index(key) for key in keys} | asked
                self.line_is_open = not line_break
                return
            self.above += line

    def top(self, titles: Sequence[str]) -> bytes:
        """The file's start as it is, with this header."""
        return self.above.encode(self.dialect.encoding) + self.dialect.encode([titles])

    @property
    def at_open_end(self) -> bool:
        """Whether the last row is one line at the file's end, with no line break."""
        return self.line_is_open and self.line_number == self._lines_read

    def __iter__(self) -> Iterator[list[str]]:
        """Each row's cells, without spaces around them. Raises MalformedLineError.

        Empty rows, remarks and a repeated header are passed over.
        """
        rows = self._parsed(self._lines())
        while True:
            self.line_number = self._lines_read + 1
            try:
                row = next(rows, None)
            except csv.Error:
                row = self._without_spaces_after_quotes()
            if row is None:
                return
            cells = [cell.strip(_PADDING) for cell in row]
            if any(cells) and cells != self.titles and not self._is_remark(cells):
                yield cells

    def _lines(self) -> Iterator[str]:
        while line := self._text.readline(LONGEST_LINE):
            self._lines_read += 1
            if len(line) == LONGEST_LINE:
                raise MalformedLineError
            self._line, self.line_is_open = line, line[-1] not in "\r\n"
            # A remark may hold a quote that never closes.
            is_remark = self._lines_read == self.line_number and line.startswith(("# ", "##"))
            yield "\n" if is_remark else line

    def _parsed(self, lines: Iterable[str]) -> Iterator[list[str]]:
        return csv.reader(
            lines, delimiter=self.dialect.separator, skipinitialspace=True, strict=True
        )

    def _without_spaces_after_quotes(self) -> list[str]:
        """The one thing that a strict reader refuses, and that leaves no doubt about the cells."""
        if self.line_number == self._lines_read:
            with suppress(csv.Error):
                return next(self._parsed([_SPACES_AFTER_QUOTE.sub('"', self._line)]))
        raise MalformedLineError from None

    def _is_remark(self, cells: list[str]) -> bool:
        """A first cell such as #12 is a patient's number, where more cells follow."""
        return cells[0].startswith("#") and not any(cells[1:])


def _titles_by_key(columns: Columns) -> dict[str, Sequence[str]]:
    return dict(columns) if isinstance(columns, Mapping) else {key: [key] for key in columns}


def numbered_rows(
    path: Path, needed: Columns, optional: Columns = ()
) -> list[tuple[int, dict[str, str]]]:
    """Each row's line, counted from 1, and its cells under the keys asked for, if any is filled."""
    with Source(path).open() as file:
        sheet = Sheet(file, needed, optional)
        if not sheet.titles:
            raise ReadError(
                f"it has no column named {sheet.absent[0]}: "
                f"give a CSV table whose header has {', '.join(needed)}"
            )
        places = {key: sheet.columns[key] for key in (*optional, *needed) if key in sheet.columns}
        found = []
        try:
            for cells in sheet:
                cells += [""] * (len(sheet.titles) - len(cells))
                row = {key: unescape_cell(cells[at]) for key, at in places.items()}
                found.append((sheet.line_number, row))
        except MalformedLineError:
            raise ReadError(
                f"its line {sheet.line_number} has a quote that does not close: mend that line"
            ) from None
    return [(line, row) for line, row in found if any(row.values())]


def read_rows(path: Path, needed: Columns, optional: Columns = ()) -> list[dict[str, str]]:
    """As `numbered_rows`, less those with a single filled cell, such as a title or a total."""
    rows = (row for _, row in numbered_rows(path, needed, optional))
    return [row for row in rows if sum(map(bool, row.values())) > 1]


def parse_dates(texts: Sequence[str]) -> list[datetime | None] | None:
    """Each cell's date, or None for a cell that holds none.

    The column as a whole shows whether days or months come first. Where it does not, as with
    01/02/2024 throughout, the result is None.
    """
    by_day = [_date(text, month_first=False) for text in texts]
    if all(text[:4].isdigit() or "." in text[:3] for text in texts if text):
        return by_day
    by_month = [_date(text, month_first=True) for text in texts]
    if by_day != by_month and by_day.count(None) == by_month.count(None):
        return None
    return min(by_day, by_month, key=lambda dates: dates.count(None))


def _date(text: str, month_first: bool) -> datetime | None:
    text = text[:60].lower()
    try:
        if compact := _COMPACT.fullmatch(text):
            year, month, day, hour, minute, second = map(int, compact.groups("0"))
            return datetime(year, month, day, hour, minute, second)
        if re.fullmatch(r"\d{5}(?:[.,]\d+)?", text):
            seconds = round(86_400 * float(text.replace(",", ".")))
            return _SPREADSHEET_EPOCH + timedelta(seconds=seconds)
        hour = minute = second = 0
        if clock := _CLOCK.search(text):
            hour, minute, second = map(int, clock.groups("0")[:3])
            hour = hour % 12 + 12 * (clock[4] == "pm") if clock[4] else hour
            text = text[: clock.start()]
        fields = [int(field) for field in re.findall(r"\d+", text)]
        if named := _MONTH.search(text):
            fields.insert(1, _MONTHS.index(named[1]) + 1)
        day, month, year = fields
        if day > 31:
            day, year = year, day
        elif month_first and not named:
            day, month = month, day
        year += 0 if year > 99 else 1900 if year > 68 else 2000
        return datetime(year, month, day, hour, minute, second)
    except (ValueError, OverflowError):
        return None
