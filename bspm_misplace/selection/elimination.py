"""Elimination along a ranking: the paper's rule, and the one-standard-error rule."""

from collections.abc import Callable
from functools import cache
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, MetaEstimatorMixin, clone, is_classifier
from sklearn.feature_selection import SelectorMixin
from sklearn.model_selection import check_cv, cross_val_score
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from bspm_misplace.core import Array, InputError
from bspm_misplace.selection.information import Indices
from bspm_misplace.selection.rankers import JMI, Ranker

Columns = tuple[int, ...]
RULES = ("paper", "compact")
_ROUNDING = 1e-12


def eliminate(order: Indices, score: Callable[[Columns], float]) -> tuple[Columns, float]:
    """Drop the last column of ``order`` while the score does not fall.

    Returns the kept columns and their score. Columns always come in the table's order, so that two
    rankings that keep the same columns get the same score.

    >>> eliminate(np.array([2, 0, 1]), lambda columns: 0.9 if len(columns) == 2 else 0.8)
    ((0, 2), 0.9)
    """
    kept = tuple(sorted(order.tolist()))
    best = score(kept)
    for dropped in order[:0:-1]:
        fewer = tuple(column for column in kept if column != dropped)
        result = score(fewer)
        if result < best - _ROUNDING:
            break
        kept, best = fewer, result
    return kept, best


def leading_columns(order: Indices) -> list[Columns]:
    """The best column, the best two and so on, each in the table's order."""
    return [tuple(sorted(order[:length].tolist())) for length in range(1, len(order) + 1)]


def shortest_within_one_error(
    order: Indices, score: Callable[[Columns], float], standard_error: Callable[[Columns], float]
) -> tuple[Columns, float]:
    """Score every length of ``order``, and keep the shortest within one standard error of the best.

    Returns the kept columns, in the table's order, and their score.
    """
    scores = {columns: score(columns) for columns in leading_columns(order)}
    best = max(scores, key=lambda columns: round(scores[columns], 12))
    enough = scores[best] - standard_error(best) - _ROUNDING
    return next((columns, result) for columns, result in scores.items() if result >= enough)


def standard_error_of_accuracy(is_correct: ArrayLike, groups: ArrayLike) -> float:
    """For predictions that depend on each other within a group, such as a patient."""
    correct = np.asarray(is_correct, dtype=float)
    group_numbers = np.unique(np.asarray(groups), return_inverse=True)[1]
    surplus_by_group = np.bincount(group_numbers, correct - correct.mean())
    return float(np.linalg.norm(surplus_by_group) / len(correct))


class BackwardElimination(SelectorMixin, MetaEstimatorMixin, BaseEstimator):
    """Ranks the features, then drops the lowest by their cross-validated score.

    Args:
        estimator: the classifier that scores each subset.
        ranker: one of this package's rankers; JMI by default.
        cv, scoring: as for ``cross_val_score``. To split by patient, use a splitter such as
            ``GroupKFold`` and pass ``groups`` to ``fit``.
        rule: "paper" drops the lowest feature while the score does not fall. "compact" scores
            every length of the ranking, and keeps the shortest within one standard error of the
            best. That of accuracy is taken over rows, or over ``groups``; that of another
            score over the folds.

    Attributes:
        ranker_: the fitted ranker.
        support_: whether each column is kept.
        n_features_: how many are.
        score_: their cross-validated score, which is optimistic, for it chose them.
        scores_: the score of each number of features that was tried.

    >>> from sklearn.linear_model import LogisticRegression
    >>> X = np.random.default_rng(0).normal(size=(200, 5))
    >>> selector = BackwardElimination(LogisticRegression(), rule="compact").fit(X, X[:, 3] > 0)
    >>> selector.get_support(indices=True).tolist()
    [3]
    """

    def __init__(
        self,
        estimator: Any,
        ranker: Ranker | None = None,
        *,
        cv: Any = 3,
        scoring: Any = None,
        rule: str = "paper",
    ) -> None:
        self.estimator = estimator
        self.ranker = ranker
        self.cv = cv
        self.scoring = scoring
        self.rule = rule

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        if self.rule not in RULES:
            raise InputError(f"rule must be {' or '.join(RULES)}, got {self.rule!r}")
        values, labels = validate_data(self, X, y, ensure_min_samples=2)
        self.ranker_ = (JMI() if self.ranker is None else clone(self.ranker)).fit(values, labels)
        splits = list(check_cv(self.cv, labels, classifier=True).split(values, labels, groups))

        @cache
        def fold_scores(columns: Columns) -> Array:
            return cross_val_score(
                self.estimator,
                values[:, columns],
                labels,
                cv=splits,
                scoring=self.scoring,
                error_score="raise",
            )

        def score(columns: Columns) -> float:
            self.scores_[len(columns)] = float(fold_scores(columns).mean())
            return self.scores_[len(columns)]

        def standard_error(columns: Columns) -> float:
            if self.scoring in (None, "accuracy") and is_classifier(self.estimator):
                return self._error_of_accuracy(values[:, columns], labels, groups, splits)
            return float(fold_scores(columns).std() / np.sqrt(max(len(splits) - 1, 1)))

        self.scores_: dict[int, float] = {}
        order = self.ranker_.order_
        if self.rule == "compact":
            kept, self.score_ = shortest_within_one_error(order, score, standard_error)
        else:
            kept, self.score_ = eliminate(order, score)
        self.support_ = np.isin(np.arange(values.shape[1]), kept)
        self.n_features_ = len(kept)
        return self

    def _error_of_accuracy(
        self, values: Array, labels: NDArray[Any], groups: ArrayLike | None, splits: list[Any]
    ) -> float:
        is_correct = []
        for train, test in splits:
            fitted = clone(self.estimator).fit(values[train], labels[train])
            is_correct.append(fitted.predict(values[test]) == labels[test])
        group_of_row = np.arange(len(labels)) if groups is None else np.asarray(groups)
        tested_groups = np.concatenate([group_of_row[test] for _, test in splits])
        return standard_error_of_accuracy(np.concatenate(is_correct), tested_groups)

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self)
        return self.support_

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags
