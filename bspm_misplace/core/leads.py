"""Lead names, and the six limb leads as mixes of the limb electrodes."""

import re
import unicodedata
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

LIMB_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF")
CHEST_LEADS = ("V1", "V2", "V3", "V4", "V5", "V6")
STANDARD_LEADS = LIMB_LEADS + CHEST_LEADS
INDEPENDENT_LEADS = ("I", "II", *CHEST_LEADS)

# Each limb lead is a * I + b * II.
LIMB_MIX = {
    "I": (1.0, 0.0),
    "II": (0.0, 1.0),
    "III": (-1.0, 1.0),
    "aVR": (-0.5, -0.5),
    "aVL": (1.0, -0.5),
    "aVF": (-0.5, 1.0),
}

_SPELLINGS = (
    {name.upper(): name for name in STANDARD_LEADS}
    | {f"C{name[1]}": name for name in CHEST_LEADS}
    | {
        prefix + numeral: name
        for number, name in enumerate(LIMB_LEADS[:3], start=1)
        for prefix in "DL"
        for numeral in (name, str(number))
    }
)
_BRACKETED = re.compile(r"[(\[].*?[)\]]")
_DECORATION = re.compile(r"^(MDC|ECG|EKG|LEAD|ELEC|POTL)+|(MV|UV|ΜV)$")
_HYPHEN_AFTER_WORD = re.compile(r"\s*(?:ECG|EKG|LEAD)\s*-", re.IGNORECASE)
# C1 and D1 are also sites on the scalp, and inputs of an amplifier.
_LETTER_AND_NUMBER = re.compile(r"\W*([A-Z])[ _]?(\d{1,3})(?![\dA-Z]).*", re.IGNORECASE)
_ON_THE_HEAD = re.compile(
    r"(?<![A-Z])(?:EEG|EOG|[FCPO]Z|FP[12Z]|F[3478]|O[12]|T[3-8])(?![A-Z\d])", re.IGNORECASE
)
_CZ = re.compile(r"\bCZ\b", re.IGNORECASE)
_LAST_OF_SERIES = {"C": 9, "D": 3, "L": 3, "V": 9}

Lead = tuple[str, int]  # A standard lead's name, and the sign with which it is stored.


@cache
def limb_projection(names: tuple[str, ...]) -> Array:
    """The matrix from the named limb leads to the nearest ones that obey their identities."""
    mixes = np.array([LIMB_MIX[name] for name in names])
    return mixes @ np.linalg.pinv(mixes)


@lru_cache(maxsize=1024)
def parse_lead(label: str) -> Lead | None:
    """The standard lead that a label names and its sign, or None for any other channel.

    ``"Lead II (mV)"`` gives ``("II", 1)`` and ``"-aVR"`` gives ``("aVR", -1)``.
    """
    text = unicodedata.normalize("NFKC", label)  # Roman numerals, and letters of full width.
    text = _BRACKETED.sub("", text).upper().replace("−", "-").replace("–", "-")
    text = re.sub(r"(?<=ECG|EKG|EAD)-(?!AVR)|[\s_:.'\"]", "", text)
    text = _DECORATION.sub("", text)
    name = _SPELLINGS.get(text.removeprefix("-"))
    return None if name is None else (name, -1 if text.startswith("-") else 1)


@lru_cache(maxsize=64)
def parse_leads(
    labels: tuple[str, ...], parse: Callable[[str], Lead | None] = parse_lead
) -> tuple[Lead | None, ...]:
    """As `parse_lead`, with each label read in the light of the others.

    C3 is no chest lead beside F3 or V3, nor is D1 beside D4. The hyphen of "ECG-aVR" is no minus
    sign beside "ECG-I".
    """
    hyphenated = [label for label in labels if _HYPHEN_AFTER_WORD.match(label)]
    if len(hyphenated) > 1:
        labels = tuple(_HYPHEN_AFTER_WORD.sub("ECG ", label, count=1) for label in labels)
    leads = [parse(label) for label in labels]
    for letter in _LAST_OF_SERIES:
        numbers = _numbers_after(letter, labels)
        others = {lead[0] for row, lead in enumerate(leads) if lead and row not in numbers}
        if numbers and _is_another_series(letter, set(numbers.values()), others, labels):
            leads = [None if row in numbers else lead for row, lead in enumerate(leads)]
    return tuple(leads)


def _numbers_after(letter: str, labels: tuple[str, ...]) -> dict[int, int]:
    """The number in each label that is this letter and a number, by the label's row."""
    matches = {row: _LETTER_AND_NUMBER.fullmatch(label) for row, label in enumerate(labels)}
    return {row: int(m[2]) for row, m in matches.items() if m and m[1].upper() == letter}


def _is_another_series(
    letter: str, numbers: set[int], other_leads: set[str], labels: tuple[str, ...]
) -> bool:
    """Whether labels such as C1, C2... count something other than leads."""
    counts_beyond_leads = 0 in numbers or _LAST_OF_SERIES[letter] + 1 in numbers
    if letter == "V":
        return counts_beyond_leads and not other_leads  # As R numbers the columns of a table.
    if letter != "C":
        return counts_beyond_leads or not other_leads.isdisjoint({"I", "II", "III"})
    if counts_beyond_leads or not other_leads.isdisjoint(CHEST_LEADS):
        return True
    is_whole_ecg = numbers >= {1, 2, 3, 4, 5, 6} and len(other_leads & set(LIMB_LEADS)) >= 2
    # The scalp's C1 to C6 flank Cz, and a montage that has them all has it too.
    if is_whole_ecg and not any(map(_CZ.search, labels)):
        return False
    return numbers <= {3, 4} or any(map(_ON_THE_HEAD.search, labels))
