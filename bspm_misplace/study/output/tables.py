"""The tables that a person reads, as rows of plain text for the terminal, Markdown and LaTeX."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from bspm_misplace.study.folder import Study
from bspm_misplace.study.output import wording
from bspm_misplace.study.output.wording import interval, percent, place, problem_of, rows_of
from bspm_misplace.study.published import ABBREVIATIONS, published_accuracy, published_feature_count
from bspm_misplace.study.rows import TableRow
from bspm_misplace.study.settings import CLASSIFIERS, RANKERS

Table = list[list[str]]  # The first row holds the headings.
Cell = Callable[[TableRow], object]
LEADING_FEATURES = 5


class Section(NamedTuple):
    """A table with what must be said under it. ``name`` is for LaTeX's label."""

    name: str
    title: str
    table: Table
    notes: Sequence[str] = ()


def by_place(rows: Sequence[TableRow], cells: dict[str, Cell]) -> Table:
    """Each row's lead and move, and then a cell under each heading."""
    columns: dict[str, Cell] = {"lead": lambda row: row["lead"]}
    columns |= {wording.move_heading(rows): wording.move, **cells}
    return [list(columns), *([str(cell(row)) for cell in columns.values()] for row in rows)]


_SCORES: dict[str, Cell] = {
    "accuracy %": lambda row: percent(row["accuracy"]),
    "95 % CI": interval,
    "sensitivity": lambda row: percent(row["sensitivity"]),
    "specificity": lambda row: percent(row["specificity"]),
    "AUC": lambda row: f"{row['auc']:.3f}" if "auc" in row else "",
}


def best_table(study: Study, protocol: str) -> Table:
    """The paper's figure comes last, so that no column of ours can be read as its sequel."""
    methods = "ranker, classifier" if wording.is_ranked(study) else "classifier"
    cells = _SCORES | {methods: lambda row: wording.methods(study, row)}
    if wording.published_rows(study):
        cells[wording.PUBLISHED_HEADING] = lambda row: percent(row["paper_accuracy"])
    return by_place(rows_of(study.best, protocol=protocol), cells)


def grid_table(study: Study, best: TableRow, cell: Callable[[TableRow, bool], str]) -> Table:
    """Each classifier with each ranker. ``cell`` gets a result, and whether it is the highest."""
    settings, rows = study.settings, rows_of(study.accuracy, **problem_of(best))
    highest = max(row["accuracy"] for row in rows)
    rankers = [study.method_label("ranker", name) for name in settings.rankers]
    return [["classifier", *(rankers if wording.is_ranked(study) else ["all features"])]] + [
        [
            study.method_label("classifier", name),
            *(cell(row, row["accuracy"] == highest) for row in rows_of(rows, classifier=name)),
        ]
        for name in settings.classifiers
    ]


def groups(study: Study) -> Section | None:
    if not (study.groups and any(study.features.groups)):
        return None
    counts: dict[str, Cell] = {
        "group": lambda row: row["group"],
        "subjects": lambda row: row["n_tested"],
        "patients": lambda row: row["n_tested_patients"],
    }
    table = by_place(rows_of(study.groups, protocol=study.protocol), counts | _SCORES)
    return Section("groups", "The best result in each group", table)


def sufficient_features(study: Study) -> Section | None:
    if not study.curve:
        return None
    table = [["lead and move", "accuracy %", "features kept most often"]] + [
        [
            place(row),
            percent(row["accuracy"]),
            ", ".join(map(study.feature_label, row["features"].split(";"))),
        ]
        for row in rows_of(study.best, protocol=study.protocol)
    ]
    notes = [wording.SUFFICIENT_KEY, *wording.unchanged_sentences(study)]
    return Section("features", "The features that suffice", table, notes)


def leading_features(study: Study) -> Section | None:
    if not study.ranking:
        return None
    table = [["lead and move", "ranker", "features, best first"]]
    for best in rows_of(study.best, protocol=study.protocol):
        for ranker in study.settings.rankers:
            leading = rows_of(study.ranking, **problem_of(best), ranker=ranker)[:LEADING_FEATURES]
            labels = ", ".join(row["feature_label"] for row in leading)
            table.append([place(best), study.method_label("ranker", ranker), labels])
    notes = wording.unchanged_sentences(study)
    return Section("leading", "Each ranker's leading features", table, notes)


def published_table(lead: str, ics: int) -> Table:
    """One panel of the paper's own Table 2."""
    headings = [
        f"{ABBREVIATIONS[ranker]} ({published_feature_count(lead, ics, ranker)})"
        for ranker in RANKERS
    ]
    return [["classifier", *headings]] + [
        [ABBREVIATIONS[name]]
        + [percent(published_accuracy(lead, ics, ranker, name)) for ranker in RANKERS]
        for name in CLASSIFIERS
    ]
