"""Text tables, however they are separated and encoded."""

import re

from bspm_misplace.core import NotAnECGError
from bspm_misplace.io.source import Recording, Source
from bspm_misplace.io.steps.text import decode, split_lines

LAST_RESORT = True
_BINARY = bytes([*range(0x09), *range(0x0E, 0x1A)])
_OTHER_TEXT = ("<", "%PDF", "{")
_DIGITS_OR_LEADS = re.compile(r"\d[\"']?[ \t,;|]+[\"']?[-+−]?\.?\d|\bV1\b|\d\s*\n\s*-?\d")


def claims(source: Source) -> bool:
    text = decode(source.head).strip("\ufeff \t\r\n\0")
    encoded = text.encode(errors="replace")
    n_binary = len(encoded) - len(encoded.translate(None, _BINARY))
    if text.startswith(_OTHER_TEXT) or n_binary > len(text) / 200:
        return False
    return _DIGITS_OR_LEADS.search(text) is not None


def read(source: Source) -> Recording:
    from bspm_misplace.io.formats.tables.layout import from_lines
    from bspm_misplace.io.maps import IS_A_MAP, physionet

    if not source.all_channels and physionet.claims(source):
        raise NotAnECGError(IS_A_MAP)
    return from_lines(split_lines(source.whole()), all_channels=source.all_channels)
