"""Whether a classifier's scores can be read as probabilities, and what a call is worth."""

import math

import numpy as np
from numpy.typing import ArrayLike

from bspm_misplace.core import Array
from bspm_misplace.study.analysis.intervals import interval_columns, share_columns, share_interval
from bspm_misplace.study.analysis.paired import Calls, Row
from bspm_misplace.study.evaluation.intervals import DIGITS, mean_interval

N_BINS = 10
PREVALENCES = (0.01, 0.05, 0.1, 0.25, 0.5)
_ENDS = ("", "_low", "_high")
COLUMNS = (
    "part",
    *("bin_low", "bin_high", "n_beats", "mean_score"),
    *(f"share_moved{end}" for end in _ENDS),
    "prevalence",
    *(f"{name}{end}" for name in ("ppv", "npv", "brier") for end in _ENDS),
)

Share = tuple[float, float, float]  # With the low and the high end of its interval.


def reliability_rows(best: Calls, patients: ArrayLike) -> list[Row]:
    """A row for each bin of the reliability curve, and one for each of `PREVALENCES`.

    Every row has the Brier score. It and the curve are for the study's own prevalence of one half.
    """
    empty, brier = dict.fromkeys(COLUMNS), brier_columns(best.scores, patients)
    rows = [*_curve_rows(best.scores, np.asarray(patients)), *_predictive_rows(best, patients)]
    return [empty | row | brier for row in rows]


def brier_columns(scores: Array, patients: ArrayLike) -> Row:
    """The mean squared error of the scores: 0 is perfect, and 0.25 is what a constant gives."""
    errors = ((scores - [0, 1]) ** 2).mean(axis=1)
    return interval_columns("brier", errors.mean(), *mean_interval(errors, patients, seed=0))


def _curve_rows(scores: Array, patients: np.ndarray) -> list[Row]:
    is_moved, owners = np.tile([False, True], len(scores)), patients.repeat(2)
    bins = np.minimum(scores.ravel() * N_BINS, N_BINS - 1).astype(int)
    rows = []
    for number in np.unique(bins).tolist():
        within = bins == number
        rows.append(
            {
                "part": "curve",
                "bin_low": number / N_BINS,
                "bin_high": (number + 1) / N_BINS,
                "n_beats": int(within.sum()),
                "mean_score": round(float(scores.ravel()[within].mean()), DIGITS),
                **share_columns("share_moved", is_moved[within], owners[within]),
            }
        )
    return rows


def _predictive_rows(best: Calls, patients: ArrayLike) -> list[Row]:
    def share(hits: np.ndarray) -> Share:
        return float(hits.mean()), *share_interval(hits, patients)

    right, moved = best.called_moved.T
    found, false_alarms, passed, missed = map(share, (moved, right, ~right, ~moved))
    return [
        {
            "part": "predictive values",
            "prevalence": prevalence,
            **_predictive_value("ppv", found, false_alarms, prevalence),
            **_predictive_value("npv", passed, missed, 1 - prevalence),
        }
        for prevalence in PREVALENCES
    ]


def _predictive_value(name: str, true: Share, false: Share, prior: float) -> Row:
    """Bayes' rule, from how often a call is made where it is true and where it is false."""
    if not true[0] and not false[0]:  # The call was never made.
        return {}
    low_ratio, inverse_high_ratio = _lowest_ratio(true, false), _lowest_ratio(false, true)
    return interval_columns(
        name,
        prior * true[0] / (prior * true[0] + (1 - prior) * false[0]),
        prior * low_ratio / (prior * low_ratio + 1 - prior),
        prior / (prior + (1 - prior) * inverse_high_ratio),
    )


def _lowest_ratio(numerator: Share, denominator: Share) -> float:
    """The low end of a ratio's interval, from those of its two shares (the MOVER method).

    Unlike resampling, it allows for false alarms where none happened to be seen.
    """
    (top, top_low, _), (bottom, _, bottom_high) = numerator, denominator
    if not top_low:
        return 0.0
    top_term, bottom_term = top_low * (2 * top - top_low), bottom_high * (2 * bottom - bottom_high)
    return top_term / (top * bottom + math.sqrt((top * bottom) ** 2 - top_term * bottom_term))
