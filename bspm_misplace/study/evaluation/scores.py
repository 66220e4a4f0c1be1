"""From the splits' outcomes to the rows of the result tables."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from bspm_misplace.core import Array
from bspm_misplace.study.evaluation.protocols import Outcome
from bspm_misplace.study.methods.fast.coarse_tree import Mask
from bspm_misplace.study.settings import PAIRS

Row = dict[str, Any]
RESAMPLES = 4000
DIGITS = 6


def interval(by_subject: Array, seed: int) -> tuple[float, float]:
    """The 95 % interval of a mean, by resampling subjects.

    Subjects have few distinct scores, so drawing how often each occurs is the same bootstrap at a
    cost that does not grow with the cohort.
    """
    scores, counts = np.unique(by_subject, return_counts=True)
    n = len(by_subject)
    means = np.random.default_rng(seed).multinomial(n, counts / n, RESAMPLES) @ scores / n
    low, high = np.quantile(means, [0.025, 0.975]).round(DIGITS).tolist()
    return low, high


def _is_right(called_moved: Sequence[Mask]) -> Mask:
    """Subjects × (right, moved), for the test subjects of all splits."""
    return np.concatenate(called_moved) == [False, True]


def _row(
    outcomes: Sequence[Outcome], chosen: Sequence[int], pair: int, names: Sequence[str], seed: int
) -> Row:
    """The scores of taking pair ``chosen[k]`` on split k, under the name of ``pair``."""
    taken = list(zip(outcomes, chosen, strict=True))
    is_right = _is_right([outcome.called_moved[at] for outcome, at in taken])
    kept = np.array([outcome.kept[at] for outcome, at in taken])
    # Folds keep different features. The row names the most often kept, as many as the median fold.
    usual = np.argsort(-kept.sum(axis=0), kind="stable")[: int(np.median(kept.sum(axis=1)))]
    low, high = interval(is_right.mean(axis=1), seed)
    return {
        "ranker": PAIRS[pair][0],
        "classifier": PAIRS[pair][1],
        "accuracy": round(float(is_right.mean()), DIGITS),
        "sensitivity": round(float(is_right[:, 1].mean()), DIGITS),
        "specificity": round(float(is_right[:, 0].mean()), DIGITS),
        "ci_low": low,
        "ci_high": high,
        "n_features": len(usual),
        "features": ";".join(names[column] for column in sorted(usual)),
        "n_tested": len(is_right),
    }


def cell_rows(outcomes: Sequence[Outcome], names: Sequence[str], seed: int) -> list[Row]:
    """One row for each ranker and classifier."""
    return [_row(outcomes, [pair] * len(outcomes), pair, names, seed) for pair in range(len(PAIRS))]


def best_row(outcomes: Sequence[Outcome], names: Sequence[str], seed: int) -> Row:
    """The scores of each split's own winner, named after the pair that won most often."""
    winners = [outcome.winner for outcome in outcomes]
    mean_scores = np.mean([outcome.score for outcome in outcomes], axis=0)
    usual = max(winners, key=lambda pair: (winners.count(pair), mean_scores[pair]))
    chosen = ";".join("/".join(PAIRS[pair]) for pair in winners)
    return _row(outcomes, winners, usual, names, seed) | {"chosen": chosen}


def kept_rows(outcomes: Sequence[Outcome], names: Sequence[str]) -> list[Row]:
    """How often elimination kept each feature, over all pairs and splits."""
    kept = np.concatenate([outcome.kept for outcome in outcomes])
    return [
        {
            "feature": name,
            "kept": count,
            "out_of": len(kept),
            "share": round(count / len(kept), DIGITS),
        }
        for name, count in zip(names, kept.sum(axis=0).tolist(), strict=True)
    ]


def comparison_rows(by_set: dict[str, list[Outcome]], seed: int) -> list[Row]:
    """Each set's best against each earlier set's, paired by subject."""
    scores = {
        name: _is_right([one.called_moved[one.winner] for one in outcomes]).mean(axis=1)
        for name, outcomes in by_set.items()
    }
    rows = []
    for earlier, later in combinations(scores, 2):
        gain = scores[later] - scores[earlier]
        low, high = interval(gain, seed)
        rows.append(
            {
                "feature_set": later,
                "versus": earlier,
                "accuracy": round(float(scores[later].mean()), DIGITS),
                "versus_accuracy": round(float(scores[earlier].mean()), DIGITS),
                "difference": round(float(gain.mean()), DIGITS),
                "ci_low": low,
                "ci_high": high,
            }
        )
    return rows
