"""Sites on the skin, all round the torso, and the nodes that lie under them.

A site is (left, up) in mm from the midpoint of V1 and V2. Left is measured along the skin at the
site's own height, so it is negative on the patient's right, and mirroring a site negates it. Up
is measured along the body's axis, as the paper's spaces are.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import Delaunay

from bspm_misplace.core import CHEST_LEADS, Array, InputError, Move, parse_move
from bspm_misplace.core.moves import bad_move
from bspm_misplace.core.network import load_weights
from bspm_misplace.core.nodes import ELECTRODES, N_NODES
from bspm_misplace.torso.model import electrode

ELECTRODE_NAMES = ("RA", "LA", "LL", *CHEST_LEADS)
LEFT, UP = range(2)  # The columns of a site.
STEP_OF = {"left": (1, 0), "right": (-1, 0), "up": (0, 1), "down": (0, -1)}
SAME_SITE_MM = 2.0  # A site this near to a node is that node. The paper's spaces are rounded.


class Skin(NamedTuple):
    """Each node's site, the girth at its height, and whether it is on an arm or the neck."""

    sites: Array
    girths: Array
    off_trunk: NDArray[np.bool_]
    triangles: Delaunay


@cache
def skin() -> Skin:
    """The Dalhousie torso, as unrolled by ``experiments.train.lead_fields``."""
    stored = load_weights("bspm_misplace.torso", "skin")
    sites, girths = stored["sites"].astype(float), stored["girths"].astype(float)
    once_round = np.column_stack([girths, np.zeros(N_NODES)])
    # With a copy on either side, a site may cross the spine.
    triangles = Delaunay(np.vstack([sites, sites - once_round, sites + once_round]))
    return Skin(sites, girths, stored["off_trunk"], triangles)


def node_site(node: int) -> Array:
    """The site of a node, counted from 1.

    >>> from bspm_misplace.torso import node_site
    >>> node_site(126).round().tolist()
    [-25.0, 49.0]
    """
    if not 1 <= node <= N_NODES:
        raise InputError(f"nodes count from 1 to {N_NODES}, got {node!r}")
    return np.array(skin().sites[node - 1])


def standard_sites() -> Array:
    """9 × (left, up): RA and LA on the arms, LL, and V1-V6 in their right places.

    >>> from bspm_misplace.torso import standard_sites
    >>> standard_sites()[3:5].round().tolist()
    [[-25.0, 0.0], [25.0, 0.0]]
    """
    sites = mason_likar_sites()
    arm = load_weights("bspm_misplace.torso", "skin")["left_arm"]
    sites[:2] = arm * (-1, 1), arm
    return sites


def mason_likar_sites() -> Array:
    """As `standard_sites`, with the arm electrodes on the torso.

    >>> from bspm_misplace.torso import mason_likar_sites
    >>> mason_likar_sites()[1].round().tolist()
    [163.0, 118.0]
    """
    return np.array([electrode(name) for name in ELECTRODE_NAMES]) @ skin().sites


def nodes_under(sites: Array) -> tuple[NDArray[np.intp], Array]:
    """For ... × 2 sites, the three nodes around each (from 0) and their weights."""
    heights = skin().sites[:, UP]
    sites = np.clip(sites, (-np.inf, heights.min() + 0.01), (np.inf, heights.max() - 0.01))
    triangles = skin().triangles
    found = triangles.find_simplex(sites)
    if (found < 0).any():
        raise InputError(f"the site {sites[found < 0][0].tolist()} is not on the torso")
    transform = triangles.transform[found]
    first_two = (transform[..., :2, :] @ (sites - transform[..., 2, :])[..., None])[..., 0]
    weights = np.concatenate([first_two, 1 - first_two.sum(axis=-1, keepdims=True)], axis=-1)
    return triangles.simplices[found] % N_NODES, weights


def moved_sites(move: str | Move) -> dict[str, Array]:
    """Where a move takes each of its leads. Raises `InputError` if one leaves the torso.

    >>> from bspm_misplace.torso import moved_sites
    >>> moved_sites("V4:down:50")["V4"].round().tolist()
    [103.0, -100.0]
    """
    move = parse_move(str(move))  # So that a `Move` made by hand is checked too.
    usual = dict(zip(ELECTRODE_NAMES, standard_sites(), strict=True))
    if move.site:
        return {move.leads[0]: usual[move.site]}
    sites = {
        lead: usual[lead] + np.multiply(STEP_OF[move.direction], move.mm) for lead in move.leads
    }
    if move.mm > np.median(skin().girths) / 2 and move.direction in ("left", "right"):
        raise bad_move(move, "goes more than halfway round the torso")
    for lead, site in sites.items():
        if not _is_on_trunk(site):
            raise bad_move(move, f"takes {lead} off the torso, so give a shorter distance")
    return sites


def moved_nodes(move: str | Move) -> dict[str, dict[int, float]]:
    """For each lead of a move, the weights of the Dalhousie nodes (from 1) at its new site.

    Raises `InputError` for a move that is misspelt or leaves the torso.

    >>> from bspm_misplace.torso import moved_nodes
    >>> moved_nodes("V1,V2:up:49")
    {'V1': {126: 1.0}, 'V2': {128: 1.0}}
    """
    sites, move = moved_sites(move), parse_move(move)
    if move.site:
        return {move.leads[0]: dict(ELECTRODES[move.site])}
    return {lead: _node_weights(site) for lead, site in sites.items()}


def _node_weights(site: Array) -> dict[int, float]:
    distances = np.linalg.norm(skin().sites - site, axis=1)
    if distances.min() < SAME_SITE_MM:
        return {int(distances.argmin()) + 1: 1.0}
    nodes, weights = nodes_under(site)
    kept = weights > 1e-3
    shares = weights[kept] / weights[kept].sum()
    return dict(sorted(zip((nodes[kept] + 1).tolist(), shares.tolist(), strict=True)))


def _is_on_trunk(site: Array) -> bool:
    heights = skin().sites[:, UP]
    if not heights.min() <= site[UP] <= heights.max():
        return False
    nodes, weights = nodes_under(site)
    return bool(weights @ skin().off_trunk[nodes] < 0.25)
