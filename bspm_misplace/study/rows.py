"""A result table's rows, and its CSV file."""

import csv
import sys
from bisect import bisect_right
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, groupby, repeat
from pathlib import Path
from typing import Any, Self, overload

import numpy as np

from bspm_misplace.io.user_tables import escape_cell, unescape_cell

TableRow = dict[str, Any]

# These are read as text, whatever they hold. Any other cell is a number if it is written as one.
TEXT_COLUMNS = {
    "protocol", "lead", "move", "moved", "origin", "origin_statement", "elimination", "warnings",
    "subject", "patient", "group", "ranker", "classifier", "chosen", "features", "feature",
    "feature_label", "feature_set", "versus", "fold_ranks", "method", "measure", "release",
    "rule", "pattern", "part", "note",
}  # fmt: skip
_CELL = ("protocol", "lead", "move", "ranker", "classifier")


class RowBlocks(Sequence[TableRow]):
    """A long table that makes each row when it is asked for, in a tenth of a list's memory.

    In a block, each column is an array with a value for each row, or one value for all its rows.
    """

    def __init__(self, blocks: Iterable[Mapping[str, Any]] = ()) -> None:
        self._blocks = list(blocks)
        self._ends = list(accumulate(map(_length, self._blocks)))

    @classmethod
    def of_cells(cls, header: list[str], lines: Iterable[list[str]], parse: "Parser") -> Self:
        """From the lines of a CSV file, with a block for each ranker and classifier."""
        keys = [header.index(column) for column in _CELL]
        blocks = []
        for _, own in groupby(lines, lambda line: [line[at] for at in keys]):
            block = {}
            for column, texts in zip(header, zip(*own, strict=True), strict=True):
                parsed = {text: parse(column, text) for text in set(texts)}
                if len(parsed) == 1 and column != "label":
                    block[column] = parsed[texts[0]]
                else:
                    kind = object if column in TEXT_COLUMNS else None
                    block[column] = np.array([parsed[text] for text in texts], kind)
            blocks.append(block)
        return cls(blocks)

    def __len__(self) -> int:
        return self._ends[-1] if self._ends else 0

    @overload
    def __getitem__(self, index: int) -> TableRow: ...
    @overload
    def __getitem__(self, index: slice) -> list[TableRow]: ...
    def __getitem__(self, index: int | slice) -> TableRow | list[TableRow]:
        wanted = range(len(self))[index]
        if isinstance(wanted, range):
            return [self[at] for at in wanted]
        number = bisect_right(self._ends, wanted)
        within = wanted - self._ends[number]  # From the block's end.
        return {
            column: value.item(within) if isinstance(value, np.ndarray) else value
            for column, value in self._blocks[number].items()
        }

    def __iter__(self) -> Iterator[TableRow]:
        for block in self._blocks:
            yield from (dict(zip(block, line, strict=True)) for line in _lines(block))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sequence):
            return NotImplemented
        return len(self) == len(other) and all(a == b for a, b in zip(self, other, strict=True))

    def __repr__(self) -> str:
        return f"<{len(self)} rows>"

    def cells(self) -> Iterator[tuple[Any, ...]]:
        """Each row's values, as a CSV file holds them."""
        for block in self._blocks:
            yield from _lines({column: _as_cells(value) for column, value in block.items()})


def _length(block: Mapping[str, Any]) -> int:
    return next(len(value) for value in block.values() if isinstance(value, np.ndarray))


def _lines(block: Mapping[str, Any]) -> Iterator[tuple[Any, ...]]:
    columns = [x.tolist() if isinstance(x, np.ndarray) else repeat(x) for x in block.values()]
    return zip(*columns, strict=False)


def _as_cells(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype == object:
        cell_of = {text: as_cell(text) for text in set(value.tolist())}
        return np.array([cell_of[text] for text in value.tolist()], object)
    return as_cell(value)


def as_cell(value: Any) -> Any:
    """A text that a spreadsheet would take for a formula is marked as text."""
    return escape_cell(value) if isinstance(value, str) else value


def write_table(path: Path, rows: Sequence[TableRow]) -> None:
    """Write rows that all have the same columns, so that no cell is a formula."""
    if isinstance(rows, RowBlocks):
        write_lines(path, rows[0], rows.cells())
    else:
        write_lines(path, rows[0], ([as_cell(row[key]) for key in rows[0]] for row in rows))


def write_lines(path: Path, header: Iterable[str], lines: Iterable[Iterable[Any]]) -> None:
    """The texts in ``lines`` must have passed through `as_cell`."""
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(as_cell, header))
        writer.writerows(lines)


Parser = Callable[[str, str], Any]


def parse_cell(column: str, text: str) -> Any:
    """The value that `write_table` was given."""
    return sys.intern(unescape_cell(text)) if column in TEXT_COLUMNS else _number(column, text)


def parse_unmarked_cell(column: str, text: str) -> Any:
    """The same for formats 1 and 2, which wrote every text as it was."""
    return text if column in TEXT_COLUMNS else _number(column, text)


def _number(column: str, text: str) -> float | str | None:
    if not text:
        return None
    try:
        return int(text) if text.removeprefix("-").isdecimal() else float(text)
    except ValueError:
        return unescape_cell(text)


def read_lines(path: Path) -> Generator[list[str], None, None]:
    """The header, and then each line. Raises ValueError for a line that is cut short."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        width = 0
        for line in filter(None, csv.reader(file)):
            if len(line) != (width := width or len(line)):
                raise ValueError(f"{path.name} is cut short")
            yield line
