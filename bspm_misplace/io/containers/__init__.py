"""A file's records: one ECG, or many in a stack, a table with an id column, a zip or a tar."""

from bspm_misplace.io.containers.opening import (
    close_files_in,
    count_ecgs,
    find_records,
    names_a_part,
    read_ecgs,
    record_at,
    records_in,
    rough_count,
    split_source,
)
from bspm_misplace.io.containers.record import Record

__all__ = [
    "Record",
    "close_files_in",
    "count_ecgs",
    "find_records",
    "names_a_part",
    "read_ecgs",
    "record_at",
    "records_in",
    "rough_count",
    "split_source",
]
