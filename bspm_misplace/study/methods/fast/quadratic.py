"""The quadratic SVM from its whole kernel matrix, and its decision function as one polynomial."""

import numpy as np
from scipy.special import expit
from sklearn.svm import SVC

from bspm_misplace.core import Array
from bspm_misplace.selection.information import Indices
from bspm_misplace.study.methods.fitting import Prediction, SubsetFitter

# A whole kernel matrix is quicker than libsvm's own entries, but grows with the rows' square.
MOST_ROWS_FOR_KERNEL = 2000


class QuadraticSVMFitter(SubsetFitter):
    def predict(self, columns: Indices) -> Prediction:
        train, test = self.train[:, columns], self.test[:, columns]
        machine = self.method.new()
        if len(train) > MOST_ROWS_FOR_KERNEL:
            machine.fit(train, self.labels)
        else:
            kernel = train @ (train.T / len(columns))
            kernel += 1
            machine.kernel = "precomputed"
            machine.fit(np.square(kernel, out=kernel), self.labels)
        square, linear, constant = quadratic_form(machine, train[machine.support_])
        margins = ((test @ square + linear) * test).sum(axis=1) + constant
        return Prediction(margins >= 0, expit(margins))


def quadratic_form(machine: SVC, support_vectors: Array) -> tuple[Array, Array, float]:
    """A, b and c such that a quadratic SVM's decision function is x·A·x + b·x + c."""
    weights, scaled = machine.dual_coef_[0], support_vectors / support_vectors.shape[1]
    return (
        (scaled.T * weights) @ scaled,
        2 * weights @ scaled,
        weights.sum() + machine.intercept_[0],
    )
