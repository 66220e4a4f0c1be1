"""The nested study as one would first write it: scikit-feature and ``cross_val_score``.

It is the yardstick of the benchmark, and the reference that the tests hold the study to.
"""

from typing import NamedTuple

import numpy as np
from sklearn.impute import SimpleImputer
from sklearn.model_selection import cross_val_score

from bspm_misplace.core import Array
from bspm_misplace.selection import JMI, MIFS, MRMR
from bspm_misplace.study.evaluation.protocols import SplitResult
from bspm_misplace.study.evaluation.splits import INNER_FOLDS, Split, as_rows, folds
from bspm_misplace.study.methods.classifiers import make_pipeline
from bspm_misplace.study.methods.fitting import Mask
from bspm_misplace.study.settings import CLASSIFIERS

SHARED_RANKERS = {"jmi": JMI, "mifs": MIFS, "mrmr": MRMR}


class PlainResult(NamedTuple):
    kept: Mask
    selection_accuracy: float
    called_moved: Mask

    def agrees_with(self, ours: SplitResult) -> bool:
        return (
            np.array_equal(self.kept, ours.kept)
            and np.array_equal(self.called_moved, ours.called_moved)
            and abs(self.selection_accuracy - ours.selection_accuracy) < 1e-9
        )


def plain_split(pairs: Array, split: Split, seed: int) -> list[PlainResult]:
    """One outer fold, with one subject a patient. Each ranking serves all five classifiers."""
    (train, labels), (test, _) = as_rows(pairs[split.train]), as_rows(pairs[split.test])
    inner = [fold.rows() for fold in folds(split.train, INNER_FOLDS, seed)]
    filled = SimpleImputer(strategy="median", keep_empty_features=True).fit_transform(train)
    results = []
    for ranker in SHARED_RANKERS.values():
        order = ranker(backend="skfeature").fit(filled, labels).order_
        for classifier in CLASSIFIERS:
            pipeline = make_pipeline(classifier)
            best, columns = 0.0, order
            for n_kept in range(len(order), 0, -1):
                tried = np.sort(order[:n_kept])
                score = cross_val_score(pipeline, train[:, tried], labels, cv=inner).mean()
                if score < best - 1e-12:
                    break
                best, columns = score, tried
            called_moved = pipeline.fit(train[:, columns], labels).predict(test[:, columns])
            kept = np.isin(np.arange(len(order)), columns)
            results.append(PlainResult(kept, best, called_moved.reshape(-1, 2)))
    return results
