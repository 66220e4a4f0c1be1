"""A study as text: the terminal's summary and the tables in Markdown."""

import textwrap
from collections.abc import Iterable
from itertools import product

from bspm_misplace.core.surface.layout import ORDINALS
from bspm_misplace.io.writers.markdown import markdown_table
from bspm_misplace.study.folder import Study, TableRow
from bspm_misplace.study.output import tables, wording
from bspm_misplace.study.output.wording import place, problem_of, rows_of

TERMINAL_WIDTH = 100


def against_first_set(study: Study) -> list[TableRow]:
    """The comparison's rows for the protocol to believe, against the set that was named first."""
    return rows_of(study.comparison, protocol=study.protocol, versus=study.settings.features[0])


def summary(study: Study) -> str:
    """The best results beside the paper's, for the terminal."""
    lines = [*wording.preamble(study), *wording.warning_sentences(study)]
    for protocol in study.settings.protocols:
        lines += ["", f"{protocol}: {wording.PROTOCOL_SENTENCES[protocol]}"]
        lines += _aligned(tables.best_table(study, protocol))
        lines += _wrapped(wording.named_result_sentences(study, protocol))
    if study.curve:
        lines += ["", f"The features that suffice ({study.protocol})"]
        sufficient = tables.sufficient_table(study)[1:]
        lines += _wrapped(f"{where}: {features}" for where, _, features in sufficient)
        lines += _wrapped(wording.unchanged_sentences(study))
    if study.comparison:
        lines += ["", f"Feature sets on the same folds ({study.protocol})"]
        lines += _aligned(tables.comparison_table(against_first_set(study)))
    lines += ["", wording.PUBLISHED_SENTENCE]
    return "\n".join(lines)


def table_2(study: Study) -> str:
    """Every ranker with every classifier, in the manner of the paper's Table 2."""
    lines = ["# Accuracy for each ranker and classifier", *_heading_paragraphs(study)]
    lines += [
        "",
        "Accuracies are in per cent, with the number of features in brackets. "
        + wording.PUBLISHED_SENTENCE,
    ]
    for protocol in study.settings.protocols:
        title = wording.PROTOCOL_TITLES[protocol]
        lines += ["", f"## This study, {title} (protocol `{protocol}`)"]
        lines += ["", f"{wording.PROTOCOL_SENTENCES[protocol].capitalize()}."]
        lines += _markdown(tables.best_table(study, protocol))
        lines += _paragraphs(wording.named_result_sentences(study, protocol))
        for best in rows_of(study.best, protocol=protocol):
            lines += ["", f"### {place(best)}, {study.origin} data"]
            lines += _markdown(
                tables.grid_table(study, rows_of(study.accuracy, **problem_of(best)))
            )
    title = wording.PROTOCOL_TITLES[study.protocol]
    if any(study.features.groups) and study.groups:
        lines += ["", f"## By group, {title}", *_markdown(tables.group_table(study))]
    if study.curve:
        lines += ["", f"## The features that suffice, {title}"]
        lines += [*_markdown(tables.sufficient_table(study)), "", wording.SUFFICIENT_KEY]
    if study.ranking:
        lines += ["", f"## Each ranker's leading features, {title}"]
        lines += _markdown(tables.leading_table(study))
        lines += _paragraphs(wording.unchanged_sentences(study))
    lines += ["", "## For comparison: Table 2 of Rjoob et al. 2019"]
    lines += ["", f"Quoted, and not this study's results. {wording.PUBLISHED_KEY}"]
    for lead, ics in product(study.settings.leads, study.settings.spaces):
        lines += ["", f"### Rjoob 2019: {lead}, {ORDINALS[ics]} space"]
        lines += _markdown(tables.published_table(lead, ics))
    return "\n".join(lines) + "\n"


def comparison_table(study: Study) -> str:
    """Each feature set against each other one."""
    lines = ["# Feature sets on the same folds", *_heading_paragraphs(study)]
    lines += ["", "Differences are in points, with intervals from resampling patients."]
    for protocol in study.settings.protocols:
        lines += ["", f"## This study, {wording.PROTOCOL_TITLES[protocol]} (protocol `{protocol}`)"]
        lines += _markdown(tables.comparison_table(rows_of(study.comparison, protocol=protocol)))
    return "\n".join(lines) + "\n"


def _heading_paragraphs(study: Study) -> list[str]:
    return ["", *wording.preamble(study), *_paragraphs(wording.warning_sentences(study))]


def _paragraphs(sentences: Iterable[str]) -> list[str]:
    return [line for sentence in sentences for line in ("", sentence)]


def _wrapped(sentences: Iterable[str]) -> list[str]:
    return [
        textwrap.fill(sentence, TERMINAL_WIDTH, subsequent_indent="  ", break_on_hyphens=False)
        for sentence in sentences
    ]


def _aligned(table: tables.Table) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  ".join(map(str.ljust, line, widths)).rstrip() for line in table]


def _markdown(table: tables.Table) -> list[str]:
    headings, *rows = table
    return ["", *markdown_table(headings, rows).splitlines()]
