"""Whether elimination drops four random features that are added to the paper's."""

import zlib
from dataclasses import replace
from typing import Any

import numpy as np

from bspm_misplace.beats import Beat
from bspm_misplace.core.workers import Pool
from bspm_misplace.features import FeatureSet, get_feature_set
from bspm_misplace.study.data.cohorts import choose_cohort
from bspm_misplace.study.data.measuring import measure_cohort
from bspm_misplace.study.data.table import FeatureTable
from bspm_misplace.study.evaluation.scheduling import evaluate
from bspm_misplace.study.progress import no_progress
from bspm_misplace.study.settings import StudySettings
from experiments.common.tables import write_table
from experiments.evaluate.maps.cohorts import ptbxl_100_hz

N_RANDOM = 4
SETTINGS = StudySettings(
    features=("paper", "random"), compare=False, protocols=("nested",), rankers=("jmi", "mifs")
)


def random_numbers(beat: Beat, lead: str) -> dict[str, float]:
    """Drawn anew for each subject, lead and space, and the same in every run."""
    rng = np.random.default_rng(zlib.crc32(beat.lead(lead).round(3).tobytes()))
    return {f"random_{number}": rng.normal() for number in range(1, N_RANDOM + 1)}


def elimination_rows(table: FeatureTable, pool: Pool) -> list[dict[str, Any]]:
    """A fit is one ranker with one classifier in one fold, for one lead and space."""
    rows, accuracies = [], {}
    for elimination in ("paper", "compact"):
        settings = replace(SETTINGS, elimination=elimination)
        by_problem = evaluate(table, settings, None, no_progress, pool).results
        held_out = [by_set[settings.combined] for by_set in by_problem.values()]
        kept = np.array([fit.kept for one in held_out for fold in one.results for fit in fold])
        accuracies[elimination] = np.array(
            [100 * row["accuracy"] for one in held_out for row in one.accuracy_rows()]
        )
        lost = accuracies["paper"] - accuracies[elimination]
        random_kept = kept[:, -N_RANDOM:]
        rows.append(
            {
                "elimination": elimination,
                "fits": len(kept),
                f"features kept of {kept.shape[1]} (median)": f"{np.median(kept.sum(axis=1)):g}",
                "fits that keep a given random one (%)": f"{100 * random_kept.mean():.1f}",
                "fits that keep any (%)": f"{100 * random_kept.any(axis=1).mean():.1f}",
                "mean accuracy (%)": f"{accuracies[elimination].mean():.1f}",
                "points lost, mean": f"{lost.mean():.1f}",
                "points lost, worst": f"{lost.max():.1f}",
            }
        )
    return rows


def main() -> None:
    sets = [get_feature_set("paper"), FeatureSet("random", random_numbers, {})]
    rows = []
    with Pool(None) as pool:
        for title, ecgs in {"PTB-XL": ptbxl_100_hz(), "Built-in": None}.items():
            cohort = choose_cohort(None, ecgs, None, SETTINGS.seed)
            measured = measure_cohort(cohort, sets, SETTINGS, pool=pool)
            labels = {"cohort": f"{title} ({measured.origin})"}
            rows += [labels | row for row in elimination_rows(measured.table, pool)]
    write_table("study/selection/random_features", rows)


if __name__ == "__main__":
    main()
