"""The torso model: expansion of an ECG to a map, generated subjects, and a drawing."""

from bspm_misplace.torso.cohort import generated_beats
from bspm_misplace.torso.example import EXAMPLE_FAULTS, example_ecg
from bspm_misplace.torso.expansion import expand, placement_mixes, ventricular_share
from bspm_misplace.torso.outline import OUTLINE, site_xy

__all__ = [
    "EXAMPLE_FAULTS",
    "OUTLINE",
    "example_ecg",
    "expand",
    "generated_beats",
    "placement_mixes",
    "site_xy",
    "ventricular_share",
]
