"""What each paper reports: sensitivity as printed, and specificity, in per cent."""

from bspm_misplace.core.faults import EXACT_FAULTS, kind_of
from bspm_misplace.detectors.published.de_bie import DeBie

PAPER_FIGURES: dict[str, dict[str, tuple[str, float]]] = {
    "heden": {
        "LA-LL": ("57.6", 99.97),
        "V1-V2": ("80.6", 99.94),
        "V2-V3": ("44.5", 99.87),
        "V3-V4": ("77.5", 99.95),
        "V4-V5": ("83.0", 99.95),
        "V5-V6": ("73.2", 99.88),
    },
    "ohlsson": {"LA-LL": ("25.3", 99.8)},
    "ohlsson-sensitive": {"LA-LL": ("92.5", 93.7)},
    "abdollah": {"LA-LL": ("89.4", 37.8)},
    "abdollah-a": {"LA-LL": ("77.9", 78.7)},
    "abdollah-b": {"LA-LL": ("49.0", 48.5)},
    "de-bie": dict.fromkeys(DeBie.faults, ("mean 90", 99.8)) | {"LA-LL": ("22", 99.8)},
    # As Gregg and Babaeizadeh quote them; they give no figure for each chest swap.
    "kors": {f: ("87–99" if kind_of(f) == "limb" else "90s", 99.5) for f in EXACT_FAULTS}
    | {"LA-LL": ("18", 99.5)},
    "gregg": {"LA-LL": ("84.5", 99.5)},
}
PAPER_ALARMS = {"heden": "0.44", "de-bie": "1.4"}  # Hedén's is the sum over its six networks.
