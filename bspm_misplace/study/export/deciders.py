"""The kinds of classifier that an export can hold, each as plain arrays.

``score`` maps rows of scaled features to a number that rises with the chance of a moved lead.
``fits`` tells whether arrays from a file go together, for rows of a given width.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from bspm_misplace.core import Array

DEEPEST_TREE = 1000


@dataclass(frozen=True)
class Quadratic:
    """A linear or quadratic classifier: x·square·x + linear·x + constant."""

    square: Array
    linear: Array
    constant: Array

    def score(self, rows: Array) -> Array:
        return ((rows @ self.square + self.linear) * rows).sum(axis=1) + self.constant

    def fits(self, width: int) -> bool:
        shapes = self.square.shape, self.linear.shape, self.constant.shape
        return shapes == ((width, width), (width,), ())


@dataclass(frozen=True)
class Trees:
    """The sum of the leaves' values of one or more trees, whose nodes share one numbering.

    A row goes left where its feature is at most the cut. A leaf leads to itself.
    """

    roots: Array
    depth: Array
    feature: Array
    cut: Array
    left: Array
    right: Array
    value: Array

    def score(self, rows: Array) -> Array:
        rows = rows.astype(np.float32)  # scikit-learn's trees round their input so.
        nodes = np.tile(self.roots.astype(int), (len(rows), 1))
        for _ in range(int(self.depth)):
            tested = np.take_along_axis(rows, self.feature[nodes].astype(int), axis=1)
            nodes = np.where(tested <= self.cut[nodes], self.left[nodes], self.right[nodes])
            nodes = nodes.astype(int)
        return self.value[nodes].sum(axis=1)

    def fits(self, width: int) -> bool:
        count = self.value.size
        per_node = (self.feature, self.cut, self.left, self.right, self.value)
        return (
            all(array.shape == (count,) for array in per_node)
            and (self.roots.ndim, self.depth.ndim) == (1, 0)
            and all(_within(links, count) for links in (self.roots, self.left, self.right))
            and _within(self.feature, width)
            and _within(self.depth, DEEPEST_TREE)
        )


@dataclass(frozen=True)
class Leaves:
    """A tree of format version 1: a row belongs to the leaf with above < x ≤ up_to throughout."""

    above: Array
    up_to: Array
    probabilities: Array

    def score(self, rows: Array) -> Array:
        single = rows.astype(np.float32)[:, None]
        in_leaf = ((self.above < single) & (single <= self.up_to)).all(axis=2)
        return logit(in_leaf @ self.probabilities)

    def fits(self, width: int) -> bool:
        shapes_agree = self.above.shape == self.up_to.shape == (self.probabilities.size, width)
        in_range = ((self.probabilities >= 0) & (self.probabilities <= 1)).all()
        return bool(shapes_agree and self.probabilities.ndim == 1 and in_range)


@dataclass(frozen=True)
class Radial:
    """An SVM with a Gaussian kernel."""

    support_vectors: Array
    weights: Array
    gamma: Array

    def score(self, rows: Array) -> Array:
        return np.exp(-self.gamma * _squared_distances(rows, self.support_vectors)) @ self.weights

    def fits(self, width: int) -> bool:
        shapes = (*self.weights.shape, width), self.weights.ndim, self.gamma.ndim
        return shapes == (self.support_vectors.shape, 1, 0) and bool(self.gamma > 0)


@dataclass(frozen=True)
class Neighbours:
    """The share of moved leads among the ``count`` nearest training rows."""

    examples: Array
    labels: Array
    count: Array

    def score(self, rows: Array) -> Array:
        nearest = _squared_distances(rows, self.examples).argsort(axis=1)[:, : int(self.count)]
        return self.labels[nearest].mean(axis=1)

    def fits(self, width: int) -> bool:
        shapes = (*self.labels.shape, width), self.labels.ndim, self.count.ndim
        return shapes == (self.examples.shape, 1, 0) and bool(1 <= self.count <= self.labels.size)


@dataclass(frozen=True)
class Perceptron:
    """A network with one hidden layer of rectified linear units."""

    hidden: Array
    hidden_bias: Array
    output: Array
    output_bias: Array

    def score(self, rows: Array) -> Array:
        return np.maximum(rows @ self.hidden + self.hidden_bias, 0) @ self.output + self.output_bias

    def fits(self, width: int) -> bool:
        units = self.output.size
        shapes = [array.shape for array in vars(self).values()]
        return shapes == [(width, units), (units,), (units,), ()]


Decider = Quadratic | Trees | Leaves | Radial | Neighbours | Perceptron
# By their names in a file.
DECIDERS: dict[str, type[Decider]] = {
    "form": Quadratic,
    "trees": Trees,
    "leaves": Leaves,
    "radial": Radial,
    "neighbours": Neighbours,
    "perceptron": Perceptron,
}


def _within(indices: Array, count: int) -> bool:
    return bool(((indices >= 0) & (indices < count)).all())


def _squared_distances(rows: Array, examples: Array) -> Array:
    return (rows**2).sum(axis=1, keepdims=True) - 2 * rows @ examples.T + (examples**2).sum(axis=1)
