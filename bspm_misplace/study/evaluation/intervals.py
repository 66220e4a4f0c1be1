"""95 % intervals by resampling patients, and the area under the ROC curve."""

import numpy as np
from numpy.typing import ArrayLike

from bspm_misplace.core import Array
from bspm_misplace.study.evaluation.splits import numbered

RESAMPLES, AUC_RESAMPLES = 4000, 1000
DIGITS = 6


def mean_interval(values: ArrayLike, patients: ArrayLike, seed: int) -> tuple[float, float]:
    """The interval of the mean of ``values``. ``patients`` holds each value's patient.

    Many patients have the same total and count, so drawing how often each such kind occurs is the
    same bootstrap at a cost that hardly grows with the cohort.
    """
    numbers = numbered(patients)
    totals, counts = np.bincount(numbers, np.asarray(values, dtype=float)), np.bincount(numbers)
    # As one complex number, for np.unique is slow on rows.
    kinds, n_of_kind = np.unique(totals + 1j * counts, return_counts=True)
    rng = np.random.default_rng(seed)
    drawn = rng.multinomial(len(totals), n_of_kind / len(totals), RESAMPLES)
    return _middle_95((drawn @ kinds.real) / (drawn @ kinds.imag))


def auc(scores: Array) -> float:
    """The chance that a moved lead scores above a right one; a tie counts half.

    ``scores`` is subjects × (right, moved).
    """
    return _auc_of_levels(_levels(scores), np.ones(len(scores)))


def auc_interval(scores: Array, patients: ArrayLike, seed: int) -> tuple[float, float]:
    """The interval of `auc`. ``patients`` holds each subject's patient."""
    numbers, levels = numbered(patients), _levels(scores)
    n_patients = int(numbers.max()) + 1
    rng = np.random.default_rng(seed)
    areas = []
    for _ in range(AUC_RESAMPLES):
        times_drawn = np.bincount(rng.integers(n_patients, size=n_patients), minlength=n_patients)
        areas.append(_auc_of_levels(levels, times_drawn[numbers]))
    return _middle_95(np.array(areas))


def _levels(scores: Array) -> np.ndarray:
    """Each score's place among the distinct scores."""
    return np.unique(scores, return_inverse=True)[1].reshape(scores.shape)


def _auc_of_levels(levels: np.ndarray, weights: np.ndarray) -> float:
    right, moved = (np.bincount(column, weights, minlength=levels.size) for column in levels.T)
    right_below = right.cumsum() - right / 2
    return float(moved @ right_below / weights.sum() ** 2)


def _middle_95(resampled: Array) -> tuple[float, float]:
    low, high = np.quantile(resampled, [0.025, 0.975]).round(DIGITS).tolist()
    return low, high
