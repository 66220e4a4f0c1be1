"""Lead names, and the six limb leads as mixes of the limb electrodes."""

import re
from functools import lru_cache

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
_DECORATION = re.compile(r"^(MDC|ECG|EKG|LEAD)+|(MV|UV|ΜV)$")


@lru_cache(maxsize=1024)
def parse_lead(label: str) -> tuple[str, int] | None:
    """The standard lead that a label names and its sign, or None for any other channel.

    ``"Lead II (mV)"`` gives ``("II", 1)`` and ``"-aVR"`` gives ``("aVR", -1)``.
    """
    text = _BRACKETED.sub("", label).upper().replace("−", "-").replace("–", "-")
    text = re.sub(r"(?<=ECG|EKG|EAD)-(?!AVR)|[\s_:.'\"]", "", text)
    text = _DECORATION.sub("", text)
    name = _SPELLINGS.get(text.removeprefix("-"))
    return None if name is None else (name, -1 if text.startswith("-") else 1)
