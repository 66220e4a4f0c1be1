"""The two protocols: what happens on one outer split.

Each ranker orders the features on the training patients. Elimination shortens that order for each
classifier, which is then fitted to the training patients and predicts the test patients.

"paper" eliminates by the test score, which flatters it. "nested" eliminates by folds within the
training patients, and looks at the test patients only to predict them.

With the elimination "none" no ranker runs, and the same scores choose only among the classifiers.
"""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bspm_misplace.core import Array
from bspm_misplace.core.registry import error_in_one_line, source_file_of
from bspm_misplace.selection.elimination import (
    Columns,
    eliminate,
    leading_columns,
    shortest_within_one_error,
    standard_error_of_accuracy,
)
from bspm_misplace.selection.information import Indices
from bspm_misplace.study.evaluation.prepared import PreparedSplit
from bspm_misplace.study.evaluation.splits import INNER_FOLDS, Split, folds, numbered
from bspm_misplace.study.methods.fitting import Mask
from bspm_misplace.study.methods.registry import (
    ClassifierMethod,
    Method,
    MethodError,
    RankerMethod,
    UnusableResultError,
    get_classifier,
    get_ranker,
)
from bspm_misplace.study.settings import NO_RANKER, StudySettings

Combination = tuple[RankerMethod, ClassifierMethod]
SCORE_DIGITS = 8  # Beyond these, a score depends on where its solver started.


class SplitResult(NamedTuple):
    """What one ranker with one classifier gave on one outer split.

    Attributes:
        order: the columns, best first.
        kept: whether elimination kept each column.
        selection_accuracy: the accuracy by which it chose them; NaN where nothing was chosen.
        called_moved, scores: test subjects × (right, moved), as in `Prediction`.
        called_moved_by_length: the same calls with the best 1, 2, ... features. Empty unless the
            elimination is "compact".
        tolerance: how far below ``selection_accuracy`` a rival with fewer features still wins.
        warnings: what a user's ranker or classifier warned of.
    """

    order: Indices
    kept: Mask
    selection_accuracy: float
    called_moved: Mask
    scores: Array
    called_moved_by_length: Mask
    tolerance: float = 0.0
    warnings: tuple[str, ...] = ()


class ChosenModel(NamedTuple):
    """``kept`` marks the columns. ``accuracy`` chose them, and so is optimistic."""

    ranker: str
    classifier: str
    kept: Mask
    accuracy: float


def combinations_of(
    settings: StudySettings,
    rankers: Sequence[str] | None = None,
    classifiers: Sequence[str] | None = None,
) -> list[Combination]:
    """Every ranker with every classifier, ranker by ranker; by default the study's own."""
    if settings.elimination == "none":
        ranking = [RankerMethod(NO_RANKER, "no ranker", _table_order, "")]
    else:
        ranking = [get_ranker(name, settings.backend) for name in rankers or settings.rankers]
    return list(product(ranking, map(get_classifier, classifiers or settings.classifiers)))


def _table_order(values: Array, labels: Indices) -> Indices:
    return np.arange(values.shape[1])


def winner(results: Sequence[SplitResult]) -> int:
    """The index of the fewest features within the tolerance of the best selection accuracy.

    Of equals, it is the more accurate, and then the first.
    """
    if len(results) == 1:
        return 0
    accuracies = np.round([result.selection_accuracy for result in results], 12)
    enough = accuracies.max() - results[int(accuracies.argmax())].tolerance
    rivals = np.flatnonzero(accuracies >= enough).tolist()
    return min(rivals, key=lambda at: (results[at].kept.sum(), -accuracies[at]))


def evaluate_split(
    pairs: Array,
    patients: ArrayLike,
    split: Split,
    protocol: str,
    settings: StudySettings,
    combinations: Sequence[Combination],
    where: str = "",
) -> list[SplitResult]:
    """Rank, eliminate, fit and test, for each combination.

    ``pairs`` is subjects × (right, moved) × features, and ``patients`` each subject's patient.
    ``where`` names the split in the `MethodError` of a user's ranker or classifier.
    """
    numbers = numbered(patients)
    outer = PreparedSplit(pairs, numbers, split)
    validation = [outer]
    if not settings.has_choices:
        validation = []
    elif protocol == "nested":
        train, train_patients = pairs[split.train], numbers[split.train]
        inner = folds(train_patients, INNER_FOLDS, settings.seed)
        validation = [PreparedSplit(train, train_patients, fold) for fold in inner]

    orders: dict[str, tuple[Indices, list[str]]] = {}
    results = []
    for ranker, classifier in combinations:
        if ranker.name not in orders:
            with _blaming(ranker, where) as warned:
                orders[ranker.name] = (
                    ranker.order(outer.filled, outer.labels.astype(np.intp)),
                    warned,
                )
        order, ranker_warned = orders[ranker.name]
        with _blaming(classifier, f"with the ranker {ranker.name!r} {where}") as warned:
            result = _evaluate(classifier, order, outer, validation, settings.elimination)
        results.append(result._replace(warnings=(*ranker_warned, *warned)))
    return results


def choose_model(
    pairs: Array,
    patients: ArrayLike,
    settings: StudySettings,
    rankers: Sequence[str] | None = None,
    classifiers: Sequence[str] | None = None,
) -> ChosenModel:
    """Rank, eliminate and pick the best combination, as "nested" does on one training part."""
    combinations = combinations_of(settings, rankers, classifiers)
    settings = replace(settings, classifiers=tuple(classifiers or settings.classifiers))
    one_to_predict = Split(train=np.arange(len(pairs)), test=np.arange(1))
    results = evaluate_split(
        pairs, patients, one_to_predict, "nested", settings, combinations, "on the training data"
    )
    best = winner(results)
    ranker, classifier = combinations[best]
    return ChosenModel(
        ranker.name, classifier.name, results[best].kept, results[best].selection_accuracy
    )


def _evaluate(
    classifier: ClassifierMethod,
    order: Indices,
    outer: PreparedSplit,
    validation: Sequence[PreparedSplit],
    elimination: str,
) -> SplitResult:
    def accuracy(columns: Columns) -> float:
        by_fold = [fold.is_correct(classifier, columns) for fold in validation]
        return sum(np.count_nonzero(correct) / len(correct) for correct in by_fold) / len(by_fold)

    def standard_error(columns: Columns) -> float:
        return standard_error_of_accuracy(
            np.concatenate([fold.is_correct(classifier, columns) for fold in validation]),
            np.concatenate([fold.test_patients for fold in validation]),
        )

    by_length, tolerance = [], 0.0
    if elimination == "compact":
        kept, selection_accuracy = shortest_within_one_error(order, accuracy, standard_error)
        by_length = [outer.predict(classifier, best).is_moved for best in leading_columns(order)]
        if outer not in validation:
            # Otherwise the longest of many short lists would win by chance. "paper" keeps to
            # the highest test score.
            tolerance = standard_error(kept)
    elif elimination == "none":
        kept = tuple(range(len(order)))
        selection_accuracy = accuracy(kept) if validation else np.nan
    else:
        kept, selection_accuracy = eliminate(order, accuracy)
    is_moved, scores = outer.predict(classifier, kept)
    called_moved = is_moved.reshape(-1, 2)
    return SplitResult(
        order,
        np.bincount(kept, minlength=len(order)) > 0,
        float(selection_accuracy),
        called_moved,
        scores.reshape(-1, 2).round(SCORE_DIGITS),
        np.array(by_length, dtype=bool).reshape(-1, *called_moved.shape),
        tolerance,
    )


@contextmanager
def _blaming(method: Method, where: str) -> Iterator[list[str]]:
    """Turns an error of a user's method into one line, and lists each kind of its warnings once."""
    warned: list[str] = []
    if method.is_built_in:
        yield warned
        return
    culprit = f"the {method.kind} {method.name!r}"
    located = f"{culprit} {where}".strip()
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield warned
    except UnusableResultError as error:
        raise MethodError(f"{located} {error}") from None
    except (Exception, SystemExit) as error:
        cause = error_in_one_line(error, source_file_of(method.function))
        raise MethodError(f"{located} raised {cause}: mend it and run the command again") from error
    first_of_each_kind = {warning.category: warning for warning in reversed(caught)}
    for category, warning in first_of_each_kind.items():
        first_line = str(warning.message).strip().partition("\n")[0]
        warned.append(f"{culprit} gave a {category.__name__}: {first_line}")
