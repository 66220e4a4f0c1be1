"""Training batches for the swap networks: real beats, varied and then miswired by algebra."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from bspm_misplace import torso
from bspm_misplace.beats import BEAT_FS, Beat
from bspm_misplace.beats.variation import SOURCES
from bspm_misplace.core import INDEPENDENT_LEADS
from bspm_misplace.core.faults import FLATTENED_LEAD, LOST_CHEST_LEAD, fault_matrix, wiring_of
from bspm_misplace.core.leads import LIMB_MIX
from bspm_misplace.core.network import Floats
from bspm_misplace.core.nodes import HALF_ROWS, PLACEMENTS
from bspm_misplace.detectors.inputs import QRS_PART, VIEW_SECONDS, framed, sampler
from bspm_misplace.detectors.swaps.batch import CHEST_ROWS, ELECTRODE_NOISE, LIMB_ROWS, BeatBatch
from bspm_misplace.detectors.swaps.network import LIMB_SHUFFLES, NO_SWAP

_SUBSAMPLING = 4  # The frames are kept at 125 Hz, to save memory and time.
_IDENTITY = np.eye(8, dtype=np.float32)[None]
_V1_V2 = slice(2, 4)
_CHAMBER_OF_SOURCE = [0 if source == "atrial band" else 1 for source in SOURCES]
_PRINTED_GROUPS = np.array([0, 0, 1, 1, 1, 2, 2, 2])  # The leads that a 3×4 page shows together.
# A machine measures two limb leads and derives the rest, and which two is its own affair.
_LIMB_AMPLIFIERS = np.array([[[1, 0], [0, 1]], [[1, 0], [1, 1]], [[1, -1], [1, 0]]], np.float32)


class Shares(NamedTuple):
    """How often a batch holds each kind of beat."""

    limb_only: float
    printout: float
    without_variation: float
    copies_without_p: int = 1  # A beat without a P wave is drawn this many times as often.


def wiring_matrices(faults: Sequence[str]) -> Floats:
    return np.array([_IDENTITY[0] if f == NO_SWAP else fault_matrix(f) for f in faults], np.float32)


def leg_paths(faults: Sequence[str]) -> Floats:
    """How the potential between the legs enters the eight leads, through the wire on that leg."""
    paths = np.zeros((len(faults), 8), np.float32)
    for path, fault in zip(paths, faults, strict=True):
        if fault in FLATTENED_LEAD:
            path[LIMB_ROWS] = (1, 0) if wiring_of(fault)["RL"] == "LA" else (-1, -1)
            path[CHEST_ROWS] = -1 / 3
        elif fault in LOST_CHEST_LEAD:
            path[INDEPENDENT_LEADS.index(LOST_CHEST_LEAD[fault])] = 1
    return paths


def raised_mixes(rng: np.random.Generator) -> Floats:
    """Torsos × (atria, ventricles) × 8 × 8: mixes of the leads that raise V1 and V2."""
    rows = [PLACEMENTS[3], PLACEMENTS[3], PLACEMENTS[2], PLACEMENTS[1], *HALF_ROWS]
    places = [rows[n % len(rows)] for n in range(140)]
    return np.array([torso.placement_mixes(p.v1, p.v2, rng) for p in places], np.float32)


def with_raised_v1_v2(beat: Beat, mixes: Floats) -> Beat:
    """A beat of all eight leads through one torso's `raised_mixes`."""
    atria, ventricles = mixes @ beat.stack()
    seconds = (np.arange(beat.n_samples) - beat.waves.qrs_on) / BEAT_FS
    raised = beat.with_signals(atria + _ventricular(seconds) * (ventricles - atria))
    if beat.variation is not None:
        by_source = mixes[_CHAMBER_OF_SOURCE]
        raised.variation = by_source @ beat.variation @ by_source.mT
    return raised


def _ventricular(since_qrs: NDArray[np.floating]) -> NDArray[np.floating]:
    """The ventricles' share of the signal, which rises in the PR segment."""
    return np.clip(since_qrs / 0.03 + 1, 0, 1)


_LIMB_SHUFFLES = wiring_matrices([NO_SWAP, *LIMB_SHUFFLES])


class SwapExamples:
    """Draws batches. ``variations`` holds beats × versions × 3 × 8 × 8, to choose one from."""

    def __init__(
        self, beats: Sequence[Beat], variations: Floats, shares: Shares, seed: int
    ) -> None:
        self.rng = np.random.default_rng(seed)
        self.variations, self.shares = variations, shares
        self.frames = np.array([framed(beat)[:, ::_SUBSAMPLING] for beat in beats])
        bounds = [(b.waves.qrs_on - b.anchor, b.waves.t_off - b.anchor) for b in beats]
        self.qrs_on, self.t_off = np.array(bounds).T / BEAT_FS
        self.has_p = np.array([beat.waves.has_p for beat in beats])
        self.devices = [self._device() for _ in range(400)]
        self.raised = raised_mixes(self.rng)
        smooth = lfilter([1], [1, -0.6], self.rng.normal(size=(4000, 8, 80)))
        ramps = self.rng.normal(size=(4000, 8, 2)) @ [np.ones(80), 3 * VIEW_SECONDS]
        self.noise = (0.6 * smooth + ramps).astype(np.float32)

    def batch(self, wirings: Floats, leg_paths: Floats) -> BeatBatch:
        """A beat recorded through each wiring. What the machine adds comes after the wiring."""
        rng, size = self.rng, len(wirings)
        right = self._rightly_wired(size)
        swapped = right.mixed(wirings)
        views = swapped.views + leg_paths[:, :, None] * self._between_legs(right.views)[:, None]
        is_printout = rng.random(size) < self.shares.printout
        views[is_printout] = self._printed(views[is_printout])
        views *= self._present(size)[:, :, None]
        variation = self._through_amplifiers(swapped)
        variation[is_printout | (rng.random(size) < self.shares.without_variation)] = 0
        return BeatBatch(views, variation, ~is_printout)

    def _rightly_wired(self, size: int) -> BeatBatch:
        rng = self.rng
        rows = rng.integers(len(self.frames), size=size)
        groups = np.array_split(self.frames[rows], 8)
        views = np.vstack([g @ self.devices[rng.integers(len(self.devices))] for g in groups])
        variation = self.variations[rows, rng.integers(self.variations.shape[1], size=size)]
        self._other_habits(variation, self.has_p[rows])
        self._raise_v1_v2(views, variation, self.qrs_on[rows])
        batch = BeatBatch(views, variation, np.ones(size, bool)).mixed(self._other_bodies(size))
        self._add_noise(batch.views)
        self._shorten(batch.views, self.qrs_on[rows], self.t_off[rows])
        return batch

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

    def _other_habits(self, variation: Floats, has_p: NDArray[np.bool_]) -> None:
        """Which limb is the noisiest depends on the hospital, so shuffle the limbs in the noise.

        That is the baseline, and the atrial band unless the atria fibrillate.
        """
        rng, size = self.rng, len(variation)
        mixes = _LIMB_SHUFFLES[rng.integers(len(_LIMB_SHUFFLES), size=size)]
        for source, share in (("baseline", 0.5), ("atrial band", np.where(has_p, 0.8, 0.1))):
            rows, part = rng.random(size) < share, SOURCES.index(source)
            variation[rows, part] = mixes[rows] @ variation[rows, part] @ mixes[rows].swapaxes(1, 2)

    def _raise_v1_v2(self, views: Floats, variation: Floats, qrs_on: NDArray[np.floating]) -> None:
        """High V1 and V2, or one of them, are no swap. The other leads foretell only a part."""
        rng = self.rng
        rows = np.flatnonzero(rng.random(len(views)) < 0.15)
        mixes = self.raised[rng.integers(len(self.raised), size=len(rows))]
        for lead in (2, 3):
            mixes[rng.random(len(rows)) < 0.12, :, lead] = _IDENTITY[0, lead]
        unforeseen = rng.normal(size=(len(rows), 1, 2, 8)) * rng.uniform(
            0, 0.5, (len(rows), 1, 1, 1)
        )
        mixes[:, :, _V1_V2] += unforeseen * (mixes - _IDENTITY)[:, :, _V1_V2].std(axis=3)[..., None]
        ventricular = _ventricular(VIEW_SECONDS - qrs_on[rows, None])[:, None]
        atria, ventricles = mixes[:, 0] @ views[rows], mixes[:, 1] @ views[rows]
        views[rows] = atria + ventricular * (ventricles - atria)
        by_source = mixes[:, _CHAMBER_OF_SOURCE]
        variation[rows] = by_source @ variation[rows] @ by_source.swapaxes(2, 3)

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

    def _printed(self, views: Floats) -> Floats:
        """Each group of leads comes from a few other beats: out of step, and noisier."""
        rng, size = self.rng, len(views)
        jitter = rng.uniform(0, 0.25, (size, 1))  # In samples of 10 ms.
        delays = (rng.normal(size=(size, 3)) * jitter)[:, _PRINTED_GROUPS, None]
        gains = rng.lognormal(0, 0.03, (size, 3))[:, _PRINTED_GROUPS, None]
        noise = self.noise[rng.integers(len(self.noise), size=size)]
        noise[:, 1] = 0.5 * noise[:, 0] + np.sqrt(0.75) * noise[:, 1]
        noise *= rng.exponential(0.004, (size, 1, 1))
        return gains * (views + delays * np.gradient(views, axis=2)) + noise * (views != 0)

    def _through_amplifiers(self, batch: BeatBatch) -> Floats:
        """The variation with noise that no swap moves, and now and then with nothing else.

        Algebra would swap the training machines' own noise too. This drowns it.
        """
        rng, size = self.rng, len(batch)
        variation = batch.variation.copy()
        power = variation.diagonal(0, 2, 3).mean(axis=2)[:, :, None, None]
        senseless = np.flatnonzero(rng.random(size) < 0.05)
        variation[senseless] = self._senseless(batch.views[senseless]) * power[senseless]
        amplifiers = _IDENTITY * rng.lognormal(0, 0.5, (size, 1, 8)).astype(np.float32)
        limbs = _LIMB_AMPLIFIERS[rng.integers(len(_LIMB_AMPLIFIERS), size=size)]
        amplifiers[:, LIMB_ROWS, LIMB_ROWS] = limbs @ amplifiers[:, LIMB_ROWS, LIMB_ROWS]
        level = rng.lognormal(-4, 1.5, (size, 1, 1, 1)) * rng.lognormal(0, 0.7, power.shape)
        noise = (amplifiers @ amplifiers.swapaxes(1, 2))[:, None] * level * power
        kept = rng.random(power.shape) > 0.08  # So that each source can be judged without the rest.
        return ((variation + noise) * kept * (power > 0)).astype(np.float32)

    def _senseless(self, views: Floats) -> Floats:
        """Variation that no body makes, as in generated signals: each lead sways on its own."""
        rng, size = self.rng, len(views)
        phases = rng.uniform(0, 2 * np.pi, (size, 3, 8, 1))
        variation = np.cos(phases - phases.swapaxes(2, 3))
        qrs = views[:, :, QRS_PART]
        variation[:, 0] *= (
            qrs @ qrs.swapaxes(1, 2) / (qrs**2).sum(axis=2).mean(axis=1)[:, None, None]
        )
        noise = np.where(rng.random((size, 1, 1, 1)) < 0.5, ELECTRODE_NOISE, _IDENTITY)
        noise_share = rng.choice([0.02, 0.3, 1.0], (size, 3, 1, 1))
        return (1 - noise_share) * variation + noise_share * noise

    def _present(self, size: int) -> NDArray[np.bool_]:
        """Some ECGs lose up to three leads, and some have no chest leads."""
        lost = self.rng.choice(4, (size, 1), p=[0.88, 0.06, 0.04, 0.02])
        present = self.rng.random((size, 8)).argsort(axis=1) >= lost
        present[self.rng.random(size) < self.shares.limb_only] = np.arange(8) < 2
        return present
