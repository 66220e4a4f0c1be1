"""Lines to cells, and cells to numbers, as spreadsheets of any locale write them."""

import csv
import math
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from bspm_misplace.core import Array

SEPARATORS = ("\t", ";", "|", ",", " ")
_MISSING = {"", "-", "--", ".", "?", "na", "n/a", "<na>", "nat", "null", "none"}
_SPREADSHEET_ERROR = re.compile(
    r"#(?:N/A|N/?[VD]\b|[A-Z/0]{3,8}[!?]|##+(?=[,;\t|]))", re.IGNORECASE
)
_PLAIN = str.maketrans({"−": "-", "–": "-", "\u200b": None} | dict.fromkeys("\xa0\u202f\u2009'’\""))
_CLOCK = re.compile(r"\[?(?:[\d./-]{8,10}[ T])?(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)(?:$|[\] Z+-])")
_ORDINARY_NUMBER = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")
_SPACED = re.compile(r"[-+]?\d{1,3}(?: \d{3})+(?:[.,]\d+)?")
_WORD = re.compile(r"\"([^\"]*)\"|'([^']*)'|(\[[\d:./ ]+\]|[^ \t]+)")


def is_comment(line: str) -> bool:
    """A row whose first cell is #DIV/0! or the like is still a row."""
    return line.startswith("#") and not _SPREADSHEET_ERROR.match(line)


def split(line: str, separator: str) -> list[str]:
    """A line's cells. A space as the separator stands for any run of blanks."""
    if separator == " ":
        if line.isascii() and not any(mark in line for mark in "\"'["):
            return line.split()
        return ["".join(groups) for groups in _WORD.findall(line)]
    if '"' in line:
        with suppress(csv.Error):
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return line.split(separator)


@dataclass(frozen=True)
class Notation:
    """How a table writes its numbers. ``thousands`` is the mark between groups of digits."""

    thousands: str = ""

    def number(self, cell: str) -> float | None:
        """NaN for a missing value, seconds for a time of day, and None for text."""
        if not self.thousands and _ORDINARY_NUMBER.fullmatch(cell):
            return float(cell)
        text = unicodedata.normalize("NFKC", cell.strip().translate(_PLAIN))
        if text.lower() in _MISSING or _SPREADSHEET_ERROR.match(f"{text},"):
            return math.nan
        if len(text) > 60 or "_" in text:
            return None
        if ":" in text and (clock := _CLOCK.match(text)):
            return (
                int(clock[1] or 0) * 3600 + int(clock[2]) * 60 + float(clock[3].replace(",", "."))
            )
        if text.startswith("(") and text.endswith(")"):
            text = f"-{text[1:-1]}"
        elif text.endswith("-"):
            text = f"-{text[:-1]}"
        if _SPACED.fullmatch(text):
            text = text.replace(" ", "")
        elif "," in text and "." in text:
            text = text.replace(min(",.", key=text.index), "")
        elif self.thousands:
            text = text.replace(self.thousands, "")
        try:
            return float(text.replace(",", "."))
        except ValueError:
            return None

    def column(self, cells: Sequence[str]) -> tuple[Array, list[int]]:
        """The cells' values, and the places of those that are text."""
        if not self.thousands:
            with suppress(ValueError):
                return np.array(cells, np.float64), []
            with suppress(ValueError):
                return np.array([cell.replace(",", ".") or "nan" for cell in cells], np.float64), []
        values = list(map(self.number, cells))
        return np.array(values, np.float64), [n for n, v in enumerate(values) if v is None]


ORDINARY = Notation()


def is_number(cell: str) -> bool:
    value = ORDINARY.number(cell)
    return value is not None and not math.isnan(value)


def notations(columns: Sequence[Sequence[str]]) -> list[Notation]:
    """Tell 1,234 the count from 1,234 the decimal: a count stands among smaller whole numbers."""
    numbers = [[c.strip().translate(_PLAIN) for c in cells if is_number(c)] for cells in columns]
    for mark in ",.":
        grouped = re.compile(rf"[-+]?(?:\d{{1,3}}|[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+)")
        fits = [all(map(grouped.fullmatch, cells)) for cells in numbers]
        cells = [cell for column, fit in zip(numbers, fits, strict=True) if fit for cell in column]
        if any(mark in cell for cell in cells) and len({c for c in cells if mark not in c}) > 20:
            return [Notation(mark) if fit else ORDINARY for fit in fits]
    return [ORDINARY] * len(columns)


def find_separator(lines: Sequence[str]) -> str:
    """The separator that cuts sample lines into the most numbers and the least text."""

    def score(separator: str) -> tuple[float, bool]:
        rows = [split(line[:2000], separator)[:60] for line in lines]
        cells = [cell for row in rows if len(row) > 1 for cell in row if cell.strip()]
        numbers = sum(map(is_number, cells))
        used = sum(len(row) > 1 for row in rows) > len(rows) / 2
        return round(numbers / max(len(cells), 1), 1) * used, used

    return max(SEPARATORS, key=score)


def spread(items: Sequence[str], count: int) -> list[str]:
    """About ``count`` items from all over a sequence, at an odd step so as to miss no pattern."""
    return list(items[:: len(items) // count | 1])
