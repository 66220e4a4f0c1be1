"""One training part and one test part, on which any subset of the features can be tried.

The predictions are those of ``classifiers.make_pipeline``. Filling and scaling are done once, and
no classifier is fitted twice on the same columns.
"""

from functools import cached_property

import numpy as np
from sklearn.svm import SVC

from bspm_misplace.core import Array
from bspm_misplace.selection.elimination import Columns
from bspm_misplace.selection.information import Indices
from bspm_misplace.study.methods.classifiers import make_classifier
from bspm_misplace.study.methods.fast.coarse_tree import CoarseTrees, Mask
from bspm_misplace.study.methods.fast.linear import fit_linear

# A whole kernel matrix is quicker than libsvm's own entries, but grows with the rows' square.
MOST_ROWS_FOR_KERNEL = 2000


def as_rows(pairs: Array) -> tuple[Array, Mask]:
    """From subjects × (right, moved) × features to one row a beat, and whether it was moved."""
    return pairs.reshape(-1, pairs.shape[2]), np.tile([False, True], len(pairs))


def training_medians(train: Array) -> Array:
    """Each column's median, or 0 where it has no value."""
    return np.nanmedian(np.where(np.isnan(train).all(axis=0), 0.0, train), axis=0)


class Trial:
    """Both parts are subjects × (right, moved) × features."""

    def __init__(self, train_pairs: Array, test_pairs: Array) -> None:
        train, self.labels = as_rows(train_pairs)
        test, self.test_labels = as_rows(test_pairs)
        if np.isnan(train).any() or np.isnan(test).any():
            medians = training_medians(train)
            train, test = (np.where(np.isnan(part), medians, part) for part in (train, test))
        self.filled = train
        mean, scale = train.mean(axis=0), train.std(axis=0)
        scale[scale <= len(train) * np.finfo(float).eps * np.abs(mean)] = 1  # A constant column.
        self._train, self._test = (train - mean) / scale, (test - mean) / scale
        self._predicted: dict[tuple[str, Columns], Mask] = {}
        self._starts: dict[str, Array] = {}

    def predict(self, classifier: str, columns: Columns) -> Mask:
        """Whether each test row is called moved."""
        key = classifier, columns
        if key not in self._predicted:
            fit = {
                "fine_tree": self._tree,
                "coarse_tree": self._tree,
                "logistic": self._linear,
                "linear_svm": self._linear,
                "quadratic_svm": self._quadratic,
            }[classifier]
            self._predicted[key] = fit(classifier, np.array(columns))
        return self._predicted[key]

    def accuracy(self, classifier: str, columns: Columns) -> float:
        hits = np.count_nonzero(self.predict(classifier, columns) == self.test_labels)
        return hits / len(self.test_labels)

    @cached_property
    def _coarse_trees(self) -> CoarseTrees:
        return CoarseTrees(
            self._train.astype(np.float32), self.labels, self._test.astype(np.float32)
        )

    def _tree(self, classifier: str, columns: Indices) -> Mask:
        trees = self._coarse_trees
        if classifier == "coarse_tree" and (predicted := trees.predict(columns)) is not None:
            return predicted
        tree = make_classifier(classifier)
        tree.fit(trees.train[:, columns], self.labels, check_input=False)
        return tree.predict(np.ascontiguousarray(trees.test[:, columns]), check_input=False)

    @cached_property
    def _signed_rows(self) -> Array:
        rows = np.column_stack([self._train, np.ones(len(self._train))])
        return np.asfortranarray(rows * np.where(self.labels, 1.0, -1.0)[:, None])

    def _linear(self, classifier: str, columns: Indices) -> Mask:
        used = np.append(columns, -1)
        # The last fit differs by about one column, so its weights are a near start.
        start = self._starts.setdefault(classifier, np.zeros(self._signed_rows.shape[1]))
        start[used] = weights = fit_linear(classifier, self._signed_rows[:, used], start[used])
        return self._test[:, columns] @ weights[:-1] + weights[-1] > 0

    def _quadratic(self, classifier: str, columns: Indices) -> Mask:
        train, test = self._train[:, columns], self._test[:, columns]
        if len(train) > MOST_ROWS_FOR_KERNEL:
            machine = make_classifier(classifier).fit(train, self.labels)
        else:
            kernel = train @ (train.T / len(columns))
            kernel += 1
            machine = SVC(kernel="precomputed").fit(np.square(kernel, out=kernel), self.labels)
        square, linear, constant = quadratic_form(machine, train[machine.support_])
        return ((test @ square + linear) * test).sum(axis=1) + constant >= 0


def quadratic_form(machine: SVC, support_vectors: Array) -> tuple[Array, Array, float]:
    """A, b and c such that a quadratic SVM's decision function is x·A·x + b·x + c."""
    weights, scaled = machine.dual_coef_[0], support_vectors / support_vectors.shape[1]
    return (
        (scaled.T * weights) @ scaled,
        2 * weights @ scaled,
        weights.sum() + machine.intercept_[0],
    )
