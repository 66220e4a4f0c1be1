"""Zip and gzip files, held to the limits before anything in them is unpacked."""

import io
import zlib
from typing import TYPE_CHECKING

from bspm_misplace.core import ReadError
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import Source, damaged

if TYPE_CHECKING:
    from zipfile import ZipFile

_KEPT_AT_ONCE = 16 * limits.MIB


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


def is_gzip(head: bytes) -> bool:
    return head.startswith(b"\x1f\x8b\x08")


def unpack_gzip(source: Source) -> bytes:
    import gzip

    pieces, size = [], 0
    try:
        with source.open() as file, gzip.GzipFile(fileobj=file) as stream:
            # A large content is only measured at first, so that refusing it takes little memory.
            while piece := stream.read(limits.MIB):
                size += len(piece)
                if size > limits.UNPACKED_BYTES:
                    raise limits.unpacks_too_far()
                if size <= _KEPT_AT_ONCE:
                    pieces.append(piece)
            if size <= _KEPT_AT_ONCE:
                return b"".join(pieces)
            stream.seek(0)
            return stream.read(size)
    except (EOFError, gzip.BadGzipFile, zlib.error):
        raise damaged("gzip file", "it is cut short, or fails its checksum") from None
