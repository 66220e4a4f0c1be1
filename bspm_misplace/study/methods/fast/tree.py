"""A tree's own estimator, without its checks of a table that is known to be sound."""

import numpy as np

from bspm_misplace.core import Array
from bspm_misplace.selection.information import Indices
from bspm_misplace.study.methods.fitting import Mask, Prediction, SubsetFitter
from bspm_misplace.study.methods.registry import ClassifierMethod


class TreeFitter(SubsetFitter):
    def __init__(self, method: ClassifierMethod, train: Array, labels: Mask, test: Array) -> None:
        # scikit-learn's trees work in single precision.
        super().__init__(method, train.astype(np.float32), labels, test.astype(np.float32))

    def predict(self, columns: Indices) -> Prediction:
        tree = self.method.new().fit(self.train[:, columns], self.labels, check_input=False)
        test = np.ascontiguousarray(self.test[:, columns])
        share_moved = tree.predict_proba(test, check_input=False)[:, 1]
        return Prediction(share_moved > 0.5, share_moved)
