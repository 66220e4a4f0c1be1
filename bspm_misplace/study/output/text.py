"""A study as text: the terminal's summary and the tables in Markdown."""

import textwrap
from collections.abc import Iterable, Sequence

from bspm_misplace.io.writers.markdown import markdown_table
from bspm_misplace.study.folder import Study, TableRow
from bspm_misplace.study.output import wording
from bspm_misplace.study.output.wording import interval, percent, place, problem_of, rows_of
from bspm_misplace.study.settings import ORDINALS

Cells = list[list[str]]  # The first row holds the headings.
TERMINAL_WIDTH = 100
LEADING_FEATURES = 5


def gain(row: TableRow) -> str:
    """A comparison's difference in points, with its interval."""
    difference, low, high = (percent(row[key], "+") for key in ("difference", "ci_low", "ci_high"))
    return f"{difference} ({low} to {high})"


def against_first_set(study: Study) -> list[TableRow]:
    """The comparison's rows for the protocol to believe, against the set that was named first."""
    return rows_of(study.comparison, protocol=study.protocol, versus=study.settings.features[0])


def summary(study: Study) -> str:
    """The best results beside the paper's, for the terminal."""
    lines = [*wording.preamble(study), *wording.warning_sentences(study)]
    for protocol in study.settings.protocols:
        lines += ["", f"{protocol}: {wording.PROTOCOL_SENTENCES[protocol]}"]
        lines += _aligned(_best_cells(study, protocol))
        lines += _wrapped(wording.named_result_sentences(study, protocol))
    if study.curve:
        lines += ["", f"The features that suffice ({study.protocol})"]
        sufficient = _sufficient_cells(study)[1:]
        lines += _wrapped(f"{where}: {features}" for where, _, features in sufficient)
    if study.comparison:
        lines += ["", f"Feature sets on the same folds ({study.protocol})"]
        lines += _aligned(_comparison_cells(against_first_set(study)))
    lines += ["", f"The paper's figures (Rjoob et al. 2019) are from {wording.PUBLISHED_DATA}."]
    return "\n".join(lines)


def table_2(study: Study) -> str:
    """Every ranker with every classifier, in the manner of the paper's Table 2."""
    lines = ["# Accuracy for each ranker and classifier", *_heading_paragraphs(study)]
    lines += [
        "",
        "Each cell is the accuracy in per cent, with the number of features in brackets. "
        f'"Paper\'s" figures are quoted from Rjoob et al. 2019: {wording.PUBLISHED_DATA}.',
    ]
    for protocol in study.settings.protocols:
        title = wording.PROTOCOL_TITLES[protocol]
        lines += ["", f"## This study, {title} (protocol `{protocol}`)"]
        lines += ["", f"{wording.PROTOCOL_SENTENCES[protocol].capitalize()}."]
        lines += _markdown(_best_cells(study, protocol))
        lines += _paragraphs(wording.named_result_sentences(study, protocol))
        for best in rows_of(study.best, protocol=protocol):
            lines += ["", f"### {place(best)}, {study.origin} data"]
            lines += _markdown(_grid_cells(study, rows_of(study.accuracy, **problem_of(best))))
    title = wording.PROTOCOL_TITLES[study.protocol]
    if any(study.features.groups) and study.groups:
        lines += ["", f"## By group, {title}", *_markdown(_group_cells(study))]
    if study.curve:
        lines += ["", f"## The features that suffice, {title}"]
        lines += _markdown(_sufficient_cells(study))
    if study.ranking:
        lines += ["", f"## Each ranker's leading features, {title}"]
        lines += _markdown(_leading_cells(study))
        lines += _paragraphs(wording.unchanged_sentences(study))
    return "\n".join(lines) + "\n"


def comparison_table(study: Study) -> str:
    """Each feature set against each other one."""
    lines = ["# Feature sets on the same folds", *_heading_paragraphs(study)]
    lines += ["", "Differences are in points, with intervals from resampling patients."]
    for protocol in study.settings.protocols:
        lines += ["", f"## This study, {wording.PROTOCOL_TITLES[protocol]} (protocol `{protocol}`)"]
        lines += _markdown(_comparison_cells(rows_of(study.comparison, protocol=protocol)))
    return "\n".join(lines) + "\n"


def _space(row: TableRow) -> str:
    return f"{ORDINALS[row['ics']]} {row['rise_mm']:>3} mm"


def _area(row: TableRow) -> str:
    return f"{row['auc']:.3f}" if "auc" in row else ""


def _best_cells(study: Study, protocol: str) -> Cells:
    headings = ["lead", "space", "accuracy %", "95 % CI", "paper's", "sens.", "spec.", "AUC"]
    return [[*headings, "best pair"]] + [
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


def _grid_cells(study: Study, rows: list[TableRow]) -> Cells:
    highest = max(row["accuracy"] for row in rows)

    def cell(row: TableRow) -> str:
        bold = "**" if row["accuracy"] == highest else ""
        return f"{bold}{percent(row['accuracy'])}{bold} ({row['n_features']})"

    settings = study.settings
    return [["classifier", *(study.method_label("ranker", name) for name in settings.rankers)]] + [
        [study.method_label("classifier", name), *map(cell, rows_of(rows, classifier=name))]
        for name in settings.classifiers
    ]


def _group_cells(study: Study) -> Cells:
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


def _sufficient_cells(study: Study) -> Cells:
    return [["lead and space", "accuracy %", "features kept most often"]] + [
        [
            place(row),
            percent(row["accuracy"]),
            ", ".join(map(study.feature_label, row["features"].split(";"))),
        ]
        for row in rows_of(study.best, protocol=study.protocol)
    ]


def _leading_cells(study: Study) -> Cells:
    cells = [["lead and space", "ranker", "features, best first"]]
    for best in rows_of(study.best, protocol=study.protocol):
        for ranker in study.settings.rankers:
            leading = rows_of(study.ranking, **problem_of(best), ranker=ranker)[:LEADING_FEATURES]
            labels = ", ".join(row["feature_label"] for row in leading)
            cells.append([place(best), study.method_label("ranker", ranker), labels])
    return cells


def _comparison_cells(rows: Iterable[TableRow]) -> Cells:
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


def _heading_paragraphs(study: Study) -> list[str]:
    return ["", *wording.preamble(study), *_paragraphs(wording.warning_sentences(study))]


def _paragraphs(sentences: Iterable[str]) -> list[str]:
    return [line for sentence in sentences for line in ("", sentence)]


def _wrapped(sentences: Iterable[str]) -> list[str]:
    return [
        textwrap.fill(sentence, TERMINAL_WIDTH, subsequent_indent="  ", break_on_hyphens=False)
        for sentence in sentences
    ]


def _aligned(cells: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, line, widths)).rstrip() for line in cells]


def _markdown(cells: Cells) -> list[str]:
    headings, *rows = cells
    return ["", *markdown_table(headings, rows).splitlines()]
