"""What a channel's label says: its lead, and perhaps its unit."""

import re
from collections.abc import Sequence
from functools import lru_cache

from bspm_misplace.core.leads import Lead, parse_lead, parse_leads
from bspm_misplace.io.steps import units

_UNIT = re.compile(r"[(\[]([^()\[\]]{1,30})[)\]]\W*$|(?:[\s_/,.]|\bin )(\S{0,3}?[vV])\W*$")
_WORDS = re.compile(r"^#+|^(?:ableitung|d[ée]rivation|derivaci[óo]n)|-ref$|, augmented.*", re.I)
_INVERTED = re.compile(r"[\s_(]*(?:neg(?:ative)?|inv(?:erted)?)\)?|(?<=avr)-$|\(-\)", re.I)
_ELSEWHERE = re.compile(r"[(\[] ?(?:r|right|posterior|median|average|v\dr|v[789])\b", re.I)
# A lead's name within a longer label, with what stands before and after it.
_EMBEDDED = re.compile(
    r"(.*?)(?<![A-Za-z])(I{1,3}|[aA][vV][rRlLfF]|[vV][1-6]|(?<![a-z])i{1,3})(?![A-Za-z\d])(.*)"
)
_NUMBERED_LIMB = re.compile(r"(?:lead|ecg|ekg)?[ _]?([123])|(l{1,3})", re.I)
_FEWEST_WITH_ONE_WORDING = 8
_OTHER_LEAD = re.compile(r"V\d?R?|V?[XYZ]|MCL\d?|MLI{1,3}|CM5|CC5|[AE][SI]", re.I)
_NUMBERED = re.compile(r"(\D*)(\d{1,4})\D*")
_LEAD_CODE = re.compile(r"(?:5\.6\.3-9-|2::?)(?P<term>\d{1,3})|(?P<whole>131\d{3})")
# The lead codes that SCP-ECG, MFER and DICOM share.
CODED_LEADS = {
    1: "I", 2: "II", 3: "V1", 4: "V2", 5: "V3", 6: "V4", 7: "V5", 8: "V6", 9: "V7", 10: "V2R",
    11: "V3R", 12: "V4R", 13: "V5R", 14: "V6R", 15: "V7R", 16: "X", 17: "Y", 18: "Z", 19: "CC5",
    20: "CM5", 61: "III", 62: "aVR", 63: "aVL", 64: "aVF", 65: "-aVR", 66: "V8", 67: "V9",
    68: "V8R", 69: "V9R", 87: "V", 91: "MCL", 92: "MCL1", 93: "MCL2", 94: "MCL3", 95: "MCL4",
    96: "MCL5", 97: "MCL6",
}  # fmt: skip


@lru_cache(maxsize=1024)
def lead_of(label: str) -> Lead | None:
    """The standard lead that a label names and its sign, or None."""
    if len(label) > 80 or _ELSEWHERE.search(label):
        return None
    text, inversions = _INVERTED.subn("", _WORDS.sub("", label.strip()))
    lead = parse_lead(text)
    if lead is None and unit_of(text):
        lead = parse_lead(_UNIT.sub("", text))
    return (lead[0], -1) if lead and inversions else lead


@lru_cache(maxsize=64)
def leads_among(labels: tuple[str, ...]) -> tuple[Lead | None, ...]:
    """The lead of each of a file's channels, its label read in the light of the others."""
    labels = tuple(label[:100] for label in labels)
    if only_numbered(labels):
        return (None,) * len(labels)
    leads = parse_leads(labels, lead_of)
    if not any(leads):
        return _worded_alike(labels)
    return _with_numbered_limbs(labels, leads)


def _worded_alike(labels: tuple[str, ...]) -> tuple[Lead | None, ...]:
    """Leads in a wording that they share, as in "rhythm_I" or "ch7: V1", if there is only one."""
    wordings: dict[tuple[str, str], dict[int, Lead | None]] = {}
    for row, label in enumerate(labels):
        if match := _EMBEDDED.fullmatch(label):
            before, lead, after = match.groups()
            wordings.setdefault((re.sub(r"\d+", "", before), after), {})[row] = lead_of(lead)
    full = [
        rows for rows in wordings.values() if len(set(rows.values())) >= _FEWEST_WITH_ONE_WORDING
    ]
    if len(full) != 1:
        return (None,) * len(labels)
    found = full[0]
    if len(found) < 12:  # The sign of "rhythm_-aVR" stands among what comes before the name.
        found |= {row: ("aVR", -1) for row, x in enumerate(labels) if re.search(r"[\W_]-aVR", x)}
    return tuple(found.get(row) for row in range(len(labels)))


def _with_numbered_limbs(
    labels: tuple[str, ...], leads: tuple[Lead | None, ...]
) -> tuple[Lead | None, ...]:
    """Beside aVR, "Lead 1" to "Lead 3" are I to III, and so are l, ll and lll."""
    names = {lead[0] for lead in leads if lead}
    matches = {row: m for row, x in enumerate(labels) if (m := _NUMBERED_LIMB.fullmatch(x.strip()))}
    numbers = {row: int(match[1] or len(match[2])) for row, match in matches.items()}
    if "aVR" not in names or names & {"I", "II", "III"} or sorted(numbers.values()) != [1, 2, 3]:
        return leads
    return tuple(("I" * numbers[row], 1) if row in numbers else x for row, x in enumerate(leads))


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


def coded_lead(code: str) -> str | None:
    """The lead of an SCP-ECG or MDC code, such as "5.6.3-9-61", "2:61" or "131389"."""
    match = _LEAD_CODE.fullmatch(code.strip())
    if match is None:
        return None
    # MDC numbers the leads, and their potentials 256 further on, in its partition 2.
    number = int(match["term"]) if match["term"] else int(match["whole"]) - (2 << 16)
    return CODED_LEADS.get(number % 256) if 0 < number < 512 else None
