"""The screening table: one line a recording, appended so that a kill loses no finished row."""

import csv
import io
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import astuple, dataclass, fields
from pathlib import Path
from typing import Any, BinaryIO

from filelock import FileLock, Timeout

from bspm_misplace.core import ReadError, WriteError
from bspm_misplace.report.checking import PathLike

FORMAT_VERSION = 1
_LONGEST_LINE = 1 << 16
_NEW_TABLE = "choose another --out"


@dataclass(frozen=True)
class Row:
    """One recording. Lists are joined by ";", and what was not judged is None or empty.

    Attributes:
        error: why reading failed. The status is then "unusable".
        probabilities: of each of ``swaps``.
        swap_score: the log-odds of the likeliest swap, alarm or not.
        previous: the earlier ECG that was given to the detector.
        settings: a digest of the weights and options.
    """

    source: str
    status: str
    swaps: str = ""
    v1_ics: int | None = None
    v2_ics: int | None = None
    error: str = ""
    probabilities: str = ""
    swap_score: float | None = None
    probability_high: float | None = None
    quality: str = ""
    previous: str = ""
    origin: str = "recorded"
    settings: str = ""
    format_version: int = FORMAT_VERSION


COLUMNS = [column.name for column in fields(Row)]
_NUMBERS = {"v1_ics": int, "v2_ics": int, "swap_score": float, "probability_high": float}


def as_source(path: PathLike) -> str:
    """A path as one line of text that no spreadsheet takes for a formula."""
    text = _one_line(os.fspath(path))
    return text if text[:1].isalnum() or text[:1] in "./\\_" else f".{os.sep}{text}"


def as_message(message: str) -> str:
    text = _one_line(message)[:1000]
    return text if text[:1].isalnum() else f"'{text}"


def _one_line(text: str) -> str:
    return text if text.isprintable() else "".join(map(_printable, text))


def _printable(letter: str) -> str:
    return letter if letter.isprintable() else ascii(letter)[1:-1]


def read_screening(path: PathLike) -> Iterator[Row]:
    """The whole rows of a table, finished or not, one at a time."""
    try:
        with Path(path).open("rb") as file:
            yield from (row for row, _ in _rows(file, path) if row is not None)
    except OSError as error:
        raise ReadError(f"cannot read {path} ({error.strerror}): check the path") from None


def _rows(file: BinaryIO, path: PathLike) -> Iterator[tuple[Row | None, int]]:
    """None for the header, then each row, with where its line ends. A torn last line is left."""
    header = file.readline(_LONGEST_LINE)
    if _encoded([COLUMNS]).startswith(header) and not header.endswith(b"\n"):
        return
    names = _cells(header)
    if not {"source", "settings", "format_version"} <= set(names):
        raise ReadError(f"{path} is no screening table, and is left as it is: {_NEW_TABLE}")
    yield None, file.tell()
    for number, line in enumerate(file, start=2):
        if not line.endswith(b"\n"):
            return
        if line.strip(b", \r\n"):
            yield _row(names, _cells(line), f"{path}, line {number}"), file.tell()
    if names != COLUMNS:
        raise ReadError(f"the columns of {path} were changed: {_NEW_TABLE}")


def _cells(line: bytes) -> list[str]:
    try:
        return next(csv.reader([line.decode("utf-8-sig")]), [])
    except (UnicodeError, csv.Error):
        return []


def _row(names: list[str], cells: list[str], place: str) -> Row:
    try:
        values: dict[str, Any] = dict(zip(names, cells, strict=True))
        values["format_version"] = int(values["format_version"])
        if values["format_version"] > FORMAT_VERSION:
            raise ReadError(
                f"{place} has format version {values['format_version']}, and this release reads "
                f"up to {FORMAT_VERSION}: upgrade bspm-misplace"
            )
        values |= {n: kind(values[n]) if values[n] else None for n, kind in _NUMBERS.items()}
        return Row(**values)
    except (ValueError, KeyError, TypeError):
        raise ReadError(f"{place} is damaged: delete that line, or {_NEW_TABLE}") from None


def _encoded(lines: Iterable[Iterable[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(lines)
    return text.getvalue().encode()


class Table:
    """A table that this process alone may add to. Go through `finished` before `append`."""

    def __init__(self, path: Path, settings: str) -> None:
        self.path, self.settings = path, settings
        self._end = 0

    def finished(self) -> Iterator[Row]:
        """The rows of earlier runs, which must have had the same settings."""
        if not self.path.exists():
            return
        with _writing(self.path), self.path.open("rb") as file:
            for row, end in _rows(file, self.path):
                self._end = end
                if row is None:
                    continue
                if row.settings != self.settings:
                    raise WriteError(
                        f"{self.path} holds rows from other weights or settings: "
                        f"repeat that run's options, or {_NEW_TABLE}"
                    )
                yield row

    def append(self, rows: Iterable[Row]) -> None:
        lines = _encoded([*([] if self._end else [COLUMNS]), *map(astuple, rows)])
        with _writing(self.path), self.path.open("ab") as file:
            file.truncate(self._end)  # Drops a line that a kill or a full disk tore.
            file.write(lines)
            file.flush()
            os.fsync(file.fileno())
        self._end += len(lines)


@contextmanager
def open_table(path: PathLike, settings: str) -> Iterator[Table]:
    target = Path(path)
    lock = FileLock(target.parent / f".{target.name}.lock", timeout=0)
    with _writing(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        Path(lock.lock_file).touch()  # The lock would take some unwritable places for a rival run.
        try:
            lock.acquire()
        except Timeout:
            raise WriteError(f"another run is writing {path}: wait, or {_NEW_TABLE}") from None
    try:
        yield Table(target, settings)
    finally:
        lock.release()
        with suppress(OSError):
            Path(lock.lock_file).unlink()


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise WriteError(
            f"cannot write {path} ({error.strerror}): free some space or choose a writable path, "
            "and run the command again; finished rows are kept"
        ) from None
