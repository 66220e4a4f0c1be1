"""One decision, and its words as a person may type them."""

import re
from dataclasses import dataclass, replace

from bspm_misplace.core import FAULTS, InputError
from bspm_misplace.core.faults import wiring_of

DECISIONS = ("confirmed", "rejected", "unsure")
LONGEST_COMMENT = 10_000  # Letters. A spreadsheet's cell holds 32,767.

_BETWEEN_FAULTS = re.compile(r"\s+and\s+|[;,+&]")
_DASHES = re.compile(r"\s*[-‐‑–—−/]\s*")
_BY_LOWER_CASE = {fault.lower(): fault for fault in FAULTS}


@dataclass(frozen=True)
class Review:
    """What a person decided about one row of a screening table.

    Attributes:
        decision: "confirmed", "rejected" or "unsure". Empty if only the height was decided.
        fault: the swaps that it is about, joined by ";". Empty for the row's own finding.
        digest: of the samples that were reviewed. Empty in format 1, or if the line was typed.
        height_decision: on a height flag beside a swap or variant; empty while it is open.
            A height flag that is the row's only finding is settled by ``decision``.
    """

    source: str
    decision: str
    fault: str = ""
    comment: str = ""
    digest: str = ""
    height_decision: str = ""

    @property
    def faults(self) -> list[str]:
        return self.fault.split(";") if self.fault else []

    @property
    def has_decision(self) -> bool:
        return bool(self.decision or self.height_decision)

    def is_of(self, digest: str) -> bool:
        """False if it was made on other samples. Where either digest is unknown, True."""
        return not (digest and self.digest) or digest == self.digest

    @property
    def why_set_aside(self) -> str:
        """What to tell the user where `is_of` is false."""
        return f"the review of {self.source!r} is of other samples, and is set aside: review again"

    def with_comment(self, typed: str, was: str) -> "Review":
        """With a comment that was edited from ``was``. One that was saved meanwhile stays above."""
        if self.comment == was or self.comment in typed:
            return replace(self, comment=typed)
        if typed in self.comment:  # It was sent twice, or would delete words unseen.
            return self
        return replace(self, comment=f"{self.comment}\n{typed}")


def tidied_comment(text: str) -> str:
    """Browsers and Windows write a line break as two letters."""
    return text.replace("\r\n", "\n").strip()


def checked_comment(text: str) -> str:
    if len(comment := tidied_comment(text)) > LONGEST_COMMENT:
        raise InputError(f"a comment may have {LONGEST_COMMENT:,} letters: shorten it")
    return comment


def checked_decision(text: str, column: str = "decision") -> str:
    if (decision := text.strip().lower()) not in DECISIONS:
        raise InputError(f"{column} must be confirmed, rejected or unsure; got {text[:40]!r}")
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
