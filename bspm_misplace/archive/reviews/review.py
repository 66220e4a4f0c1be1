"""One decision, and its words as a person may type them."""

import re
from dataclasses import dataclass

from bspm_misplace.core import FAULTS, InputError
from bspm_misplace.core.faults import wiring_of

DECISIONS = ("confirmed", "rejected", "unsure")

_BETWEEN_FAULTS = re.compile(r"\s+and\s+|[;,+&]")
_DASHES = re.compile(r"\s*[-‐‑–—−/]\s*")
_BY_LOWER_CASE = {fault.lower(): fault for fault in FAULTS}


@dataclass(frozen=True)
class Review:
    """What a person decided about one row of a screening table.

    Attributes:
        decision: "confirmed", "rejected" or "unsure".
        fault: the swaps that it is about, joined by ";". Empty for the row's own finding.
    """

    source: str
    decision: str
    fault: str = ""
    comment: str = ""

    @property
    def faults(self) -> list[str]:
        return self.fault.split(";") if self.fault else []


def checked_decision(text: str) -> str:
    if (decision := text.strip().lower()) not in DECISIONS:
        raise InputError(f"decision must be confirmed, rejected or unsure; got {text[:40]!r}")
    return decision


def checked_faults(text: str) -> str:
    """The faults under their own names, joined by ";". Raises InputError for an unknown one."""
    typed = [part.strip()[:40] for part in _BETWEEN_FAULTS.split(text) if part.strip()]
    faults = list(dict.fromkeys(map(_own_name, typed)))
    wires = [wire for fault in faults for wire in wiring_of(fault)]
    if len(set(wires)) < len(wires):
        raise InputError(
            f"{' and '.join(faults)} move the same wire: name the wiring as one fault, "
            "such as limbs-clockwise or chest-231456"
        )
    return ";".join(faults)


def _own_name(typed: str) -> str:
    """Case, the kind of dash and the order of two wires do not matter."""
    words = _DASHES.split(typed.lower())
    if words[0] == "chest" and words[-1].isdecimal():
        return "-".join(words)
    spellings = ("-".join(words), "-".join(reversed(words)))
    return next((_BY_LOWER_CASE[name] for name in spellings if name in _BY_LOWER_CASE), typed)
