"""The five filter methods of Rjoob et al. 2019, as selectors."""

from abc import abstractmethod
from numbers import Integral
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags, check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from bspm_misplace.core import Array, InputError
from bspm_misplace.selection.information import (
    Indices,
    best_first,
    entropy,
    equal_width_bins,
    quantile_bins,
    rank_by_information,
)
from bspm_misplace.selection.reference import rank_with_skfeature

BACKENDS = ("numpy", "skfeature")
_ROUNDING = 1e-14


def _count(name: str, value: object, least: int) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, got {value!r}")
    return int(value)


def is_constant(values: Array) -> NDArray[np.bool_]:
    """Whether each column has one value in every row, but for rounding."""
    return np.ptp(values, axis=0) <= _ROUNDING * np.abs(values).max(axis=0)


def constants_last(order: Indices, values: Array) -> Indices:
    """The same order, with the constant columns moved to its end."""
    return order[np.argsort(is_constant(values)[order], kind="stable")]


class Ranker(SelectorMixin, BaseEstimator):
    """Orders the features and keeps the best ``n_features_to_select``, by default half.

    A constant feature comes last.

    Attributes:
        order_: the columns, best first.
        ranking_: each column's place in that order, from 1.
        support_: whether each column is kept.

    >>> class Widest(Ranker):
    ...     n_features_to_select = 1
    ...     def rank(self, values, labels):
    ...         return np.argsort(-values.std(axis=0))
    >>> Widest().fit([[0, 0], [1, 9]], [0, 1]).ranking_.tolist()
    [2, 1]
    """

    n_features_to_select: int | None

    @abstractmethod
    def rank(self, values: Array, labels: Indices) -> Indices:
        """The columns, best first, for finite values and labels that count from 0."""

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        values, classes = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(classes)
        n_kept = max(1, values.shape[1] // 2)
        if self.n_features_to_select is not None:
            n_kept = _count("n_features_to_select", self.n_features_to_select, 1)
        labels = np.unique(classes, return_inverse=True)[1]
        self.order_ = constants_last(self.rank(values, labels), values)
        self.ranking_ = np.argsort(self.order_) + 1
        self.support_ = self.ranking_ <= n_kept
        return self

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self)
        return self.support_

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


class _InformationRanker(Ranker):
    def __init__(
        self, n_features_to_select: int | None = None, *, n_bins: int = 10, backend: str = "numpy"
    ) -> None:
        self.n_features_to_select = n_features_to_select
        self.n_bins = n_bins
        self.backend = backend

    @abstractmethod
    def _rank_bins(self, bins: Indices, labels: Indices) -> Indices:
        """The columns of the binned table, best first."""

    def rank(self, values: Array, labels: Indices) -> Indices:
        if self.backend not in BACKENDS:
            raise InputError(f"backend must be {' or '.join(BACKENDS)}, got {self.backend!r}")
        bins = quantile_bins(values, _count("n_bins", self.n_bins, 2))
        # A constant is redundant with nothing, so Eq. 1 would pick it early. It takes no part.
        constant = is_constant(values)
        varying = np.flatnonzero(~constant)
        if len(varying) > 1:
            varying = varying[self._rank_bins(bins[:, varying], labels)]
        return np.concatenate([varying, np.flatnonzero(constant)])


class MIFS(_InformationRanker):
    """Mutual information with the label, on quantile bins.

    The paper's MIFS has no penalty for redundancy. ``beta`` is the weight that Battiti gives it.
    ``backend="skfeature"`` ranks the same bins with scikit-feature.

    >>> X = np.random.default_rng(0).normal(size=(200, 4))
    >>> MIFS(1).fit(X, X[:, 2] > 0).get_support(indices=True).tolist()
    [2]
    """

    def __init__(
        self,
        n_features_to_select: int | None = None,
        *,
        beta: float = 0.0,
        n_bins: int = 10,
        backend: str = "numpy",
    ) -> None:
        super().__init__(n_features_to_select, n_bins=n_bins, backend=backend)
        self.beta = beta

    def _rank_bins(self, bins: Indices, labels: Indices) -> Indices:
        if self.backend == "skfeature":
            return rank_with_skfeature("MIFS", bins, labels, beta=self.beta)
        return rank_by_information(bins, labels, redundancy=self.beta, synergy=0, average=False)


class MRMR(_InformationRanker):
    """Maximum relevance, minimum redundancy, on quantile bins.

    >>> X = np.random.default_rng(0).normal(size=(200, 4))
    >>> MRMR(1).fit(X, X[:, 2] > 0).get_support(indices=True).tolist()
    [2]
    """

    def _rank_bins(self, bins: Indices, labels: Indices) -> Indices:
        if self.backend == "skfeature":
            return rank_with_skfeature("MRMR", bins, labels)
        return rank_by_information(bins, labels, redundancy=1, synergy=0, average=True)


class JMI(_InformationRanker):
    """Joint mutual information, on quantile bins.

    >>> X = np.random.default_rng(0).normal(size=(200, 4))
    >>> JMI(1).fit(X, X[:, 2] > 0).get_support(indices=True).tolist()
    [2]
    """

    def _rank_bins(self, bins: Indices, labels: Indices) -> Indices:
        if self.backend == "skfeature":
            return rank_with_skfeature("JMI", bins, labels)
        return rank_by_information(bins, labels, redundancy=1, synergy=1, average=True)


class Entropy(Ranker):
    """Highest entropy first (Eq. 2), on equal-width bins: quantile bins would make all equal.

    The labels play no part.

    >>> Entropy().fit([[0, 1], [0, 2], [0, 3], [1, 4]], [0, 0, 1, 1]).order_.tolist()
    [1, 0]
    """

    def __init__(self, n_features_to_select: int | None = None, *, n_bins: int = 10) -> None:
        self.n_features_to_select = n_features_to_select
        self.n_bins = n_bins

    def rank(self, values: Array, labels: Indices) -> Indices:
        bins = equal_width_bins(values, _count("n_bins", self.n_bins, 2))
        return constants_last(best_first(entropy(bins)), values)


class Relief(Ranker):
    """Relief with one hit, one miss and squared differences (Eq. 3), on features scaled to 0-1.

    Every row is visited, or a random ``max_samples`` of them where there are more, so that the
    time grows in step with the rows.

    >>> X = np.random.default_rng(0).normal(size=(200, 4))
    >>> Relief(1).fit(X, X[:, 2] > 0).get_support(indices=True).tolist()
    [2]
    """

    def __init__(
        self,
        n_features_to_select: int | None = None,
        *,
        max_samples: int = 1000,
        random_state: int | None = 0,
    ) -> None:
        self.n_features_to_select = n_features_to_select
        self.max_samples = max_samples
        self.random_state = random_state

    def rank(self, values: Array, labels: Indices) -> Indices:
        return constants_last(best_first(self.weights(values, labels)), values)

    def weights(self, values: Array, labels: Indices) -> Array:
        """Each feature's weight, as a mean over the visited rows."""
        span = np.ptp(values, axis=0)
        scaled = (values - values.min(axis=0)) / np.where(span > 0, span, 1)
        visited = check_random_state(self.random_state).permutation(len(scaled))
        visited = visited[: _count("max_samples", self.max_samples, 1)]
        half_norms = (scaled**2).sum(axis=1) / 2
        weights = np.zeros(scaled.shape[1])
        for rows in np.array_split(visited, -(-len(visited) // 128)):
            distances = half_norms - scaled[rows] @ scaled.T  # Up to a constant a row.
            distances[np.arange(len(rows)), rows] = np.inf
            is_hit = labels[rows, None] == labels
            for sign, is_candidate in ((-1, is_hit), (1, ~is_hit)):
                candidates = np.where(is_candidate, distances, np.inf)
                squares = (scaled[rows] - scaled[candidates.argmin(axis=1)]) ** 2
                weights += sign * squares[np.isfinite(candidates.min(axis=1))].sum(axis=0)
        return weights / len(visited)
