import numpy as np
import pytest

from bspm_misplace.study.evaluation.protocols import Outcome
from bspm_misplace.study.evaluation.scores import (
    best_row,
    cell_rows,
    comparison_rows,
    interval,
    kept_rows,
)

NAMES = ["a", "b", "c"]


def outcome(winner, right=6):
    """Ten subjects. Pair 24 is always right, and the others miss all but ``right`` moved beats."""
    called = np.zeros((25, 10, 2), dtype=bool)
    called[:, :right, 1] = called[24, :, 1] = True
    return Outcome(np.tile([True, False, True], (25, 1)), np.eye(25)[winner], called)


def test_a_cell_counts_moved_as_positive():
    row = cell_rows([outcome(0)], NAMES, 0)[0]
    assert (row["accuracy"], row["sensitivity"], row["specificity"]) == (0.8, 0.6, 1)
    assert (row["features"], row["n_features"]) == ("a;c", 2)
    assert row["ci_low"] < 0.8 < row["ci_high"]


def test_the_best_row_scores_each_folds_choice_and_not_the_best_cell():
    row = best_row([outcome(2), outcome(24), outcome(2), outcome(7)], NAMES, 0)
    assert (row["ranker"], row["classifier"], row["accuracy"]) == ("jmi", "logistic", 0.85)
    assert row["chosen"].split(";")[1] == "entropy/quadratic_svm"


def test_the_interval_is_over_subjects():
    low, high = interval(np.repeat([0.0, 1.0], 200), seed=0)
    assert (low, high) == pytest.approx((0.5 - 1.96 * 0.025, 0.5 + 1.96 * 0.025), abs=0.005)


def test_differences_are_paired_by_subject():
    sets = {"old": [outcome(0)], "same": [outcome(1)], "new": [outcome(0, right=8)]}
    same, new, _ = comparison_rows(sets, 0)
    assert (same["difference"], same["ci_low"], same["ci_high"]) == (0, 0, 0)
    assert (new["feature_set"], new["versus"], new["difference"]) == ("new", "old", 0.1)


def test_kept_features_are_counted_over_pairs_and_folds():
    assert [row["kept"] for row in kept_rows([outcome(0), outcome(1)], NAMES)] == [50, 0, 50]
