import numpy as np
import pytest

from bspm_misplace.core import PLACEMENTS
from bspm_misplace.core.nodes import HALF_ROWS
from bspm_misplace.torso import moved_nodes, node_site


@pytest.mark.parametrize("row", [*(PLACEMENTS[ics] for ics in (1, 2, 3)), *HALF_ROWS])
def test_the_papers_spaces_are_exactly_its_nodes(row):
    assert moved_nodes(f"V1,V2:up:{row.rise_mm}") == {"V1": {row.v1: 1}, "V2": {row.v2: 1}}


@pytest.mark.parametrize(
    ("move", "node"),
    [
        ("V1:left:50", 171),  # To V2's site.
        ("V6:left:64", 220),  # The posterior axillary line.
        ("V6:left:217", 223),  # The spine.
        ("V6:left:270", 224),  # Past it.
        ("V2:down:50", 213),
    ],
)
def test_a_move_goes_along_the_skin_all_round(move, node):
    (weights,) = moved_nodes(move).values()
    assert sum(weights.values()) == pytest.approx(1)
    assert max(weights, key=weights.get) == node


def test_a_site_between_nodes_is_their_weighted_mean():
    weights = moved_nodes("V2:up:35")["V2"]
    site = sum(share * node_site(node) for node, share in weights.items())
    assert site == pytest.approx(node_site(171) + np.array([0, 35]), abs=0.1)


def test_at_gives_the_other_leads_nodes():
    assert moved_nodes("V2:at:V3") == {"V2": {192: 0.5, 193: 0.5}}
