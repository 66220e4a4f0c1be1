"""What electrodes at other sites would have recorded, as a random mix of the heart's sources.

The potentials on the skin are a Gaussian process, whose covariance comes from the torso. A draw is
the expected potential, given the ECG's leads, plus the part that those leave unexplained. On a
patient that part comes from the same heart, so it is drawn as a further mix of the sources, and
not as noise. How the eight leads vary together is measured on recorded ECGs.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bspm_misplace.core import Array
from bspm_misplace.core.network import load_weights
from bspm_misplace.torso.model import Seed, random_generator
from bspm_misplace.torso.skin import nodes_under, standard_sites
from bspm_misplace.torso.sources import PHASES, WAVE_OF_PHASE

# From RA, LA, LL and V1-V6 to I, II and V1-V6, and back against Wilson's terminal.
LEADS_OF_ELECTRODES = np.block(
    [[np.array([[-1, 1, 0], [-1, 0, 1]]), np.zeros((2, 6))], [np.full((6, 3), -1 / 3), np.eye(6)]]
)
ELECTRODES_OF_LEADS = np.block(
    [[np.array([[-1, -1], [2, -1], [-1, 2]]) / 3, np.zeros((3, 6))], [np.zeros((6, 2)), np.eye(6)]]
)
IS_ON_CHEST = np.arange(9) >= 3
ALL_LEADS = np.ones(8, bool)
CHAMBER_OF_PHASE = np.minimum(WAVE_OF_PHASE, 1)  # The atria, and then the ventricles.
DETAIL_MM = 20.0  # Over which the detail that the torso lacks stays alike.


class Body(NamedTuple):
    """What the simulator knows of patients.

    Attributes:
        roots: chambers × nodes × patterns. ``roots @ roots.T`` is the torso's covariance.
        detail: chambers × nodes, the variance of what the torso lacks.
        lead_covariances: phases × 8 × 8, of recorded leads, on the torso's scale.
        site_sd_mm: how far an ECG's own chest electrodes are off their sites, in each direction.
            Each has an error of this size, and all share another.
        persistence: the correlation of the unexplained part from one phase to the next.
        residual_size: that part's size, as a multiple of the model's error on recorded leads.
    """

    roots: Array
    detail: Array
    lead_covariances: Array
    site_sd_mm: float = 6.0
    persistence: float = 0.8
    residual_size: float = 1.0


@cache
def standard_body() -> Body:
    """The Dalhousie torso, as ``experiments.train.fit_body`` fitted it to PTB-XL."""
    stored = load_weights("bspm_misplace.torso", "body")
    return Body(*(stored[name].astype(float) for name in ("roots", "detail", "lead_covariances")))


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
        sites: batch × 9 × (left, up) in mm, in the order of `standard_sites`.
        placed: [batch ×] 9, true for the electrodes that are put on afresh. The others stay as
            recorded. Place the same ones in every class, on their standard sites in the right one.
        seed: draws where the ECG's own electrodes were, and what its leads leave unexplained.
        present: which of the eight leads the beats have.
        body: another than the standard one.

    >>> from bspm_misplace.torso import draw_changes, standard_sites
    >>> mirrored = standard_sites() * (-1, 1)
    >>> draw_changes([mirrored], placed=[False] * 3 + [True] * 6).shape
    (1, 8, 80)
    """
    sites, rng, body = np.asarray(sites, float), random_generator(seed), body or standard_body()
    potentials = draw_potentials(sites + site_errors(len(sites), rng, body), rng, present, body)
    changes = (potentials - ELECTRODES_OF_LEADS[:, None]).reshape(*sites.shape[:2], -1)
    return np.asarray(LEADS_OF_ELECTRODES @ (changes * np.asarray(placed)[..., None]))


def site_errors(batch: int, rng: np.random.Generator, body: Body) -> Array:
    """Batch × 9 × (left, up): from where an ECG's own electrodes were to where they belong.

    The model takes them to have been on their sites, so a wanted site is shifted by this.
    """
    own, shared = rng.standard_normal((batch, 9, 2)), rng.standard_normal((batch, 1, 2))
    return np.asarray(body.site_sd_mm * (own + shared) * IS_ON_CHEST[:, None])


def draw_potentials(
    sites: Array,
    rng: np.random.Generator,
    present: NDArray[np.bool_],
    body: Body,
    extra_noise: float = 0.0,
) -> Array:
    """Batch × sites × phases × 8 leads: each site's potential, as a mix of the sources.

    The sites of one row of the batch lie on one patient. Potentials are against the ECG's own
    Wilson's terminal. ``extra_noise`` adds a part of equal size at every site: 1 is as much as
    seven recorded leads leave unexplained of the eighth.
    """
    batch, n_sites, _ = sites.shape
    measured = body.lead_covariances
    whitener = np.linalg.inv(np.linalg.cholesky(measured[:, present][..., present]))

    def unexplained(covariance: Array) -> Array:
        """A mix of the leads with this covariance, where the leads have their usual strength."""
        white = _persistent_noise((batch, covariance.shape[-1], present.sum()), rng, body)
        return np.asarray(_root(covariance) @ white @ whitener / np.sqrt(present.sum()))

    # The leads that are absent come first, from those that are there.
    shared = measured[..., present] @ whitener.mT
    all_leads = shared @ whitener
    if not present.all():
        all_leads = all_leads + body.residual_size * unexplained(measured - shared @ shared.mT)

    expected, left_over = (part[:, CHAMBER_OF_PHASE] for part in given_the_leads(sites, body))
    lead_error = (1 / np.linalg.inv(measured).diagonal(0, 1, 2))[:, 2:].mean(axis=1)
    extra = extra_noise**2 * lead_error[:, None, None] * np.eye(n_sites)
    residual = unexplained(body.residual_size**2 * left_over + extra)
    potentials = np.zeros((batch, len(PHASES), n_sites, 8))
    potentials[..., present] = expected @ all_leads + residual
    return potentials.transpose(0, 2, 1, 3)


def given_the_leads(sites: Array, body: Body) -> tuple[Array, Array]:
    """What the torso says of batch × sites, for each chamber, given all eight leads.

    Returns the weights of the leads in each site's expected potential, and the covariance between
    the sites of what is left.
    """
    batch, n_sites, _ = sites.shape
    usual = np.broadcast_to(standard_sites(), (batch, 9, 2))
    to_rows = np.zeros((8 + n_sites, 9 + n_sites))
    to_rows[:8, :9], to_rows[8:, :3], to_rows[8:, 9:] = LEADS_OF_ELECTRODES, -1 / 3, np.eye(n_sites)
    joint = to_rows @ site_covariance(np.hstack([usual, sites]), body) @ to_rows.T
    weights = joint[..., 8:, :8] @ np.linalg.inv(joint[:1, :, :8, :8])
    return weights, joint[..., 8:, 8:] - weights @ joint[..., :8, 8:]


def site_covariance(sites: Array, body: Body) -> Array:
    """Batch × chambers × sites × sites: the torso's covariance, with the detail that it lacks."""
    nodes, weights = nodes_under(sites)
    roots = np.einsum("cbsnp,bsn->bcsp", body.roots[:, nodes], weights)
    detail = np.sqrt(np.einsum("cbsn,bsn->bcs", body.detail[:, nodes], weights))
    distances = np.linalg.norm(sites[:, None, :, None] - sites[:, None, None], axis=-1)
    alike = np.exp(-distances / DETAIL_MM)
    return np.asarray(roots @ roots.mT + detail[..., None] * alike * detail[..., None, :])


def _persistent_noise(shape: tuple[int, int, int], rng: np.random.Generator, body: Body) -> Array:
    """Batch × phases × rows × columns of unit variance, alike in neighbouring phases."""
    noise = rng.standard_normal((len(PHASES), *shape))
    fresh = np.sqrt(1 - body.persistence**2)
    for phase in range(1, len(PHASES)):
        noise[phase] = body.persistence * noise[phase - 1] + fresh * noise[phase]
    return noise.swapaxes(0, 1)


def _root(covariance: Array) -> Array:
    """Cholesky's factor. The ridge allows for two sites in one place, or one that is known."""
    return np.asarray(np.linalg.cholesky(covariance + 1e-10 * np.eye(covariance.shape[-1])))
