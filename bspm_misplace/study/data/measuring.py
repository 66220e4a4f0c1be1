"""From a cohort to its feature table, with an account of what was left out."""

from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from itertools import chain
from typing import NamedTuple

import numpy as np

from bspm_misplace.core import InputError
from bspm_misplace.core.workers import Pool
from bspm_misplace.features import FeatureSet
from bspm_misplace.study.data.cohorts import Cohort, Skipped
from bspm_misplace.study.data.subjects import Subject
from bspm_misplace.study.data.table import FeatureTable, TableBuilder
from bspm_misplace.study.evaluation.splits import FEWEST_SUBJECTS, OUTER_FOLDS
from bspm_misplace.study.progress import Progress, no_progress
from bspm_misplace.study.settings import Settings

FULL_D3_FS = 125.0  # D3 reaches 62.5 Hz.
MOST_LISTED = 5


class Measured(NamedTuple):
    table: FeatureTable
    sets: Sequence[FeatureSet]
    origin: str
    cohort: Cohort
    skipped: list[Skipped]
    notes: list[str]
    example: Subject
    data: str
    origin_statement: str
    warnings: list[str]
    leads_present: tuple[str, ...]
    validation: list[dict[str, object]]


def fitted_to_layout(settings: Settings, cohort: Cohort) -> Settings:
    return settings


def measure_cohort(
    cohort: Cohort,
    sets: Sequence[FeatureSet],
    settings: Settings,
    progress: Progress = no_progress,
    pool: Pool | None = None,
) -> Measured:
    """Workers read, average and expand. Each beat is measured once, and then let go."""
    builder = TableBuilder(sets, settings)
    skipped: list[Skipped] = []
    origins: Counter[str] = Counter()
    remarks: Counter[str] = Counter()
    first: list[Subject] = []
    with closing((pool or Pool()).in_order(cohort.sources)) as results:
        for subject in chain.from_iterable(progress(results, len(cohort.sources), "subjects")):
            if isinstance(subject, Skipped):
                skipped.append(subject)
                continue
            builder.add(subject)
            first = first or [subject]
            origins[subject.origin] += 1
            remarks.update(subject.channels.notes)
            if not subject.channels.waves.has_p:
                remarks["no P wave; the built-in sets give its features as 0"] += 1
            if (fs := subject.channels.source_fs) < FULL_D3_FS and "paper" in settings.features:
                remarks[f"sampled at {fs:g} Hz, which holds only part of D3 (31-62 Hz)"] += 1
            if origins.total() == cohort.limit:
                break
    _require_enough(origins.total(), skipped)
    table = builder.table()
    notes = [*cohort.notes, *_skip_notes(skipped), *_table_notes(table)]
    notes += [f"{count} subjects: {remark}" for remark, count in remarks.most_common(MOST_LISTED)]
    origin = " and ".join(sorted(origins))
    data = f"{len(table.subjects)} {cohort.description}"
    leads = first[0].beat(4).leads
    warnings = _table_notes(table)
    return Measured(
        table, sets, origin, cohort, skipped, notes, first[0], data, origin, warnings, leads, []
    )


def _require_enough(n_subjects: int, skipped: list[Skipped]) -> None:
    if n_subjects >= FEWEST_SUBJECTS:
        return
    shortage = (
        f"too few subjects for {OUTER_FOLDS} folds: {n_subjects} usable, "
        f"so give at least {FEWEST_SUBJECTS}"
    )
    if not skipped:
        raise InputError(shortage)
    first = min(skipped, key=lambda one: one.foreign)
    others = f" (and {len(skipped) - 1} more skipped)" if len(skipped) > 1 else ""
    cause = f"{first.name}: {first.reason}{others}"
    raise InputError(
        f"{shortage}; skipped {cause}" if n_subjects else f"no usable subject; {cause}"
    )


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:MOST_LISTED]) + (", ..." if len(names) > MOST_LISTED else "")


def _skip_notes(skipped: list[Skipped]) -> list[str]:
    notes = [f"skipped {one.name}: {one.reason}" for one in skipped if not one.foreign]
    if notes:
        notes.append(f"skipped {len(notes)} unusable in all")
    if foreign := [one.name for one in skipped if one.foreign]:
        notes.append(f"skipped {len(foreign)} that are no recordings: {_listed(foreign)}")
    return notes


def _table_notes(table: FeatureTable) -> list[str]:
    notes = []
    if missing := table.missing():
        notes.append(
            f"{sum(missing.values())} missing values take the training median of each fold: "
            + _listed([f"{name} ({count})" for name, count in missing.items()])
        )
    rows = np.nan_to_num(table.values).reshape(len(table.subjects), -1)
    if repeats := len(rows) - len({row.tobytes() for row in rows}):
        notes.append(
            f"{repeats} subjects have the same features as another: "
            "if they are copies, the scores are too high"
        )
    return notes
