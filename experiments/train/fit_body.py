"""Fit the simulator's body to the recorded leads of PTB-XL's folds 1-8.

The torso's sources are placed so that it best predicts each lead from the other seven. The error
that remains sets the size of the simulator's residual.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from bspm_misplace.beats import Beat
from bspm_misplace.core import Array
from bspm_misplace.core.network import load_weights
from bspm_misplace.torso.mixing import (
    ALL_LEADS,
    CHAMBER_OF_PHASE,
    LEADS_OF_ELECTRODES,
    Body,
    site_covariance,
    standard_body,
)
from bspm_misplace.torso.model import ATRIAL_OFFSET_MM, LEAD_MATRIX, Torso, standard_torso
from bspm_misplace.torso.skin import standard_sites
from bspm_misplace.torso.sources import own_waves, phase_shares
from experiments.common.corpus import TRAINING_FOLDS
from experiments.common.training import save_weights
from experiments.evaluate.height.placements import whole_beats
from experiments.train.lead_fields import CREDIT

PATTERNS = 48
PRIOR_WEIGHT = 0.1  # Of a squared step from the first guess, against the squared errors.


class Sources(NamedTuple):
    """Dipoles in a Gaussian cloud, at an offset from the torso's own ventricles.

    ``common`` is the variance of a dipole that all share, over that of each alone. The detail that
    the torso lacks has a variance of ``even_detail`` times the mean chest lead's, and
    ``own_detail`` times each node's own.
    """

    left_mm: float
    down_mm: float
    back_mm: float
    sd_mm: float
    common: float = 1.0
    even_detail: float = 0.004
    own_detail: float = 0.004

    def stepped(self, steps: Array) -> "Sources":
        """A step is 12 mm of place, a fifth of the size, or a factor of e in the rest."""
        place, sizes = np.split(np.array(self), [3])
        return Sources(*(place + 12 * steps[:3]), *(sizes * np.exp(steps[3:] * (0.2, 1, 1, 1))))


FIRST_GUESSES = (Sources(*ATRIAL_OFFSET_MM, sd_mm=20), Sources(0, 0, 0, sd_mm=27))
# The P wave is too small to place the atria by.
IS_FITTED = (np.arange(len(Sources._fields)) >= 4, np.ones(len(Sources._fields), bool))


def lead_covariances(found: Iterable[Beat]) -> Array:
    """Phases × 8 × 8. By Tyler's estimator, to which no ECG's size or wrong wire matters much."""
    products = []
    for beat in found:
        within = own_waves(beat)
        leads, shares = beat.stack()[:, within], phase_shares(beat)[:, None, within]
        has_wave = (CHAMBER_OF_PHASE > 0) | beat.waves.has_p
        products.append((leads * shares) @ leads.T * has_wave[:, None, None])
    moments = np.array(products)
    shapes = moments.mean(axis=0)
    for _ in range(10):
        sizes = np.einsum("bpij,pij->bp", moments, np.linalg.inv(shapes))
        shapes = np.einsum("bpij,bp->pij", moments, 1 / np.where(sizes > 0, sizes, np.inf))
    return np.asarray(shapes)


def chamber(torso: Torso, sources: Sources) -> tuple[Array, Array]:
    """A chamber's part of `Body.roots` and of `Body.detail`."""
    offsets = torso.dipoles - torso.ventricles.centre - sources[:3]
    strengths = np.exp(-0.5 * (offsets**2).sum(axis=1) / sources.sd_mm**2)
    strengths /= strengths.sum()
    alone = (torso.fields * np.sqrt(strengths)[:, None, None]).reshape(-1, len(torso.basis))
    together = np.tensordot(strengths, torso.fields, 1)
    variances, patterns = np.linalg.eigh(alone.T @ alone + sources.common * together.T @ together)
    roots = torso.basis.T @ patterns[:, -PATTERNS:] * np.sqrt(variances[-PATTERNS:])
    roots /= np.sqrt(((LEAD_MATRIX[2:] @ roots) ** 2).sum(axis=1).mean())
    return roots, sources.even_detail + sources.own_detail * (roots**2).sum(axis=1)


def torso_covariances(roots: Array, detail: Array) -> Array:
    """Chambers × 8 × 8: how the leads vary together on the torso."""
    between_sites = site_covariance(standard_sites()[None], Body(roots, detail, np.empty(0)))[0]
    return np.asarray(LEADS_OF_ELECTRODES @ between_sites @ LEADS_OF_ELECTRODES.T)


def error_weights(covariance: Array) -> Array:
    """... × leads × leads. Row k gives lead k less its prediction from the others."""
    precision = np.linalg.inv(covariance)
    return np.asarray(precision / precision.diagonal(0, -2, -1)[..., None])


def error_variances(weights: Array, covariance: Array) -> Array:
    return np.asarray((weights @ covariance * weights).sum(axis=-1))


def fit_sources(measured: Array, leads: NDArray[np.bool_] = ALL_LEADS) -> list[Sources]:
    """The atria and the ventricles, fitted to the ``leads`` alone."""
    return [
        _fit_chamber(guess, free, measured[number == CHAMBER_OF_PHASE], leads)
        for number, (guess, free) in enumerate(zip(FIRST_GUESSES, IS_FITTED, strict=True))
    ]


def _fit_chamber(
    guess: Sources, free: NDArray[np.bool_], measured: Array, leads: NDArray[np.bool_]
) -> Sources:
    measured = measured[:, leads][..., leads]
    best = error_weights(measured)
    least_errors = np.sqrt(error_variances(best, measured))[..., None]

    def sources_at(steps: Array) -> Sources:
        return guess.stepped(steps @ np.eye(len(free))[free])

    def excess_errors(steps: Array) -> Array:
        roots, detail = chamber(standard_torso(), sources_at(steps))
        modelled = torso_covariances(roots[None], detail[None])[:, leads][..., leads]
        excess = (error_weights(modelled) - best) @ np.linalg.cholesky(measured) / least_errors
        return np.append(excess, np.sqrt(PRIOR_WEIGHT) * steps)

    return sources_at(least_squares(excess_errors, np.zeros(free.sum()), ftol=1e-3).x)


def body_of(
    torso: Torso, chambers: Iterable[Sources], measured: Array, leads: NDArray[np.bool_] = ALL_LEADS
) -> Body:
    """The measured covariances are scaled so that the torso errs by as much as it expects to."""
    roots, detail = map(np.array, zip(*(chamber(torso, one) for one in chambers), strict=True))
    modelled = torso_covariances(roots, detail)[CHAMBER_OF_PHASE][:, leads][..., leads]
    weights = error_weights(modelled)[:, 2:]
    made = error_variances(weights, measured[:, leads][..., leads])
    scales = np.exp(np.log(error_variances(weights, modelled) / made).mean(axis=1))
    return Body(roots, detail, measured * scales[:, None, None])


def body_on(torso: Torso, steps: Array | None = None) -> Body:
    """The fitted sources in another torso, or so many `Sources.stepped` steps away."""
    fitted = load_weights("bspm_misplace.torso", "body")["settings"]["chambers"]
    chambers = [Sources(**one) for one in fitted]
    if steps is not None:
        chambers = [one.stepped(steps) for one in chambers]
    return body_of(torso, chambers, standard_body().lead_covariances)


def main() -> None:
    measured = lead_covariances(whole_beats(TRAINING_FOLDS).values())
    chambers = fit_sources(measured)
    body = body_of(standard_torso(), chambers, measured)
    arrays = {
        "roots": body.roots.astype(np.float32),
        "detail": body.detail.astype(np.float32),
        "lead_covariances": body.lead_covariances,
    }
    settings = {
        "data": "PTB-XL folds 1-8 (Wagner et al. 2020, CC BY 4.0)",
        "credit": CREDIT,
        "chambers": [{k: round(float(v), 5) for k, v in one._asdict().items()} for one in chambers],
    }
    print(settings["chambers"])
    save_weights("torso", "body", arrays, settings)


if __name__ == "__main__":
    main()
