"""Variants: electrodes that are put on other sites on purpose, and a heart on the right."""

from typing import NamedTuple

from bspm_misplace.core.errors import InputError
from bspm_misplace.core.faults import FLATTENED_LEAD, wiring_of
from bspm_misplace.core.leads import CHEST_LEADS


class Layout(NamedTuple):
    """Where a variant puts the wires.

    Attributes:
        title: what a clinician calls it.
        sites: the usual site of each wire that is off its own.
        changed: the wires that may show something else than in a standard ECG. They are more than
            those of ``sites`` where practice varies.
    """

    title: str
    sites: dict[str, str]
    changed: tuple[str, ...]


LAYOUTS = {
    "V4R": Layout("V4 on the right chest (V4R)", {"V4": "V4R"}, ("V4",)),
    "right-sided": Layout(
        "right-sided chest leads", {lead: f"{lead}R" for lead in CHEST_LEADS[2:]}, CHEST_LEADS
    ),
    "posterior": Layout(
        "posterior leads (V7 to V9)", {"V4": "V7", "V5": "V8", "V6": "V9"}, CHEST_LEADS[3:]
    ),
    "high-leads": Layout(
        "high leads beside the sternum",
        {"V3": "V1 3rd", "V4": "V2 3rd", "V5": "V1 2nd", "V6": "V2 2nd"},  # Intercostal spaces.
        CHEST_LEADS,
    ),
    "dextrocardia": Layout("dextrocardia", {}, ("RA", "LA", *CHEST_LEADS)),
}
VARIANTS = tuple(LAYOUTS)


def checked_variant(name: object) -> str | None:
    """The variant's name as `VARIANTS` spells it, or None for None. Raises `InputError`."""
    if name is None:
        return None
    for variant in VARIANTS:
        if isinstance(name, str) and name.strip().lower() == variant.lower():
            return variant
    raise InputError(f"variant must be one of {', '.join(VARIANTS)}; got {name!r}")


def explains(variant: str, fault: str) -> bool:
    """Whether the variant changes a wire of the swap, and so could pass for it.

    No variant flattens a limb lead, as an arm wire on the right leg does.

    >>> from bspm_misplace.core.variants import explains
    >>> explains("V4R", "V4-V5"), explains("V4R", "RA-LA"), explains("dextrocardia", "RA-LA")
    (True, False, True)
    """
    changed = LAYOUTS[variant].changed
    return fault not in FLATTENED_LEAD and not wiring_of(fault).keys().isdisjoint(changed)
