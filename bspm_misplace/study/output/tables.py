"""The tables that a person reads, as rows of plain text for the terminal, Markdown and LaTeX."""

from collections.abc import Iterable

from bspm_misplace.core.surface.layout import ORDINALS
from bspm_misplace.study.folder import Study, TableRow
from bspm_misplace.study.output import wording
from bspm_misplace.study.output.wording import gain, interval, percent, place, problem_of, rows_of
from bspm_misplace.study.published import ABBREVIATIONS, published_accuracy, published_feature_count
from bspm_misplace.study.settings import CLASSIFIERS, RANKERS

Table = list[list[str]]  # The first row holds the headings.
LEADING_FEATURES = 5


def _space(row: TableRow) -> str:
    return f"{ORDINALS[row['ics']]} {row['rise_mm']:>3} mm"


def _area(row: TableRow) -> str:
    return f"{row['auc']:.3f}" if "auc" in row else ""


def best_table(study: Study, protocol: str) -> Table:
    headings = ["lead", "space", "accuracy %", "95 % CI", "Rjoob", "sens.", "spec.", "AUC"]
    return [[*headings, "ranker, classifier"]] + [
        [
            row["lead"],
            _space(row),
            percent(row["accuracy"]),
            interval(row),
            *(percent(row[key]) for key in ("paper_accuracy", "sensitivity", "specificity")),
            _area(row),
            wording.methods(study, row),
        ]
        for row in rows_of(study.best, protocol=protocol)
    ]


def grid_table(study: Study, rows: list[TableRow]) -> Table:
    highest = max(row["accuracy"] for row in rows)

    def cell(row: TableRow) -> str:
        bold = "**" if row["accuracy"] == highest else ""
        return f"{bold}{percent(row['accuracy'])}{bold} ({row['n_features']})"

    settings = study.settings
    return [["classifier", *(study.method_label("ranker", name) for name in settings.rankers)]] + [
        [study.method_label("classifier", name), *map(cell, rows_of(rows, classifier=name))]
        for name in settings.classifiers
    ]


def group_table(study: Study) -> Table:
    headings = ["lead", "space", "group", "subjects", "patients", "accuracy %", "95 % CI"]
    return [[*headings, "sens.", "spec.", "AUC"]] + [
        [
            row["lead"],
            _space(row),
            *(str(row[key]) for key in ("group", "n_tested", "n_tested_patients")),
            percent(row["accuracy"]),
            interval(row),
            percent(row["sensitivity"]),
            percent(row["specificity"]),
            _area(row),
        ]
        for row in rows_of(study.groups, protocol=study.protocol)
    ]


def sufficient_table(study: Study) -> Table:
    return [["lead and space", "accuracy %", "features kept most often"]] + [
        [
            place(row),
            percent(row["accuracy"]),
            ", ".join(map(study.feature_label, row["features"].split(";"))),
        ]
        for row in rows_of(study.best, protocol=study.protocol)
    ]


def leading_table(study: Study) -> Table:
    table = [["lead and space", "ranker", "features, best first"]]
    for best in rows_of(study.best, protocol=study.protocol):
        for ranker in study.settings.rankers:
            leading = rows_of(study.ranking, **problem_of(best), ranker=ranker)[:LEADING_FEATURES]
            labels = ", ".join(row["feature_label"] for row in leading)
            table.append([place(best), study.method_label("ranker", ranker), labels])
    return table


def comparison_table(rows: Iterable[TableRow]) -> Table:
    return [["lead", "space", "set", "%", "versus", "its %", "difference (95 % CI)"]] + [
        [
            row["lead"],
            _space(row),
            row["feature_set"],
            percent(row["accuracy"]),
            row["versus"],
            percent(row["versus_accuracy"]),
            gain(row),
        ]
        for row in rows
    ]


def published_table(lead: str, ics: int) -> Table:
    """One panel of the paper's own Table 2."""
    headings = [
        f"{ABBREVIATIONS[ranker]} ({published_feature_count(lead, ics, ranker)})"
        for ranker in RANKERS
    ]
    return [["classifier", *headings]] + [
        [ABBREVIATIONS[name]]
        + [percent(published_accuracy(lead, ics, ranker, name) or 0.0) for ranker in RANKERS]
        for name in CLASSIFIERS
    ]
