"""From the splits' results to the rows of the result tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bspm_misplace.study.analysis import Calls
from bspm_misplace.study.data.table import FeatureTable
from bspm_misplace.study.evaluation.intervals import DIGITS, auc, auc_interval, mean_interval
from bspm_misplace.study.evaluation.protocols import SplitResult, winner
from bspm_misplace.study.evaluation.splits import Split
from bspm_misplace.study.methods.fitting import Mask
from bspm_misplace.study.rows import TableRow
from bspm_misplace.study.settings import StudySettings

RIGHT, MOVED = 0, 1
ALL_GROUPS, NO_GROUP = "all", "no group"


def _rounded(value: Any) -> float:
    return round(float(value), DIGITS)


def _is_correct(called_moved: Mask) -> Mask:
    """The last axis is (right, moved)."""
    return called_moved == [False, True]


@dataclass(frozen=True)
class HeldOutResults:
    """One protocol, lead and move. ``results[k][c]`` is split k's result for combination c.

    ``names`` are those of the features.
    """

    table: FeatureTable
    settings: StudySettings
    splits: Sequence[Split]
    results: Sequence[Sequence[SplitResult]]
    names: Sequence[str]

    def accuracy_rows(self) -> list[TableRow]:
        """One row for each ranker and classifier."""
        return [
            self._row(self.results_of(combination), combination)
            for combination in self.settings.combinations
        ]

    def areas(self) -> list[float]:
        """The area under the ROC curve for each of `accuracy_rows`."""
        return [
            _rounded(auc(np.concatenate([one.scores for one in self.results_of(combination)])))
            for combination in self.settings.combinations
        ]

    def best_row(self) -> TableRow:
        """The scores of each split's own winner, named after the one that won most often."""

        def merit(combination: tuple[str, str]) -> tuple[int, float]:
            accuracies = [one.selection_accuracy for one in self.results_of(combination)]
            return self.winners.count(combination), float(np.mean(accuracies))

        chosen = ";".join("/".join(combination) for combination in self.winners)
        return self._row(self.best, max(self.winners, key=merit)) | {"chosen": chosen}

    def best_area(self, among: Mask | slice = slice(None)) -> TableRow:
        """The area under the winners' ROC curve, with its interval."""
        scores = self.best_calls.scores[among]
        low, high = auc_interval(scores, self.patients[among], self.settings.seed)
        return {"auc": _rounded(auc(scores)), "auc_low": low, "auc_high": high}

    def group_rows(self) -> list[TableRow]:
        """The winners' scores in each diagnostic group."""
        unnamed = NO_GROUP if any(self.table.groups) else ALL_GROUPS
        groups = [group or unnamed for group in self.table.groups]
        tested_groups = np.array(groups)[self.tested]
        rows = []
        for group in dict.fromkeys(groups):
            if (among := tested_groups == group).any():
                counts = {
                    "n_tested": int(among.sum()),
                    "n_tested_patients": len(set(self.patients[among])),
                }
                scores = self._scores(self.best_calls.called_moved[among], self.patients[among])
                rows.append({"group": group} | scores | self.best_area(among) | counts)
        return rows

    def scores_with_area(self, on_splits: Sequence[SplitResult]) -> TableRow:
        """The scores of any other result for each of the splits."""
        called_moved, scores = _calls(on_splits)
        return self._scores(called_moved, self.patients) | {"auc": _rounded(auc(scores))}

    def best_predictions(self) -> dict[str, Any]:
        """The winners' prediction for each tested subject's right and moved lead, by column."""
        rankers, classifiers = np.array(self.winners, object)[self._tested_columns["fold"] - 1].T
        return self._predictions(rankers, classifiers, self.best)

    def cell_predictions(self, combination: tuple[str, str]) -> dict[str, Any]:
        """The same for one ranker with one classifier."""
        return self._predictions(*combination, self.results_of(combination))

    def compared(self, combination: tuple[str, str]) -> dict[str, np.ndarray]:
        """One more column for those: 1 where the fold chose this ranker for the classifier."""
        ranker, classifier = combination
        by_fold = [int(own == ranker) for own in self._rankers_chosen[classifier]]
        return {"compared": np.array(by_fold, np.int8)[self._tested_columns["fold"] - 1]}

    def calls_by_classifier(self) -> dict[str, Calls]:
        """Each classifier with the ranker that each split chose for it."""
        return {
            classifier: _calls(
                [self.results_of((ranker, classifier))[fold] for fold, ranker in enumerate(rankers)]
            )
            for classifier, rankers in self._rankers_chosen.items()
        }

    def kept_rows(self) -> list[TableRow]:
        """How often elimination kept each feature, over all combinations and splits."""
        kept = np.array([result.kept for on_split in self.results for result in on_split])
        n_fits = len(kept)
        return [
            {"feature": name, "kept": count, "out_of": n_fits, "share": _rounded(count / n_fits)}
            for name, count in zip(self.names, kept.sum(axis=0).tolist(), strict=True)
        ]

    def ranking_rows(self) -> list[TableRow]:
        """Each ranker's features, by their mean rank over the splits. Ranks count from 1."""
        rows = []
        for ranker in () if self.settings.elimination == "none" else self.settings.rankers:
            results = self.results_of((ranker, self.settings.classifiers[0]))
            ranks = np.array([np.argsort(result.order) + 1 for result in results])
            for place, column in enumerate(np.argsort(ranks.mean(axis=0), kind="stable"), start=1):
                by_fold = ranks[:, column].tolist()
                rows.append(
                    {
                        "ranker": ranker,
                        "rank": place,
                        "feature": self.names[column],
                        "mean_rank": _rounded(np.mean(by_fold)),
                        "best_rank": min(by_fold),
                        "worst_rank": max(by_fold),
                        "fold_ranks": ";".join(map(str, by_fold)),
                    }
                )
        return rows

    def curve_rows(self) -> list[TableRow]:
        """The held-out scores of each combination with its best 1, 2, ... features."""
        rows = []
        for ranker, classifier in self.settings.combinations:
            results = self.results_of((ranker, classifier))
            by_length = np.concatenate([one.called_moved_by_length for one in results], axis=1)
            rows += [
                {"ranker": ranker, "classifier": classifier, "n_features": length}
                | self._scores(called_moved, self.patients)
                for length, called_moved in enumerate(by_length, start=1)
            ]
        return rows

    @property
    def n_tested_patients(self) -> int:
        return len(set(self.patients))

    @cached_property
    def tested(self) -> np.ndarray:
        return np.concatenate([split.test for split in self.splits])

    @cached_property
    def patients(self) -> np.ndarray:
        return self.table.patient_numbers()[self.tested]

    @cached_property
    def winners(self) -> list[tuple[str, str]]:
        return [self.settings.combinations[winner(on_split)] for on_split in self.results]

    @cached_property
    def best(self) -> list[SplitResult]:
        return [on_split[winner(on_split)] for on_split in self.results]

    @cached_property
    def best_calls(self) -> Calls:
        return _calls(self.best)

    @cached_property
    def _rankers_chosen(self) -> dict[str, list[str]]:
        """For each classifier, each split's winner among the rankers."""
        rankers, chosen = self.settings.rankers, {}
        for classifier in self.settings.classifiers:
            by_ranker = [self.results_of((ranker, classifier)) for ranker in rankers]
            chosen[classifier] = [rankers[winner(one)] for one in zip(*by_ranker, strict=True)]
        return chosen

    @cached_property
    def _tested_columns(self) -> dict[str, np.ndarray]:
        """Two rows for each tested subject: its right lead, and its moved one."""
        table, rows = self.table, np.repeat(self.tested, 2)
        named = {"subject": table.subjects, "patient": table.patients, "group": table.groups}
        sizes = [2 * len(split.test) for split in self.splits]
        folds = np.repeat(np.arange(1, len(sizes) + 1), sizes)
        return {key: np.array(names, object)[rows] for key, names in named.items()} | {
            "fold": folds
        }

    def _predictions(
        self, ranker: Any, classifier: Any, on_splits: Sequence[SplitResult]
    ) -> dict[str, Any]:
        called_moved, scores = _calls(on_splits)
        return self._tested_columns | {
            "ranker": ranker,
            "classifier": classifier,
            "label": np.tile(np.array([RIGHT, MOVED], np.int8), len(scores)),
            "predicted": called_moved.ravel().astype(np.int8),
            "score": scores.ravel(),
        }

    def results_of(self, combination: tuple[str, str]) -> list[SplitResult]:
        at = self.settings.combinations.index(combination)
        return [on_split[at] for on_split in self.results]

    def _scores(self, called_moved: Mask, patients: np.ndarray) -> TableRow:
        is_correct = _is_correct(called_moved)
        low, high = mean_interval(is_correct.mean(axis=1), patients, self.settings.seed)
        return {
            "accuracy": _rounded(is_correct.mean()),
            "sensitivity": _rounded(is_correct[:, MOVED].mean()),
            "specificity": _rounded(is_correct[:, RIGHT].mean()),
            "ci_low": low,
            "ci_high": high,
        }

    def _row(self, results: Sequence[SplitResult], combination: tuple[str, str]) -> TableRow:
        """The scores of one result a split, under the name of ``combination``."""
        called_moved = np.concatenate([result.called_moved for result in results])
        kept = np.array([result.kept for result in results])
        # Folds keep different features: name the most often kept, as many as the median fold.
        n_features = int(np.median(kept.sum(axis=1)))
        columns = np.arange(kept.shape[1])
        if self.settings.elimination == "compact":  # Of equals, then, the better ranked.
            columns = np.argsort(sum(np.argsort(one.order) for one in results), kind="stable")
        usual = columns[np.argsort(-kept.sum(axis=0)[columns], kind="stable")][:n_features]
        ranker, classifier = combination
        return {
            "ranker": ranker,
            "classifier": classifier,
            **self._scores(called_moved, self.patients),
            "n_features": n_features,
            "features": ";".join(self.names[column] for column in sorted(usual)),
            "n_tested": len(called_moved),
        }


def _calls(on_splits: Sequence[SplitResult]) -> Calls:
    return Calls(
        np.concatenate([result.called_moved for result in on_splits]),
        np.concatenate([result.scores for result in on_splits]),
    )
