"""Zip containers, held to the limits before anything in them is unpacked."""

import io
from typing import TYPE_CHECKING

from bspm_misplace.core import ReadError
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import Source

if TYPE_CHECKING:
    from zipfile import ZipFile


def first_member(head: bytes) -> bytes:
    """The name of a zip file's first member; empty for any other file."""
    size = int.from_bytes(head[26:28], "little")
    return head[30 : 30 + size] if head.startswith(b"PK\x03\x04") else b""


def open_archive(source: Source) -> "ZipFile":
    import zipfile

    archive = zipfile.ZipFile(io.BytesIO(source.whole()))
    members = archive.infolist()
    limits.check_bytes(sum(m.file_size for m in members), limits.UNPACKED_BYTES, "unpacked size")
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        raise ReadError("it is packed by an unusual method: save it again")
    for member in members:
        # Reading in pieces stops at the stated size, even where the stream goes on.
        with archive.open(member) as stream:
            while stream.read(limits.MIB):
                pass
    return archive
