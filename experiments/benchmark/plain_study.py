"""The nested study as one would first write it: scikit-feature and ``cross_val_score``.

It is the yardstick of the benchmark, and the reference that the tests hold the study to.
"""

from collections.abc import Sequence

import numpy as np
from sklearn.impute import SimpleImputer
from sklearn.model_selection import cross_val_score

from bspm_misplace.core import Array
from bspm_misplace.study.evaluation.protocols import Outcome
from bspm_misplace.study.evaluation.splits import INNER_FOLDS, Split, folds
from bspm_misplace.study.evaluation.trial import as_rows
from bspm_misplace.study.methods.classifiers import make_pipeline, make_ranker
from bspm_misplace.study.settings import CLASSIFIERS

SHARED_RANKERS = ("jmi", "mifs", "mrmr")


def plain_split(
    pairs: Array,
    split: Split,
    seed: int,
    rankers: Sequence[str] = SHARED_RANKERS,
    backend: str = "skfeature",
) -> Outcome:
    """One outer fold. Each ranking serves all five classifiers."""
    (train, labels), (test, _) = as_rows(pairs[split.train]), as_rows(pairs[split.test])
    inner = [fold.rows() for fold in folds(len(split.train), INNER_FOLDS, seed)]
    filled = SimpleImputer(strategy="median", keep_empty_features=True).fit_transform(train)
    kept, scores, calls = [], [], []
    for ranker in rankers:
        order = make_ranker(ranker, backend).fit(filled, labels).order_
        for classifier in CLASSIFIERS:
            pipeline = make_pipeline(classifier)
            best, columns = 0.0, order
            for n_kept in range(len(order), 0, -1):
                tried = np.sort(order[:n_kept])
                score = cross_val_score(pipeline, train[:, tried], labels, cv=inner).mean()
                if score < best - 1e-12:
                    break
                best, columns = score, tried
            pipeline.fit(train[:, columns], labels)
            kept.append(np.isin(np.arange(len(order)), columns))
            scores.append(best)
            calls.append(pipeline.predict(test[:, columns]).reshape(-1, 2))
    return Outcome(np.array(kept), np.array(scores), np.array(calls))
