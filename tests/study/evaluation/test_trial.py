import numpy as np
import pytest

from bspm_misplace.study.evaluation import trial as trial_module
from bspm_misplace.study.evaluation.trial import Trial, as_rows
from bspm_misplace.study.methods.classifiers import make_classifier, make_pipeline
from bspm_misplace.study.methods.fast.coarse_tree import CoarseTrees
from bspm_misplace.study.settings import CLASSIFIERS
from tests.study.samples import random_pairs


@pytest.mark.parametrize("classifier", CLASSIFIERS)
@pytest.mark.parametrize("shift", [0.3, 20])
def test_a_trial_predicts_as_scikit_learns_pipeline(classifier, shift):
    train, test = np.split(random_pairs(300, shift=shift), [100])
    trial, (rows, labels) = Trial(train, test), as_rows(train)
    for columns in [(0, 1, 2, 3, 4, 5), (0, 2, 5), (1,)]:
        pipeline = make_pipeline(classifier).fit(rows[:, columns], labels)
        expected = pipeline.predict(as_rows(test)[0][:, columns])
        np.testing.assert_array_equal(trial.predict(classifier, columns), expected)


def test_a_large_cohort_gets_the_same_svm_without_a_kernel_matrix(monkeypatch):
    train, test = np.split(random_pairs(200), 2)
    expected = Trial(train, test).predict("quadratic_svm", (0, 1, 2))
    monkeypatch.setattr(trial_module, "MOST_ROWS_FOR_KERNEL", 10)
    np.testing.assert_array_equal(Trial(train, test).predict("quadratic_svm", (0, 1, 2)), expected)


def test_a_missing_value_takes_the_training_median():
    train = np.array([[[1.0, np.nan], [np.nan, np.nan]], [[2, np.nan], [9, np.nan]]])
    filled = Trial(train, np.full((3, 2, 2), 100.0)).filled
    assert filled.tolist() == [[1, 0], [2, 0], [2, 0], [9, 0]]


def test_shared_coarse_trees_agree_with_scikit_learn_or_abstain():
    rng = np.random.default_rng(0)
    answered = 0
    for _ in range(40):
        n_rows = rng.integers(8, 300)
        values = rng.normal(size=(n_rows + 100, 6)).round(rng.integers(3)).astype(np.float32)
        values[:, 5] = np.exp(values[:, 0])
        train, test = values[:n_rows], values[n_rows:]
        labels = train[:, :2].sum(axis=1) + rng.normal(size=n_rows) > 0
        trees = CoarseTrees(train, labels, test)
        for size in (6, 4, 1):
            columns = np.sort(rng.permutation(6)[:size])
            if (predicted := trees.predict(columns)) is not None:
                tree = make_classifier("coarse_tree").fit(train[:, columns], labels)
                np.testing.assert_array_equal(predicted, tree.predict(test[:, columns]))
                answered += 1
    assert 60 < answered < 120


@pytest.mark.parametrize(("classifier", "splits"), [("fine_tree", 100), ("coarse_tree", 4)])
def test_trees_have_the_papers_number_of_splits(classifier, splits):
    fitted = make_pipeline(classifier).fit(*as_rows(random_pairs(500, shift=0)))
    assert fitted[-1].get_n_leaves() == splits + 1
