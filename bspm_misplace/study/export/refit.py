"""Refitting a pipeline on a whole cohort, with calibrated probabilities."""

import numpy as np
from scipy.special import logit
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import ColumnTransformer
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from bspm_misplace.core import Array
from bspm_misplace.study.evaluation.protocols import run_split
from bspm_misplace.study.evaluation.splits import OUTER_FOLDS, Split, folds
from bspm_misplace.study.evaluation.trial import as_rows, quadratic_form
from bspm_misplace.study.export.model import Form, Leaves, Model
from bspm_misplace.study.methods.classifiers import make_pipeline

_UNBOUNDED = 1e300  # JSON has no infinity.


def refit(
    pairs: Array, ranker: str, classifier: str, seed: int
) -> tuple[CalibratedClassifierCV, Model]:
    """The pipeline for scikit-learn, and the same as plain arrays.

    Features are ranked and eliminated as within one nested fold. Platt's sigmoid is fitted to
    predictions for held-out subjects, so the probabilities are for even odds.
    """
    everyone = Split(np.arange(len(pairs)), np.arange(len(pairs)))
    (kept,) = run_split(pairs, everyone, "nested", seed, "numpy", [ranker], [classifier]).kept
    selector = ColumnTransformer([("kept", "passthrough", np.flatnonzero(kept).tolist())])
    by_subject = [fold.rows() for fold in folds(len(pairs), OUTER_FOLDS, seed)]
    rows, labels = as_rows(pairs)
    calibrated = CalibratedClassifierCV(
        make_pipeline(classifier, selector), method="sigmoid", cv=by_subject, ensemble=False
    ).fit(rows, labels.astype(np.int64))
    calibrated.set_params(cv=None)  # The folds mean nothing on other data.

    pipeline = calibrated.calibrated_classifiers_[0].estimator
    fitted, inputs = pipeline["classify"], pipeline[:-1].transform(rows)
    probabilities = calibrated.predict_proba(rows)[:, 1]
    decider: Form | Leaves
    if isinstance(fitted, DecisionTreeClassifier):
        decider = _leaves(fitted, inputs, probabilities)
    else:
        slope, shift = _sigmoid(fitted.decision_function(inputs), probabilities)
        if isinstance(fitted, SVC):
            square, linear, constant = quadratic_form(fitted, fitted.support_vectors_)
        else:
            linear, constant = fitted.coef_[0], fitted.intercept_[0]
            square = np.zeros((len(linear), len(linear)))
        decider = Form(slope * square, slope * linear, np.array(slope * constant + shift))
    scaler = pipeline["scale"]
    return calibrated, Model(
        pipeline["fill"].statistics_, scaler.mean_, scaler.scale_, kept, decider
    )


def _sigmoid(decisions: Array, probabilities: Array) -> tuple[float, float]:
    """Platt's slope and shift, from its outputs: scikit-learn keeps the two numbers private."""
    unsaturated = np.abs(probabilities - 0.5) < 0.5 - 1e-7
    terms = np.column_stack([decisions, np.ones(len(decisions))])[unsaturated]
    slope, shift = np.linalg.lstsq(terms, logit(probabilities[unsaturated]), rcond=None)[0]
    return slope, shift


def _leaves(fitted: DecisionTreeClassifier, inputs: Array, probabilities: Array) -> Leaves:
    tree = fitted.tree_
    above = np.full((tree.node_count, inputs.shape[1]), -_UNBOUNDED)
    up_to = -above
    for node in np.flatnonzero(tree.children_left >= 0):  # Parents come before their children.
        left, right = children = [tree.children_left[node], tree.children_right[node]]
        above[children], up_to[children] = above[node], up_to[node]
        up_to[left, tree.feature[node]] = above[right, tree.feature[node]] = tree.threshold[node]
    leaves, first_rows = np.unique(fitted.apply(inputs), return_index=True)
    return Leaves(above[leaves], up_to[leaves], probabilities[first_rows])
