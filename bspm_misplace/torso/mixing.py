"""What electrodes at other sites would have recorded, as a random mix of the heart's sources.

The potentials on the skin are a Gaussian process, whose covariance comes from the torso. Each
electrode adds a variance of its own, since none is exactly on its site. A draw is the expected
potential, given the ECG's leads, plus the part that those leave unexplained. On a patient that part
comes from the same heart, so it is drawn as a further mix of the sources and not as noise.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bspm_misplace.core import Array
from bspm_misplace.core.network import load_weights
from bspm_misplace.torso.model import Seed, random_generator
from bspm_misplace.torso.skin import nodes_under, standard_sites

# From RA, LA, LL and V1-V6 to I, II and V1-V6, and back against Wilson's terminal.
LEADS_OF_ELECTRODES = np.block(
    [[np.array([[-1, 1, 0], [-1, 0, 1]]), np.zeros((2, 6))], [np.full((6, 3), -1 / 3), np.eye(6)]]
)
ELECTRODES_OF_LEADS = np.block(
    [[np.array([[-1, -1], [2, -1], [-1, 2]]) / 3, np.zeros((3, 6))], [np.zeros((6, 2)), np.eye(6)]]
)
ALL_LEADS = np.ones(8, bool)
SLOPE_SHARE = 0.3


class Body(NamedTuple):
    """How potentials vary together in each wave: ``roots @ roots.T``, plus ``own`` variances.

    ``roots`` is waves × nodes × patterns, and ``own`` is waves × nodes.
    """

    roots: Array
    own: Array


@cache
def standard_body() -> Body:
    """The Dalhousie torso, with the sources that ``experiments.train.fit_body`` fitted."""
    stored = load_weights("bspm_misplace.torso", "body")
    return Body(stored["roots"].astype(float), stored["own"].astype(float))


def draw_changes(
    sites: ArrayLike,
    placed: ArrayLike,
    seed: Seed = 0,
    present: NDArray[np.bool_] = ALL_LEADS,
    body: Body | None = None,
) -> Array:
    """For a batch of placements, what each adds to I, II and V1-V6: batch × 8 × sources.

    The leads become ``beat.stack() + change @ heart_sources(beat)``. That is linear, so the leads
    and the sources may be resampled first, and one bank of changes serves every beat.

    Args:
        sites: batch × 9 × (left, up), as `standard_sites` gives them.
        placed: [batch ×] 9, true for the electrodes that are put on afresh. The others stay as
            recorded. Place the same ones in every class, on their standard sites in the right one.
        seed: draws what the ECG's leads leave unexplained.
        present: which of the eight leads the beats have.
        body: another torso than the standard one.
    """
    sites = np.asarray(sites, float)
    potentials = draw_potentials(sites, random_generator(seed), present, body)
    potentials[..., :8] -= ELECTRODES_OF_LEADS
    changes = potentials.transpose(0, 2, 1, 3).reshape(*sites.shape[:2], -1)
    return np.asarray(LEADS_OF_ELECTRODES @ (changes * np.asarray(placed)[..., None]))


def draw_potentials(
    sites: Array,
    rng: np.random.Generator,
    present: NDArray[np.bool_] = ALL_LEADS,
    body: Body | None = None,
    extra_noise: float = 0.0,
) -> Array:
    """Batch × waves × sites × 16: each site's potential, from a wave's leads and their slopes.

    The sites of one row of the batch lie on one patient. Potentials are against the ECG's own
    Wilson's terminal. ``extra_noise`` adds a part of equal size at every site.
    """
    body = body or standard_body()
    batch, n_sites, _ = sites.shape
    to_leads = LEADS_OF_ELECTRODES[present]
    usual, usual_own = _at_sites(body, standard_sites()[None])
    known = np.concatenate([to_leads @ usual, to_leads * usual_own[..., None, :]], axis=-1)
    wanted, own = _at_sites(body, sites)
    wanted -= usual[..., :3, :].mean(axis=-2, keepdims=True)
    terminal = np.where(np.arange(9) < 3, -usual_own / 3, 0)[..., None, :]
    wanted = np.concatenate([wanted, np.broadcast_to(terminal, (*wanted.shape[:-1], 9))], axis=-1)

    whitener = np.linalg.inv(np.linalg.cholesky(known @ known.mT))
    seen = whitener @ known
    explained = wanted @ seen.mT
    common = rng.standard_normal((batch, 1, known.shape[-1], 2 * len(to_leads)))
    alone = rng.standard_normal((batch, 1, n_sites, 2 * len(to_leads)))
    own = np.hypot(own, extra_noise * usual_own[..., 3:].mean(axis=-1, keepdims=True))
    unexplained = (wanted - explained @ seen) @ common + own[..., None] * alone
    mixes = unexplained.reshape(batch, -1, n_sites, 2, len(to_leads))
    mixes *= np.sqrt(np.array([[1 - SLOPE_SHARE], [SLOPE_SHARE]]) / len(to_leads))
    mixes[..., 0, :] += explained
    potentials = np.zeros((*mixes.shape[:-1], 8))
    potentials[..., present] = mixes @ whitener[:, :, None]
    return potentials.reshape(*mixes.shape[:3], -1)


def _at_sites(body: Body, sites: Array) -> tuple[Array, Array]:
    """Batch × waves × sites × patterns, and the SD of each electrode's own part."""
    nodes, weights = nodes_under(sites)
    roots = np.einsum("wbsnp,bsn->bwsp", body.roots[:, nodes], weights)
    return roots, np.sqrt(np.einsum("wbsn,bsn->bws", body.own[:, nodes], weights))
