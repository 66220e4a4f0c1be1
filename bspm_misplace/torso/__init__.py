"""The torso model: simulated moves, an ECG expanded to a map, generated subjects, and a drawing."""

from bspm_misplace.torso.cohort import generated_beats
from bspm_misplace.torso.example import EXAMPLE_FAULTS, example_ecg
from bspm_misplace.torso.expansion import expand, placement_mixes, ventricular_share
from bspm_misplace.torso.mixing import draw_changes
from bspm_misplace.torso.outline import OUTLINE, site_xy
from bspm_misplace.torso.simulation import simulate_move, simulate_moves
from bspm_misplace.torso.skin import (
    ELECTRODE_NAMES,
    mason_likar_sites,
    moved_nodes,
    moved_sites,
    node_site,
    standard_sites,
)
from bspm_misplace.torso.sources import heart_sources

__all__ = [
    "ELECTRODE_NAMES",
    "EXAMPLE_FAULTS",
    "OUTLINE",
    "draw_changes",
    "example_ecg",
    "expand",
    "generated_beats",
    "heart_sources",
    "mason_likar_sites",
    "moved_nodes",
    "moved_sites",
    "node_site",
    "placement_mixes",
    "simulate_move",
    "simulate_moves",
    "site_xy",
    "standard_sites",
    "ventricular_share",
]
