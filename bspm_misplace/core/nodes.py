"""Electrode sites on the 352-node Dalhousie torso. Nodes count from 1."""

from typing import NamedTuple

N_NODES = 352


class Placement(NamedTuple):
    """V1 and V2 on one row of nodes."""

    v1: int
    v2: int
    rise_mm: int


# By intercostal space as Rjoob et al. 2019 label them. The 4th is the right place.
PLACEMENTS = {
    4: Placement(169, 171, 0),
    3: Placement(126, 128, 49),
    2: Placement(83, 85, 95),
    1: Placement(43, 45, 143),
}
HALF_ROWS = (Placement(148, 150, 25), Placement(104, 106, 72), Placement(63, 65, 119))

# Each electrode as a weighted mean of nodes, from the Challenge 2007 notes. Limbs are Mason-Likar.
ELECTRODES: dict[str, dict[int, float]] = {
    "RA": {60: 1 / 2, 101: 1 / 2},
    "LA": {50: 1 / 2, 90: 1 / 2},
    "LL": {343: 3 / 5, 344: 2 / 5},
    "V1": {PLACEMENTS[4].v1: 1.0},
    "V2": {PLACEMENTS[4].v2: 1.0},
    "V3": {192: 1 / 2, 193: 1 / 2},
    "V4": {216: 1.0},
    "V5": {217: 1 / 3, 218: 2 / 3},
    "V6": {219: 1.0},
}
