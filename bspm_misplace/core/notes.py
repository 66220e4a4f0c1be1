"""Notes: sentences for a person that also tell the code what they are about.

The readers' kinds:

- ``file-fault``: the file itself shows damage, such as a failed checksum.
- ``normalised``: each lead was scaled by itself, so their sizes are lost.
- ``unit-guessed``: the unit may be wrong, and ``units=`` would settle it.
- ``rate-assumed``: the file states no rate, and its format's or data set's usual one is taken.
- ``several-ecgs``: the file holds further ECGs, which ``record=`` chooses.
- ``channels-in-rows``: a table was turned round, to have a channel in each column.

And their tags, which a note has beside its kind:

- ``unit-in-doubt``: the amplitude does not settle the guessed unit.
- ``of-data-set``: it was decided for a whole data set, and is said of each of its ECGs.
- ``gains-inferred``: each normalised lead was given its usual size.
"""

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
    tags: tuple[str, ...] = ()

    def __new__(cls, text: str, kind: str = "", leads: Iterable[str] = ()) -> Self:
        note = super().__new__(cls, text)
        note.kind, note.leads = kind, tuple(leads)
        return note


def notes_of_kind(notes: Iterable[str], *kinds: str) -> list[Note]:
    """The notes with any of those kinds or tags. A plain string has no kind."""
    return [n for n in notes if isinstance(n, Note) and not {n.kind, *n.tags}.isdisjoint(kinds)]


def tagged(note: str, *tags: str) -> Note:
    """A copy of a note, with these tags too."""
    changed = Note(note)
    vars(changed).update(vars(note) if isinstance(note, Note) else {})
    changed.tags += tags
    return changed
