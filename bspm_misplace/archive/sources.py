"""From a table's rows back to their ECGs, from any folder."""

import os
from contextlib import closing
from itertools import islice
from pathlib import Path

from bspm_misplace.archive.settings import Settings, settings_in
from bspm_misplace.archive.table import Row, read_screening
from bspm_misplace.archive.table.text import unescaped
from bspm_misplace.core import ECG, ReadError
from bspm_misplace.io.containers import record_at, split_source
from bspm_misplace.io.source import PathLike
from bspm_misplace.report.files import READ_SECONDS

_PROBED_ROWS = 50
RUN_FROM_THERE = "run from the folder in which `screen` ran"
SCREEN_AGAIN = "run `screen` again, which judges it anew"


class ChangedError(ReadError):
    """A source no longer holds the ECG that its row was made of."""


def system_cause(error: BaseException | None) -> MemoryError | OSError | None:
    """What lies behind an error where the machine is at fault, and not the file's content."""
    while error is not None:
        if isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno):
            return error
        error = error.__context__
    return None


def is_whole(start: ECG) -> bool:
    """Whether the part that was read for judging is all of the recording."""
    return start.duration < READ_SECONDS - 1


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
        self._folder, self.are_found = "", True
        folders = ["", *map(str, Path(os.path.abspath(table)).parents)]
        with closing(read_screening(table)) as rows:
            # The first rows may be of a subfolder that is away. Later ones are probed sparsely.
            while probed := [row.source for row in islice(rows, _PROBED_ROWS)]:
                probed = probed if self.are_found else probed[-1:]
                found = {f: sum(bool(_located(source, f)) for source in probed) for f in folders}
                self._folder = max(found, key=found.__getitem__)
                self.are_found = found[self._folder] > 0
                if self.are_found:
                    break

    def path(self, source: str) -> str:
        return _located(source, self._folder) or source

    def settings(self, row: Row) -> Settings:
        return settings_in(row.settings, self._fs, self._units)

    def ecg(self, row: Row, duration: float | None = None) -> ECG:
        """Raises ChangedError where its file now has another ECG in that place."""
        ecg, _ = self.ecg_and_digest(row)
        if duration == READ_SECONDS or (duration is None and is_whole(ecg)):
            return ecg
        return self.settings(row).read(self.path(row.source), duration)

    def ecg_and_digest(self, row: Row) -> tuple[ECG, str]:
        """The part that is judged, and its digest, which an older row lacks. Raises as `ecg`."""
        record = record_at(self.path(row.source))
        ecg, digest = self.settings(row).read_with_digest(record)
        if change := change_since(row, digest, record.record_id):
            raise ChangedError(f"{row.source}: {change}: {SCREEN_AGAIN}; or {RUN_FROM_THERE}")
        return ecg, digest


def change_since(row: Row, digest: str, record_id: str) -> str:
    """How an ECG differs from the one that a row was made of; empty if it does not."""
    ids = (row.record_id, record_id)
    # A spreadsheet drops leading zeros, and rounds longer numbers.
    if all(text.isdecimal() and len(text) < 12 for text in ids) and len(set(map(int, ids))) > 1:
        return f"its id is now {ids[1]}, and was {ids[0]}"
    return (
        "its samples have changed since it was screened" if row.digest not in ("", digest) else ""
    )


def _located(source: str, folder: str) -> str | None:
    """A table may come from Windows, and a letter that cannot be printed is escaped in it."""
    for name in dict.fromkeys([source, unescaped(source), source.replace("\\", "/")]):
        path = os.path.join(folder, name)  # noqa: PTH118 (a Path would respell a member's name)
        if os.path.lexists(file_of(path)):
            return path
    return None
