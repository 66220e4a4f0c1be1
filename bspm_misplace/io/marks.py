"""The mark in the files that we write: who wrote them, in which version, and what was changed."""

import re
from collections.abc import Iterable

from bspm_misplace.core import ReadError

VERSION = 1
_MARK = re.compile(r"bspm-misplace format (\d{1,6})\b(?: in mV)?(?:: *([ -~]{1,200}))?")


def mark(comment: str) -> str:
    """One line of ASCII that any of the written formats can hold."""
    plain = " ".join(comment.encode("ascii", "replace").decode().split())
    return f"bspm-misplace format {VERSION} in mV" + (f": {plain}" if plain else "")


def marks_in(lines: Iterable[str]) -> list[str]:
    """A note for each of our marks among a file's comments."""
    notes = []
    for match in filter(None, map(_MARK.search, lines)):
        if int(match[1]) > VERSION:
            raise ReadError(
                f"it was written in format {match[1]}, and this version reads up to {VERSION}: "
                "upgrade bspm-misplace"
            )
        comment = (match[2] or "").strip(' ,;"')
        notes.append(f"Written by bspm-misplace{f' ({comment})' if comment else ''}.")
    return notes
