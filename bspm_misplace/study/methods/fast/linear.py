"""Logistic regression and the linear SVM by Newton's method.

They minimise what scikit-learn's estimators do, in a small part of the time that those spend on a
table of the study's size. Rows come with a last column of ones, and signed by their class, so that
``rows @ weights`` is each row's margin.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from bspm_misplace.core import Array
from bspm_misplace.selection.information import Indices
from bspm_misplace.study.methods.fitting import Mask, Prediction, SubsetFitter
from bspm_misplace.study.methods.registry import ClassifierMethod

# From the margins to the summed loss, and each row's first and second derivative.
Loss = Callable[[Array], tuple[float, Array, Array]]


def _logistic(margins: Array) -> tuple[float, Array, Array]:
    wrong = expit(-margins)
    loss = np.log1p(np.exp(-np.abs(margins))).sum() - np.minimum(margins, 0).sum()
    return loss, -wrong, wrong * (1 - wrong)


def _squared_hinge(margins: Array) -> tuple[float, Array, Array]:
    shortfall = np.maximum(1 - margins, 0)
    return float(shortfall @ shortfall), -2 * shortfall, np.where(shortfall > 0, 2.0, 0.0)


class _LinearFitter(SubsetFitter):
    loss: Loss
    intercept_penalty: float

    def __init__(self, method: ClassifierMethod, train: Array, labels: Mask, test: Array) -> None:
        super().__init__(method, train, labels, test)
        rows = np.column_stack([train, np.ones(len(train))])
        self._signed_rows = np.asfortranarray(rows * np.where(labels, 1.0, -1.0)[:, None])
        self._penalty = np.append(np.ones(train.shape[1]), self.intercept_penalty) / method.new().C
        # The last fit differs by about one column, so its weights are a near start.
        self._last_weights = np.zeros(rows.shape[1])

    def predict(self, columns: Indices) -> Prediction:
        used = np.append(columns, -1)  # With the intercept.
        rows, start = self._signed_rows[:, used], self._last_weights[used]
        self._last_weights[used] = weights = _minimise(self.loss, rows, self._penalty[used], start)
        margins = self.test[:, columns] @ weights[:-1] + weights[-1]
        return Prediction(margins > 0, expit(margins))


class LogisticFitter(_LinearFitter):
    loss = staticmethod(_logistic)
    intercept_penalty = 1e-12  # LogisticRegression leaves the intercept free.


class LinearSVMFitter(_LinearFitter):
    loss = staticmethod(_squared_hinge)
    intercept_penalty = 1.0  # LinearSVC treats it as any weight.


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
