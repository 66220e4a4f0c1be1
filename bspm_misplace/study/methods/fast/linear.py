"""Logistic regression and the linear SVM by Newton's method.

They minimise what scikit-learn's estimators do, in a small part of the time that those spend on a
table of the study's size. Rows come with a last column of ones, and signed by their class, so that
``rows @ weights`` is each row's margin.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from bspm_misplace.core import Array

# From the margins to the summed loss, and each row's first and second derivative.
Loss = Callable[[Array], tuple[float, Array, Array]]


def _logistic(margins: Array) -> tuple[float, Array, Array]:
    wrong = expit(-margins)
    loss = np.log1p(np.exp(-np.abs(margins))).sum() - np.minimum(margins, 0).sum()
    return loss, -wrong, wrong * (1 - wrong)


def _squared_hinge(margins: Array) -> tuple[float, Array, Array]:
    shortfall = np.maximum(1 - margins, 0)
    return float(shortfall @ shortfall), -2 * shortfall, np.where(shortfall > 0, 2.0, 0.0)


def fit_linear(classifier: str, rows: Array, start: Array) -> Array:
    """The weights of "logistic" or "linear_svm", with the intercept last."""
    penalty = np.ones(len(start))
    if classifier == "linear_svm":
        return _minimise(_squared_hinge, rows, penalty, start)
    penalty[-1] = 1e-12  # LogisticRegression leaves the intercept free, and LinearSVC does not.
    return _minimise(_logistic, rows, penalty, start)


def _minimise(loss: Loss, rows: Array, penalty: Array, weights: Array) -> Array:
    def evaluate(at: Array) -> tuple[float, Array, Array]:
        total, slopes, curvatures = loss(rows @ at)
        return total + float((penalty * at) @ at) / 2, slopes, curvatures

    ridge = np.diag(penalty)
    cost, slopes, curvatures = evaluate(weights)
    for _ in range(200):
        gradient = slopes @ rows + penalty * weights
        step = np.linalg.solve((rows.T * curvatures) @ rows + ridge, gradient)
        promised = gradient @ step
        if promised < 1e-9:
            return weights - step
        for length in 0.5 ** np.arange(30):
            tried = weights - length * step
            tried_cost, slopes, curvatures = evaluate(tried)
            if tried_cost <= cost - 1e-4 * length * promised:
                break
        weights, cost = tried, tried_cost
    return weights
