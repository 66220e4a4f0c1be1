"""From the splits' results to the rows of the result tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from bspm_misplace.core import Array
from bspm_misplace.study.data.table import FeatureTable
from bspm_misplace.study.evaluation.intervals import DIGITS, auc, auc_interval, mean_interval
from bspm_misplace.study.evaluation.protocols import SplitResult, winner
from bspm_misplace.study.evaluation.splits import Split
from bspm_misplace.study.folder import TableRow
from bspm_misplace.study.methods.fitting import Mask
from bspm_misplace.study.settings import StudySettings

RIGHT, MOVED = 0, 1
NO_GROUPS, NO_GROUP = "all", "no group"


def _rounded(value: Any) -> float:
    return round(float(value), DIGITS)


def _is_correct(called_moved: Mask) -> Mask:
    """The last axis is (right, moved)."""
    return called_moved == [False, True]


@dataclass(frozen=True)
class HeldOutResults:
    """One protocol, lead and space. ``results[k][c]`` is split k's result for combination c."""

    table: FeatureTable
    settings: StudySettings
    splits: Sequence[Split]
    results: Sequence[Sequence[SplitResult]]

    def accuracy_rows(self) -> list[TableRow]:
        """One row for each ranker and classifier."""
        return [
            self._row(self._results_of(combination), combination)
            for combination in self.settings.combinations
        ]

    def areas(self) -> list[float]:
        """The area under the ROC curve for each of `accuracy_rows`."""
        return [
            _rounded(auc(np.concatenate([one.scores for one in self._results_of(combination)])))
            for combination in self.settings.combinations
        ]

    def best_row(self) -> TableRow:
        """The scores of each split's own winner, named after the one that won most often."""

        def merit(combination: tuple[str, str]) -> tuple[int, float]:
            accuracies = [one.selection_accuracy for one in self._results_of(combination)]
            return self._winners.count(combination), float(np.mean(accuracies))

        chosen = ";".join("/".join(combination) for combination in self._winners)
        return self._row(self._best, max(self._winners, key=merit)) | {"chosen": chosen}

    def best_area(self, among: Mask | slice = slice(None)) -> TableRow:
        """The area under the winners' ROC curve, with its interval."""
        scores = self._best_scores[among]
        low, high = auc_interval(scores, self._patients[among], self.settings.seed)
        return {"auc": _rounded(auc(scores)), "auc_low": low, "auc_high": high}

    def group_rows(self) -> list[TableRow]:
        """The winners' scores in each diagnostic group."""
        unnamed = NO_GROUP if any(self.table.groups) else NO_GROUPS
        groups = [group or unnamed for group in self.table.groups]
        tested_groups = np.array(groups)[self._tested]
        rows = []
        for group in dict.fromkeys(groups):
            if (among := tested_groups == group).any():
                counts = {
                    "n_tested": int(among.sum()),
                    "n_tested_patients": len(set(self._patients[among])),
                }
                scores = self._scores(self._best_calls[among], self._patients[among])
                rows.append({"group": group} | scores | self.best_area(among) | counts)
        return rows

    def prediction_rows(self) -> list[TableRow]:
        """The winners' prediction for each tested subject's right and moved lead."""
        rows = []
        folds = zip(self.splits, self._best, self._winners, strict=True)
        for fold, (split, result, (ranker, classifier)) in enumerate(folds, start=1):
            tested = zip(split.test, result.called_moved, result.scores.tolist(), strict=True)
            rows += [
                {
                    "subject": self.table.subjects[subject],
                    "patient": self.table.patients[subject],
                    "group": self.table.groups[subject],
                    "fold": fold,
                    "ranker": ranker,
                    "classifier": classifier,
                    "label": label,
                    "predicted": int(called_moved[label]),
                    "score": scores[label],
                }
                for subject, called_moved, scores in tested
                for label in (RIGHT, MOVED)
            ]
        return rows

    def kept_rows(self) -> list[TableRow]:
        """How often elimination kept each feature, over all combinations and splits."""
        kept = np.array([result.kept for on_split in self.results for result in on_split])
        n_fits = len(kept)
        return [
            {"feature": name, "kept": count, "out_of": n_fits, "share": _rounded(count / n_fits)}
            for name, count in zip(self.table.names, kept.sum(axis=0).tolist(), strict=True)
        ]

    def ranking_rows(self) -> list[TableRow]:
        """Each ranker's features, by their mean rank over the splits. Ranks count from 1."""
        rows = []
        for ranker in self.settings.rankers:
            results = self._results_of((ranker, self.settings.classifiers[0]))
            ranks = np.array([np.argsort(result.order) + 1 for result in results])
            for place, column in enumerate(np.argsort(ranks.mean(axis=0), kind="stable"), start=1):
                by_fold = ranks[:, column].tolist()
                rows.append(
                    {
                        "ranker": ranker,
                        "rank": place,
                        "feature": self.table.names[column],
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
            results = self._results_of((ranker, classifier))
            by_length = np.concatenate([one.called_moved_by_length for one in results], axis=1)
            rows += [
                {"ranker": ranker, "classifier": classifier, "n_features": length}
                | self._scores(called_moved, self._patients)
                for length, called_moved in enumerate(by_length, start=1)
            ]
        return rows

    def versus(self, other: "HeldOutResults") -> TableRow:
        """These winners against those of another feature set, paired by subject."""
        own, others = (_is_correct(one._best_calls).mean(axis=1) for one in (self, other))
        low, high = mean_interval(own - others, self._patients, self.settings.seed)
        return {
            "accuracy": _rounded(own.mean()),
            "versus_accuracy": _rounded(others.mean()),
            "difference": _rounded((own - others).mean()),
            "ci_low": low,
            "ci_high": high,
        }

    @property
    def n_tested_patients(self) -> int:
        return len(set(self._patients))

    @cached_property
    def _tested(self) -> np.ndarray:
        return np.concatenate([split.test for split in self.splits])

    @cached_property
    def _patients(self) -> np.ndarray:
        return self.table.patient_numbers()[self._tested]

    @cached_property
    def _winners(self) -> list[tuple[str, str]]:
        return [self.settings.combinations[winner(on_split)] for on_split in self.results]

    @cached_property
    def _best(self) -> list[SplitResult]:
        return [on_split[winner(on_split)] for on_split in self.results]

    @cached_property
    def _best_calls(self) -> Mask:
        return np.concatenate([result.called_moved for result in self._best])

    @cached_property
    def _best_scores(self) -> Array:
        return np.concatenate([result.scores for result in self._best])

    def _results_of(self, combination: tuple[str, str]) -> list[SplitResult]:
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
            **self._scores(called_moved, self._patients),
            "n_features": n_features,
            "features": ";".join(self.table.names[column] for column in sorted(usual)),
            "n_tested": len(called_moved),
        }


def comparison_rows(by_set: dict[str, HeldOutResults]) -> list[TableRow]:
    """Each feature set's best against each earlier set's."""
    return [
        {"feature_set": later, "versus": earlier} | by_set[later].versus(by_set[earlier])
        for earlier, later in combinations(by_set, 2)
    ]
