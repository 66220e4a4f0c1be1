"""Telling a stack or a table of many ECGs from a file of one, by its first bytes."""

import re

from bspm_misplace.io.arrays import holds_arrays
from bspm_misplace.io.containers.id_tables import find_header, open_id_table, open_parquet
from bspm_misplace.io.containers.record import Container
from bspm_misplace.io.containers.stacks import open_stack
from bspm_misplace.io.formats.tables import parquet
from bspm_misplace.io.source import Source

_ID_WORD = re.compile(rb"(?i)id\b|ids\b|record|exam|patient|subject|study|ecg|ekg|file|name")
_HEADER_BYTES = 8192


def may_be_data_set(head: bytes) -> bool:
    """False where the first bytes show that `open_data_set` would give None."""
    return head.startswith(b"PAR1") or holds_arrays(head) or _has_id_header(head)


def open_data_set(source: Source) -> Container | None:
    if parquet.claims(source):
        return open_parquet(source)
    if holds_arrays(source.head):
        return open_stack(source)
    return open_id_table(source) if _has_id_header(source.head) else None


def _has_id_header(head: bytes) -> bool:
    start = head[:_HEADER_BYTES].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \r\n")
    if start.startswith((b"<", b"{", b"%", b"PK\x03")):
        return False
    has_word = _ID_WORD.search(start.translate(None, b"0123456789"))  # Samples slow the search.
    return bool(has_word and find_header(head))
