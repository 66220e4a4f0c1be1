"""Paired comparisons of two methods on the same held-out patients.

The patient is the unit. Each contributes one number to a difference in accuracy or AUC, however
many recordings they have, and scipy's t-test is run on those numbers. For accuracy that is the
clustered form of McNemar's test, and for AUC the clustered form of DeLong's.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import stdtrit

from bspm_misplace.core import Array
from bspm_misplace.study.evaluation.intervals import DIGITS
from bspm_misplace.study.evaluation.splits import numbered

Row = dict[str, Any]
ALPHA = 0.05
USED_THE_TEST_SET = (
    "The choices of features and methods used the test set, so these differences and p-values "
    "are biased: quote those of the nested protocol."
)
TREES_VARY = (
    "The tests take each fold's fitted model as given. A tree varies much with its training "
    "patients, so a p-value that involves one is too small: trust it only below 0.005."
)
SINGLE_TREES = {"fine_tree", "coarse_tree"}
_ROUNDING = 1e-12
_MEASURES = ("", "auc_")  # The prefixes of the columns about accuracy and about AUC.


class Calls(NamedTuple):
    """A method's held-out predictions. Both arrays are subjects × (right, moved)."""

    called_moved: NDArray[np.bool_]
    scores: Array

    def accuracies(self) -> Array:
        """Each subject's share of right calls: 0, 0.5 or 1."""
        return (self.called_moved == [False, True]).mean(axis=1)

    def placements(self) -> Array:
        """DeLong's placement values, subjects × (right, moved). Each column's mean is the AUC.

        A beat's value is the share of the other class that its score is on the correct side of.
        """
        right, moved = self.scores.T
        return np.column_stack([1 - _share_below(right, moved), _share_below(moved, right)])


def _share_below(scores: Array, others: Array) -> Array:
    rising = np.sort(others)
    below, not_above = rising.searchsorted(scores, "left"), rising.searchsorted(scores, "right")
    return (below + not_above) / (2 * len(others))


def pair_rows(by_classifier: Mapping[str, Calls], patients: ArrayLike) -> list[Row]:
    """Each classifier against each earlier one. ``patients`` holds each subject's patient."""
    return [
        {"classifier": later, "versus": earlier}
        | paired_row(by_classifier[later], by_classifier[earlier], patients)
        for earlier, later in combinations(by_classifier, 2)
    ]


def paired_row(own: Calls, other: Calls, patients: ArrayLike) -> Row:
    """``own`` less ``other``, in accuracy and in AUC. `corrected` completes it."""
    own_places, other_places = own.placements(), other.placements()
    differences = own_places - other_places
    # A subject weighs on the AUC through both its beats, so its influence is their sum.
    influences = differences.sum(axis=1) - differences.mean()
    return {
        **accuracy_difference(own, other, patients),
        "auc": _rounded(own_places.mean()),
        "versus_auc": _rounded(other_places.mean()),
        **{f"auc_{key}": value for key, value in _tested(influences, patients).items()},
    }


def accuracy_difference(own: Calls, other: Calls, patients: ArrayLike) -> Row:
    """The part of `paired_row` that needs no scores."""
    return {
        "accuracy": _rounded(own.accuracies().mean()),
        "versus_accuracy": _rounded(other.accuracies().mean()),
        **_tested(own.accuracies() - other.accuracies(), patients),
        "n_comparisons": 1,
        "n_tested_patients": len(set(numbered(patients))),
    }


def _tested(differences: Array, patients: ArrayLike) -> Row:
    """The mean of the subjects' differences, with its 95 % interval and two-sided p-value."""
    from scipy import stats  # Slow to import, and the workers do without it.

    owners, mean = numbered(patients), float(differences.mean())
    totals, counts = np.bincount(owners, differences), np.bincount(owners)
    # These have the subjects' mean, and the variance that allows for a patient's repeats.
    by_patient = mean + (totals - mean * counts) / counts.mean()
    p_value = 0.0
    if np.ptp(by_patient) > _ROUNDING:
        p_value = float(stats.ttest_1samp(by_patient, 0).pvalue)
    # Where few patients differ, t claims more than the exact sign test could at its best.
    n_differing = np.count_nonzero(np.abs(totals) > _ROUNDING)
    p_value = _significant_digits(min(1.0, max(p_value, 2 * 0.5**n_differing)))
    # Methods that agreed on these patients may differ on the next, so no interval has zero width.
    error = max(float(stats.sem(by_patient)), 1 / len(by_patient))
    low, high = _interval(mean, error, len(by_patient), ALPHA)
    return {
        "difference": _rounded(mean),
        "ci_low": low,
        "ci_high": high,
        "p_value": p_value,
        "p_uncorrected": p_value,
        "standard_error": _rounded(error),
        "ci_low_corrected": low,
        "ci_high_corrected": high,
    }


def _interval(mean: float, error: float, n_patients: int, alpha: float) -> tuple[float, float]:
    half = error * stdtrit(n_patients - 1, 1 - alpha / 2)
    return _rounded(max(mean - half, -1)), _rounded(min(mean + half, 1))


def corrected(rows: Sequence[Row]) -> list[Row]:
    """A whole table's rows, corrected for the number of its comparisons under each protocol.

    ``p_value`` is by Holm's method, and the corrected intervals by Bonferroni's. Accuracy and AUC
    are corrected apart. ``note`` is the row's `caveat`.
    """
    table = [dict(row) for row in rows]
    families: dict[object, list[Row]] = defaultdict(list)
    for row in table:
        families[row.get("protocol")].append(row)
    for protocol, family in families.items():
        for row in family:
            row["n_comparisons"] = len(family)
            row["note"] = caveat(protocol, {row.get("classifier"), row.get("versus")})
        for measure in _MEASURES:
            if f"{measure}difference" in family[0]:
                _correct(family, measure)
    return table


def caveat(protocol: object, classifiers: Iterable[object]) -> str:
    """Why the tests of those classifiers claim too much, if they do."""
    if protocol == "paper":
        return USED_THE_TEST_SET
    return TREES_VARY if SINGLE_TREES.intersection(classifiers) else ""


def _correct(family: list[Row], measure: str) -> None:
    p_values = holm([row[f"{measure}p_uncorrected"] for row in family])
    for row, p_value in zip(family, p_values, strict=True):
        mean, error = row[f"{measure}difference"], row[f"{measure}standard_error"]
        low, high = _interval(mean, error, row["n_tested_patients"], ALPHA / len(family))
        row[f"{measure}p_value"] = _significant_digits(p_value)
        row[f"{measure}ci_low_corrected"], row[f"{measure}ci_high_corrected"] = low, high


def holm(p_values: ArrayLike) -> Array:
    """Holm's step-down correction, which holds however the tests depend on one another."""
    raw = np.asarray(p_values, dtype=float)
    order, adjusted = np.argsort(raw), np.empty(len(raw))
    adjusted[order] = np.maximum.accumulate(raw[order] * np.arange(len(raw), 0, -1))
    return np.minimum(adjusted, 1)


def _rounded(value: Any) -> float:
    return round(float(value), DIGITS) + 0.0  # The sum turns -0.0 into 0.0.


def _significant_digits(p_value: float) -> float:
    return float(f"{p_value:.{DIGITS}g}")
