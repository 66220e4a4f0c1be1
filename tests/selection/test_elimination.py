import numpy as np
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.estimator_checks import check_estimator

from bspm_misplace.selection import MIFS, BackwardElimination, Relief, eliminate

STUMP = DecisionTreeClassifier(max_depth=1, random_state=0)


def test_scikit_learns_estimator_checks():
    results = check_estimator(BackwardElimination(STUMP, cv=2), on_skip=None)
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
