"""Fitting one classifier to many subsets of the same table's columns."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit
from sklearn.exceptions import ConvergenceWarning

from bspm_misplace.core import Array
from bspm_misplace.selection.information import Indices
from bspm_misplace.study.methods.registry import ClassifierMethod, UnusableResultError

Mask = NDArray[np.bool_]


class Prediction(NamedTuple):
    """For each test row, whether it is called moved, and a score from 0 to 1 for ROC curves.

    The score is the classifier's probability, or else the logistic function of its margin.
    """

    is_moved: Mask
    score: Array


class SubsetFitter:
    """Fits the classifier's own estimator. The classes in `fast` stand in for it.

    ``train`` and ``test`` are standardised, and ``labels`` tells the moved training rows.
    """

    def __init__(self, method: ClassifierMethod, train: Array, labels: Mask, test: Array) -> None:
        self.method, self.train, self.labels, self.test = method, train, labels, test

    def predict(self, columns: Indices) -> Prediction:
        """Fit to these columns of the training rows, and predict the test rows."""
        estimator = self.method.new()
        with stopping_early(self.method):
            estimator.fit(self.train[:, columns], self.labels.astype(np.int64))
        test = self.test[:, columns]
        classes = np.asarray(estimator.predict(test)).ravel()
        if len(classes) != len(test) or not np.isin(classes, (0, 1)).all():
            raise UnusableResultError(
                "predicted other things than 0 or 1 for each row: "
                "return a classifier, not a regressor or a clustering"
            )
        return Prediction(classes == 1, _scores(estimator, test, classes))


@contextmanager
def stopping_early(method: ClassifierMethod) -> Iterator[None]:
    """Our network stops after a fixed number of steps on purpose. A user's may warn of that."""
    with warnings.catch_warnings():
        if method.is_built_in:
            warnings.filterwarnings("ignore", category=ConvergenceWarning, module=".*perceptron")
        yield


def _scores(estimator: Any, test: Array, classes: Array) -> Array:
    if hasattr(estimator, "predict_proba"):
        scores = np.asarray(estimator.predict_proba(test), dtype=float)[:, 1]
    elif hasattr(estimator, "decision_function"):
        scores = expit(np.asarray(estimator.decision_function(test), dtype=float).ravel())
    else:
        scores = classes.astype(float)
    if len(scores) != len(test) or not np.isfinite(scores).all():
        raise UnusableResultError(
            "gave probabilities or margins that are not numbers: "
            "mend it, or leave out any constant feature that it cannot take"
        )
    return scores
