"""From a measured cohort to a `Study`: its tables, and the record of how they were made."""

import hashlib
import platform
from collections import Counter, defaultdict
from importlib.metadata import version
from typing import Any

import numpy as np

from bspm_misplace import __version__
from bspm_misplace.core.workers import Pool
from bspm_misplace.selection.rankers import is_constant
from bspm_misplace.study.data.measuring import Measured
from bspm_misplace.study.data.table import FeatureTable
from bspm_misplace.study.evaluation.checkpoints import Checkpoints
from bspm_misplace.study.evaluation.learning import learning_curves
from bspm_misplace.study.evaluation.prepared import training_medians
from bspm_misplace.study.evaluation.protocols import combinations_of
from bspm_misplace.study.evaluation.scheduling import evaluate
from bspm_misplace.study.evaluation.splits import as_rows
from bspm_misplace.study.folder import FORMAT_VERSION, Study
from bspm_misplace.study.progress import Progress, no_progress
from bspm_misplace.study.results import result_tables
from bspm_misplace.study.settings import StudySettings


def library_versions(*extras: str) -> dict[str, str]:
    libraries = ("numpy", "scipy", "PyWavelets", "scikit-learn", *extras)
    ours = {"bspm-misplace": __version__, "python": platform.python_version()}
    return ours | {name: version(name) for name in libraries}


def identity(settings: StudySettings) -> dict[str, Any]:
    """What finished splits must share with a run that goes on from them, apart from the data.

    The rankers and classifiers may differ, for each result is kept under their names.
    """
    shared = settings.to_json()
    del shared["rankers"], shared["classifiers"], shared["learning_curve"]
    shared["choice among classifiers"] = settings.has_choices  # Without one, none is scored.
    return {"format version": FORMAT_VERSION, **shared, **library_versions()}


def run_study(
    measured: Measured,
    settings: StudySettings,
    checkpoints: Checkpoints | None = None,
    progress: Progress = no_progress,
    pool: Pool | None = None,
) -> Study:
    table = measured.table
    if checkpoints:
        patients = hashlib.sha256(table.patient_numbers().astype("<i8").tobytes()).hexdigest()
        checkpoints.begin(identity(settings) | {"data": table.fingerprint() + patients})
    evaluation = evaluate(table, settings, checkpoints, progress, pool or Pool())
    own_warnings = [*_constant_warnings(table, settings), *evaluation.warnings]
    record = _record(measured, settings)
    record["warnings"] += own_warnings
    record["notes"] += [*own_warnings, *evaluation.notes]
    believed = {
        problem: by_set[settings.combined]
        for problem, by_set in evaluation.results.items()
        if problem.protocol == settings.believed_protocol and settings.learning_curve
    }
    curves = learning_curves(believed, progress, evaluation.pool) if believed else {}
    tables = result_tables(evaluation.results, curves, measured, settings, record)
    return Study(record, table, validation=measured.validation, **tables)


def _constant_warnings(table: FeatureTable, settings: StudySettings) -> list[str]:
    places_of: dict[str, list[str]] = defaultdict(list)
    n_places: Counter[str] = Counter()
    for lead, move in table.judged:
        rows, _ = as_rows(table.pairs(lead, move))
        filled = np.where(np.isnan(rows), training_medians(rows), rows)
        for column, constant in zip(table.columns_of(lead), is_constant(filled), strict=True):
            n_places[column.name] += 1
            if constant:
                places_of[column.name].append(move.place_of(lead))
    names = [
        name if len(places) == n_places[name] else f"{name} (for {' and '.join(places)})"
        for name, places in places_of.items()
    ]
    fate = "" if settings.elimination == "none" else ", which are ranked last"
    return [f"constant features{fate}: {', '.join(names)}"] if names else []


def _unchanged_features(table: FeatureTable) -> list[str]:
    """Those that differ between subjects, but never between a right and a moved lead."""
    changed, varying = set(), set()
    for lead, move in table.judged:
        pairs = np.nan_to_num(table.pairs(lead, move))
        names = np.array([column.name for column in table.columns_of(lead)])
        changed.update(names[np.ptp(pairs, axis=1).any(axis=0)])
        varying.update(names[np.ptp(pairs, axis=(0, 1)) > 0])
    return [name for name in table.names if name in varying - changed]


def _labels(measured: Measured, settings: StudySettings) -> dict[str, dict[str, str]]:
    """Readable names, stored so that a study's folder needs no plugin."""
    sets = {one.name: one for one in measured.sets}
    columns = measured.table.columns
    plain = [sets[column.feature_set].label(column.key) for column in columns]
    combinations = combinations_of(settings)
    return {
        "ranker": {ranker.name: ranker.label for ranker, _ in combinations},
        "classifier": {classifier.name: classifier.label for _, classifier in combinations},
        "feature": {
            column.name: label if plain.count(label) == 1 else f"{label} ({column.feature_set})"
            for column, label in zip(columns, plain, strict=True)
        },
    }


def _record(measured: Measured, settings: StudySettings) -> dict[str, Any]:
    table = measured.table
    return {
        "format_version": FORMAT_VERSION,
        "origin": measured.origin,
        "origin_statement": measured.origin_statement,
        "data": measured.data,
        "files": measured.cohort.given,
        "n_subjects": len(table.subjects),
        "n_patients": table.n_patients,
        "groups": dict(Counter(filter(None, table.groups))),
        "skipped": [skipped._asdict() for skipped in measured.skipped],
        "missing_values": table.missing(),
        "warnings": list(measured.warnings),
        "notes": list(measured.notes),
        "settings": settings.to_json(),
        "rises_mm": {
            lead: {str(ics): rise for (own, ics), rise in table.rises_mm.items() if own == lead}
            for lead in table.leads
        },
        "feature_sets": {one.name: one.settings for one in measured.sets},
        "unchanged_features": _unchanged_features(table),
        "labels": _labels(measured, settings),
        "columns": [column._asdict() for column in table.columns],
        "fingerprint": table.fingerprint(),
        "versions": library_versions(),
        "patients": list(table.patients),
        "moves": [move.to_json() for move in table.moves],
        "features_by_lead": table.names_by_lead,
        "patients_named": measured.patients_named,
        "sketches": measured.sketches,
    }
