"""XML from strangers: any encoding, no entities, no outside references, bounded depth."""

import base64
import math
import re
from functools import lru_cache
from typing import IO, NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from bspm_misplace.core import Array, ReadError
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import Source, as_samples, damaged
from bspm_misplace.io.steps.text import decode

_DECLARATION = re.compile(r"\s*<\?xml[^>]*>")
_COMMENT = re.compile(r"<!--.*?(?:-->|$)", re.DOTALL)
_FIRST_TAG = re.compile(r"<(?:[\w.-]+:)?([^\W\d][\w.-]{0,60})")
# What devices write into names and remarks, though XML forbids it: a bare &, or a control code.
_STRAY_AMPERSAND = re.compile(
    r"&(?!(?:amp|lt|gt|quot|apos|#0*(?:9|1[03]|3[2-9]|[4-9]\d|[1-9]\d{2,3})"
    r"|#x0*(?:[9aAdD]|[2-9a-fA-F][\da-fA-F]{1,2}));)"
)
_TO_SPACES = str.maketrans(",;\r\n", "    ")
_CONTROLS = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f]")


@lru_cache(maxsize=1)
def root_name(head: bytes) -> str | None:
    """The root element of a file that starts as XML does."""
    text = decode(head).lstrip("\ufeff \t\r\n")
    match = _FIRST_TAG.search(_COMMENT.sub("", text)) if text.startswith("<") else None
    return match[1] if match else None


def _refuse_entity(*_: object) -> NoReturn:
    raise ReadError("it declares XML entities, which are never expanded: export it without them")


def _guarded_parser(builder: TreeBuilder | None, most_elements: int) -> expat.XMLParserType:
    depth = elements = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, elements
        depth, elements = depth + 1, elements + 1
        if depth > limits.XML_DEPTH or elements > most_elements:
            what = f"depth is over the limit of {limits.XML_DEPTH} levels"
            if depth <= limits.XML_DEPTH:
                what = f"size is over the limit of {most_elements:,} elements"
            raise ReadError(f"its XML {what}: export one ECG in the device's own format")
        if builder:
            builder.start(tag.rpartition(":")[2], attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        if builder:
            builder.end(tag.rpartition(":")[2])

    parser = expat.ParserCreate()
    parser.buffer_text = parser.specified_attributes = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.EntityDeclHandler = _refuse_entity
    if builder:
        parser.CharacterDataHandler = builder.data
    return parser


def parse(source: Source) -> Element:
    """The document's tree, with tags free of namespaces."""
    text = _CONTROLS.sub("", decode(source.whole())).lstrip("\ufeff")
    if declaration := _DECLARATION.match(text):
        text = text[declaration.end() :]
    builder = TreeBuilder()
    try:
        _guarded_parser(builder, limits.XML_ELEMENTS).Parse(
            _STRAY_AMPERSAND.sub("&amp;", text), True
        )
    except expat.ExpatError as error:
        cause = f"cut short or malformed at line {error.lineno}: {expat.ErrorString(error.code)}"
        raise damaged("XML", cause) from None
    return builder.close()


def vet(stream: IO[bytes]) -> None:
    """Hold a document to the limits before a library parses it."""
    _guarded_parser(None, limits.WORKBOOK_ELEMENTS).ParseFile(stream)


def number(text: str | None) -> float | None:
    """A field's number, also with a decimal comma. None for an absent or empty field."""
    if text is None or not text.strip():
        return None
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e15:
        raise damaged("XML", "a rate, scale or count is not a number")
    return value if abs(value) > 1e-15 else 0.0


def listed_samples(text: str | None, kind: str = "XML") -> Array:
    """Numbers set apart by commas, semicolons or blanks."""
    line = (text or "").translate(_TO_SPACES)
    if not line.strip():
        return np.empty(0)
    try:
        return as_samples(np.loadtxt([line], comments=None, ndmin=1))
    except ValueError:
        raise damaged(kind, "a waveform holds something other than numbers") from None


def packed_bytes(text: str | None) -> bytes:
    letters = "".join((text or "").split()).rstrip("=")
    try:
        return base64.b64decode(letters + "=" * (-len(letters) % 4), validate=True)
    except ValueError:
        raise damaged("XML", "a waveform is not valid Base64") from None
