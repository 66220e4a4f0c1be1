"""The block of numbers in a table."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from bspm_misplace.core import Array, ReadError
from bspm_misplace.core.ecg import MIN_FS
from bspm_misplace.io.formats.tables import cells
from bspm_misplace.io.guards import limits

_BLOCK_LINES = 10_000
_FEWEST_ROWS = 10
_ROWS_FOR_A_PATTERN = 200
# Fewer empty rows together are a spreadsheet's spacing; more are missing samples.
_SHORTEST_GAP = 5
_SECTION = re.compile(r"median|average|rhythm|beat|template|signal", re.IGNORECASE)
_WORD_AND_TIME = re.compile(r"\D{1,30}?(-?\d[-\d:.,/ TZ]*)")
_DATA, _BLANK, _EMPTY, _TEXT = range(4)
_MOST_LINES_ABOVE = 1000
_FEWEST_PLAIN_ROWS = 50
_STARTS_AS_SAMPLES = re.compile(r"[-+\d.,;|\s#]|nan", re.IGNORECASE)


@dataclass
class Body:
    """``values`` holds the ``numeric`` columns of lines ``top`` to ``bottom``, one a row."""

    values: Array | None = None
    width: int = 0
    numeric: list[int] = field(default_factory=list)
    top: int = 0
    bottom: int = 0
    notes: list[str] = field(default_factory=list)

    @property
    def counts_rows(self) -> bool:
        if self.values is None or self.numeric[0] != 0:
            return self.values is not None
        return bool((np.diff(self.values[0]) > 0).all())


def read_body(lines: list[str], separator: str) -> Body:
    filled = [line for line in lines if line.strip() and not cells.is_comment(line)]
    sample = [cells.split(line[:100_000], separator) for line in cells.spread(filled, 300)]
    sample = [row for row in sample if 2 * sum(map(cells.is_number, row[:20])) >= min(len(row), 4)]
    if len(sample) < _FEWEST_ROWS:
        return Body()
    width = Counter(map(len, sample)).most_common(1)[0][0]
    limits.check_channels(width)
    limits.check_bytes(8 * width * len(lines), 4 * limits.UNPACKED_BYTES, "unpacked size")
    columns = list(zip(*(row for row in sample if len(row) == width), strict=True))
    numeric = [n for n, c in enumerate(columns) if len(cells.ORDINARY.column(c)[1]) <= 0.2 * len(c)]
    if not numeric:
        return Body()
    notations = dict(zip(numeric, cells.notations([columns[n] for n in numeric]), strict=True))
    values, kinds = np.full((len(numeric), len(lines)), np.nan), np.empty(len(lines), np.int8)
    for at in range(0, len(lines), _BLOCK_LINES):
        part = slice(at, at + _BLOCK_LINES)
        _convert(lines[part], separator, width, notations, values[:, part], kinds[part])
    body = Body(None, width, numeric)
    if numeric[0] == 0:
        _keep_row_with_worded_time(lines, separator, values, kinds)
    if any(notation.thousands for notation in notations.values()):
        body.notes.append("A mark before three digits is taken to separate thousands.")
    if (rows := _longest_block(lines, values, kinds, body)).size >= _FEWEST_ROWS:
        body.values = values[:, rows]
    return body


def _convert(
    lines: list[str],
    separator: str,
    width: int,
    notations: dict[int, cells.Notation],
    values: Array,
    kinds: NDArray[np.int8],
) -> None:
    """Fill in each line's numbers and its kind."""
    rows, places = [], []
    for place, line in enumerate(lines):
        row = cells.split(line, separator)
        if cells.is_comment(line):
            kinds[place] = _BLANK
        elif len(row) == width or (len(row) > width and not "".join(row[width:]).strip()):
            rows.append(row[:width])
            places.append(place)
        else:
            kinds[place] = _TEXT if "".join(row).strip() else _BLANK
    if not rows:
        return
    at, columns = np.array(places), list(zip(*rows, strict=True))
    kinds[at] = _DATA
    for row_of_values, (column, notation) in zip(values, notations.items(), strict=True):
        row_of_values[at], text = notation.column(columns[column])
        kinds[at[text]] = _TEXT
    for place in np.flatnonzero((kinds == _DATA) & np.isnan(values).all(axis=0)).tolist():
        if not lines[place].strip(f'{separator} "'):
            kinds[place] = _EMPTY


def _keep_row_with_worded_time(
    lines: list[str], separator: str, values: Array, kinds: NDArray[np.int8]
) -> None:
    """A first row that begins as "Start 0.000" is a sample, if that time fits those below it."""
    data = np.flatnonzero(kinds == _DATA)
    if len(data) < 2 or not data[0] or kinds[above := data[0] - 1] != _TEXT:
        return
    worded = _WORD_AND_TIME.fullmatch(cells.split(lines[above], separator)[0].strip())
    time = cells.ORDINARY.number(worded[1]) if worded else None
    first, second = values[0, data[:2]]
    fits = time is not None and abs(2 * first - second - time) < 0.6 * (second - first)
    if fits and (np.isfinite(values[1:, above]) >= np.isfinite(values[1:, data[0]])).all():
        values[0, above], kinds[above] = time, _DATA


def _longest_block(
    lines: list[str], values: Array, kinds: NDArray[np.int8], body: Body
) -> NDArray[np.intp]:
    """The lines of the longest run of samples. Sets the body's top, bottom and notes."""
    data = np.flatnonzero(kinds == _DATA)
    false_starts = _count_false_starts(values[:, data[:_ROWS_FOR_A_PATTERN]])
    kinds[data[:false_starts]], data = _BLANK, data[false_starts:]
    if not data.size:
        return data
    heading = {line.strip() for line in lines[max(0, data[0] - 5) : data[0]]}
    text = np.flatnonzero(kinds == _TEXT).tolist()
    text = [at for at in text if at < data[0] or lines[at].strip() not in heading]
    block_of = np.searchsorted(text, data)
    sizes = np.bincount(block_of)
    rows = data[block_of == sizes.argmax()]
    body.top, body.bottom = int(rows[0]), int(rows[-1]) + 1
    others = data[block_of != sizes.argmax()]
    if len(others) >= _FEWEST_ROWS:
        between = [at for at in text if data[0] < at < data[-1]]
        if not any(_SECTION.search(lines[at]) for at in between[:50]):
            raise ReadError(
                f"its line {between[0] + 1} is not a row of {body.width} numbers like those around "
                "it: mend or delete that line"
            )
        body.notes.append("The table has several blocks of samples: the longest is read.")
    elif any(
        at >= body.bottom and lines[at].lstrip("- ")[:1].isdigit() for at in text[-_FEWEST_ROWS:]
    ):
        body.notes.append(f"The table breaks off after line {body.bottom}: the rest is left out.")
    if any(_is_mostly_numbers(lines[at], body.width) for at in text[:500] if at == body.top - 1):
        body.notes.append(f"Line {body.top} is not all numbers: the samples start after it.")
    empty = np.flatnonzero(np.diff(kinds[body.top : body.bottom] == _EMPTY, prepend=False))
    runs = empty.reshape(-1, 2) + body.top
    gaps = [np.arange(*run) for run in runs[np.diff(runs).ravel() >= _SHORTEST_GAP]]
    return np.sort(np.concatenate([rows, *gaps]))


def _is_mostly_numbers(line: str, width: int) -> bool:
    return len(re.findall(r"(?<![\w.])-?\d[\d.]*", line[:5000])) > max(3, 0.8 * width)


def _count_false_starts(values: Array) -> int:
    """How many rows at the top are no samples: column numbers, a lone rate, or dashes for units."""
    known = np.isfinite(values[:, :_ROWS_FOR_A_PATTERN])
    counts = known.sum(axis=0)
    for at, count in enumerate(counts[:_FEWEST_ROWS]):
        row = values[known[:, at], at]
        numbers_columns = count > 5 and row[0] in (0, 1) and (np.diff(row) == 1).all()
        lone_rate = 0 < count <= 2 < np.median(counts) / 2 and values[0, at] >= MIN_FS
        dashes = not count and counts[at + 1 : at + 2].any()
        if not (numbers_columns or lone_rate or dashes):
            return at
    return min(len(counts), _FEWEST_ROWS)


def read_plain_body(lines: list[str], separator: str | None) -> tuple[str, Body] | None:
    """The quick way through rows that are all plain numbers: their separator, and the numbers.

    Anything else gives None, and is left to `read_body`, which gives the same numbers for these.
    """
    bottom = len(lines)
    while bottom and not lines[bottom - 1].strip():
        bottom -= 1
    if bottom < _FEWEST_PLAIN_ROWS:
        return None
    last = lines[bottom - 1]
    separator = separator or _separator_in(last)
    width = len(cells.split(last, separator))
    top = _first_row(lines, separator, width) if 2 < width <= limits.CHANNELS else None
    if top is None or bottom - top < max(_FEWEST_PLAIN_ROWS, width):
        return None
    limits.check_bytes(8 * width * len(lines), 4 * limits.UNPACKED_BYTES, "unpacked size")
    rows = lines[top:bottom]
    if separator != "," and "," in last:
        rows = [row.replace(",", ".") for row in rows]
    try:
        delimiter = None if separator == " " else separator
        values = np.loadtxt(rows, delimiter=delimiter, comments=None, ndmin=2).T
    except ValueError:
        return None
    if _count_false_starts(values) or _may_separate_thousands(values):
        return None
    return separator, Body(np.ascontiguousarray(values), width, list(range(width)), top, bottom)


def _separator_in(row: str) -> str:
    """Where only blanks stand between two numbers, a comma is a decimal mark."""
    found = next((mark for mark in cells.SEPARATORS if mark in row), " ")
    return " " if found == "," and re.search(r"\d +[-+]?\d", row) else found


def _first_row(lines: list[str], separator: str, width: int) -> int | None:
    """The first line of numbers, unless a line above it may be a damaged row."""
    for at, line in enumerate(lines[:_MOST_LINES_ABOVE]):
        if _STARTS_AS_SAMPLES.match(line):
            row = cells.split(line, separator)
            if len(row) == width and all(cells.ORDINARY.number(c) is not None for c in row):
                return at
        if _is_mostly_numbers(line, width):
            return None
    return None


def _may_separate_thousands(values: Array) -> bool:
    """Whether 1.234 stands among smaller whole numbers, in columns that hold nothing like 0.5."""
    sample = np.abs(values[:, :: values.shape[1] // 300 | 1])
    columns = sample[~((sample > 0) & (sample < 1)).any(axis=1)]
    is_whole = columns == np.floor(columns)
    return not is_whole.all() and len(np.unique(columns[is_whole & (columns < 1000)])) > 10
