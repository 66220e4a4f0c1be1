"""Coarse trees on many subsets of one table's columns, from one search a node.

Elimination drops column after column that a four-split tree never used, so it asks for many trees
with the same few nodes. Each node's best cut in every column is found once and kept.
"""

from functools import cached_property

import numpy as np

from bspm_misplace.core import Array
from bspm_misplace.selection.information import Indices
from bspm_misplace.study.methods.fast.tree import TreeFitter
from bspm_misplace.study.methods.fitting import Mask, Prediction
from bspm_misplace.study.methods.registry import ClassifierMethod

_TIE = 1e-9
_SAME_VALUE = np.float32(1e-7)  # scikit-learn does not cut between closer values.


class CoarseTreeFitter(TreeFitter):
    """Predicts as ``DecisionTreeClassifier`` with best-first growth does."""

    def __init__(self, method: ClassifierMethod, train: Array, labels: Mask, test: Array) -> None:
        super().__init__(method, train, labels, test)
        self._n_splits = method.new().max_leaf_nodes - 1
        all_rows = np.ones(len(train), dtype=bool), np.ones(len(test), dtype=bool)
        self._root = _Node(self, np.argsort(self.train.T, axis=1), *all_rows)

    def predict(self, columns: Indices) -> Prediction:
        leaves = self.leaves(columns)
        if leaves is None:
            return super().predict(columns)
        share_moved = np.zeros(len(self.test))
        for leaf in leaves:
            share_moved[leaf.in_test] = leaf.n_positive / leaf.size
        return Prediction(share_moved > 0.5, share_moved)

    def leaves(self, columns: Indices) -> "list[_Node] | None":
        """None where equally good cuts leave the tree to the estimator's random order."""
        leaves = [self._root]
        for _ in range(self._n_splits):
            gains = np.array([leaf.gains[columns] for leaf in leaves])
            if gains.max() < 0:
                break
            best_leaves, best_columns = np.nonzero(gains > gains.max() - _TIE)
            children, *tied = (
                leaves[leaf].cut(columns[column])
                for leaf, column in zip(best_leaves, best_columns, strict=True)
            )
            if children is None or any(other is not children for other in tied):
                return None
            del leaves[best_leaves[0]]
            leaves.extend(children)
        return leaves


class _Node:
    def __init__(
        self, fitter: TreeFitter, parent_order: Indices, in_train: Mask, in_test: Mask
    ) -> None:
        self._fitter, self._parent_order = fitter, parent_order
        self.in_train, self.in_test = in_train, in_test
        self.size = int(in_train.sum())
        self.n_positive = int(fitter.labels[in_train].sum())
        self._cuts: dict[int, tuple[_Node, _Node] | None] = {}
        self._children: dict[bytes, tuple[_Node, _Node]] = {}

    @cached_property
    def gains(self) -> Array:
        """Each column's largest fall in Gini impurity, or -1 where it cannot be cut."""
        train, labels = self._fitter.train, self._fitter.labels
        if self.n_positive in (0, self.size):
            return np.full(train.shape[1], -1.0)
        order = self._parent_order
        self._order = order[self.in_train[order]].reshape(len(order), self.size)
        values = np.take_along_axis(train.T, self._order, axis=1)
        n_left = np.arange(1, self.size)
        positive_on_left = labels[self._order[:, :-1]].cumsum(axis=1)
        surplus = positive_on_left - n_left * self.n_positive / self.size
        gains = surplus * surplus * (self.size / (n_left * (self.size - n_left)))
        gains[values[:, 1:] <= values[:, :-1] + _SAME_VALUE] = -1
        best = gains.max(axis=1)
        self._position = gains.argmax(axis=1)
        self._is_clear = (gains > best[:, None] - _TIE).sum(axis=1) == 1
        return best

    def cut(self, column: int) -> "tuple[_Node, _Node] | None":
        """The two children: the same objects for all columns that part the rows alike."""
        if column not in self._cuts:
            self._cuts[column] = self._part(column) if self._is_clear[column] else None
        return self._cuts[column]

    def _part(self, column: int) -> "tuple[_Node, _Node]":
        train, test = self._fitter.train[:, column], self._fitter.test[:, column]
        at = self._position[column]
        threshold = train[self._order[column, at : at + 2]].astype(np.float64).mean()
        left_train = self.in_train & (train <= threshold)
        left_test = self.in_test & (test <= threshold)
        right_train, right_test = self.in_train & ~left_train, self.in_test & ~left_test
        key = left_train.tobytes() + left_test.tobytes()
        if key not in self._children:
            self._children[key] = (
                _Node(self._fitter, self._order, left_train, left_test),
                _Node(self._fitter, self._order, right_train, right_test),
            )
        return self._children[key]
