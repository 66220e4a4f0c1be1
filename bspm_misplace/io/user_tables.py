"""Tables with one row a recording, also after a spreadsheet has saved them again."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from pathlib import Path

from bspm_misplace.core import ReadError
from bspm_misplace.io.source import Source
from bspm_misplace.io.steps.text import split_lines

Columns = Mapping[str, Sequence[str]]  # From a key to the titles that its column may have.

SEPARATORS = ",;\t|"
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


def read_rows(path: Path, needed: Columns, optional: Sequence[str] = ()) -> list[dict[str, str]]:
    """The rows under the keys asked for. ``needed`` gives the names that each column may have.

    A line with only one filled cell is taken for a remark, and left out.
    """
    rows = _rows(path, needed, {name: [name] for name in optional})
    return [row for _, row, filled_cells in rows if filled_cells > 1]


def numbered_rows(
    path: Path, needed: Columns, optional: Columns | Sequence[str] = ()
) -> list[tuple[int, dict[str, str]]]:
    """Every row that is not empty, with its line in the file, counted from 1."""
    aliases = optional if isinstance(optional, Mapping) else {name: [name] for name in optional}
    return [(line, row) for line, row, _ in _rows(path, needed, aliases) if any(row.values())]


def _rows(
    path: Path, needed: Columns, optional: Columns
) -> Iterator[tuple[int, dict[str, str], int]]:
    """Each row's line, its cells by key, and how many of its first cells are filled."""
    lines = split_lines(Source(path).whole())
    try:
        top, separator, places = _find_header(lines, needed, optional)
        rows = csv.reader(lines[top:], delimiter=separator, skipinitialspace=True)
        titles = next(rows)
        for row in rows:
            if row and not row[0].startswith("#") and row != titles:
                cells = {key: "".join(row[at : at + 1]).strip() for key, at in places.items()}
                yield top + rows.line_num, cells, sum(bool(cell.strip()) for cell in row[:12])
    except csv.Error:
        raise ReadError("it is not a well-formed table: save it again as CSV") from None


def _find_header(
    lines: list[str], needed: Columns, optional: Columns
) -> tuple[int, str, dict[str, int]]:
    """The header's index among the lines, the separator, and each key's column."""
    absent = list(needed)
    for top, line in enumerate(lines[:50]):
        separator = max(SEPARATORS, key=line.count)
        titles = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        header = [column_key(title) for title in titles]
        places = {
            key: header.index(found[0])
            for key, names in {**optional, **needed}.items()
            if (found := [name for name in names if name in header])
        }
        absent = min(absent, [key for key in needed if key not in places], key=len)
        if not absent:
            return top, separator, places
    raise ReadError(
        f"it has no column named {absent[0]}: give a CSV table whose header has {', '.join(needed)}"
    )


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
