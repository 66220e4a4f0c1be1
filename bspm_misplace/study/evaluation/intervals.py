"""95 % intervals by resampling patients, and the area under the ROC curve."""

import numpy as np
from numpy.typing import ArrayLike

from bspm_misplace.core import Array
from bspm_misplace.study.evaluation.splits import numbered

RESAMPLES = 4000
AUC_BATCHES, AUC_BATCH_SIZE = 10, 100  # 1,000 resamples, a few at a time to spare memory.
DIGITS = 6


def mean_interval(values: ArrayLike, patients: ArrayLike, seed: int) -> tuple[float, float]:
    """The interval of the mean of ``values``. ``patients`` holds each value's patient.

    Many patients have the same total and count, so drawing how often each such kind occurs is the
    same bootstrap at a cost that hardly grows with the cohort.
    """
    numbers, values = numbered(patients), np.asarray(values, dtype=float)
    totals, counts = np.bincount(numbers, values), np.bincount(numbers)
    if (values == 1).all():
        return _interval_without_errors(len(totals))
    # As one complex number, for np.unique is slow on rows.
    kinds, n_of_kind = np.unique(totals + 1j * counts, return_counts=True)
    rng = np.random.default_rng(seed)
    drawn = rng.multinomial(len(totals), n_of_kind / len(totals), RESAMPLES)
    return _middle_95((drawn @ kinds.real) / (drawn @ kinds.imag))


def auc(scores: Array) -> float:
    """The chance that a moved lead scores above a right one; a tie counts half.

    ``scores`` is subjects × (right, moved).
    """
    return _weighted_aucs(scores, np.ones((1, len(scores)))).item()


def auc_interval(scores: Array, patients: ArrayLike, seed: int) -> tuple[float, float]:
    """The interval of `auc`. ``patients`` holds each subject's patient."""
    numbers = numbered(patients)
    n_patients = int(numbers.max()) + 1
    if auc(scores) == 1:
        return _interval_without_errors(n_patients)
    rng, equal_chances = np.random.default_rng(seed), np.full(n_patients, 1 / n_patients)
    areas = []
    for _ in range(AUC_BATCHES):
        times_drawn = rng.multinomial(n_patients, equal_chances, AUC_BATCH_SIZE)
        areas.append(_weighted_aucs(scores, times_drawn[:, numbers]))
    return _middle_95(np.concatenate(areas))


def _weighted_aucs(scores: Array, weights: np.ndarray) -> Array:
    """One area for each row of ``weights``, which says how often each subject counts."""
    right, moved = scores.T
    order = np.argsort(right)
    # Column k is the weight of the k right leads with the lowest scores.
    lowest = np.pad(weights[:, order].cumsum(axis=1), [(0, 0), (1, 0)])
    below = lowest[:, np.searchsorted(right[order], moved, side="left")]
    below_or_tied = lowest[:, np.searchsorted(right[order], moved, side="right")]
    return (weights * (below + below_or_tied) / 2).sum(axis=1) / weights.sum(axis=1) ** 2


def _interval_without_errors(n_patients: int) -> tuple[float, float]:
    """Clopper and Pearson's, for resampling a faultless score would claim certainty."""
    return round(0.025 ** (1 / n_patients), DIGITS), 1.0


def _middle_95(resampled: Array) -> tuple[float, float]:
    low, high = np.quantile(resampled, [0.025, 0.975]).round(DIGITS).tolist()
    return low, high
