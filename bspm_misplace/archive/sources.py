"""From a table's rows back to their ECGs, from any folder."""

import os
from itertools import islice
from pathlib import Path

from bspm_misplace.archive.settings import Settings, settings_in
from bspm_misplace.archive.table import Row, read_screening
from bspm_misplace.archive.table.text import unescaped
from bspm_misplace.core import ECG
from bspm_misplace.io.containers import split_source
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

    def whole_ecg(self, row: Row) -> ECG:
        return self.settings(row).read(self.path(row.source), duration=None)


def _located(source: str, folder: str) -> str | None:
    """A table may come from Windows, and a letter that cannot be printed is escaped in it."""
    for name in dict.fromkeys([source, unescaped(source), source.replace("\\", "/")]):
        path = os.path.join(folder, name)  # noqa: PTH118 (a Path would respell a member's name)
        if os.path.lexists(file_of(path)):
            return path
    return None
