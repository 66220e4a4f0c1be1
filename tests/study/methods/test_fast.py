"""A fast path stands in for a classifier's estimator only while these tests hold them equal."""

import numpy as np
import pytest
from scipy.special import expit

from bspm_misplace.study.evaluation.prepared import PreparedSplit
from bspm_misplace.study.evaluation.splits import Split, as_rows
from bspm_misplace.study.methods.classifiers import make_pipeline
from bspm_misplace.study.methods.fast import FAST_FITTERS, CoarseTreeFitter, quadratic
from bspm_misplace.study.methods.registry import get_classifier
from tests.study.samples import random_pairs


def prepared(pairs, n_train):
    subjects = np.arange(len(pairs))
    return PreparedSplit(pairs, subjects, Split(subjects[:n_train], subjects[n_train:]))


@pytest.mark.parametrize("name", FAST_FITTERS)
@pytest.mark.parametrize("shift", [0.3, 20])
def test_a_fast_path_predicts_and_scores_as_the_pipeline(name, shift):
    pairs = random_pairs(300, shift=shift)
    split, (train, labels), (test, _) = prepared(pairs, 100), *map(as_rows, np.split(pairs, [100]))
    for columns in [(0, 1, 2, 3, 4, 5), (0, 2, 5), (1,)]:
        pipeline, rows = make_pipeline(name).fit(train[:, columns], labels), test[:, columns]
        if hasattr(pipeline, "predict_proba"):
            scores = pipeline.predict_proba(rows)[:, 1]
        else:
            scores = expit(pipeline.decision_function(rows))
        found = split.predict(get_classifier(name), columns)
        np.testing.assert_array_equal(found.is_moved, pipeline.predict(rows))
        np.testing.assert_allclose(found.score, scores, atol=2e-3)  # libsvm stops at 1e-3.


def test_a_large_cohort_gets_the_same_svm_without_a_kernel_matrix(monkeypatch):
    pairs, machine = random_pairs(200), get_classifier("quadratic_svm")
    expected = prepared(pairs, 100).predict(machine, (0, 1, 2)).is_moved
    monkeypatch.setattr(quadratic, "MOST_ROWS_FOR_KERNEL", 10)
    assert np.array_equal(prepared(pairs, 100).predict(machine, (0, 1, 2)).is_moved, expected)


def test_a_missing_value_takes_the_training_median():
    train = np.array([[[1.0, np.nan], [np.nan, np.nan]], [[2, np.nan], [9, np.nan]]])
    filled = prepared(np.concatenate([train, np.full((3, 2, 2), 100.0)]), 2).filled
    assert filled.tolist() == [[1, 0], [2, 0], [2, 0], [9, 0]]


def test_shared_coarse_trees_agree_with_scikit_learn_on_tables_full_of_ties():
    rng, method = np.random.default_rng(0), get_classifier("coarse_tree")
    n_shared = 0
    for _ in range(40):
        n_rows = rng.integers(8, 300)
        values = rng.normal(size=(n_rows + 100, 6)).round(rng.integers(3)).astype(np.float32)
        values[:, 5] = np.exp(values[:, 0])
        train, test = values[:n_rows], values[n_rows:]
        labels = train[:, :2].sum(axis=1) + rng.normal(size=n_rows) > 0
        fitter = CoarseTreeFitter(method, train, labels, test)
        for size in (6, 4, 1):
            columns = np.sort(rng.permutation(6)[:size])
            expected = method.new().fit(train[:, columns], labels).predict(test[:, columns])
            np.testing.assert_array_equal(fitter.predict(columns).is_moved, expected)
            n_shared += fitter.leaves(columns) is not None
    assert 60 < n_shared < 120


@pytest.mark.parametrize(("classifier", "splits"), [("fine_tree", 100), ("coarse_tree", 4)])
def test_trees_have_the_papers_number_of_splits(classifier, splits):
    fitted = make_pipeline(classifier).fit(*as_rows(random_pairs(500, shift=0)))
    assert fitted[-1].get_n_leaves() == splits + 1
