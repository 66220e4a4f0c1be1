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
from bspm_misplace.core.nodes import PLACEMENTS
from bspm_misplace.core.surface import Origin, SurfaceMap
from bspm_misplace.core.waves import Waves

__all__ = [
    "CHEST_LEADS",
    "ECG",
    "FAULTS",
    "INDEPENDENT_LEADS",
    "LIMB_LEADS",
    "PLACEMENTS",
    "STANDARD_LEADS",
    "Array",
    "BspmError",
    "InputError",
    "MissingExtraError",
    "NotAnECGError",
    "Origin",
    "ReadError",
    "SignalError",
    "SurfaceMap",
    "Waves",
    "WriteError",
    "apply_fault",
    "undo_fault",
]
