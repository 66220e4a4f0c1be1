"""Backward elimination along a ranking."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, MetaEstimatorMixin, clone
from sklearn.feature_selection import SelectorMixin
from sklearn.model_selection import check_cv, cross_val_score
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from bspm_misplace.selection.information import Indices
from bspm_misplace.selection.rankers import JMI, Ranker

Columns = tuple[int, ...]
_ROUNDING = 1e-12


def eliminate(order: Indices, score: Callable[[Columns], float]) -> tuple[Columns, float]:
    """Drop the last column of ``order`` while the score does not fall.

    Returns the kept columns and their score. Columns always come in the table's order, so that two
    rankings that keep the same columns get the same score.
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


class BackwardElimination(SelectorMixin, MetaEstimatorMixin, BaseEstimator):
    """Ranks the features, then drops the lowest while the cross-validated score does not fall.

    Args:
        estimator: the classifier that scores each subset.
        ranker: one of this package's rankers; JMI by default.
        cv, scoring: as for ``cross_val_score``. To split by patient, use a splitter such as
            ``GroupKFold`` and pass ``groups`` to ``fit``.

    Attributes:
        ranker_: the fitted ranker.
        support_: whether each column is kept.
        n_features_: how many are.
        score_: their cross-validated score, which is optimistic, for it chose them.
    """

    def __init__(
        self, estimator: Any, ranker: Ranker | None = None, *, cv: Any = 3, scoring: Any = None
    ) -> None:
        self.estimator = estimator
        self.ranker = ranker
        self.cv = cv
        self.scoring = scoring

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        values, labels = validate_data(self, X, y, ensure_min_samples=2)
        self.ranker_ = (JMI() if self.ranker is None else clone(self.ranker)).fit(values, labels)
        splits = list(check_cv(self.cv, labels, classifier=True).split(values, labels, groups))

        def score(columns: Columns) -> float:
            return cross_val_score(
                self.estimator,
                values[:, columns],
                labels,
                cv=splits,
                scoring=self.scoring,
                error_score="raise",
            ).mean()

        kept, self.score_ = eliminate(self.ranker_.order_, score)
        self.support_ = np.isin(np.arange(values.shape[1]), kept)
        self.n_features_ = len(kept)
        return self

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self)
        return self.support_

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags
