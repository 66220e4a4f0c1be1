"""The quick way through a table whose rows are all plain numbers, as a program writes them.

Anything else gives None, and is left to `body.read_body`, which gives the same numbers for these.
"""

import re

import numpy as np

from bspm_misplace.core import Array
from bspm_misplace.io.formats.tables import cells
from bspm_misplace.io.formats.tables.body import Body, count_false_starts, is_mostly_numbers
from bspm_misplace.io.guards import limits

_MOST_LINES_ABOVE = 1000
_FEWEST_ROWS = 50
_STARTS_AS_SAMPLES = re.compile(r"[-+\d.,;|\s#]|nan", re.IGNORECASE)


def read_plain_body(lines: list[str], separator: str | None) -> tuple[str, Body] | None:
    """The separator and the numbers."""
    bottom = len(lines)
    while bottom and not lines[bottom - 1].strip():
        bottom -= 1
    if bottom < _FEWEST_ROWS:
        return None
    last = lines[bottom - 1]
    separator = separator or _separator_in(last)
    width = len(cells.split(last, separator))
    top = _first_row(lines, separator, width) if 2 < width <= limits.CHANNELS else None
    if top is None or bottom - top < max(_FEWEST_ROWS, width):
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
    if count_false_starts(values) or _may_separate_thousands(values):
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
        if is_mostly_numbers(line, width):
            return None
    return None


def _may_separate_thousands(values: Array) -> bool:
    """Whether 1.234 stands among smaller whole numbers, in columns that hold nothing like 0.5."""
    sample = np.abs(values[:, :: values.shape[1] // 300 | 1])
    columns = sample[~((sample > 0) & (sample < 1)).any(axis=1)]
    is_whole = columns == np.floor(columns)
    return not is_whole.all() and len(np.unique(columns[is_whole & (columns < 1000)])) > 10
