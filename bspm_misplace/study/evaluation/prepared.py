"""One training part and one test part, on which any subset of the features can be tried.

The predictions are those of ``classifiers.make_pipeline``. Filling and scaling are done once, and
no classifier is fitted twice on the same columns.
"""

import numpy as np
import sklearn

from bspm_misplace.core import Array
from bspm_misplace.selection.elimination import Columns
from bspm_misplace.study.evaluation.splits import Split, as_rows
from bspm_misplace.study.methods.fast import FAST_FITTERS
from bspm_misplace.study.methods.fitting import Mask, Prediction, SubsetFitter
from bspm_misplace.study.methods.registry import ClassifierMethod


def training_medians(train: Array) -> Array:
    """Each column's median, or 0 where it has no value."""
    return np.nanmedian(np.where(np.isnan(train).all(axis=0), 0.0, train), axis=0)


class PreparedSplit:
    """``pairs`` is subjects × (right, moved) × features, and ``patients`` each subject's patient.

    Attributes:
        filled, labels: the training rows, not scaled, and whether each was moved.
        test_patients: each test row's patient.
    """

    def __init__(self, pairs: Array, patients: np.ndarray, split: Split) -> None:
        train, self.labels = as_rows(pairs[split.train])
        test, self._test_labels = as_rows(pairs[split.test])
        self.test_patients = np.repeat(patients[split.test], 2)
        if np.isnan(train).any() or np.isnan(test).any():
            medians = training_medians(train)
            train, test = (np.where(np.isnan(part), medians, part) for part in (train, test))
        self.filled = train
        mean, scale = train.mean(axis=0), train.std(axis=0)
        scale[scale <= len(train) * np.finfo(float).eps * np.abs(mean)] = 1  # A constant column.
        self._train, self._test = (train - mean) / scale, (test - mean) / scale
        self._fitters: dict[str, SubsetFitter] = {}
        self._predictions: dict[tuple[str, Columns], Prediction] = {}

    def predict(self, classifier: ClassifierMethod, columns: Columns) -> Prediction:
        name = classifier.name
        if name not in self._fitters:
            fitter = FAST_FITTERS.get(name, SubsetFitter)
            self._fitters[name] = fitter(classifier, self._train, self.labels, self._test)
        if (name, columns) not in self._predictions:
            # A user's parameters are checked, for scikit-learn's message says what is wrong.
            trusted = classifier.is_built_in
            with sklearn.config_context(assume_finite=trusted, skip_parameter_validation=trusted):
                self._predictions[name, columns] = self._fitters[name].predict(np.array(columns))
        return self._predictions[name, columns]

    def is_correct(self, classifier: ClassifierMethod, columns: Columns) -> Mask:
        """For each test row."""
        return self.predict(classifier, columns).is_moved == self._test_labels
