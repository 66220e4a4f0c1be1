"""Adding to a screening table. Rows are appended, so a kill loses none, and a user's edits stay."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from bspm_misplace.archive.table.reading import HEADER, TableReader
from bspm_misplace.archive.table.row import (
    COLUMNS,
    COLUMNS_OF_VERSION_1,
    FORMAT_VERSION,
    Row,
    cells_of,
)
from bspm_misplace.core import WriteError
from bspm_misplace.io.guards.atomic import atomic_path
from bspm_misplace.io.guards.lock import locked
from bspm_misplace.io.source import PathLike
from bspm_misplace.io.user_tables import LONGEST_LINE, Dialect

_NEW_TABLE = "choose another --out"


class Table:
    """A table that this process alone may add to. Go through `finished` before `append`.

    New rows take the file's own columns, separator and encoding.
    """

    def __init__(self, path: Path, settings: str) -> None:
        self.path, self.settings = path, settings
        self._dialect, self._decimal_mark = Dialect(), "."
        self._places, self._width = {name: at for at, name in enumerate(COLUMNS)}, len(COLUMNS)
        self._end = 0  # Of the last whole row.
        self._owed = HEADER  # What must come before the next row.
        self._lacks_columns = False  # Those that later versions added.
        self._size = _size(path)

    def finished(self) -> Iterator[Row]:
        """The rows of earlier runs: those of an earlier release, or with the same settings."""
        if not self.path.exists() or self._holds_only_failures():
            return
        with _writing(self.path), self.path.open("rb") as file:
            reader = TableReader(file, self.path)
            if reader.is_blank:
                return
            score_at = reader.places.get("swap_score")
            for cells in reader.lines():
                row = reader.row(cells)
                if row.format_version == FORMAT_VERSION:
                    self._refuse_other_settings(row)
                if not (row.digest or row.error) or row.format_version < FORMAT_VERSION:
                    self._lacks_columns = bool(_added_columns(reader))
                if score_at is not None and "," in cells[score_at]:
                    self._decimal_mark = ","
                yield row
            sheet = reader.sheet
            self._dialect, self._places = sheet.dialect, reader.places
            self._width = len(sheet.titles)
            self._end = _last_line_start(file, sheet.dialect) if reader.torn else file.seek(0, 2)
            lacks_break = sheet.line_is_open and not reader.torn
            self._owed = sheet.dialect.encode([[]]) if lacks_break else b""

    def _holds_only_failures(self) -> bool:
        """As after a run that lacked --fs. Unless its user has added to it, it is begun again."""
        with _writing(self.path), self.path.open("rb") as file:
            reader = TableReader(file, self.path)
            failed = all(row.error and row.settings != self.settings for row in reader.rows())
        return failed and reader.sheet.titles == COLUMNS

    def _refuse_other_settings(self, row: Row) -> None:
        if row.settings == self.settings:
            return
        if not row.settings:
            problem = "no longer says how its rows were judged (the settings column is empty): "
        else:
            problem = "holds rows from other weights or settings: repeat that run's options, or "
        raise WriteError(f"{self.path} {problem}{_NEW_TABLE}")

    def append(self, rows: Sequence[Row]) -> None:
        self._refuse_if_changed()
        if rows and self._lacks_columns:
            self.rewrite(lambda row: row)
        lines = self._owed + self._dialect.encode(map(self._line, rows))
        with _writing(self.path), self.path.open("ab") as file:
            if file.seek(0, os.SEEK_END) > self._end:
                file.truncate(self._end)  # Drops a line that a kill or a full disk tore.
            file.write(lines)
            file.flush()
            os.fsync(file.fileno())
        self._end += len(lines)
        self._owed, self._size = b"", _size(self.path)

    def _refuse_if_changed(self) -> None:
        """Appending at the old end would cut into a table that was saved during the run."""
        if _size(self.path) != self._size:
            raise WriteError(
                f"another program changed {self.path} during the run: "
                "close it there, and run the command again"
            )

    def rewrite(self, successor: Callable[[Row], Row | None]) -> None:
        """Replace each row by its successor, or remove it for None. A user's own cells stay.

        A table of an earlier version gains the columns that it lacks.
        """
        self._refuse_if_changed()
        with (
            atomic_path(self.path.resolve()) as scratch,
            scratch.open("wb") as new,
            self.path.open("rb") as file,
        ):
            reader = TableReader(file, self.path)
            added = _added_columns(reader) if self._lacks_columns else []
            self._places = reader.places | {n: at for at, n in enumerate(added, start=self._width)}
            self._width += len(added)
            new.write(reader.sheet.top([*reader.sheet.titles, *added]))
            for cells in reader.lines():
                row = reader.row(cells)
                if added:
                    implied = cells_of(row, self._decimal_mark)
                    cells += [implied[name] for name in added]
                if (changed := successor(row)) is not None:
                    line = cells if changed is row else self._line(changed, cells)
                    new.write(self._dialect.encode([line]))
            self._end = new.tell()
            self._refuse_if_changed()
        self._owed, self._lacks_columns, self._size = b"", False, _size(self.path)

    def _line(self, row: Row, earlier: Sequence[str] = ()) -> list[str]:
        cells, line = cells_of(row, self._decimal_mark), list(earlier) or [""] * self._width
        for name, at in self._places.items():
            line[at] = cells[name]
        return line


def _added_columns(reader: TableReader) -> list[str]:
    return [name for name in COLUMNS if name not in {*COLUMNS_OF_VERSION_1, *reader.places}]


def _size(path: Path) -> int | None:
    with suppress(OSError):
        return path.stat().st_size
    return None


def _last_line_start(file: BinaryIO, dialect: Dialect) -> int:
    start = file.seek(max(0, file.seek(0, os.SEEK_END) - 4 * LONGEST_LINE))
    line_end = dialect.line_break[-1].encode(dialect.encoding)
    return start + file.read().rfind(line_end) + len(line_end)


@contextmanager
def only_writer(path: Path, remedy: str) -> Iterator[None]:
    """Refuse to start while another run writes ``path``."""
    with ExitStack() as held:
        with _writing(path):
            refusal = f"another run is writing {path}: wait, or {remedy}"
            held.enter_context(locked(path.parent / f".{path.name}.lock", refusal))
        yield


@contextmanager
def open_table(path: PathLike, settings: str) -> Iterator[Table]:
    with only_writer(Path(path), _NEW_TABLE):
        yield Table(Path(path), settings)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise WriteError(
            f"cannot write {path} ({error.strerror}): free some space or choose a writable path, "
            "and run the command again; finished rows are kept"
        ) from None
