"""Notes: sentences for a person that also tell the code what they are about."""

from collections.abc import Iterable
from typing import Self


class Note(str):
    """A sentence with a ``kind``. Code asks for the kind, and never reads the sentence.

    ``leads`` names the leads that it is about, where that matters.

    >>> from bspm_misplace.core import Note
    >>> note = Note("No unit is stated, so mV is assumed.", "unit-guessed")
    >>> note.kind, note.endswith("assumed.")
    ('unit-guessed', True)
    """

    kind: str
    leads: tuple[str, ...]

    def __new__(cls, text: str, kind: str = "", leads: Iterable[str] = ()) -> Self:
        note = super().__new__(cls, text)
        note.kind, note.leads = kind, tuple(leads)
        return note


def notes_of_kind(notes: Iterable[str], *kinds: str) -> list[Note]:
    """The notes of any of those kinds. A plain string has no kind."""
    return [note for note in notes if isinstance(note, Note) and note.kind in kinds]
