"""From a measured cohort to a `Study`: its tables, and the record of how they were made."""

import hashlib
import platform
from collections import Counter, defaultdict
from collections.abc import Iterator
from importlib.metadata import version
from itertools import product
from typing import Any

import numpy as np

from bspm_misplace import __version__
from bspm_misplace.core.surface.layout import ORDINALS
from bspm_misplace.core.workers import Pool
from bspm_misplace.selection.rankers import is_constant
from bspm_misplace.study.data.measuring import Measured
from bspm_misplace.study.data.table import FeatureTable
from bspm_misplace.study.evaluation.checkpoints import Checkpoints
from bspm_misplace.study.evaluation.prepared import training_medians
from bspm_misplace.study.evaluation.scheduling import Problem, evaluate
from bspm_misplace.study.evaluation.scores import HeldOutResults, comparison_rows
from bspm_misplace.study.evaluation.splits import as_rows
from bspm_misplace.study.folder import FORMAT_VERSION, Study, TableRow
from bspm_misplace.study.methods.registry import get_classifier, get_ranker
from bspm_misplace.study.progress import Progress, no_progress
from bspm_misplace.study.published import PAPER_ACCURACY, published_accuracy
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
    del shared["rankers"], shared["classifiers"]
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

    tables: dict[str, list[TableRow]] = defaultdict(list)
    for problem, by_set in evaluation.results.items():
        labels = {
            "rise_mm": table.rise_mm(problem.lead, problem.ics),
            "moved": settings.moved,
            "origin": measured.origin,
            "format_version": FORMAT_VERSION,
        }
        caveats = {"elimination": settings.elimination, "warnings": " | ".join(record["warnings"])}
        for name, row, added in _rows(problem, by_set, record):
            # Columns that format 2 added come last, so that those of format 1 keep their places.
            whole = problem._asdict() | row | labels | added
            tables[name].append(whole if name == "predictions" else whole | caveats)
    tables.setdefault("comparison", [])
    return Study(record, table, validation=measured.validation, **tables)


def _rows(
    problem: Problem, by_set: dict[str, HeldOutResults], record: dict[str, Any]
) -> Iterator[tuple[str, TableRow, TableRow]]:
    """Each row's table, its columns before the labels, and those after them."""
    *_, results = by_set.values()  # All the feature sets together.
    _, lead, ics = problem
    patients = {"n_tested_patients": results.n_tested_patients}
    accuracy_of = {}
    for row, area in zip(results.accuracy_rows(), results.areas(), strict=True):
        accuracy_of[row["ranker"], row["classifier"]] = row["accuracy"]
        published = published_accuracy(lead, ics, row["ranker"], row["classifier"])
        yield "accuracy", row, patients | {"auc": area, "paper_accuracy": published}

    best = results.best_row() | {"paper_accuracy": PAPER_ACCURACY[lead, ics]}
    named = {"named_accuracy": accuracy_of[best["ranker"], best["classifier"]]}
    yield "best", best, patients | results.best_area() | named

    for name, rows in (("kept", results.kept_rows()), ("ranking", results.ranking_rows())):
        for row in rows:
            yield name, row, {"feature_label": record["labels"]["feature"][row["feature"]]}
    for row in comparison_rows(by_set):
        yield "comparison", row, patients
    for name, rows in (
        ("groups", results.group_rows()),
        ("predictions", results.prediction_rows()),
        ("curve", results.curve_rows()),
    ):
        yield from ((name, row, {}) for row in rows)


def _constant_warnings(table: FeatureTable, settings: StudySettings) -> list[str]:
    places_of: dict[str, list[str]] = defaultdict(list)
    problems = list(product(settings.leads, settings.spaces))
    for lead, ics in problems:
        rows, _ = as_rows(table.pairs(lead, ics))
        filled = np.where(np.isnan(rows), training_medians(rows), rows)
        for column in np.flatnonzero(is_constant(filled)):
            places_of[table.names[column]].append(f"{lead} at the {ORDINALS[ics]} space")
    names = [
        name if len(places) == len(problems) else f"{name} (for {' and '.join(places)})"
        for name, places in places_of.items()
    ]
    return [f"constant features, which are ranked last: {', '.join(names)}"] if names else []


def _unchanged_features(table: FeatureTable) -> list[str]:
    """Those that differ between subjects, but never between a right and a moved lead."""
    values = np.nan_to_num(table.values)
    same_at_each_space = (np.ptp(values, axis=2) == 0).all(axis=(0, 1))
    varies = np.ptp(values, axis=(0, 1, 2)) > 0
    return [table.names[column] for column in np.flatnonzero(same_at_each_space & varies)]


def _labels(measured: Measured, settings: StudySettings) -> dict[str, dict[str, str]]:
    """Readable names, stored so that a study's folder needs no plugin."""
    sets = {one.name: one for one in measured.sets}
    columns = measured.table.columns
    plain = [sets[column.feature_set].label(column.key) for column in columns]
    return {
        "ranker": {name: get_ranker(name).label for name in settings.rankers},
        "classifier": {name: get_classifier(name).label for name in settings.classifiers},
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
            lead: {str(ics): table.rise_mm(lead, ics) for ics in table.spaces}
            for lead in table.leads
        },
        "feature_sets": {one.name: one.settings for one in measured.sets},
        "unchanged_features": _unchanged_features(table),
        "labels": _labels(measured, settings),
        "columns": [column._asdict() for column in table.columns],
        "fingerprint": table.fingerprint(),
        "versions": library_versions(),
        "patients": list(table.patients),
    }
