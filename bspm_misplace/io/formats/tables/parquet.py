"""Parquet tables, parsed by pyarrow: one lead a column, or one row that holds a list a lead."""

import json
from contextlib import suppress
from typing import Any

import numpy as np

from bspm_misplace.core import MissingExtraError, NotAnECGError
from bspm_misplace.io.arrays import Variables, leaves
from bspm_misplace.io.formats.named_arrays import from_variables, stated_among
from bspm_misplace.io.formats.tables import columns
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import Recording, SeveralECGsError, Source, as_samples, foreign_code

_BATCH_ROWS = 1 << 14


def claims(source: Source) -> bool:
    return source.head.startswith(b"PAR1")


def read(source: Source) -> Recording:
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise MissingExtraError(f"reading {source.path.name}", "parquet") from None

    with foreign_code("Parquet file"):
        file = parquet.ParquetFile(pyarrow.BufferReader(source.whole()))
        _vet(file.metadata)
        batches, size = [], 0
        for batch in file.iter_batches(_BATCH_ROWS, use_threads=False):
            size += batch.nbytes
            limits.check_bytes(size, limits.UNPACKED_BYTES, "unpacked size")
            batches.append(batch)
        table = pyarrow.Table.from_batches(batches, file.schema_arrow)
        return from_arrow(table, all_channels=source.all_channels)


def _vet(metadata: Any) -> None:
    """Hold the sizes that the file states to the limits, before any of it is unpacked."""
    groups = [metadata.row_group(n) for n in range(metadata.num_row_groups)]
    chunks = [group.column(n) for group in groups for n in range(group.num_columns)]
    size = sum(max(8 * chunk.num_values, chunk.total_uncompressed_size) for chunk in chunks)
    limits.check_bytes(size, limits.UNPACKED_BYTES, "unpacked size")


def from_arrow(table: Any, *, all_channels: bool = False) -> Recording:
    """The channels of a pyarrow Table that holds one ECG."""
    from pyarrow import types

    metadata = _metadata(table.schema.metadata or {})
    if has_an_ecg_a_row(table.schema):
        if table.num_rows != 1:
            raise SeveralECGsError("it holds a recording in each row: save one ECG a file")
        cells = {name: _cell(table[name]) for name in table.column_names}
        return from_variables(leaves(cells) + metadata)
    limits.check_channels(table.num_columns)
    labels, rows = [], []
    for label, column in zip(table.column_names, table.columns, strict=True):
        if types.is_timestamp(column.type) or types.is_duration(column.type):
            times = column.to_numpy()
            label, values = "time (s)", (times - times[:1]) / np.timedelta64(1, "s")
        elif types.is_integer(column.type) or types.is_floating(column.type):
            values = column.to_numpy()
        elif types.is_decimal(column.type):
            values = column.cast("float64").to_numpy()
        elif columns.is_id(label) and len(column.unique()) > 1:
            raise columns.several_ecgs()
        else:
            continue
        labels.append("index" if label.startswith("__index_level") else label)
        rows.append(as_samples(values))
    if not rows or table.num_rows < columns.FEWEST_SAMPLES:
        raise NotAnECGError("it is a table, but not of an ECG's samples: name an ECG file")
    stated = stated_among(metadata)
    return columns.from_columns(np.array(rows), labels, stated, all_channels=all_channels)


def has_an_ecg_a_row(schema: Any) -> bool:
    """Whether any column holds lists, structs or tensors."""
    return any(getattr(field.type, "storage_type", field.type).num_fields for field in schema)


def _cell(column: Any) -> Any:
    """The one row's value."""
    if getattr(column.type, "extension_name", "") == "arrow.fixed_shape_tensor":
        return column.combine_chunks().to_numpy_ndarray()[0]
    return _plain(column.to_pylist()[0])


def _plain(value: Any) -> Any:
    """Python's values as those of a file of arrays."""
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, str) or (isinstance(value, list) and isinstance((value or [0])[0], str)):
        return value
    with suppress(TypeError, ValueError):
        return np.array(value, np.float64)
    return None


def _metadata(metadata: dict[bytes, bytes]) -> Variables:
    """What the writer stated. Other JSON than a pandas frame's ``attrs`` describes the schema."""
    found: dict[str, Any] = {}
    for key in (key for key in metadata if key != b"pandas"):
        name = key.decode(errors="replace")
        found[name] = text = metadata[key].decode(errors="replace")
        with suppress(ValueError):
            if isinstance(fields := json.loads(text), dict):
                is_flat = not any(isinstance(value, dict) for value in fields.values())
                found[name] = _plain(fields) if is_flat or name == "PANDAS_ATTRS" else None
    return leaves(found)
