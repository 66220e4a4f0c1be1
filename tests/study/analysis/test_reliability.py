import numpy as np
import pytest
from sklearn.calibration import calibration_curve
from sklearn.metrics import brier_score_loss

from bspm_misplace.study.analysis import RULES, Calls, reliability_rows, rule_rows


def at_prevalence(called, prevalence):
    rows = reliability_rows(Calls(called, called.astype(float)), np.arange(len(called)))
    return next(row for row in rows if row["prevalence"] == prevalence)


def test_the_curve_and_the_brier_score_are_scikit_learns():
    scores = np.random.default_rng(0).beta([1, 3], [3, 1], (300, 2))
    rows = reliability_rows(Calls(scores > 0.5, scores), np.arange(300))
    labels, curve = np.tile([0, 1], 300), [row for row in rows if row["part"] == "curve"]
    found = [[row[key] for row in curve] for key in ("share_moved", "mean_score")]
    np.testing.assert_allclose(
        found, calibration_curve(labels, scores.ravel(), n_bins=10), atol=1e-6
    )
    assert rows[0]["brier"] == pytest.approx(brier_score_loss(labels, scores.ravel()), abs=1e-6)
    assert len({tuple(row) for row in rows}) == 1


def test_predictive_values_follow_bayes_rule():
    called = np.arange(100)[:, None] < [10, 80]  # 90 % specificity, 80 % sensitivity.
    row = at_prevalence(called, 0.1)
    assert (row["ppv"], row["npv"]) == pytest.approx((8 / 17, 81 / 83), abs=1e-6)


def test_no_false_alarm_in_a_small_cohort_is_no_certainty():
    row = at_prevalence(np.arange(40)[:, None] < [0, 30], 0.01)
    assert row["ppv"] == row["ppv_high"] == 1 and row["ppv_low"] < 0.1
    assert at_prevalence(np.zeros((40, 2), bool), 0.01)["ppv"] is None


def test_the_intervals_of_predictive_values_hold_the_truth():
    rng = np.random.default_rng(1)
    rows = [at_prevalence(rng.random((80, 2)) < [0.1, 0.8], 0.1) for _ in range(150)]
    for name, truth in (("ppv", 8 / 17), ("npv", 81 / 83)):
        assert np.mean([row[f"{name}_low"] <= truth <= row[f"{name}_high"] for row in rows]) > 0.93
    assert np.mean([row["ppv_high"] - row["ppv_low"] for row in rows]) < 0.4


def test_a_rule_is_scored_and_set_against_the_best_classifier():
    shown = np.zeros((50, 2, len(RULES)), bool)
    shown[:5, 0, 0] = shown[:20, 1, 0] = True
    perfect = np.tile([False, True], (50, 1))
    row = rule_rows(shown, Calls(perfect, perfect.astype(float)), np.arange(50))[0]
    assert (row["sensitivity"], row["specificity"], row["difference"]) == (0.4, 0.9, -0.35)
    assert row["ci_high"] < 0 and row["p_value"] < 1e-6
