"""Training examples: real beats under any wiring, and the same beats mixed or negated."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bspm_misplace.beats import BEAT_FS, Beat
from bspm_misplace.core.network import Floats
from bspm_misplace.detectors.inputs import VIEW_SECONDS, framed, sampler
from bspm_misplace.detectors.plausibility import ELECTRODES

REAL, MIXED, NEGATED = range(3)
CLASS_SHARES = (0.55, 0.32, 0.13)

RA, LA, LL, V1, V2, V3, V4, V5, V6 = range(9)
# Limb and chest wires of one colour. With the right leg, the chest wire reads the left leg's site.
_SAME_COLOUR = ((RA, V1), (LA, V2), (LL, V3), (LL, V1))
_ON_RIGHT_LEG = ({RA: LL}, {LA: LL}, {RA: LL, LA: LL, LL: LA}, {V5: LL}, {V3: LL})
_LEADS = np.zeros((8, 9), np.float32)  # I, II and V1-V6 from the nine electrodes.
_LEADS[:2, :3] = [[-1, 1, 0], [-1, 0, 1]]
_LEADS[2:, :3], _LEADS[2:, 3:] = -1 / 3, np.eye(6)
_SUBSAMPLING = 4  # The frames are kept at 125 Hz, to save memory and time.
_POOL = 40_000  # Matrices of each kind that are drawn once.


def random_wiring(rng: np.random.Generator) -> Floats:
    """The matrix from true to recorded leads of any wiring that a report can name."""
    sites = np.arange(9)
    kind = rng.choice(["limbs", "right leg", "colour"], p=[0.68, 0.16, 0.16])
    if kind == "limbs":
        sites[:3] = rng.permutation(3)
    elif kind == "right leg":
        moved = _ON_RIGHT_LEG[rng.integers(len(_ON_RIGHT_LEG))]
        sites[list(moved)] = list(moved.values())
    else:
        limb, chest = _SAME_COLOUR[rng.integers(len(_SAME_COLOUR))]
        sites[[limb, chest]] = chest, limb
    sites[3:] = rng.permutation(sites[3:])
    # The two legs are not quite at one potential.
    remainder = rng.normal(0, 0.012, (9, 9)) * (kind == "right leg") * (np.arange(9) < 3)
    return (_LEADS @ (np.eye(9)[sites] + remainder) @ ELECTRODES).astype(np.float32)


def random_mix(rng: np.random.Generator) -> Floats:
    """A matrix that no wiring gives, of one of the kinds that software or a wrong file makes."""
    gaussian = rng.normal(size=(8, 8))
    kind = rng.choice(7, p=[0.3, 0.25, 0.15, 0.1, 0.08, 0.06, 0.06])
    if kind == 0:
        return gaussian.astype(np.float32)
    if kind == 1:
        mix = np.linalg.qr(gaussian)[0] * rng.choice([-1, 1], (8, 1))
    elif kind == 2:
        mix = rng.dirichlet(np.full(8, rng.choice([0.5, 1, 3])), 8)
    elif kind == 3:
        mix = np.eye(8) + rng.uniform(0.4, 1) * gaussian
    elif kind == 4:  # Chest leads that are stored as I and II.
        mix = np.eye(8)[rng.permutation(8)]
        while mix[:2, 2:].sum() != 2:
            mix = np.eye(8)[rng.permutation(8)]
    elif kind == 5:  # Some chest leads upside down.
        mix = np.diag([1, 1, *np.where(rng.permutation(6) < rng.integers(2, 5), -1, 1)])
    else:
        mix = np.eye(8)
        mix[2:] = gaussian[2:] / 2
    return mix.astype(np.float32)


class Examples:
    """Draws batches of views with their classes."""

    def __init__(self, beats: Sequence[Beat], seed: int) -> None:
        rng = self.rng = np.random.default_rng(seed)
        self.frames = np.array([framed(beat)[:, ::_SUBSAMPLING] for beat in beats])
        self.qrs_on = np.array([(beat.waves.qrs_on - beat.anchor) / BEAT_FS for beat in beats])
        self.t_off = np.array([(beat.waves.t_off - beat.anchor) / BEAT_FS for beat in beats])
        # Sick hearts are the ones that get refused, so wide complexes get more of the practice.
        widths = np.array([beat.waves.qrs_off - beat.waves.qrs_on for beat in beats]) / BEAT_FS
        has_p = np.array([beat.waves.has_p for beat in beats])
        self.rows = np.repeat(np.arange(len(beats)), 1 + 2 * (widths > 0.125) + ~has_p)
        self.samplers = [self._sampler() for _ in range(200)]
        self.wirings = np.array([random_wiring(rng) for _ in range(_POOL)])
        self.mixes = np.array([random_mix(rng) for _ in range(_POOL)])
        drift = rng.normal(size=(3000, 9, 2)) @ [np.ones(80), 3 * VIEW_SECONDS]
        self.noise = (_LEADS @ (0.7 * rng.normal(size=(3000, 9, 80)) + drift)).astype(np.float32)

    def batch(self, size: int) -> tuple[Floats, NDArray[np.intp]]:
        rng = self.rng
        rows = rng.choice(self.rows, size)
        groups = np.array_split(self.frames[rows], 4)
        views = np.vstack([group @ self.samplers[rng.integers(200)] for group in groups])
        views = self._other_bodies(size) @ views
        levels = rng.exponential(0.004, (size, 1, 1)).astype(np.float32)
        views += levels * self.noise[rng.integers(len(self.noise), size=size)]
        self._shorten(views, rows)

        classes = rng.choice(3, size, p=CLASS_SHARES)
        matrices = self.wirings[rng.integers(_POOL, size=size)]
        matrices[(classes == NEGATED) & (rng.random(size) < 0.7)] = np.eye(8)
        matrices[classes == NEGATED] *= -1
        matrices[classes == MIXED] = rng.choice(self.mixes, (classes == MIXED).sum())
        views = matrices @ views
        self._put_out_of_step(views)
        self._normalise(views)
        return views * self._present(size)[:, :, None], classes

    def _sampler(self) -> Floats:
        """From a frame to a view, at another heart rate and through another machine's filter."""
        rng = self.rng
        seconds = VIEW_SECONDS * rng.uniform(0.85, 1.3) + rng.uniform(-0.012, 0.012)
        matrix = sampler(seconds.clip(-0.44, 0.64), rng.choice([25, 33, 40, 40]))[::_SUBSAMPLING]
        return (matrix / matrix.sum(axis=0)).astype(np.float32)

    def _other_bodies(self, size: int) -> Floats:
        """Mixes that turn the heart, move the chest electrodes and vary the gains."""
        rng = self.rng
        mixes = np.tile(np.eye(8, dtype=np.float32), (size, 1, 1))
        quarter_turn = np.array([[-1, 2], [-2, 1]]) / np.sqrt(3)
        mixes[:, :2, :2] += rng.normal(0, 0.15, (size, 1, 1)) * quarter_turn
        mixes[:, :2] *= rng.lognormal(0, 0.25, (size, 1, 1))
        slide = rng.normal(0, 0.2, (size, 1)) + rng.normal(0, 0.08, (size, 6))
        mixes[:, 2:, 2:] += slide[:, :, None] * np.gradient(np.eye(6), axis=0)
        mixes[:, 2:] *= rng.lognormal(0, 0.12, (size, 6, 1))
        # A lower or higher electrode picks up some of the vertical lead, aVF.
        drop = rng.normal(0, 0.12, (size, 1)) + rng.normal(0, 0.08, (size, 6))
        drop[:, :2] -= rng.uniform(0, 0.7, (size, 1)) * (rng.random((size, 1)) < 0.15)
        mixes[:, 2:, :2] += drop[:, :, None] * [-0.5, 1]
        return mixes

    def _shorten(self, views: Floats, rows: NDArray[np.intp]) -> None:
        """Stored beats may start at the QRS complex or at the P wave, and stop at the T wave."""
        rng = self.rng
        for n in np.flatnonzero(rng.random(len(views)) < 0.06):
            start = self.qrs_on[rows[n]] - rng.choice([0, 0, 0.03, 0.2])
            end = self.t_off[rows[n]] + rng.normal(0.02, 0.04)
            first, last = np.searchsorted(VIEW_SECONDS, [start, end])
            views[n] -= views[n, :, first : first + 1].copy()
            views[n, :, :first] = views[n, :, last:] = 0

    def _put_out_of_step(self, views: Floats) -> None:
        """On a printout, V1-V3 and V4-V6 come from other beats than the limb leads."""
        chosen = np.flatnonzero(self.rng.random(len(views)) < 0.12)
        lags = self.rng.normal(0, 0.45, (len(chosen), 2)).repeat(3, axis=1)  # Steps of 10 ms.
        views[chosen, 2:] += lags[:, :, None] * np.gradient(views[chosen, 2:], axis=2)
        views[chosen] += 0.008 * self.noise[self.rng.integers(len(self.noise), size=len(chosen))]

    def _normalise(self, views: Floats) -> None:
        """Some data sets give every lead one size."""
        chosen = self.rng.random(len(views)) < 0.04
        sizes = views[chosen].std(axis=2, keepdims=True)
        views[chosen] /= np.maximum(sizes, 0.1 * sizes.max(axis=1, keepdims=True))

    def _present(self, size: int) -> NDArray[np.bool_]:
        """Some ECGs lose a few leads, and some have the limb leads alone or with little else."""
        lost = self.rng.choice(7, (size, 1), p=[0.8, 0.06, 0.04, 0.03, 0.02, 0.015, 0.035])
        chest = self.rng.random((size, 6)).argsort(axis=1) >= lost
        limbs = (self.rng.random((size, 1)) > 0.06) | (lost > 1)
        return np.hstack([limbs, limbs, chest])
