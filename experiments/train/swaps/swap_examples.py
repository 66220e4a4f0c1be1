"""Training batches for the swap network: real beats, varied and then swapped by algebra."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from bspm_misplace import torso
from bspm_misplace.beats import BEAT_FS, Beat
from bspm_misplace.core.faults import FLATTENED_LEAD, LIMB_FAULTS
from bspm_misplace.core.leads import LIMB_MIX
from bspm_misplace.core.network import Floats, Network
from bspm_misplace.core.nodes import HALF_ROWS, PLACEMENTS
from bspm_misplace.detectors.inputs import VIEW_SECONDS, beat_view, framed, sampler
from bspm_misplace.detectors.swaps.network import FAULT_MATRICES, swap_evidence

# How often each class is drawn, "no swap" first. The hard faults get more of the practice.
LIMB_SHARES = np.array([0.45, 0.04, 0.05, 0.33, 0.04, 0.045, 0.015, 0.015, 0.015])
CHEST_SHARES = np.array([0.56, 0.06, 0.08, 0.07, 0.065, 0.095, 0.013, 0.013, 0.013, 0.013, 0.018])
TRAINING_LOG_ODDS = np.log([*LIMB_SHARES[1:] / LIMB_SHARES[0], *CHEST_SHARES[1:] / CHEST_SHARES[0]])

_SUBSAMPLING = 4  # The frames are kept at 125 Hz, to save memory and time.
_IDENTITY = np.eye(8, dtype=np.float32)[None]
_LIMB_MATRICES = np.vstack([_IDENTITY, FAULT_MATRICES[: len(LIMB_FAULTS)]])
_CHEST_MATRICES = np.vstack([_IDENTITY, FAULT_MATRICES[len(LIMB_FAULTS) :]])
# Where the potential between the legs goes: to the RA wire, or for LA-RL to the LA wire.
_LEG_PATHS = np.zeros((len(_LIMB_MATRICES), 8), np.float32)
for _fault in FLATTENED_LEAD:
    _limbs = LIMB_MIX["I"] if _fault == "LA-RL" else (-1, -1)
    _LEG_PATHS[1 + LIMB_FAULTS.index(_fault)] = [*_limbs, *[-1 / 3] * 6]


class SwapExamples:
    """Draws batches of views with their limb and chest classes."""

    def __init__(self, beats: Sequence[Beat], seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.frames = np.array([framed(beat)[:, ::_SUBSAMPLING] for beat in beats])
        marks = [
            (beat.waves.qrs_on - beat.anchor, beat.waves.t_off - beat.anchor) for beat in beats
        ]
        self.qrs_on, self.t_off = np.array(marks).T / BEAT_FS
        self.devices = [self._device() for _ in range(400)]
        rows = [PLACEMENTS[3], PLACEMENTS[3], PLACEMENTS[2], PLACEMENTS[1], *HALF_ROWS]
        places = [rows[n % len(rows)] for n in range(140)]
        self.raised = np.array(
            [torso.placement_mixes(p.v1, p.v2, self.rng) for p in places], np.float32
        )
        smooth = lfilter([1], [1, -0.6], self.rng.normal(size=(4000, 8, 80)))
        ramps = self.rng.normal(size=(4000, 8, 2)) @ [np.ones(80), 3 * VIEW_SECONDS]
        self.noise = (0.6 * smooth + ramps).astype(np.float32)

    def batch(self, size: int) -> tuple[Floats, NDArray[np.intp], NDArray[np.intp]]:
        rng = self.rng
        rows = rng.integers(len(self.frames), size=size)
        groups = np.array_split(self.frames[rows], 8)
        views = np.vstack([g @ self.devices[rng.integers(len(self.devices))] for g in groups])
        self._raise_v1_v2(views, self.qrs_on[rows])
        views = self._other_bodies(size) @ views
        self._add_noise(views)
        self._shorten(views, self.qrs_on[rows], self.t_off[rows])
        limb = rng.choice(len(LIMB_SHARES), size, p=LIMB_SHARES)
        chest = rng.choice(len(CHEST_SHARES), size, p=CHEST_SHARES)
        swapped = _CHEST_MATRICES[chest] @ _LIMB_MATRICES[limb] @ views
        swapped += _LEG_PATHS[limb][:, :, None] * self._between_legs(views)[:, None]
        return swapped * self._present(size)[:, :, None], limb, chest

    def _device(self) -> Floats:
        """From a frame to a view, at another heart rate and through another machine's filters."""
        rng = self.rng
        seconds = VIEW_SECONDS * rng.uniform(0.88, 1.12) + rng.uniform(-0.012, 0.012)
        matrix = sampler(seconds, rng.choice([25, 33, 40, 40, 40]))[::_SUBSAMPLING]
        matrix /= matrix.sum(axis=0)
        if rng.random() < 0.25:
            pole = np.exp(-2 * np.pi * rng.uniform(0.1, 0.7) / 100)
            matrix = lfilter([1, -1], [1, -pole], matrix, axis=1)
        return matrix.astype(np.float32)

    def _raise_v1_v2(self, views: Floats, qrs_on: NDArray[np.floating]) -> None:
        """High V1 and V2 are no swap."""
        rows = np.flatnonzero(self.rng.random(len(views)) < 0.12)
        mixes = self.raised[self.rng.integers(len(self.raised), size=len(rows))]
        ventricular = np.clip((VIEW_SECONDS - qrs_on[rows, None]) / 0.03 + 1, 0, 1)[:, None]
        atria, ventricles = mixes[:, 0] @ views[rows], mixes[:, 1] @ views[rows]
        views[rows] = atria + ventricular * (ventricles - atria)

    def _other_bodies(self, size: int) -> Floats:
        """Mixes that turn the heart a little, slide the chest electrodes and vary their gains."""
        rng = self.rng
        mixes = np.tile(_IDENTITY, (size, 1, 1))
        turn = np.array([[-1, 2], [-2, 1]]) / np.sqrt(3)  # A quarter turn of the frontal axis.
        mixes[:, :2, :2] += rng.normal(0, 0.04, (size, 1, 1)) * turn
        mixes[:, :2] *= rng.lognormal(0, 0.15, (size, 1, 1))
        slide = rng.normal(0, 0.11, (size, 1)) + rng.normal(0, 0.03, (size, 6))
        mixes[:, 2:, 2:] += slide[:, :, None] * np.gradient(np.eye(6), axis=0)
        mixes[:, 2:] *= rng.lognormal(0, 0.05, (size, 6, 1))
        # A lower or higher electrode picks up some of the vertical lead, aVF.
        rise = rng.normal(0, 0.07, (size, 1)) + rng.normal(0, 0.025, (size, 6))
        mixes[:, 2:, :2] += rise[:, :, None] * LIMB_MIX["aVF"]
        return mixes

    def _add_noise(self, views: Floats) -> None:
        """Noise enters at the electrodes, so that I, II and III get equal shares."""
        rng = self.rng
        noise = self.noise[rng.integers(len(self.noise), size=len(views))]
        noise[:, 1] = 0.5 * noise[:, 0] + np.sqrt(0.75) * noise[:, 1]
        level = rng.exponential(0.004, (len(views), 1)) * np.ones(8)
        level[:, 2:] *= np.where(rng.random((len(views), 6)) < 0.02, rng.uniform(2, 12), 1)
        views += noise * level[:, :, None].astype(np.float32)

    def _shorten(
        self, views: Floats, qrs_on: NDArray[np.floating], t_off: NDArray[np.floating]
    ) -> None:
        """Stored beats may start at the QRS complex or at the P wave, and stop at the T wave."""
        rng = self.rng
        for row in np.flatnonzero(rng.random(len(views)) < 0.08):
            start = qrs_on[row] - rng.choice([0, 0, 0.03, 0.2])
            first, last = np.searchsorted(
                VIEW_SECONDS, [start, t_off[row] + rng.normal(0.02, 0.04)]
            )
            views[row] -= views[row, :, first : first + 1].copy()
            views[row, :, :first] = views[row, :, last:] = 0

    def _between_legs(self, views: Floats) -> Floats:
        """Up to 60 µV of either the heart's signal or noise."""
        rng, size = self.rng, len(views)
        heart = (rng.normal(size=(size, 1, 2)) @ views[:, :2])[:, 0]
        noise = self.noise[rng.integers(len(self.noise), size=size), 0]
        shape = np.where(rng.random((size, 1)) < 0.7, heart, noise)
        peak = np.maximum(rng.uniform(-0.005, 0.06, (size, 1)), 0)
        return (shape * peak / (np.abs(shape).max(axis=1, keepdims=True) + 1e-9)).astype(np.float32)

    def _present(self, size: int) -> NDArray[np.bool_]:
        """Some ECGs lose up to three leads."""
        lost = self.rng.choice(4, (size, 1), p=[0.88, 0.06, 0.04, 0.02])
        return self.rng.random((size, 8)).argsort(axis=1) >= lost


def evidence_of(network: Network, beats: Sequence[Beat]) -> Floats:
    """Each fault's log likelihood ratio, beats × 18: the odds without the training's shares."""
    views = np.array([beat_view(beat) for beat in beats])
    parts = [swap_evidence(network, part) for part in np.array_split(views, len(views) // 64 + 1)]
    return np.vstack(parts) - TRAINING_LOG_ODDS
