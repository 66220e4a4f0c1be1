"""Reading a screening table, as we wrote it or as its user saved it again."""

from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import BinaryIO

from bspm_misplace.archive.table.row import (
    COLUMNS,
    COLUMNS_OF_VERSION_1,
    COLUMNS_OF_VERSION_2,
    NewerFormatError,
    Row,
    row_from,
)
from bspm_misplace.core import ReadError
from bspm_misplace.io.source import PathLike, as_path, file_size, naming
from bspm_misplace.io.user_tables import Dialect, MalformedLineError, Sheet

HEADER = Dialect().encode([COLUMNS])


def read_screening(path: PathLike) -> Generator[Row, None, None]:
    """The rows of a screening table, one at a time, whether or not its run has finished.

    The table may be of any earlier version, and may have been sorted, given other columns or saved
    again by pandas, R or a spreadsheet. Raises ReadError for a file that is no such table, and for
    a damaged line, which it names.

    >>> bm.write_ecg(bm.example_ecg("RA-LA"), "ward/a.edf")
    >>> screening = bm.screen("ward", "table.csv")
    >>> [(row.verdict, row.swaps) for row in bm.read_screening("table.csv")]
    [('likely', 'RA-LA')]
    """
    with reading(path) as reader:
        yield from reader.rows()


class TableReader:
    """Goes through a table once. ``torn`` then says whether its last line was cut off."""

    def __init__(self, file: BinaryIO, path: PathLike) -> None:
        self.path, self.torn = path, False
        start = file.read(len(HEADER))
        file.seek(0)
        self.sheet = Sheet(file, needed=("source", "status", "swaps"))
        self.is_blank = len(start) < len(HEADER) and HEADER.startswith(start)
        if not self.sheet.titles and not self.is_blank:
            raise ReadError(
                f"{path} is no screening table (it needs the columns source, status and swaps), "
                "and is left as it is: name a table that `screen` wrote, or a new one as --out"
            )
        self.places = {name: at for name, at in self.sheet.columns.items() if name in COLUMNS}

    def lines(self) -> Iterator[list[str]]:
        """Each row's cells, as many as the header has."""
        sheet, width = self.sheet, len(self.sheet.titles)
        try:
            for cells in sheet:
                if sheet.line_is_open and sheet.at_open_end and self._is_cut(cells):
                    self.torn = True
                    return
                if len(cells) != width:
                    if any(cells[width:]) or len(cells) <= self.places["swaps"]:
                        raise self.damaged()
                    # A spreadsheet may leave out the empty cells at a line's end.
                    cells = cells[:width] + [""] * (width - len(cells))
                yield cells
        except MalformedLineError:
            if not sheet.at_open_end:
                raise self.damaged() from None
            self.torn = True

    def _is_cut(self, cells: list[str]) -> bool:
        """Our own lines have every cell, and the last one shows a cut within it."""
        sheet, version_at = self.sheet, self.places.get("format_version", 0)
        if sheet.titles == COLUMNS and sheet.dialect == Dialect():
            return len(cells) < len(COLUMNS) or cells[-1] not in ("True", "False")
        if sheet.titles == COLUMNS_OF_VERSION_2 and sheet.dialect == Dialect():
            return len(cells) < len(COLUMNS_OF_VERSION_2)
        last_needed = max(self.places.get(name, 0) for name in COLUMNS_OF_VERSION_1)
        return len(cells) <= last_needed or (last_needed == version_at and not cells[version_at])

    def row(self, cells: list[str]) -> Row:
        try:
            return row_from({name: cells[at] for name, at in self.places.items()})
        except NewerFormatError as error:
            raise ReadError(f"{self.path} {error}") from None
        except ValueError:
            raise self.damaged() from None

    def rows(self) -> Iterator[Row]:
        return map(self.row, self.lines())

    def damaged(self) -> ReadError:
        return ReadError(
            f"{self.path}, line {self.sheet.line_number} is damaged: mend or delete that line"
        )


@contextmanager
def reading(path: PathLike) -> Iterator[TableReader]:
    with opened(path) as file:
        yield TableReader(file, path)


def opened(path: PathLike) -> BinaryIO:
    with naming(path):
        file_size(as_path(path))  # Refuses a folder, and a pipe, which might never open.
        return as_path(path).open("rb")
