"""Coarse trees on many subsets of one table's columns, from one search a node.

Elimination drops column after column that a four-split tree never used, so it asks for many trees
with the same few nodes. Each node's best cut in every column is found once and kept.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bspm_misplace.study.methods.classifiers import COARSE_SPLITS

Mask = NDArray[np.bool_]
Singles = NDArray[np.float32]
_TIE = 1e-9
_SAME_VALUE = np.float32(1e-7)  # scikit-learn does not cut between closer values.


class CoarseTrees:
    """Predicts as ``DecisionTreeClassifier`` with best-first growth does."""

    def __init__(self, train: Singles, labels: Mask, test: Singles) -> None:
        self.train, self.labels, self.test = train, labels, test
        everything = np.ones(len(train), dtype=bool), np.ones(len(test), dtype=bool)
        self._root = _Node(self, np.argsort(train.T, axis=1), *everything)

    def predict(self, columns: NDArray[np.intp]) -> Mask | None:
        """The test rows' classes, or None where equally good cuts make them a matter of chance."""
        leaves = [self._root]
        for _ in range(COARSE_SPLITS):
            gains = np.array([leaf.gains[columns] for leaf in leaves])
            if gains.max() < 0:
                break
            best = np.argwhere(gains > gains.max() - _TIE)
            parent = leaves[best[0, 0]]
            cuts = [leaves[leaf].cut(columns[column]) for leaf, column in best]
            if cuts[0] is None or any(cut is not cuts[0] for cut in cuts):
                return None
            leaves.remove(parent)
            leaves.extend(cuts[0])
        predicted = np.zeros(len(self.test), dtype=bool)
        for leaf in leaves:
            if 2 * leaf.n_positive > leaf.size:
                predicted |= leaf.in_test
        return predicted


class _Node:
    def __init__(
        self, trees: CoarseTrees, parent_order: NDArray[np.intp], in_train: Mask, in_test: Mask
    ) -> None:
        self._trees, self._parent_order = trees, parent_order
        self.in_train, self.in_test = in_train, in_test
        self.size = int(in_train.sum())
        self.n_positive = int(trees.labels[in_train].sum())
        self._cuts: dict[int, tuple[_Node, _Node] | None] = {}
        self._children: dict[bytes, tuple[_Node, _Node]] = {}

    @cached_property
    def gains(self) -> NDArray[np.float64]:
        """Each column's largest fall in Gini impurity, or -1 where it cannot be cut."""
        train, labels = self._trees.train, self._trees.labels
        if self.n_positive in (0, self.size):
            return np.full(train.shape[1], -1.0)
        order = self._parent_order
        self._order = order[self.in_train[order]].reshape(len(order), self.size)
        values = np.take_along_axis(train.T, self._order, axis=1)
        n_left = np.arange(1, self.size)
        surplus = labels[self._order[:, :-1]].cumsum(axis=1) - n_left * self.n_positive / self.size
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
        train, test = self._trees.train[:, column], self._trees.test[:, column]
        at = self._position[column]
        threshold = train[self._order[column, at : at + 2]].astype(np.float64).mean()
        left = self.in_train & (train <= threshold), self.in_test & (test <= threshold)
        right = self.in_train & ~left[0], self.in_test & ~left[1]
        key = left[0].tobytes() + left[1].tobytes()
        if key not in self._children:
            self._children[key] = (
                _Node(self._trees, self._order, *left),
                _Node(self._trees, self._order, *right),
            )
        return self._children[key]
