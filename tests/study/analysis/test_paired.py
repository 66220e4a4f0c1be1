import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import roc_auc_score

from bspm_misplace.study.analysis import Calls, corrected, pair_rows, paired_row
from bspm_misplace.study.analysis.paired import holm


def calls(scores):
    return Calls(scores > 0, scores)


def two_methods(rng, n_patients, gain=0.0, repeats=1):
    """Both see the same hard and easy patients, and each has luck of its own with a patient."""
    patients = np.arange(n_patients).repeat(repeats)
    shared = rng.normal(size=(n_patients, 1)) + rng.normal(size=(n_patients, 2))
    own, other = (shared + rng.normal(size=(n_patients, 2)) + np.array([-1, 1]) for _ in "ab")
    return calls((own + np.array([-gain, gain]))[patients]), calls(other[patients]), patients


def test_with_one_recording_a_patient_it_is_scipys_paired_t_test():
    own, other, patients = two_methods(np.random.default_rng(0), 120, gain=0.4)
    row = paired_row(own, other, patients)
    expected = stats.ttest_rel(own.accuracies(), other.accuracies())
    assert row["p_value"] == pytest.approx(expected.pvalue, rel=1e-5)
    assert (row["ci_low"], row["ci_high"]) == pytest.approx(
        expected.confidence_interval(), abs=1e-6
    )
    assert row["difference"] == pytest.approx(row["accuracy"] - row["versus_accuracy"], abs=2e-6)


def test_the_error_of_a_difference_in_auc_is_that_of_resampling_patients():
    rng = np.random.default_rng(1)
    own, other, patients = two_methods(rng, 150, gain=0.3)
    own = calls(own.scores.round())  # With ties, as a tree has.

    def areas(drawn):
        labels = np.tile([0, 1], len(drawn))
        return [roc_auc_score(labels, one.scores[drawn].ravel()) for one in (own, other)]

    row = paired_row(own, other, patients)
    assert [row["auc"], row["versus_auc"]] == pytest.approx(areas(patients), abs=1e-6)
    assert row["auc_difference"] == pytest.approx(np.subtract(*areas(patients)), abs=1e-6)
    resampled = [np.subtract(*areas(rng.integers(150, size=150))) for _ in range(300)]
    assert row["auc_standard_error"] == pytest.approx(np.std(resampled), rel=0.12)


def test_repeats_of_a_patient_are_no_new_evidence():
    once = paired_row(*two_methods(np.random.default_rng(2), 60, 0.5))
    assert paired_row(*two_methods(np.random.default_rng(2), 60, 0.5, repeats=5)) == once


@pytest.mark.parametrize("n_patients", [12, 150])
def test_equal_methods_differ_in_one_study_of_twenty_or_fewer(n_patients):
    rng = np.random.default_rng(3)
    rows = [
        paired_row(*two_methods(rng, n_patients, repeats=rng.integers(1, 6, n_patients)))
        for _ in range(500)
    ]
    for column in ("p_value", "auc_p_value"):
        assert 0 < np.mean([row[column] < 0.05 for row in rows]) < 0.075


@pytest.mark.parametrize(("n_patients", "n_better"), [(453, 0), (453, 4), (5, 5)])
def test_a_few_patients_prove_no_more_than_in_the_exact_sign_test(n_patients, n_better):
    perfect = np.tile([-1.0, 1.0], (n_patients, 1))
    worse = perfect.copy()
    worse[:n_better, 0] = 2
    row = paired_row(calls(perfect), calls(worse), np.arange(n_patients))
    exact = stats.binomtest(n_better, n_better).pvalue if n_better else 1
    assert row["p_value"] == row["auc_p_value"] == pytest.approx(exact)
    assert row["ci_low"] < row["difference"] < row["ci_high"]


def test_holms_correction():
    assert holm([0.04, 0.01, 0.03, 0.005, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.025, 0.6])


def test_each_protocol_is_corrected_for_all_its_rows():
    good, poor, patients = two_methods(np.random.default_rng(4), 200, gain=0.8)
    rows = pair_rows({"poor": poor, "good": good, "same": poor}, patients)
    assert [(row["classifier"], row["versus"], np.sign(row["difference"])) for row in rows] == [
        ("good", "poor", 1),
        ("same", "poor", 0),
        ("same", "good", -1),
    ]
    table = corrected([row | {"protocol": name} for name in "aab" for row in rows])
    assert [row["n_comparisons"] for row in table] == [6] * 6 + [3] * 3
    for prefix in ("", "auc_"):
        raw = rows[0][f"{prefix}p_uncorrected"]
        found = [table[at][f"{prefix}p_value"] for at in (0, 6)]
        assert found == pytest.approx([6 * raw, 3 * raw], rel=1e-4, abs=0)
    wider = stats.ttest_rel(good.accuracies(), poor.accuracies()).confidence_interval(1 - 0.05 / 6)
    found = table[0]["ci_low_corrected"], table[0]["ci_high_corrected"]
    assert found == pytest.approx(wider, abs=1e-5)


def test_a_row_says_when_its_test_claims_too_much():
    own, other, patients = two_methods(np.random.default_rng(5), 20)
    rows = pair_rows({"logistic": own, "linear_svm": other, "fine_tree": other}, patients)
    table = corrected([row | {"protocol": name} for name in ("nested", "paper") for row in rows])
    assert [("tree" in row["note"], "used the test set" in row["note"]) for row in table] == [
        (False, False),
        *[(True, False)] * 2,
        *[(False, True)] * 3,
    ]
