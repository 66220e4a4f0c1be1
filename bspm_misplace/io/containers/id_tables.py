"""Text and Parquet tables of many ECGs: told apart by an id column, or one in each row."""

import re
import threading
from array import array
from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from bspm_misplace.core import NotAnECGError, ReadError
from bspm_misplace.io.containers.record import (
    Loader,
    NumberedContainer,
    as_record_id,
    is_record_id,
    load_eagerly,
)
from bspm_misplace.io.formats.registry import read_recording
from bspm_misplace.io.formats.tables import cells
from bspm_misplace.io.formats.tables.columns import is_id
from bspm_misplace.io.formats.tables.parquet import from_arrow, has_an_ecg_a_row
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import Cursor, Recording, Request, Source, foreign_code
from bspm_misplace.io.steps.names import lead_of
from bspm_misplace.io.steps.text import decode, marked_encoding

_SEPARATORS = ",;\t| "
_LINES_ABOVE_HEADER = 50
_LONGEST_LINE = 16 * limits.MIB
# An id that returns after so many rows is another ECG, as of the same patient. After fewer, the
# ECGs' rows take turns, as in a table that is sorted by time.
_WHOLE_ECG_ROWS = 50
_ROWS_TO_KNOW_A_COUNTER = 200_000
_BATCH_ROWS, _BATCH_ECGS = 1 << 15, 32
_FEWEST_COLUMNS = 7  # An id and six leads.
_KIND = "Parquet file"


@dataclass(frozen=True)
class Header:
    line: int  # Counted from 0.
    separator: str
    id_columns: list[int]
    record_id_column: int | None  # None where the ids are the patients'.
    has_lead_column: bool  # One lead a row, and not one a column.


def _id_columns_among(titles: list[str]) -> tuple[list[int], int | None]:
    """The columns that tell the ECGs apart, and the one that numbers the ECGs themselves."""
    own = [at for at, title in enumerate(titles) if is_record_id(title)]
    own.sort(key=lambda at: titles[at].strip().lower() == "id")  # That may only count the rows.
    if len(own) > 1:
        titles = [title if title.strip().lower() != "id" else "" for title in titles]
    columns = [at for at, title in enumerate(titles) if is_id(title) or is_record_id(title)]
    return columns, own[0] if own else None


def find_header(head: bytes) -> Header | None:
    """The line that names an id column and the leads, or stands above rows of samples."""
    lines = re.split(r"\r?\n", decode(head), maxsplit=_LINES_ABOVE_HEADER + 1)
    for number, (line, below) in enumerate(pairwise(lines)):
        is_samples = line.lstrip("-+")[:1].isdigit() and not re.search("[a-df-zA-DF-Z]", line)
        if is_samples or "\0" in line:
            return None
        separator = max(_SEPARATORS[:-1], key=line.count)
        separator = separator if separator in line else " "
        titles, row = (cells.split(text[:2000], separator)[:40] for text in (line, below))
        columns, own = _id_columns_among(titles)
        if not columns:
            continue
        numbers = sum(map(cells.is_number, row))
        names_leads = sum(lead_of(title.strip()) is not None for title in titles) >= 3
        if names_leads or numbers >= max(6, len(titles) - len(columns) - 1):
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
            if n_rows >= _WHOLE_ECG_ROWS:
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
            row = [cell.encode("latin-1") for cell in cells.split(text.strip("\n"), separator)]
        else:
            row = line.split(None if separator == " " else separator.encode(), columns[-1] + 1)
        if len(row) <= columns[-1] or line.startswith(b"#"):
            return None
        key = tuple([row[column].strip() for column in columns])
        return key if any(key) else None

    def loader(self, index: int) -> tuple[Loader, int]:
        spans = self._spans[index]
        if not self._source.in_memory:
            return partial(_read_spans, self._source, spans, self._header, self._top), 0
        lines = _lines_at(self._source, spans)
        return partial(_read_lines, lines, self._header, self._top), len(lines)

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


def _read_spans(source: Source, spans: "array[int]", *others: Any) -> Recording:
    return _read_lines(_lines_at(source, spans), *others)


def _read_lines(lines: bytes, header: Header, top: bytes, request: Request) -> Recording:
    if header.has_lead_column:
        top, lines = b"", b"\n".join(_without_ids(line, header) for line in lines.splitlines())
    try:
        return read_recording(Source(Path("ecg.csv"), data=top + lines).with_request(request))
    except NotAnECGError:
        raise ReadError("its rows are too few, or are no ECG's samples: check that id") from None


def _without_ids(line: bytes, header: Header) -> bytes:
    separator = header.separator.encode()
    row = line.split(None if separator == b" " else separator, header.id_columns[-1] + 1)
    return separator.join(cell for at, cell in enumerate(row) if at not in header.id_columns)


def open_parquet(source: Source) -> "ParquetTable | None":
    if find_spec("pyarrow") is None:
        return None  # The reader of single files names the extra.
    with foreign_code(_KIND):
        schema = _opened(source).schema_arrow
        titles, has_lists = schema.names, has_an_ecg_a_row(schema)
        id_columns, own = _id_columns_among(titles)
        if not has_lists and (not id_columns or len(titles) < _FEWEST_COLUMNS):
            return None
        own_title = None if own is None else titles[own]
        table = ParquetTable(source, [titles[at] for at in id_columns], own_title, has_lists)
    return table if table.count > 1 else None


def _opened(source: Source, read_at: Callable[[int, int], bytes] | None = None) -> Any:
    from pyarrow import parquet

    file = Cursor(read_at or source.read, source.size)
    return parquet.ParquetFile(file, buffer_size=limits.MIB, pre_buffer=False)


class ParquetTable(NumberedContainer):
    """Rows can only be read from the start of their row group, so each record carries its own."""

    def __init__(
        self, source: Source, id_titles: list[str], own_title: str | None, row_an_ecg: bool
    ) -> None:
        self._batch_rows = _BATCH_ECGS if row_an_ecg else _BATCH_ROWS
        self._source, self._id_titles = source, id_titles
        file = _opened(source)
        sizes = [file.metadata.row_group(n).num_rows for n in range(file.num_row_groups)]
        self._group_starts = [0, *accumulate(sizes)]
        self._starts: list[int] = []
        self._ids: list[str] = []
        if row_an_ecg:
            self._index_rows(file, own_title)
        else:
            self._index_runs(file, own_title)
        self.count = len(self._ids)
        self._lock = threading.Lock()
        self._batches: Iterator[Any] | None = None
        self._held: list[Any] = []  # The batches from row ``_held_from`` on.
        self._held_from = 0

    def _index_rows(self, file: Any, own_title: str | None) -> None:
        n_rows = self._group_starts[-1]
        limits.check_bytes(8 * n_rows, limits.UNPACKED_BYTES, "list of ECGs")
        self._starts = list(range(n_rows + 1))
        ids = file.read([own_title])[own_title].to_pylist() if own_title else [None] * n_rows
        self._ids = ["" if value is None else as_record_id(value) for value in ids]

    def _index_runs(self, file: Any, own_title: str | None) -> None:
        first_row, last_key = 0, None
        for batch in file.iter_batches(_BATCH_ROWS, columns=self._id_titles, use_threads=False):
            columns = {t: batch[t].to_numpy(zero_copy_only=False) for t in self._id_titles}
            changes = np.any([ids[1:] != ids[:-1] for ids in columns.values()], axis=0)
            for row in [0, *(np.flatnonzero(changes) + 1).tolist()]:
                if (key := [str(ids[row]) for ids in columns.values()]) != last_key:
                    self._starts.append(first_row + row)
                    self._ids.append(as_record_id(columns[own_title][row]) if own_title else "")
                    last_key = key
            first_row += batch.num_rows
            if len(self._ids) * _WHOLE_ECG_ROWS > first_row:  # The ids only count the rows.
                self._ids.clear()
                return
        self._starts.append(first_row)

    def record_id(self, index: int) -> str:
        return self._ids[index]

    def loader(self, index: int) -> tuple[Loader, int]:
        return load_eagerly(partial(self._read, *self._starts[index : index + 2]))

    def _read(self, start: int, stop: int) -> Recording:
        limits.check_bytes(8 * 12 * (stop - start), limits.UNPACKED_BYTES, "size for one ECG")
        with self._lock, self._source.open() as self._file, foreign_code(_KIND):
            try:
                rows = self._rows(start, stop)
            except Exception:
                self._batches = None  # The next ECG starts again from its own row group.
                raise
            return from_arrow(rows.drop_columns(self._id_titles))

    def _read_at(self, offset: int, count: int) -> bytes:
        """The batches outlast one ECG, and the open file does not."""
        self._file.seek(offset)
        return self._file.read(min(count, self._source.size))

    def _rows(self, start: int, stop: int) -> Any:
        import pyarrow

        group = bisect_right(self._group_starts, start) - 1
        held_to = self._held_from + sum(batch.num_rows for batch in self._held)
        if self._batches is None or start < self._held_from or held_to < self._group_starts[group]:
            groups = range(group, len(self._group_starts) - 1)
            self._batches = _opened(self._source, self._read_at).iter_batches(
                self._batch_rows, groups, use_threads=False
            )
            self._held, self._held_from = [], (held_to := self._group_starts[group])
        while True:
            while self._held and self._held_from + self._held[0].num_rows <= start:
                self._held_from += self._held.pop(0).num_rows
            if held_to >= stop:
                break
            self._held.append(next(self._batches))
            held_to += self._held[-1].num_rows
        return pyarrow.Table.from_batches(self._held).slice(start - self._held_from, stop - start)
