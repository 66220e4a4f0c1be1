"""What the study's scripts share."""

from dataclasses import replace

from bspm_misplace.beats import Beat
from bspm_misplace.core.surface.layout import ORDINALS
from bspm_misplace.core.workers import Pool
from bspm_misplace.features import get_feature_set
from bspm_misplace.study.data.cohorts import choose_cohort
from bspm_misplace.study.data.measuring import fitted_to_layout, measure_cohort
from bspm_misplace.study.data.table import FeatureTable
from bspm_misplace.study.evaluation.scheduling import evaluate
from bspm_misplace.study.progress import no_progress
from bspm_misplace.study.rows import TableRow
from bspm_misplace.study.settings import StudySettings
from experiments.common.tables import Share


def accuracy(row: TableRow) -> Share:
    return Share(row["accuracy"], row["ci_low"], row["ci_high"])


def share_of(row: TableRow, column: str) -> Share:
    return Share(row[column], row[f"{column}_low"], row[f"{column}_high"])


def place(row: TableRow) -> dict[str, str]:
    return {"lead": row["lead"], "space": f"{ORDINALS[int(row['ics'])]}, {row['rise_mm']} mm"}


def features_of(settings: StudySettings, ecgs: list[Beat]) -> FeatureTable:
    """The cohort's features. Each subject is known to be another patient, so none is checked."""
    cohort = replace(choose_cohort(None, ecgs, None, settings.seed), is_vetted=True)
    sets = [get_feature_set(name) for name in settings.features]
    return measure_cohort(cohort, sets, fitted_to_layout(settings, cohort)).table


def best_of_each_set(
    table: FeatureTable, settings: StudySettings, pool: Pool
) -> dict[str, list[TableRow]]:
    """For each feature set by itself, the best row of each lead and move."""
    rows = {}
    for name in settings.features:
        results = evaluate(table, replace(settings, features=(name,)), None, no_progress, pool)
        rows[name] = [
            {"lead": problem.lead, "move": problem.move.name} | by_set[name].best_row()
            for problem, by_set in results.results.items()
        ]
    return rows
