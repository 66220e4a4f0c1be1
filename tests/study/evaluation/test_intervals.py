import numpy as np
import pytest
from scipy.stats import binomtest
from sklearn.metrics import roc_auc_score

from bspm_misplace.study.evaluation.intervals import auc, auc_interval, mean_interval

SCORES = (np.random.default_rng(0).normal(size=(200, 2)) + np.array([0, 1])).round(1)
FIVE_EACH = np.repeat(np.arange(200), 5)


def test_the_interval_of_a_mean_is_the_textbooks():
    low, high = mean_interval(np.repeat([0.0, 1.0], 200), np.arange(400), seed=0)
    assert (low, high) == pytest.approx((0.5 - 1.96 * 0.025, 0.5 + 1.96 * 0.025), abs=0.005)


def test_more_maps_of_the_same_patients_narrow_no_interval():
    for interval, values in ((mean_interval, SCORES[:, 0] > 0), (auc_interval, SCORES)):
        once = interval(values, np.arange(200), 0)
        assert interval(values[FIVE_EACH], FIVE_EACH, 0) == pytest.approx(once, abs=0.006)
        assert np.ptp(interval(values[FIVE_EACH], np.arange(1000), 0)) < 0.55 * np.ptp(once)


def test_the_area_is_scikit_learns_with_ties_too():
    assert auc(SCORES) == pytest.approx(roc_auc_score([0, 1] * 200, SCORES.ravel()))


def test_the_areas_interval_is_that_of_a_plain_bootstrap():
    drawn = np.random.default_rng(1).integers(200, size=(1000, 200))
    expected = np.quantile([auc(SCORES[rows]) for rows in drawn], [0.025, 0.975])
    assert auc_interval(SCORES, np.arange(200), 0) == pytest.approx(expected, abs=0.01)


def test_a_faultless_score_on_few_patients_is_no_certainty():
    patients = np.repeat(np.arange(10), 3)
    exact = pytest.approx(tuple(binomtest(10, 10).proportion_ci()), abs=1e-6)
    assert mean_interval(np.ones(30), patients, 0) == exact
    assert auc_interval(np.tile([0.1, 0.9], (30, 1)), patients, 0) == exact
