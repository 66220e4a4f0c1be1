"""The types, names and algebra that every other part shares. numpy only."""

from bspm_misplace.core.ecg import ECG
from bspm_misplace.core.errors import (
    BspmError,
    InputError,
    MissingExtraError,
    NotAnECGError,
    ReadError,
    SignalError,
    WriteError,
)
from bspm_misplace.core.faults import FAULTS, apply_fault, undo_fault
from bspm_misplace.core.leads import (
    CHEST_LEADS,
    INDEPENDENT_LEADS,
    LIMB_LEADS,
    STANDARD_LEADS,
    Array,
)
from bspm_misplace.core.moves import PAPER_MOVES, Move, parse_move
from bspm_misplace.core.nodes import PLACEMENTS
from bspm_misplace.core.notes import Note, notes_of_kind
from bspm_misplace.core.surface import Origin, SurfaceMap
from bspm_misplace.core.waves import Waves

__all__ = [
    "CHEST_LEADS",
    "ECG",
    "FAULTS",
    "INDEPENDENT_LEADS",
    "LIMB_LEADS",
    "PAPER_MOVES",
    "PLACEMENTS",
    "STANDARD_LEADS",
    "Array",
    "BspmError",
    "InputError",
    "MissingExtraError",
    "Move",
    "NotAnECGError",
    "Note",
    "Origin",
    "ReadError",
    "SignalError",
    "SurfaceMap",
    "Waves",
    "WriteError",
    "apply_fault",
    "notes_of_kind",
    "parse_move",
    "undo_fault",
]
