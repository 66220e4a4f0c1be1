"""The neighbour test: a detector learns a simulated move, and is scored on the recorded one.

Every 12-lead ECG holds recorded moves of about 50 mm: hide one chest lead, and let its neighbour's
wire read it. The same move can be simulated from the other seven leads.
"""

import contextlib
import io
from collections.abc import Callable, Iterable
from functools import cache
from typing import NamedTuple

import numpy as np
import torch
from torch.nn.functional import binary_cross_entropy_with_logits

from bspm_misplace.beats import Beat
from bspm_misplace.core import INDEPENDENT_LEADS, Array, Move, parse_move
from bspm_misplace.core.network import Layer
from bspm_misplace.detectors.height.inputs import WAVE_OF_STEP, network_inputs, wave_steps
from bspm_misplace.torso import ELECTRODE_NAMES, draw_changes, heart_sources, standard_sites
from bspm_misplace.torso.mixing import CHAMBER_OF_PHASE, Body, standard_body
from bspm_misplace.torso.model import standard_torso
from experiments.common.corpus import TRAINING_FOLDS, cached_arrays
from experiments.common.training import TorchNetwork, fit
from experiments.evaluate.height.placements import whole_beats
from experiments.train.fit_body import (
    body_of,
    error_variances,
    error_weights,
    fit_sources,
    torso_covariances,
)

MOVES = [
    parse_move(move)
    for move in ("V3:at:V2", "V1:at:V2", "V2:at:V3", "V4:at:V3", "V5:at:V4", "V5:at:V6")
]
SPECIFICITY = 0.95
LAYERS = [Layer(32, 3, 2), Layer(32, 3), Layer(32, 3, 2)]
HIDDEN, PAIRS_A_BATCH, STEPS, DRAWS = 48, 96, 1200, 4000


class Cohort(NamedTuple):
    """Beats in the height detector's steps. The sources are those without the hidden lead."""

    patients: Array
    leads: Array
    sources: Array


class Scores(NamedTuple):
    """Each is (right, moved) × ECGs: the detector's log-odds on the move in that form."""

    simulated: Array
    recorded: Array


# From ECGs of a cohort to what the move's wire reads in them: (right, moved) × ECGs × steps.
Readings = Callable[[Cohort, np.ndarray], Array]


@cache
def cohort(folds: tuple[int, ...], hidden: str) -> Cohort:
    found = whole_beats(folds)

    def steps(some: Iterable[Beat]) -> Array:
        rows = ((b, np.vstack([b.stack(), heart_sources(b.without([hidden]))])) for b in some)
        return np.array([wave_steps(one, b.waves, b.fs).astype(np.float16) for b, one in rows])

    name = f"neighbours-{hidden}-{'-'.join(map(str, folds))}"
    sample = steps(list(found.values())[:8]).tobytes()
    stored = cached_arrays(name, sample, lambda: {"steps": steps(found.values())})["steps"]
    patients = np.array([record.patient for record in found])
    return Cohort(patients, stored[:, :8].astype(np.float32), stored[:, 8:])


def recorded(move: Move) -> Readings:
    return lambda ecgs, chosen: ecgs.leads[chosen][:, _rows(move)].swapaxes(0, 1)


def simulated(move: Move, body: Body, rng: np.random.Generator) -> Readings:
    wire, hidden = _rows(move)
    electrode = ELECTRODE_NAMES.index(move.leads[0])
    sites = np.tile(standard_sites(), (2, DRAWS, 1, 1))
    sites[1, :, electrode] = sites[0, 0, ELECTRODE_NAMES.index(move.site)]
    placed, present = np.arange(9) == electrode, np.arange(8) != hidden
    seed = int(rng.integers(2**32))  # The same for both, as they are one patient.
    changes = [draw_changes(one, placed, seed, present, body)[:, wire] for one in sites]
    bank = np.array(changes, np.float32)

    def readings(ecgs: Cohort, chosen: np.ndarray) -> Array:
        drawn = bank[:, rng.integers(DRAWS, size=len(chosen))].swapaxes(0, 1)
        sources = torch.from_numpy(ecgs.sources[chosen]).float().numpy()
        return np.asarray(ecgs.leads[chosen, wire] + (drawn @ sources).swapaxes(0, 1))

    return readings


@cache
def torso_alone(hidden: str) -> Body:
    """A body that has never seen the hidden lead, as none has seen a site between or above leads.

    Its sources are fitted to the other seven, and the hidden lead follows from them by the torso.
    """
    measured, row = standard_body().lead_covariances, INDEPENDENT_LEADS.index(hidden)
    others = np.arange(8) != row
    body = body_of(standard_torso(), fit_sources(measured, others), measured, others)
    modelled = torso_covariances(body.roots, body.detail)[CHAMBER_OF_PHASE]
    weights = error_weights(modelled)
    predicted = np.eye(8) - weights * ~others[:, None]
    covariances = predicted @ body.lead_covariances @ predicted.mT
    covariances[:, row, row] += error_variances(weights, modelled)[:, row]
    return body._replace(lead_covariances=covariances)


def run(move: Move, body: Body | None, fold: int) -> Scores:
    """Train on folds 1-8, simulated with the body or else as recorded, and score a fold."""
    rng, (wire, hidden) = np.random.default_rng(0), _rows(move)
    taught = recorded(move) if body is None else simulated(move, body, rng)
    training = cohort(TRAINING_FOLDS, move.site)
    covariance = (training.leads @ training.leads.mT).mean(axis=0, dtype=float)
    covariance /= covariance.diagonal().mean()
    covariance[hidden], covariance[:, hidden] = np.eye(8)[hidden], np.eye(8)[hidden]
    torch.manual_seed(0)
    model = TorchNetwork(16, len(WAVE_OF_STEP), LAYERS, 1, hidden=HIDDEN, side=7)

    def log_odds(ecgs: Cohort, chosen: np.ndarray, readings: Readings) -> torch.Tensor:
        leads = np.tile(ecgs.leads[chosen], (2, 1, 1))
        leads[:, wire], leads[:, hidden] = np.concatenate(readings(ecgs, chosen)), 0
        inputs = network_inputs(leads, np.ones(leads.shape[:2], bool), covariance)
        return model(*(torch.from_numpy(part).float() for part in inputs)).view(2, -1)

    is_moved = torch.tensor([[0.0], [1.0]]).expand(2, PAIRS_A_BATCH)

    def batch_loss() -> torch.Tensor:
        chosen = rng.integers(len(training.leads), size=PAIRS_A_BATCH)
        return binary_cross_entropy_with_logits(log_odds(training, chosen, taught), is_moved)

    with contextlib.redirect_stdout(io.StringIO()):
        fit(model, batch_loss, STEPS, learning_rate=8e-3, weight_decay=0.2)
    scored = cohort((fold,), move.site)
    with torch.no_grad():
        everyone = np.arange(len(scored.leads))
        return Scores(*(log_odds(scored, everyone, r).numpy() for r in (taught, recorded(move))))


def sensitivity(scores: Array) -> Array:
    """For ... × (right, moved) × ECGs, the share of moved ones found at `SPECIFICITY`."""
    threshold = np.quantile(scores[..., 0, :], SPECIFICITY, axis=-1, keepdims=True)
    return np.asarray((scores[..., 1, :] > threshold).mean(axis=-1))


def _rows(move: Move) -> list[int]:
    """Of the move's wire, and of the hidden lead."""
    return [INDEPENDENT_LEADS.index(lead) for lead in (move.leads[0], move.site)]
