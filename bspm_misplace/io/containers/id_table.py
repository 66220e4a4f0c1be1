"""A text table of many ECGs, which an id column tells apart."""

import csv
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path

from bspm_misplace.core import NotAnECGError, ReadError
from bspm_misplace.io.containers.record import (
    Loader,
    NumberedContainer,
    as_record_id,
    asked_of,
    is_record_id,
)
from bspm_misplace.io.formats.tables.columns import is_id
from bspm_misplace.io.guards import limits
from bspm_misplace.io.reading import read_recording
from bspm_misplace.io.source import Recording, Request, Source
from bspm_misplace.io.steps.names import lead_of
from bspm_misplace.io.steps.text import decode, marked_encoding

_SEPARATORS = ",;\t| "
_NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?")
_LINES_ABOVE_HEADER = 50
_LONGEST_LINE = 16 * limits.MIB
# An id that returns after so many rows is another ECG, as of the same patient. After fewer, the
# ECGs' rows take turns, as in a table that is sorted by time.
WHOLE_ECG_ROWS = 50
_ROWS_TO_KNOW_A_COUNTER = 200_000


@dataclass(frozen=True)
class Header:
    line: int  # Counted from 0.
    separator: str
    id_columns: list[int]
    record_id_column: int | None  # None where the ids are the patients'.
    has_lead_column: bool  # One lead a row, and not one a column.


def id_columns_among(titles: list[str]) -> tuple[list[int], int | None]:
    """The columns that tell the ECGs apart, and the one that numbers the ECGs themselves."""
    own = [at for at, title in enumerate(titles) if is_record_id(title)]
    own.sort(key=lambda at: titles[at].strip().lower() == "id")  # That may only count the rows.
    if len(own) > 1:
        titles = [title if title.strip().lower() != "id" else "" for title in titles]
    columns = [at for at, title in enumerate(titles) if is_id(title) or is_record_id(title)]
    return columns, own[0] if own else None


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return line.split()
    return (
        next(csv.reader([line], delimiter=separator), []) if '"' in line else line.split(separator)
    )


def find_header(head: bytes) -> Header | None:
    """The line that names an id column and the leads, or stands above rows of samples."""
    lines = re.split(r"\r?\n", decode(head), maxsplit=_LINES_ABOVE_HEADER + 1)
    for number, (line, below) in enumerate(pairwise(lines)):
        if line.lstrip("-+")[:1].isdigit() and not re.search("[a-df-zA-DF-Z]", line):
            return None
        separator = max(_SEPARATORS[:-1], key=line.count)
        separator = separator if separator in line else " "
        try:
            titles, row = (_cells(text[:2000], separator)[:40] for text in (line, below))
        except csv.Error:
            return None
        columns, own = id_columns_among(titles)
        numbers = sum(bool(_NUMBER.fullmatch(cell.strip())) for cell in row)
        names_leads = sum(lead_of(title.strip()) is not None for title in titles) >= 3
        if columns and (names_leads or numbers >= max(6, len(titles) - len(columns) - 1)):
            has_lead_column = not names_leads and any(lead_of(cell.strip()) for cell in row[:4])
            return Header(number, separator, columns, own, has_lead_column)
    return None


def open_id_table(source: Source) -> "IdTable | None":
    if marked_encoding(source.head) not in (None, "utf-8-sig"):
        source = Source(source.path, data=decode(source.whole()).encode())
    header = find_header(source.head)
    table = header and IdTable(source, header)
    return table if table and table.count > 1 and table.ids_repeat else None


class IdTable(NumberedContainer):
    """Goes through the file once, and keeps only where each ECG's lines are."""

    def __init__(self, source: Source, header: Header) -> None:
        self._source, self._header = source, header
        self._top = b""  # The lines above the samples, which each ECG gets.
        self._spans: list[array[int]] = []  # For each ECG: start, stop, start, stop...
        self._ids: list[str] = []
        self.ids_repeat = False
        self._index()
        self.count = len(self._spans)

    def _index(self) -> None:
        unfinished: dict[tuple[bytes, ...], int] = {}
        for key, start, stop, n_rows in self._runs():
            index = unfinished.setdefault(key, len(self._spans))
            if index == len(self._spans):
                self._spans.append(array("q"))
                self._ids.append(self._record_id(key))
            self._spans[index].extend((start, stop))
            self.ids_repeat |= n_rows > 1 or len(self._spans[index]) > 2
            if n_rows >= WHOLE_ECG_ROWS:
                del unfinished[key]
            if not self.ids_repeat and len(self._spans) > _ROWS_TO_KNOW_A_COUNTER:
                return

    def _record_id(self, key: tuple[bytes, ...]) -> str:
        column, columns = self._header.record_id_column, self._header.id_columns
        return "" if column is None else as_record_id(key[columns.index(column)])

    def _runs(self) -> Iterator[tuple[tuple[bytes, ...], int, int, int]]:
        """The id, the first and one-past-last byte, and the rows, of each run of one id."""
        with self._source.open() as file:
            lines = iter(partial(file.readline, _LONGEST_LINE), b"")
            top = [next(lines) for _ in range(self._header.line + 1)]
            titles = self._key(top[-1])
            at = start = sum(map(len, top))
            self._top, current, n_rows = b"".join(top), None, 0
            for line in lines:
                key = self._key(line)
                if key is None and current is None:  # Such as a row of units.
                    self._top += line if len(self._top) < limits.HEADER_BYTES else b""
                elif key is not None and key != current and key != titles:
                    if current is not None:
                        yield current, start, at, n_rows
                    current, start, n_rows = key, at, 0
                at += len(line)
                n_rows += 1
            if current is not None:
                yield current, start, at, n_rows

    def _key(self, line: bytes) -> tuple[bytes, ...] | None:
        """None for a line without an id, which belongs to the ECG above it."""
        separator, columns = self._header.separator, self._header.id_columns
        if b'"' in line and len(line) < 100_000:
            text = line.decode("latin-1").replace("\r", "").replace("\0", "")
            cells = [cell.encode("latin-1") for cell in _cells(text.strip("\n"), separator)]
        else:
            cells = line.split(None if separator == " " else separator.encode(), columns[-1] + 1)
        if len(cells) <= columns[-1] or line.startswith(b"#"):
            return None
        key = tuple([cells[column].strip() for column in columns])
        return key if any(key) else None

    def loader(self, index: int) -> tuple[Loader, int]:
        spans = self._spans[index]
        if not self._source.in_memory:
            return partial(_read_lines, self._source, self._header, self._top, spans), 0
        lines = Source(self._source.path, data=_lines_at(self._source, spans))
        whole = array("q", (0, lines.size))
        return partial(_read_lines, lines, self._header, self._top, whole), lines.size

    def record_id(self, index: int) -> str:
        return self._ids[index]


def _lines_at(source: Source, spans: "array[int]") -> bytes:
    starts, stops = spans[::2], spans[1::2]
    limits.check_bytes(sum(stops) - sum(starts), limits.FILE_BYTES, "size for one ECG")
    with source.open() as file:
        pieces = []
        for start, stop in zip(starts, stops, strict=True):
            file.seek(start)
            pieces.append(file.read(stop - start))
    return b"".join(pieces)


def _read_lines(
    source: Source, header: Header, top: bytes, spans: "array[int]", request: Request
) -> Recording:
    lines = _lines_at(source, spans)
    if header.has_lead_column:
        top, lines = b"", b"\n".join(_without_ids(line, header) for line in lines.splitlines())
    try:
        return read_recording(asked_of(Source(Path("ecg.csv"), data=top + lines), request))
    except NotAnECGError:
        raise ReadError("its rows are too few, or are no ECG's samples: check that id") from None


def _without_ids(line: bytes, header: Header) -> bytes:
    separator = header.separator.encode()
    cells = line.split(None if separator == b" " else separator, header.id_columns[-1] + 1)
    return separator.join(cell for at, cell in enumerate(cells) if at not in header.id_columns)
