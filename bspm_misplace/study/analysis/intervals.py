"""Shares and medians with 95 % intervals, where a patient may have several values."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from bspm_misplace.study.evaluation.intervals import DIGITS
from bspm_misplace.study.evaluation.splits import numbered

RESAMPLES = 1000


def share_interval(hits: ArrayLike, patients: ArrayLike) -> tuple[float, float]:
    """Clopper and Pearson's interval, which resampling cannot give where none or all are hits.

    As Korn and Graubard do, the count is shrunk by the variance between patients.
    """
    outcomes, owners = np.asarray(hits, dtype=float), numbered(patients)
    share, count = outcomes.mean(), float(len(outcomes))
    variance = (np.bincount(owners, outcomes - share) ** 2).sum() / count**2
    count = min(count, share * (1 - share) / variance) if variance > 0 else owners.max() + 1
    successes, failures = share * count, (1 - share) * count
    low = betaincinv(successes, failures + 1, 0.025) if successes else 0.0
    high = betaincinv(successes + 1, failures, 0.975) if failures else 1.0
    return float(low), float(high)


def share_columns(name: str, hits: ArrayLike, patients: ArrayLike) -> dict[str, float]:
    """A share and the ends of its interval, as the columns NAME, NAME_low and NAME_high."""
    return interval_columns(name, float(np.asarray(hits).mean()), *share_interval(hits, patients))


def interval_columns(name: str, value: float, low: float, high: float) -> dict[str, float]:
    figures = {name: value, f"{name}_low": low, f"{name}_high": high}
    return {column: round(float(figure), DIGITS) for column, figure in figures.items()}


def median_interval(values: ArrayLike, patients: ArrayLike) -> tuple[float, float]:
    """By resampling patients."""
    order = np.argsort(values)
    rising, owners = np.asarray(values)[order], numbered(patients)[order]
    n_patients, rng = int(owners.max()) + 1, np.random.default_rng(0)
    medians = []
    for _ in range(RESAMPLES):
        times_drawn = np.bincount(rng.integers(n_patients, size=n_patients), minlength=n_patients)
        counts = times_drawn[owners].cumsum()
        below, above = counts.searchsorted([(counts[-1] + 1) // 2, counts[-1] // 2 + 1])
        medians.append((rising[below] + rising[above]) / 2)
    low, high = np.quantile(medians, [0.025, 0.975]).tolist()
    return low, high
