"""Many beats as arrays, and the relations between their leads that the networks read."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from bspm_misplace.beats import Beat
from bspm_misplace.beats.variation import SOURCES
from bspm_misplace.core.network import Floats
from bspm_misplace.detectors.inputs import P_PART, QRS_PART, T_PART, beat_view

LIMB_ROWS, CHEST_ROWS = slice(0, 2), slice(2, 8)
FEWEST_LEADS = 5  # With fewer, only the limb leads are judged.

_EYE = np.eye(8, dtype=np.float32)
# I, II, III and V1-V6, so that a swap of limb wires only reorders and negates.
_NINE_LEADS = np.insert(_EYE, 2, _EYE[1] - _EYE[0], axis=0)
# What a signal at the LA, LL or RA electrode, or at a chest electrode, adds to the eight leads.
_NINE_ELECTRODES = np.insert(_EYE, 2, -_EYE[0] - _EYE[1], axis=0)
ELECTRODE_NOISE = _EYE.copy()  # The covariance of equal noise at every electrode, roughly.
ELECTRODE_NOISE[LIMB_ROWS, LIMB_ROWS] = [[1, 0.5], [0.5, 1]]
# Added to each covariance, as a share of its size: the P wave, QRS complex, T wave and slope of the
# median beat, then the sources of variation. What is smaller is the amplifier's, not the body's.
_NOISE_FLOORS = np.array([0.02, 0.003, 0.005, 0.003, *[0.02] * len(SOURCES)], np.float32)
MEDIAN_PARTS = slice(0, 4)


class Relations(NamedTuple):
    """Batch × 7 parts × 9 [× 9], over I, II, III and V1-V6. A part that is absent is all zeros."""

    correlations: Floats
    partial_correlations: Floats  # Between electrodes, once all the others are allowed for.
    sizes: Floats  # Logarithms, as are the next two.
    unexplained: Floats
    strengths: Floats  # Batch × 7 parts: each part's size against the QRS complex's.


@dataclass(frozen=True)
class BeatBatch:
    """``views`` is batch × 8 × 80, with zeros for an absent lead. ``variation`` is batch × 3 × 8 ×
    8, with zeros where there is none. ``simultaneous`` is False for a printout's beat."""

    views: Floats
    variation: Floats
    simultaneous: NDArray[np.bool_]

    @classmethod
    def of(cls, beats: Sequence[Beat]) -> Self:
        views = np.array([beat_view(beat) for beat in beats])
        views[views.any(axis=2).sum(axis=1) < FEWEST_LEADS, CHEST_ROWS] = 0
        variation = np.zeros((len(beats), len(SOURCES), 8, 8), np.float32)
        for row, beat in enumerate(beats):
            if beat.variation is not None and beat.simultaneous:
                variation[row] = beat.variation
        return cls(views, variation, np.array([beat.simultaneous for beat in beats]))

    def __len__(self) -> int:
        return len(self.views)

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(self.views[rows], self.variation[rows], self.simultaneous[rows])

    def mixed(self, matrices: NDArray[np.floating]) -> Self:
        """The beats with their leads mixed by one 8 × 8 matrix, or by one each."""
        mix = matrices.astype(np.float32).reshape(-1, 8, 8)
        variation = mix[:, None] @ self.variation @ mix[:, None].swapaxes(2, 3)
        return type(self)(mix @ self.views, variation, self.simultaneous)

    @cached_property
    def present(self) -> NDArray[np.bool_]:
        return np.asarray(self.views.any(axis=2))

    @cached_property
    def has_variation(self) -> NDArray[np.bool_]:
        return np.asarray(self.variation.any(axis=(1, 2, 3)))

    @cached_property
    def _size(self) -> Floats:
        return _rms(self.views)

    @cached_property
    def scaled_views(self) -> Floats:
        """The views at an RMS of 1, so that nothing depends on the overall gain."""
        return self.views / self._size

    @cached_property
    def relations(self) -> Relations:
        covariances = self._covariances()
        nine = _NINE_LEADS @ covariances @ _NINE_LEADS.T
        power = nine.diagonal(0, 2, 3).mean(axis=2)
        is_there = (power > 1e-9).astype(np.float32)[:, :, None]
        floors = _NOISE_FLOORS[:, None, None] * ELECTRODE_NOISE
        floored = covariances / (power[:, :, None, None] + np.float32(1e-9)) + floors
        correlations, sizes = _standardised(_NINE_LEADS @ floored @ _NINE_LEADS.T)
        precision = _NINE_ELECTRODES @ np.linalg.inv(floored) @ _NINE_ELECTRODES.T
        partial, certainty = _standardised(precision)
        return Relations(
            correlations * is_there[..., None],
            partial * is_there[..., None],
            sizes * is_there,
            (1 - certainty) * is_there,
            (np.log(power + np.float32(1e-9)) / 4 + 1) * is_there[..., 0],
        )

    def _covariances(self) -> Floats:
        views = self.scaled_views
        parts = [views[:, :, part] for part in (P_PART, QRS_PART, T_PART)]
        parts = [part - part.mean(axis=2, keepdims=True) for part in parts] + [np.diff(views)]
        of_median = np.stack([p @ p.swapaxes(1, 2) / p.shape[2] for p in parts], axis=1)
        both_present = self.present[:, :, None] & self.present[:, None]
        variation = self.variation * (both_present / self._size**2)[:, None]
        return np.concatenate([of_median, variation], axis=1)


def _rms(views: Floats) -> Floats:
    """Of the leads that are there, as batch × 1 × 1."""
    power = (views**2).mean(axis=2).sum(axis=1) / np.maximum(views.any(axis=2).sum(axis=1), 1)
    return np.sqrt(power).astype(np.float32)[:, None, None] + np.float32(1e-15)


def scaled(views: Floats) -> Floats:
    """At an RMS of 1."""
    return views / _rms(views)


def _standardised(covariances: Floats) -> tuple[Floats, Floats]:
    """Correlations, and the logarithms of the standard deviations."""
    deviations = np.sqrt(covariances.diagonal(0, 2, 3))
    return covariances / (deviations[..., None] * deviations[..., None, :]), np.log(deviations)


def compressed(waves: Floats) -> Floats:
    """Lifts the P wave towards the QRS complex."""
    return np.asarray(waves / np.sqrt(np.abs(waves) + np.float32(0.1)))
