"""A Parquet table of many ECGs, which an id column tells apart, or which fill a row each."""

import threading
from bisect import bisect_right
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from itertools import accumulate
from typing import Any

import numpy as np

from bspm_misplace.io.containers.id_table import WHOLE_ECG_ROWS, id_columns_among
from bspm_misplace.io.containers.record import Loader, NumberedContainer, as_record_id, carried
from bspm_misplace.io.formats.tables.parquet import from_arrow
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import Recording, Source, foreign_code

_BATCH_ROWS, _BATCH_ECGS = 1 << 15, 32
_FEWEST_COLUMNS = 7  # An id and six leads.
_KIND = "Parquet file"


def open_parquet(source: Source) -> "ParquetTable | None":
    if find_spec("pyarrow") is None:
        return None  # The reader of single files names the extra.
    with foreign_code(_KIND):
        schema = _opened(source).schema_arrow
        titles, has_lists = schema.names, any(column.type.num_fields for column in schema)
        id_columns, own = id_columns_among(titles)
        if not has_lists and (not id_columns or len(titles) < _FEWEST_COLUMNS):
            return None
        own_title = None if own is None else titles[own]
        table = ParquetTable(source, [titles[at] for at in id_columns], own_title, has_lists)
    return table if table.count > 1 else None


def _opened(source: Source) -> Any:
    import pyarrow
    from pyarrow import parquet

    place = source.path if source.data is None else pyarrow.BufferReader(source.data)
    return parquet.ParquetFile(place, buffer_size=limits.MIB, pre_buffer=False)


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
            if len(self._ids) * WHOLE_ECG_ROWS > first_row:  # The ids only count the rows.
                self._ids.clear()
                return
        self._starts.append(first_row)

    def record_id(self, index: int) -> str:
        return self._ids[index]

    def loader(self, index: int) -> tuple[Loader, int]:
        return carried(partial(self._read, *self._starts[index : index + 2]))

    def _read(self, start: int, stop: int) -> Recording:
        limits.check_bytes(8 * 12 * (stop - start), limits.UNPACKED_BYTES, "size for one ECG")
        with self._lock, foreign_code(_KIND):
            try:
                rows = self._rows(start, stop)
            except Exception:
                self._batches = None  # The next ECG starts again from its own row group.
                raise
            return from_arrow(rows.drop_columns(self._id_titles))

    def _rows(self, start: int, stop: int) -> Any:
        import pyarrow

        group = bisect_right(self._group_starts, start) - 1
        held_to = self._held_from + sum(batch.num_rows for batch in self._held)
        if self._batches is None or start < self._held_from or held_to < self._group_starts[group]:
            groups = range(group, len(self._group_starts) - 1)
            self._batches = _opened(self._source).iter_batches(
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
