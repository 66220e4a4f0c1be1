"""The two protocols: what happens on one outer split."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import sklearn

from bspm_misplace.core import Array
from bspm_misplace.selection.elimination import Columns, eliminate
from bspm_misplace.study.evaluation.splits import INNER_FOLDS, Split, folds
from bspm_misplace.study.evaluation.trial import Trial
from bspm_misplace.study.methods.classifiers import make_ranker
from bspm_misplace.study.methods.fast.coarse_tree import Mask
from bspm_misplace.study.settings import CLASSIFIERS, RANKERS


class Outcome(NamedTuple):
    """One split's cells. The first axis runs over the pairs, ranker by ranker.

    Attributes:
        kept: pairs × features, whether elimination kept each.
        score: the accuracy by which each pair's features were chosen.
        called_moved: pairs × test subjects × (right, moved).
    """

    kept: Mask
    score: Array
    called_moved: Mask

    @property
    def winner(self) -> int:
        """The pair with the best score; of equals, the first with the fewest features."""
        return int(np.lexsort((self.kept.sum(axis=1), -self.score.round(12)))[0])


def run_split(
    pairs: Array,
    split: Split,
    protocol: str,
    seed: int,
    backend: str = "numpy",
    rankers: Sequence[str] = RANKERS,
    classifiers: Sequence[str] = CLASSIFIERS,
) -> Outcome:
    """Rank, eliminate, fit and test. ``pairs`` is subjects × (right, moved) × features.

    "paper" eliminates by the test score, which flatters it. "nested" eliminates by folds within
    the training subjects, and looks at the test subjects only to predict them.
    """
    train = pairs[split.train]
    outer = Trial(train, pairs[split.test])
    judges = [outer]
    if protocol == "nested":
        inner = folds(len(train), INNER_FOLDS, seed)
        judges = [Trial(train[fold.train], train[fold.test]) for fold in inner]

    def accuracy(classifier: str, columns: Columns) -> float:
        return sum(judge.accuracy(classifier, columns) for judge in judges) / len(judges)

    kept, scores, calls = [], [], []
    with sklearn.config_context(assume_finite=True, skip_parameter_validation=True):
        for ranker in rankers:
            order = make_ranker(ranker, backend).rank(outer.filled, outer.labels.astype(np.intp))
            for classifier in classifiers:
                columns, score = eliminate(order, partial(accuracy, classifier))
                kept.append(np.bincount(columns, minlength=len(order)) > 0)
                scores.append(score)
                calls.append(outer.predict(classifier, columns).reshape(-1, 2))
    return Outcome(np.array(kept), np.array(scores), np.array(calls))
