"""The result tables: which rows each has, and the labels that every row carries."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from bspm_misplace.core.surface.layout import MOVED_LEADS
from bspm_misplace.study import analysis
from bspm_misplace.study.data.measuring import Measured
from bspm_misplace.study.data.readings import misplacement_of
from bspm_misplace.study.effects import effect_rows
from bspm_misplace.study.evaluation.scheduling import Problem
from bspm_misplace.study.evaluation.scores import HeldOutResults
from bspm_misplace.study.folder import FORMAT_VERSION, TABLES
from bspm_misplace.study.published import published_accuracy, published_best
from bspm_misplace.study.rows import RowBlocks, TableRow
from bspm_misplace.study.settings import StudySettings

BySet = dict[str, HeldOutResults]
_PAIRED_TABLES = ("pairs", "comparison", "rules")
# What comparison.csv had before its labels in format 1.
_FIRST_COMPARED = ("accuracy", "versus_accuracy", "difference", "ci_low", "ci_high")


def result_tables(
    results: dict[Problem, BySet],
    curves: dict[Problem, list[TableRow]],
    measured: Measured,
    settings: StudySettings,
    record: dict[str, Any],
) -> dict[str, Any]:
    """Each table of a `Study` by its name, but for ``validation``.

    Columns stand in the order of the formats that added them, so that older ones keep their places.
    """
    tables: dict[str, Any] = {name: [] for name in TABLES if name != "validation"}
    shared = {"moved": settings.moved, "origin": measured.origin, "format_version": FORMAT_VERSION}
    caveats = {"elimination": settings.elimination, "warnings": " | ".join(record["warnings"])}
    for problem, by_set in results.items():
        protocol, lead, move = problem
        first = {"protocol": protocol, "lead": lead, "ics": move.ics}
        labels = {"rise_mm": move.rise_mm(lead)} | shared
        last = {"move": move.name}
        joined = by_set[settings.combined]
        for name, row, added in _rows(problem, joined, record):
            tables[name].append(first | row | labels | added | caveats | last)
        for row, tests in _comparisons(by_set):
            patients = {"n_tested_patients": joined.n_tested_patients}
            tables["comparison"].append(first | row | labels | patients | caveats | last | tests)
        for name, rows in _analyses(problem, joined, measured, curves):
            tables[name] += [first | last | row | labels | caveats for row in rows]
        tables["predictions"] += RowBlocks([first | joined.best_predictions() | labels | last])
        tables["cell_predictions"] += [
            first | joined.cell_predictions(cell) | labels | last | joined.compared(cell)
            for cell in settings.combinations
        ]
    tables["cell_predictions"] = RowBlocks(tables["cell_predictions"])
    rows = effect_rows(measured.readings, measured.table)
    tables["effects"] = [row | shared | {"warnings": caveats["warnings"]} for row in rows]
    return tables | {name: analysis.corrected(tables[name]) for name in _PAIRED_TABLES}


def _rows(
    problem: Problem, results: HeldOutResults, record: dict[str, Any]
) -> Iterator[tuple[str, TableRow, TableRow]]:
    """Each row's table, its columns before the labels, and those after them."""
    lead, ics = problem.lead, problem.move.ics
    patients = {"n_tested_patients": results.n_tested_patients}
    accuracy_of = {}
    for row, area in zip(results.accuracy_rows(), results.areas(), strict=True):
        accuracy_of[row["ranker"], row["classifier"]] = row["accuracy"]
        published = published_accuracy(lead, ics, row["ranker"], row["classifier"])
        yield "accuracy", row, patients | {"auc": area, "paper_accuracy": published}

    best = results.best_row() | {"paper_accuracy": published_best(lead, ics)}
    named = {"named_accuracy": accuracy_of[best["ranker"], best["classifier"]]}
    yield "best", best, patients | results.best_area() | named

    for name, rows in (("kept", results.kept_rows()), ("ranking", results.ranking_rows())):
        for row in rows:
            yield name, row, {"feature_label": record["labels"]["feature"][row["feature"]]}
    for name, rows in (("groups", results.group_rows()), ("curve", results.curve_rows())):
        yield from ((name, row, {}) for row in rows)


def _comparisons(by_set: BySet) -> Iterator[tuple[TableRow, TableRow]]:
    """Each feature set's best against each earlier set's: the difference, and then its tests."""
    for earlier, later in combinations(by_set, 2):
        own, other = by_set[later], by_set[earlier]
        tests = analysis.paired_row(own.best_calls, other.best_calls, own.patients)
        sets = {"feature_set": later, "versus": earlier}
        yield sets | {column: tests[column] for column in _FIRST_COMPARED}, tests


def _analyses(
    problem: Problem,
    results: HeldOutResults,
    measured: Measured,
    curves: dict[Problem, list[TableRow]],
) -> Iterator[tuple[str, Sequence[TableRow]]]:
    best, patients = results.best_calls, results.patients
    yield "pairs", analysis.pair_rows(results.calls_by_classifier(), patients)
    yield "reliability", analysis.reliability_rows(best, patients)
    yield "learning", curves.get(problem, [])
    if problem.lead in MOVED_LEADS:  # The rules look at no other lead.
        wrong = misplacement_of(problem.lead, problem.move, results.settings)
        shown = [[one.rules for one in measured.readings[key]] for key in (None, wrong)]
        yield "rules", analysis.rule_rows(np.stack(shown, axis=1)[results.tested], best, patients)
