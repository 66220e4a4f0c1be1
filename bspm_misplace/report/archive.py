"""The names of `bspm_misplace.archive` that were released from here."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bspm_misplace.archive import Row, Screening, calibrate, ecgs_needed, read_screening, screen

__all__ = ["Row", "Screening", "calibrate", "ecgs_needed", "read_screening", "screen"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("bspm_misplace.archive"), name)
