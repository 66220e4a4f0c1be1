"""The limits on a PDF. Its streams are measured before the PDF library unpacks any of them."""

import base64
import re
import zlib
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from bspm_misplace.core import ReadError
from bspm_misplace.io.guards.limits import MIB

PAGES = 50
SEGMENTS = 1_000_000  # Twelve leads of 10 s at 1000 Hz are 120,000.
LETTERS = 300_000  # On one page. A grid may be drawn as letters.
UNPACKED_BYTES = 64 * MIB  # Of everything but pictures.

_REMEDY = "save only the pages of one ECG"
_STREAM = re.compile(rb"(?<!end)stream(?:\r\n|\n|\r)")
_PICTURE = re.compile(rb"/Subtype\s*/Image\b")
_REFERENCE = re.compile(rb"/([^\s/<>\[\]()]{1,127})\s+(\d{1,10})\s+\d{1,5}\s+R")
_DRAWN_FORM = re.compile(rb"/([^ /]{1,127}) +Do ")
_SPACES = bytes.maketrans(b"\t\n\r", b"   ")
_LINE_OPERATORS = (b" m ", b" l ", b" c ", b" re ")
_DEEPEST_FORM = 64  # pdfium draws none deeper.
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


class _Stream(NamedTuple):
    """What a stream draws: its own segments, and how often it draws each form, by name."""

    dictionary: bytes
    segments: int
    forms: Counter[bytes]


def check_unpacked(data: bytes) -> None:
    """Refuse a file whose drawing instructions unpack to too many bytes or segments."""
    size = segments = 0
    streams = {}
    for number, dictionary, stored in _streams(data):
        content = _unpacked(stored, UNPACKED_BYTES - size + 1)
        size += len(content)
        if size > UNPACKED_BYTES:
            raise ReadError(
                f"this PDF unpacks to over the limit of {UNPACKED_BYTES // MIB} MiB: {_REMEDY}"
            )
        spaced = content.translate(_SPACES) + b" "
        own = sum(map(spaced.count, _LINE_OPERATORS))
        check_segments(segments := segments + own + spaced.count(b" Do "))
        forms = Counter(_DRAWN_FORM.findall(spaced) if b" Do " in spaced else ())
        streams[number] = _Stream(dictionary, own, forms)
    if any(stream.forms for stream in streams.values()):
        _check_repeated_forms(streams, dict(_REFERENCE.findall(data)))


def _check_repeated_forms(streams: dict[bytes, _Stream], numbers: dict[bytes, bytes]) -> None:
    """A form counts each time it is drawn, so forms within forms multiply.

    ``numbers`` gives the object of each name in the file, for forms that do not give their own.
    """
    totals: dict[bytes, int] = {}

    def total(number: bytes, depth: int) -> int:
        if number in streams and number not in totals and depth < _DEEPEST_FORM:
            dictionary, segments, forms = streams[number]
            totals[number] = 0  # A form that draws itself is drawn once.
            own_numbers = dict(_REFERENCE.findall(dictionary))
            for name, times in forms.items():
                inner = own_numbers.get(name) or numbers.get(name, b"")
                segments += times * max(1, total(inner, depth + 1))
            check_segments(segments)
            totals[number] = segments
        return totals.get(number, 0)

    for number in streams:
        total(number, 0)


def _streams(data: bytes) -> Iterator[tuple[bytes, bytes, bytes]]:
    """Each stream's object number, dictionary and stored bytes. Pictures are never unpacked."""
    at = 0
    while found := _STREAM.search(data, at):
        before = data[max(at, found.start() - _LONGEST_DICTIONARY) : found.start()]
        heading, _, dictionary = before.rpartition(b" obj")
        end = data.find(b"endstream", found.end())
        at = len(data) if end < 0 else end
        if not _PICTURE.search(dictionary):
            number, *_ = heading[-20:].split()[-2:] or [b"at %d" % at]
            yield number, dictionary, data[found.end() : at]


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
