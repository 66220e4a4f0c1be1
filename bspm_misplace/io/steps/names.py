"""What a channel's label says: its lead, and perhaps its unit."""

import re
from collections.abc import Sequence
from functools import lru_cache

from bspm_misplace.core.leads import parse_lead
from bspm_misplace.io.steps import units

_UNIT = re.compile(r"[(\[]([^()\[\]]{1,30})[)\]]\W*$|(?:[\s_/,.]|\bin )(\S{0,3}?[vV])\W*$")
_WORDS = re.compile(r"^#+|^(?:ableitung|d[ée]rivation|derivaci[óo]n)|-ref$|, augmented.*", re.I)
_INVERTED = re.compile(r"[\s_(]*(?:neg(?:ative)?|inv(?:erted)?)\)?|(?<=avr)-$|\(-\)", re.I)
_ELSEWHERE = re.compile(r"[(\[] ?(?:r|right|posterior|median|average)\b", re.I)
_OTHER_LEAD = re.compile(r"V\d?R?|V?[XYZ]|MCL\d?|MLI{1,3}|CM5|CC5|[AE][SI]", re.I)
_NUMBERED = re.compile(r"(\D*)(\d{1,4})\D*")
# The lead codes that SCP-ECG, MFER and DICOM share.
CODED_LEADS = dict(enumerate(["I", "II", "V1", "V2", "V3", "V4", "V5", "V6", "V7"], start=1)) | {
    11: "V3R", 12: "V4R", 61: "III", 62: "aVR", 63: "aVL", 64: "aVF", 65: "-aVR",
}  # fmt: skip


@lru_cache(maxsize=1024)
def lead_of(label: str) -> tuple[str, int] | None:
    """The standard lead that a label names and its sign, or None."""
    if len(label) > 80 or _ELSEWHERE.search(label):
        return None
    text, inversions = _INVERTED.subn("", _WORDS.sub("", label.strip()))
    lead = parse_lead(text)
    if lead is None and unit_of(text):
        lead = parse_lead(_UNIT.sub("", text))
    return (lead[0], -1) if lead and inversions else lead


def unit_of(label: str) -> float | None:
    """mV in the unit that a label ends with, as in "II (µV)" or "II_mV"."""
    match = _UNIT.search(label[-80:])
    return units.millivolts(match[1] or match[2]) if match else None


@lru_cache(maxsize=64)
def only_numbered(labels: tuple[str, ...]) -> bool:
    """Whether labels merely count the columns, as R's V1 to V12 do, or are blank."""
    parts = [_NUMBERED.fullmatch(label[:80]) for label in labels]
    stems = {part[1] if part else label for part, label in zip(parts, labels, strict=True)}
    return not any(labels) or (len(stems) == 1 and len(labels) > 6)


def safe_to_show(labels: Sequence[str]) -> str:
    """The labels that are names of leads. Any other text may be about the patient."""
    shown = [label.strip() for label in labels if _OTHER_LEAD.fullmatch(label.strip())]
    return f" ({', '.join(shown[:12])})" if shown else ""
