"""From a table's rows back to their ECGs, from any folder."""

import os
from itertools import islice
from pathlib import Path

from bspm_misplace.archive.settings import Settings, settings_in
from bspm_misplace.archive.table import Row, read_screening
from bspm_misplace.archive.table.text import unescaped
from bspm_misplace.core import ECG, ReadError
from bspm_misplace.io.containers import record_at, split_source
from bspm_misplace.io.source import PathLike

_PROBED_ROWS = 50
RUN_FROM_THERE = "run from the folder in which `screen` ran"


def file_of(source: str) -> str:
    """The file on disk that holds a source."""
    return split_source(source)[0]


class Sources:
    """A table's paths count from the folder in which `screen` ran.

    That is taken to be the current folder, or else the table's own or the nearest above it that
    has the files. ``fs`` and ``units`` replace those that the rows were screened with.
    """

    def __init__(self, table: PathLike, fs: float | None = None, units: str | None = None) -> None:
        Settings(fs=fs, units=units)  # Refuses a wrong one at once.
        self._fs, self._units = fs, units
        probed = [row.source for row in islice(read_screening(table), _PROBED_ROWS)]
        found = {
            folder: sum(_located(source, folder) is not None for source in probed)
            for folder in ["", *map(str, Path(os.path.abspath(table)).parents)]
        }
        self._folder = max(found, key=found.__getitem__)
        self.are_found = not probed or found[self._folder] > 0

    def path(self, source: str) -> str:
        return _located(source, self._folder) or source

    def settings(self, row: Row) -> Settings:
        return settings_in(row.settings, self._fs, self._units)

    def ecg(self, row: Row, duration: float | None = None) -> ECG:
        """Raises ReadError also where its file now has another ECG in that place."""
        record = record_at(self.path(row.source))
        ids = (row.record_id, record.record_id)
        # A spreadsheet drops leading zeros, and rounds longer numbers.
        if all(text.isdecimal() and len(text) < 12 for text in ids) and len(set(map(int, ids))) > 1:
            raise ReadError(
                f"{row.source}: its id is now {ids[1]}, and was {ids[0]}: screen the file again"
            )
        return self.settings(row).read(record, duration)


def _located(source: str, folder: str) -> str | None:
    """A table may come from Windows, and a letter that cannot be printed is escaped in it."""
    for name in dict.fromkeys([source, unescaped(source), source.replace("\\", "/")]):
        path = os.path.join(folder, name)  # noqa: PTH118 (a Path would respell a member's name)
        if os.path.lexists(file_of(path)):
            return path
    return None
