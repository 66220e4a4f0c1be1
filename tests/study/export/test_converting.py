"""Users' classifiers as plain numbers: the same probabilities, or a refusal with its reason."""

import json

import numpy as np
import pytest
from sklearn import ensemble
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis, QuadraticDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import SVC

import bspm_misplace as bm
from bspm_misplace.study.evaluation.splits import as_rows
from bspm_misplace.study.export.model import Model
from bspm_misplace.study.export.onnx_graph import build_graph
from bspm_misplace.study.export.refit import Recipe, refit
from bspm_misplace.study.settings import StudySettings
from tests.study.samples import random_pairs

TRAIN, NEW = np.split(random_pairs(160, n_features=5)[..., :4], [80])
EXPORTABLE = {
    "forest": lambda: ensemble.RandomForestClassifier(8),
    "extra": lambda: ensemble.ExtraTreesClassifier(8),
    "boosting": lambda: ensemble.GradientBoostingClassifier(n_estimators=8),
    "histogram": lambda: ensemble.HistGradientBoostingClassifier(max_iter=8),
    "ada": lambda: ensemble.AdaBoostClassifier(n_estimators=8),
    "bayes": GaussianNB,
    "lda": LinearDiscriminantAnalysis,
    "qda": QuadraticDiscriminantAnalysis,
    "radial": SVC,
    "neighbours": KNeighborsClassifier,
    "network": lambda: MLPClassifier([6], alpha=1, solver="lbfgs", tol=0.01),
    "pca": lambda: make_pipeline(PCA(0.9), SVC()),
    "search": lambda: GridSearchCV(LogisticRegression(), {"C": [0.1, 1]}, cv=2),
}


class Homemade(LogisticRegression):
    pass


def refitted(make):
    bm.classifier("own")(make)
    return refit(TRAIN, np.arange(len(TRAIN)), Recipe("mifs", "own", StudySettings()))


@pytest.mark.parametrize("kind", EXPORTABLE)
def test_plain_numbers_and_onnx_give_scikit_learns_probabilities(kind):
    runtime = pytest.importorskip("onnxruntime")
    pipeline, model = refitted(EXPORTABLE[kind])
    rows, stored = as_rows(NEW)[0].astype(np.float32), json.loads(json.dumps(model.to_json()))
    expected = pipeline.predict_proba(rows.astype(float))[:, 1]
    assert np.ptp(expected) > 0.3
    found = Model.from_json(stored, 4).probability(rows.astype(float))
    np.testing.assert_allclose(found, expected, atol=1e-6)
    graph = build_graph({"model": stored, "columns": range(4), "threshold": 0.65}, "")
    label, both = runtime.InferenceSession(graph.SerializeToString()).run(None, {"features": rows})
    assert label.tolist() == (expected > 0.65).tolist() != (expected > 0.5).tolist()
    np.testing.assert_allclose(both[:, 1], expected, atol=1e-5)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (Homemade, "Homemade is not part of scikit-learn"),
        (lambda: make_pipeline(FunctionTransformer(lambda x: x), SVC()), "would run code"),
        (lambda: SVC(kernel="poly", degree=3), "only plain numbers"),
        (lambda: KNeighborsClassifier(weights="distance"), "only plain numbers"),
    ],
)
def test_what_could_not_be_loaded_safely_is_refused(make, reason):
    with pytest.raises(bm.InputError, match=reason):
        refitted(make)


def test_a_tree_that_points_outside_itself_is_refused():
    stored = refitted(EXPORTABLE["forest"])[1].to_json()
    stored["decider"]["left"][0] = 10**6
    with pytest.raises(ValueError, match="do not fit"):
        Model.from_json(stored, 4)
