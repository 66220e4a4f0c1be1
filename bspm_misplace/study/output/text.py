"""A study as text: the terminal's summary and the tables in Markdown."""

import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import replace

from bspm_misplace.core.surface.layout import ORDINALS
from bspm_misplace.study.analysis.paired import ALPHA
from bspm_misplace.study.folder import Study
from bspm_misplace.study.output import markdown, sections, tables, wording
from bspm_misplace.study.output.tables import Section
from bspm_misplace.study.output.wording import percent, place, rows_of
from bspm_misplace.study.rows import TableRow

TERMINAL_WIDTH = 100
MOST_PAIRS_PRINTED = 12


def against_first_set(study: Study) -> list[TableRow]:
    """The comparison's rows for the protocol to believe, against the set that was named first."""
    return rows_of(study.comparison, protocol=study.protocol, versus=study.settings.features[0])


def summary(study: Study) -> str:
    """The best results and the main comparisons, for the terminal."""
    lines = _about_the_data(study)
    for protocol in study.settings.protocols:
        lines += ["", f"{protocol}: {wording.PROTOCOL_SENTENCES[protocol]}"]
        lines += aligned(tables.best_table(study, protocol))
        lines += wrapped(wording.named_result_sentences(study, protocol))
    if published := wording.published_sentences(study):
        lines += ["", *wrapped(published)]
    if sufficient := tables.sufficient_features(study):
        lines += ["", f"{sufficient.title} ({study.protocol})"]
        lines += wrapped(f"{where}: {features}" for where, _, features in sufficient.table[1:])
        lines += wrapped(wording.unchanged_sentences(study))
    against_first = replace(study, comparison=against_first_set(study))
    lines += _printed(sections.feature_sets(against_first, study.protocol, with_auc=False), study)
    lines += _pair_lines(study)
    lines += _printed(sections.bedside_rules(study, only=["any"]), study)
    lines += ["rules.csv also has each rule by itself."] if study.rules else []
    if study.learning:
        lines += ["", f"Accuracy in % by the number of training patients ({study.protocol})"]
        for best in rows_of(study.best, protocol=study.protocol):
            rows = rows_of(study.learning, **wording.problem_of(best))
            points = (f"{percent(row['accuracy'])} with {row['n_patients']}" for row in rows)
            lines += wrapped([f"{place(best)}: {', '.join(points)}"])
    return "\n".join(lines)


def _pair_lines(study: Study) -> list[str]:
    section = sections.classifier_pairs(study, with_auc=False)
    rows = rows_of(study.pairs, protocol=study.protocol)
    if section is None or len(rows) <= MOST_PAIRS_PRINTED:
        return _printed(section, study)
    count = sum(row["p_value"] < ALPHA for row in rows)
    found = f"{count} of the {len(rows)} pairs differ in accuracy at p < {ALPHA}: see pairs.csv."
    return _printed(section._replace(table=[], notes=[found, *section.notes[1:]]), study)


def _printed(section: Section | None, study: Study) -> list[str]:
    if section is None:
        return []
    title = f"{section.title} ({study.protocol})"
    return ["", title, *aligned(section.table), *wrapped(section.notes)]


def table_2(study: Study, captions: Mapping[str, str] | None = None) -> str:
    """Every result in Markdown, from the paper's Table 2 on. ``captions`` are the figures'."""
    key = "Accuracies are in per cent, with the number of features in brackets."
    blocks = [markdown.heading(1, "Accuracy for each ranker and classifier")]
    blocks += markdown.paragraphs([*_about_the_data(study), key])
    for protocol in study.settings.protocols:
        blocks += _accuracy_blocks(study, protocol)
    for section in filter(
        None, [*sections.further_sections(study), tables.leading_features(study)]
    ):
        title = f"{section.title}, {wording.PROTOCOL_TITLES[study.protocol]}"
        blocks += [markdown.heading(2, title), markdown.table(section.table)]
        blocks += markdown.paragraphs(section.notes)
    if published := wording.published_rows(study):
        quoted = f"Quoted, and not this study's results. {wording.PUBLISHED_KEY}"
        blocks.append(markdown.heading(2, "For comparison: Table 2 of Rjoob et al. 2019"))
        blocks += markdown.paragraphs([quoted, *wording.two_published_figures(study)])
        for lead, ics in ((row["lead"], row["ics"]) for row in published):
            blocks.append(markdown.heading(3, f"Rjoob 2019: {lead}, {ORDINALS[ics]} space"))
            blocks.append(markdown.table(tables.published_table(lead, ics)))
    if captions:
        blocks.append(markdown.heading(2, "Captions of the figures"))
        blocks += markdown.paragraphs(f"{name}.pdf: {text}" for name, text in captions.items())
    return markdown.page(blocks)


def _accuracy_blocks(study: Study, protocol: str) -> list[str]:
    def cell(row: TableRow, is_highest: bool) -> str:
        bold = "**" if is_highest else ""
        return f"{bold}{percent(row['accuracy'])}{bold} ({row['n_features']})"

    notes = [*wording.published_sentences(study), *wording.named_result_sentences(study, protocol)]
    blocks = [
        _protocol_heading(protocol),
        f"{wording.PROTOCOL_SENTENCES[protocol].capitalize()}.",
        markdown.table(tables.best_table(study, protocol)),
        *markdown.paragraphs(notes),
    ]
    for best in rows_of(study.best, protocol=protocol):
        blocks.append(markdown.heading(3, f"{place(best)}, {study.origin} data"))
        blocks.append(markdown.grid(tables.grid_table(study, best, cell)))
    return blocks


def comparison_table(study: Study) -> str:
    """Each feature set against each other one."""
    blocks = [markdown.heading(1, "Feature sets on the same folds")]
    blocks += markdown.paragraphs(_about_the_data(study))
    for protocol in study.settings.protocols:
        if section := sections.feature_sets(study, protocol):
            blocks += [_protocol_heading(protocol), markdown.table(section.table)]
            blocks += markdown.paragraphs(section.notes)
    return markdown.page(blocks)


def _protocol_heading(protocol: str) -> str:
    return f"## This study, {wording.PROTOCOL_TITLES[protocol]} (protocol `{protocol}`)"


def _about_the_data(study: Study) -> list[str]:
    return [*wording.preamble(study), *wording.warning_sentences(study.warnings)]


def wrapped(sentences: Iterable[str]) -> list[str]:
    return [
        textwrap.fill(sentence, TERMINAL_WIDTH, subsequent_indent="  ", break_on_hyphens=False)
        for sentence in sentences
    ]


def aligned(table: tables.Table) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  ".join(map(str.ljust, line, widths)).rstrip() for line in table]
