"""Moving electrodes on a real ECG with the torso model, to train and test the height network."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.interpolate import LinearNDInterpolator

from bspm_misplace.core import CHEST_LEADS, Array
from bspm_misplace.core.nodes import N_NODES
from bspm_misplace.torso.model import electrode, predictor
from experiments.train.lead_fields import geometry


class Move(NamedTuple):
    """From the leads as recorded to those at other sites; each is (atrial, ventricular) × 8 × 8.

    ``spread`` is a root of the covariance that the eight leads leave unexplained, and ``whitener``
    measures the strength of the sources.
    """

    mix: Array
    spread: Array
    whitener: Array


class Chest:
    """Electrode sites anywhere on the front of the torso, as weights of nodes."""

    def __init__(self) -> None:
        self.points = geometry()[0].points
        front = self.points[:, 2] < -25
        self._weights = LinearNDInterpolator(self.points[front, :2], np.eye(N_NODES)[front])
        self._usual = np.array([electrode(name) for name in CHEST_LEADS])
        self.mason_likar = np.array([electrode(name) for name in ("RA", "LA", "LL")])
        x, y, _ = self.points.T
        stumps = np.array([x < -195, x > 195, (y == y.max()) & (x > 0)])
        self.limbs = stumps / stumps.sum(axis=1, keepdims=True)

    def leads(self, limbs: Array, shifts: Array | None = None) -> Array:
        """From nodes to I, II and V1-V6. ``shifts`` has a row (left, up) in mm from V1 on."""
        chest = self._usual.copy()
        if shifts is not None:
            places = chest[: len(shifts)] @ self.points[:, :2] + shifts * (1, -1)
            is_moved = shifts.any(axis=1)
            chest[: len(shifts)][is_moved] = self._weights(places[is_moved])
        return np.vstack([limbs[1:] - limbs[0], chest - limbs.mean(axis=0)])


@cache
def chest() -> Chest:
    return Chest()


def moves(covariances: Sequence[Array], known: Array, wanted: Array) -> Move:
    """The moves from the ``known`` leads to each set of ``wanted`` ones (sets × 8 × nodes)."""
    mixes, spreads, whiteners = [], [], []
    rows = wanted.reshape(-1, N_NODES)
    for covariance in covariances:
        among_known = known @ covariance @ known.T
        mix = wanted @ predictor(covariance, known)
        total = (rows @ covariance).reshape(wanted.shape) @ wanted.mT
        variances, directions = np.linalg.eigh(total - mix @ among_known @ mix.mT)
        mixes.append(mix)
        spreads.append(directions * np.sqrt(variances.clip(0))[:, None])
        whiteners.append(np.broadcast_to(np.linalg.inv(np.linalg.cholesky(among_known)), mix.shape))
    return Move(*(np.stack(part, axis=1) for part in (mixes, spreads, whiteners)))


def smooth_noise(rng: np.random.Generator, batch: int, steps: int) -> Array:
    """Batch × 8 × steps of unit variance, each row of the batch with a smoothness of its own."""
    gaps = np.arange(-6, steps + 6, 1.5)[:, None] - np.arange(steps)
    kernels = np.exp(-0.5 * (gaps / np.array([1.0, 1.5, 2.5, 4.0])[:, None, None]) ** 2)
    kernels /= np.linalg.norm(kernels, axis=1, keepdims=True)
    white = rng.standard_normal((batch, 8, len(gaps)), np.float32)
    return white @ kernels.astype(np.float32)[rng.integers(len(kernels), size=batch)]


def moved(leads: Array, move: Move, ventricular: Array, noise: Array) -> Array:
    """A batch × 8 × time after its moves, with ``noise`` as the draw of what is unexplained.

    The draw follows the strength of the sources from moment to moment, as the leads show it.
    """
    strength = np.sqrt(((move.whitener @ leads[:, None]) ** 2).mean(axis=2, keepdims=True))
    chambers = move.mix @ leads[:, None] + strength * (move.spread @ noise[:, None])
    return chambers[:, 0] * (1 - ventricular) + chambers[:, 1] * ventricular
