"""Bytes to text, whatever program saved them."""

import codecs
import re
from contextlib import suppress

from bspm_misplace.core import ReadError
from bspm_misplace.io.guards import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(
    rb"""\s*<\?xml[^>]*encoding=["']((?:gb|big5|shift|euc|iso|win|koi)[\w-]*)""", re.I
)


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte order mark shows, or the zero bytes of unmarked UTF-16."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:512]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode(data: bytes) -> str:
    """UTF-8, UTF-16 or a legacy code page. Numbers and lead names are alike in all of the last."""
    if encoding := marked_encoding(data):
        return data.decode(encoding, errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        if error.reason == "unexpected end of data":
            return data.decode("utf-8", errors="ignore")
    if declared := _DECLARED.match(data[:200]):
        with suppress(LookupError):
            return data.decode(declared[1].decode(), errors="replace")
    return data.decode("cp1252", errors="replace")


def split_lines(data: bytes) -> list[str]:
    """The lines of a text file, whatever ends them."""
    text = decode(data).strip("\ufeff\0\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if len(text) > limits.LINES and text.count("\n") > limits.LINES:
        raise ReadError(
            f"its size is over the limit of {limits.LINES:,} lines: save it as WFDB or EDF"
        )
    return text.split("\n")
