"""The mark in the files that we write: who wrote them, in which format, and what was changed.

Format 2 adds the kinds of notes that bear on a verdict. A file without any is written in format 1,
which earlier releases read too.
"""

import re
from collections.abc import Iterable, Sequence

from bspm_misplace.core import Note, ReadError, notes_of_kind
from bspm_misplace.io.source import file_fault
from bspm_misplace.io.steps import normalised

VERSION = 2
# What a file of ours says when it is read again, for each kind of note that it keeps.
KEPT_NOTES = {
    note.kind: note
    for note in (
        normalised.note("as they were when this file was written"),
        file_fault("it was written from a file that showed damage."),
        Note("The unit was in doubt when this file was written.", "unit-in-doubt"),
    )
}
_MARK = re.compile(
    r"bspm-misplace format (?P<version>\d{1,6})\b(?: in mV)?(?: \[(?P<kinds>[a-z -]{1,80})\])?"
    r"(?:: *(?P<comment>[ -~]{1,200}))?"
)


def mark(comment: str, notes: Sequence[str] = ()) -> str:
    """One line of ASCII that any of the written formats can hold."""
    kinds = " ".join(kind for kind in KEPT_NOTES if notes_of_kind(notes, kind))
    plain = " ".join(comment.encode("ascii", "replace").decode().split())
    start = f"format {VERSION} in mV [{kinds}]" if kinds else "format 1 in mV"
    return f"bspm-misplace {start}" + (f": {plain}" if plain else "")


def marks_in(lines: Iterable[str]) -> list[str]:
    """The notes that our marks among a file's comments stand for."""
    notes: list[str] = []
    for match in filter(None, map(_MARK.search, lines)):
        if int(match["version"]) > VERSION:
            raise ReadError(
                f"it was written in format {match['version']}, and this version reads up to "
                f"{VERSION}: upgrade bspm-misplace"
            )
        comment = (match["comment"] or "").strip(' ,;"')
        notes.append(f"Written by bspm-misplace{f' ({comment})' if comment else ''}.")
        notes += [KEPT_NOTES[kind] for kind in (match["kinds"] or "").split() if kind in KEPT_NOTES]
    return notes
