import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.estimator_checks import check_estimator

from bspm_misplace.core import InputError
from bspm_misplace.selection import MIFS, BackwardElimination, Relief, eliminate
from bspm_misplace.selection.elimination import (
    RULES,
    shortest_within_one_error,
    standard_error_of_accuracy,
)

STUMP = DecisionTreeClassifier(max_depth=1, random_state=0)


@pytest.mark.parametrize("rule", RULES)
def test_scikit_learns_estimator_checks(rule):
    results = check_estimator(BackwardElimination(STUMP, cv=2, rule=rule), on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 30


def test_it_goes_on_through_a_tie_and_stops_at_the_first_fall():
    by_size = {5: 0.7, 4: 0.8, 3: 0.8, 2: 0.79, 1: 0.99}
    order = np.array([4, 0, 2, 3, 1])
    assert eliminate(order, lambda columns: by_size[len(columns)]) == ((0, 2, 4), 0.8)


def test_it_keeps_at_least_one_feature():
    assert eliminate(np.array([1, 0]), lambda columns: 0.5) == ((1,), 0.5)


def test_it_works_in_a_users_pipeline_and_search():
    values = np.random.default_rng(0).normal(size=(120, 4))
    pipeline = make_pipeline(BackwardElimination(STUMP), STUMP)
    grid = {"backwardelimination__ranker": [MIFS(), Relief()]}
    search = GridSearchCV(pipeline, grid, cv=2).fit(values, values[:, 2] > 0)
    assert search.best_estimator_[0].get_feature_names_out().tolist() == ["x2"]
    assert search.best_score_ > 0.95


def test_compact_looks_past_a_fall_and_keeps_the_shortest_near_the_best():
    by_size = {5: 0.85, 4: 0.9, 3: 0.6, 2: 0.88, 1: 0.879}
    order = np.array([4, 0, 2, 3, 1])
    found = shortest_within_one_error(order, lambda columns: by_size[len(columns)], lambda _: 0.02)
    assert found == ((0, 4), 0.88)


def test_the_standard_error_counts_groups_and_not_their_copies():
    is_correct, groups = np.arange(100) < 80, np.arange(100)
    assert standard_error_of_accuracy(is_correct, groups) == pytest.approx(0.04)
    assert standard_error_of_accuracy(is_correct.repeat(3), groups.repeat(3)) == pytest.approx(0.04)


@pytest.mark.parametrize("scoring", [None, "roc_auc"])
def test_compact_keeps_only_the_features_that_matter(scoring):
    values = np.random.default_rng(0).normal(size=(300, 6))
    selector = BackwardElimination(LogisticRegression(), scoring=scoring, rule="compact")
    selector.fit(values, values[:, 1] + values[:, 4] > 0)
    assert selector.get_support(indices=True).tolist() == [1, 4]
    assert list(selector.scores_) == [1, 2, 3, 4, 5, 6]


def test_an_unknown_rule_lists_the_known_ones():
    with pytest.raises(InputError, match="paper or compact, got 'short'"):
        BackwardElimination(STUMP, rule="short").fit(np.eye(4), [0, 1, 0, 1])
