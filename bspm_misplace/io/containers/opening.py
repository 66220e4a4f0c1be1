"""Telling a file of many ECGs from its first bytes. Each kind is imported when it is met."""

import re

from bspm_misplace.io.containers.record import Container
from bspm_misplace.io.formats.arrays.npy import is_numpy
from bspm_misplace.io.guards.hdf5 import is_hdf5
from bspm_misplace.io.guards.packed import first_member
from bspm_misplace.io.source import HEAD_BYTES, Source

ZIP = (b"PK\x03\x04", b"PK\x05\x06")
COMPRESSED = re.compile(rb"\x1f\x8b\x08|BZh[1-9]1AY&SY|\xfd7zXZ\0")
_DOCUMENT = re.compile(
    rb"\[Content_Types\]\.xml|_rels/\.rels|docProps/|xl/work|mimetypeapplication"
)
_MATLAB_5 = (b"\0\x01IM", b"\x01\0MI")
_ID_WORD = re.compile(rb"(?i)id\b|ids\b|record|exam|patient|subject|study|ecg|ekg|file|name")
_HEADER_BYTES = 8192


def open_container(source: Source) -> Container | None:
    """None for a file of one ECG, or of none."""
    if is_pack(source.head, source.path.name):
        from bspm_misplace.io.containers.packs import Pack

        return Pack(source)
    if COMPRESSED.match(source.head):
        return _open_compressed(source)
    return open_data_set(source)


def is_tar(head: bytes) -> bool:
    return head[257:262] == b"ustar"


def is_pack(head: bytes, name: str) -> bool:
    """A zip or tar of files. NumPy's .npz and a workbook are zips too, but are one file."""
    if not head.startswith(ZIP):
        return is_tar(head)
    first_name = first_member(head)
    if first_name.endswith(b".npy") and b"/" not in first_name:
        return name.lower().endswith(".zip")
    return not _DOCUMENT.match(head, 30)


def may_be_data_set(head: bytes) -> bool:
    """False where the first bytes show that `open_data_set` would give None."""
    return head.startswith(b"PAR1") or _holds_arrays(head) or _has_id_header(head)


def _holds_arrays(head: bytes) -> bool:
    return is_numpy(head) or head[124:128] in _MATLAB_5 or is_hdf5(head)


def open_data_set(source: Source) -> Container | None:
    """A stack of arrays, or a table with an id column."""
    head = source.head
    if not may_be_data_set(head):
        return None
    if head.startswith(b"PAR1"):
        from bspm_misplace.io.containers.parquet import open_parquet

        return open_parquet(source)
    if _holds_arrays(head):
        from bspm_misplace.io.containers.stacks import open_stack

        return open_stack(source)
    from bspm_misplace.io.containers.id_table import open_id_table

    return open_id_table(source)


def _has_id_header(head: bytes) -> bool:
    start = head[:_HEADER_BYTES].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \r\n")
    if start[:1] in (b"<", b"{", b"%") or head.startswith(ZIP):
        return False
    if not _ID_WORD.search(start.translate(None, b"0123456789")):  # Samples slow the search.
        return False
    from bspm_misplace.io.containers.id_table import find_header

    return find_header(head) is not None


def _open_compressed(source: Source) -> Container | None:
    from bspm_misplace.io.containers.packs import Pack
    from bspm_misplace.io.containers.packs.unpacked import Unpacked
    from bspm_misplace.io.guards import limits

    stream = Unpacked(source)
    head = stream.read(HEAD_BYTES)
    if is_tar(head):
        return Pack(source, stream)
    if not may_be_data_set(head):
        return None
    data = head + stream.read(limits.UNPACKED_BYTES - len(head))
    if stream.read(1) or stream.is_damaged:
        return None  # The reader of single files says why.
    return open_data_set(Source(source.path.with_suffix(""), data=data))
