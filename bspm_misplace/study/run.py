"""From a measured cohort to a `Study`: every split of every protocol, lead, space and set."""

import platform
from collections import Counter, defaultdict
from contextlib import closing
from dataclasses import asdict
from functools import partial
from importlib.metadata import version
from itertools import product
from typing import Any, NamedTuple

from bspm_misplace import __version__
from bspm_misplace.core import PLACEMENTS
from bspm_misplace.core.workers import Pool
from bspm_misplace.study.data.measuring import Measured
from bspm_misplace.study.data.table import FeatureTable
from bspm_misplace.study.evaluation import scores
from bspm_misplace.study.evaluation.checkpoints import Checkpoints
from bspm_misplace.study.evaluation.protocols import Outcome, run_split
from bspm_misplace.study.evaluation.splits import outer_splits
from bspm_misplace.study.folder import FORMAT_VERSION, Row, Study
from bspm_misplace.study.progress import Progress, no_progress
from bspm_misplace.study.published import PAPER_ACCURACY
from bspm_misplace.study.settings import Settings


class Problem(NamedTuple):
    protocol: str
    lead: str
    ics: int


# For each problem and candidate feature set, the outcomes of its splits.
Outcomes = dict[Problem, dict[str, list[Outcome]]]


def library_versions(*extras: str) -> dict[str, str]:
    libraries = ("numpy", "scipy", "PyWavelets", "scikit-learn", *extras)
    ours = {"bspm-misplace": __version__, "python": platform.python_version()}
    return ours | {name: version(name) for name in libraries}


def identity(settings: Settings) -> dict[str, Any]:
    """What finished splits must share with a run that goes on from them, apart from the data."""
    return {"format version": FORMAT_VERSION, **asdict(settings), **library_versions()}


def run_splits(
    table: FeatureTable,
    settings: Settings,
    checkpoints: Checkpoints | None = None,
    progress: Progress = no_progress,
    pool: Pool | None = None,
) -> tuple[Outcomes, int]:
    """All outcomes, and how many splits an interrupted run had finished."""
    places, tasks = [], []
    for problem in map(Problem._make, product(settings.protocols, settings.leads, settings.spaces)):
        splits = outer_splits(problem.protocol, len(table.subjects), settings.seed)
        for candidate in settings.candidates:
            pairs = table.pairs(problem.lead, problem.ics, candidate.split("+"))
            for split in splits:
                places.append((problem, candidate))
                options = problem.protocol, settings.seed, settings.backend
                tasks.append(partial(run_split, pairs, split, *options))

    done: dict[int, Outcome] = {}
    if checkpoints:
        checkpoints.begin(identity(settings) | {"data": table.fingerprint()})
        done = {number: one for number in range(len(tasks)) if (one := checkpoints.load(number))}
    due = [number for number in range(len(tasks)) if number not in done]
    with closing((pool or Pool()).in_order(tasks[number] for number in due)) as results:
        for outcome, number in zip(progress(results, len(due), "classifiers"), due, strict=True):
            done[number] = outcome
            if checkpoints:
                checkpoints.save(number, outcome)

    outcomes: Outcomes = defaultdict(lambda: defaultdict(list))
    for number, (problem, candidate) in enumerate(places):
        outcomes[problem][candidate].append(done[number])
    return outcomes, len(tasks) - len(due)


def run_study(
    measured: Measured,
    settings: Settings,
    checkpoints: Checkpoints | None = None,
    progress: Progress = no_progress,
    pool: Pool | None = None,
) -> Study:
    outcomes, n_resumed = run_splits(measured.table, settings, checkpoints, progress)
    names, seed = measured.table.names, settings.seed
    tables: dict[str, list[Row]] = defaultdict(list)
    for problem, by_set in outcomes.items():
        combined = by_set[settings.combined]
        paper = {"paper_accuracy": PAPER_ACCURACY[problem.lead, problem.ics]}
        found = {
            "accuracy": scores.cell_rows(combined, names, seed),
            "best": [scores.best_row(combined, names, seed) | paper],
            "kept": scores.kept_rows(combined, names),
            "comparison": scores.comparison_rows(by_set, seed),
        }
        labels = {
            "rise_mm": PLACEMENTS[problem.ics].rise_mm,
            "moved": settings.moved,
            "origin": measured.origin,
            "format_version": FORMAT_VERSION,
        }
        for name, rows in found.items():
            tables[name] += [problem._asdict() | row | labels for row in rows]
    return Study(_record(measured, settings, n_resumed), measured.table, **tables)


def _record(measured: Measured, settings: Settings, n_resumed: int) -> dict[str, Any]:
    table = measured.table
    notes = list(measured.notes)
    if n_resumed:
        notes.append(f"resumed an interrupted study from its {n_resumed} finished splits")
    return {
        "format_version": FORMAT_VERSION,
        "origin": measured.origin,
        "data": f"{len(table.subjects)} {measured.cohort.description}",
        "files": measured.cohort.given,
        "n_subjects": len(table.subjects),
        "groups": dict(Counter(filter(None, table.groups))),
        "skipped": [skipped._asdict() for skipped in measured.skipped],
        "missing_values": table.missing(),
        "notes": notes,
        "settings": {
            k: list(v) if isinstance(v, tuple) else v for k, v in asdict(settings).items()
        },
        "feature_sets": {one.name: one.settings for one in measured.sets},
        "columns": [column._asdict() for column in table.columns],
        "fingerprint": table.fingerprint(),
        "versions": library_versions(),
    }
