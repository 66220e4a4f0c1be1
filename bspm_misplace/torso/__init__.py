"""The torso model: expansion of an ECG to a map, generated subjects, and a drawing."""

from bspm_misplace.torso.expansion import expand, placement_mixes, ventricular_share
from bspm_misplace.torso.outline import OUTLINE, site_xy

__all__ = ["OUTLINE", "expand", "placement_mixes", "site_xy", "ventricular_share"]
