"""The limits on a PDF. Its streams are measured before the PDF library unpacks any of them."""

import base64
import re
import zlib
from collections.abc import Iterator

from bspm_misplace.core import ReadError
from bspm_misplace.io.guards.limits import MIB

PAGES = 50
SEGMENTS = 1_000_000  # Twelve leads of 10 s at 1000 Hz are 120,000.
LETTERS = 300_000  # On one page. A grid may be drawn as letters.
UNPACKED_BYTES = 64 * MIB  # Of everything but pictures.

_REMEDY = "save only the pages of one ECG"
_STREAM = re.compile(rb"(?<!end)stream(?:\r\n|\n|\r)")
_PICTURE = re.compile(rb"/Subtype\s*/Image\b")
_LINE_OPERATORS = [
    b" " + name + end for name in (b"l", b"c", b"re") for end in (b" ", b"\n", b"\r")
]
_LONGEST_DICTIONARY = 2000
_MOST_FILTERS = 4


def check_pages(count: int) -> None:
    _check(count, PAGES, "pages")


def check_segments(count: int) -> None:
    _check(count, SEGMENTS, "path segments")


def check_letters(count: int) -> None:
    _check(count, LETTERS, "letters on a page")


def _check(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise ReadError(f"this PDF is over the limit of {limit:,} {what}: {_REMEDY}")


def check_unpacked(data: bytes) -> None:
    """Refuse a file whose drawing instructions unpack to too many bytes or segments."""
    size = segments = 0
    for stream in _streams(data):
        content = _unpacked(stream, UNPACKED_BYTES - size + 1)
        size += len(content)
        if size > UNPACKED_BYTES:
            raise ReadError(
                f"this PDF unpacks to over the limit of {UNPACKED_BYTES // MIB} MiB: {_REMEDY}"
            )
        if len(content) > 1000:  # Counting short streams too would cost more than reading them.
            segments += sum(map(content.count, _LINE_OPERATORS))
            check_segments(segments)


def _streams(data: bytes) -> Iterator[bytes]:
    """The stored bytes of each stream that is no picture. Pictures are never unpacked."""
    at = 0
    while found := _STREAM.search(data, at):
        dictionary = data[max(at, found.start() - _LONGEST_DICTIONARY) : found.start()]
        end = data.find(b"endstream", found.end())
        at = len(data) if end < 0 else end
        if not _PICTURE.search(dictionary.rpartition(b" obj")[2]):
            yield data[found.end() : at]


def _unpacked(stream: bytes, room: int) -> bytes:
    """At most ``room`` bytes of a stream, with ASCII85 and Flate undone."""
    for _ in range(_MOST_FILTERS):
        try:
            if stream[-8:].rstrip().endswith(b"~>"):
                stream = base64.a85decode(stream.rstrip()[:-2])
            else:
                stream = zlib.decompressobj().decompress(stream, room)
        except (zlib.error, ValueError):
            break
        if len(stream) >= room:
            break
    return stream
