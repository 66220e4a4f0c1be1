"""Table 2 in LaTeX, and the paper's own to compare with.

The file needs no package. It compiles by itself, and can be given to ``\\input``.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bspm_misplace.core.surface.layout import ORDINALS
from bspm_misplace.study.folder import Study, TableRow
from bspm_misplace.study.output import tables, wording
from bspm_misplace.study.output.escaping import escaped
from bspm_misplace.study.output.wording import percent, place, problem_of, rows_of
from bspm_misplace.study.published import ABBREVIATIONS, published_accuracy, published_feature_count
from bspm_misplace.study.settings import CLASSIFIERS, RANKERS

# Beyond these a table is too wide or too long for a page, and is cut into several.
MOST_COLUMNS, MOST_HEADING_LETTERS, MOST_LINES = 10, 56, 33

_START = r"""% Written by bspm-misplace. Compile this file, or \input it into your paper.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\bspmBegin{}\def\bspmEnd{}
\else
  \documentclass[a4paper]{article}
  \addtolength{\textwidth}{4cm}\addtolength{\hoffset}{-2cm}
  \addtolength{\textheight}{4cm}\addtolength{\voffset}{-2cm}
  \def\bspmBegin{\begin{document}}\def\bspmEnd{\end{document}}
\fi
\bspmBegin"""
_END = r"\bspmEnd"


class _Panel(NamedTuple):
    """One lead at one space, in LaTeX. ``rows`` maps each classifier to a cell for each heading."""

    title: str
    headings: list[str]
    rows: dict[str, list[str]]


def table_2(study: Study) -> str:
    """For each protocol, every ranker with every classifier and the best; then the paper's."""
    parts = [_START]
    # The protocol to believe comes first.
    for protocol in sorted(study.settings.protocols, key=lambda name: name != study.protocol):
        parts += [*_own_tables(study, protocol), *_best_tables(study, protocol)]
    parts += [*_group_tables(study), *_sufficient_tables(study), *_published_tables(study), _END]
    return "\n\n".join(parts) + "\n"


def _own_tables(study: Study, protocol: str) -> Iterator[str]:
    by_space = [
        [_own_panel(study, best) for best in rows_of(study.best, protocol=protocol, ics=ics)]
        for ics in study.settings.spaces
    ]
    caption = (
        f"{_whose(study, protocol)}: accuracy in per cent of detecting a misplaced lead, "
        "for each ranker and classifier."
    )
    count = "the median number of features over the folds"
    if protocol == "paper":
        count = "the number of features kept"
    key = f"A superscript is {count}. Bold is the highest for a lead and space."
    label_letters = sum(len(study.method_label("ranker", name)) for name in study.settings.rankers)
    notes = [key, *_notes(study, protocol)]
    return _grids(by_space, label_letters, caption, f"bspm-{protocol}", notes)


def _own_panel(study: Study, best: TableRow) -> _Panel:
    rows = rows_of(study.accuracy, **problem_of(best))
    highest = max(row["accuracy"] for row in rows)
    return _Panel(
        escaped(place(best)),
        [escaped(study.method_label("ranker", name)) for name in study.settings.rankers],
        {
            escaped(study.method_label("classifier", name)): [
                _accuracy(row["accuracy"], highest) + _superscript(row["n_features"])
                for row in rows_of(rows, classifier=name)
            ]
            for name in study.settings.classifiers
        },
    )


def _published_tables(study: Study) -> Iterator[str]:
    settings = study.settings
    by_space = [[_published_panel(lead, ics) for lead in settings.leads] for ics in settings.spaces]
    caption = (
        "For comparison, quoted from Table 2 of Rjoob et al., J Electrocardiol 2019: accuracy in "
        f"per cent on {wording.PUBLISHED_DATA}. These are not this study's results."
    )
    key = "A superscript is the number of features that the paper gives for that ranker."
    return _grids(by_space, 0, caption, "bspm-published", [key, wording.PUBLISHED_KEY])


def _published_panel(lead: str, ics: int) -> _Panel:
    accuracies = {
        name: [published_accuracy(lead, ics, ranker, name) or 0.0 for ranker in RANKERS]
        for name in CLASSIFIERS
    }
    highest = max(max(row) for row in accuracies.values())
    return _Panel(
        f"Rjoob 2019: {lead}, {ORDINALS[ics]} space",
        [
            ABBREVIATIONS[name] + _superscript(published_feature_count(lead, ics, name))
            for name in RANKERS
        ],
        {
            ABBREVIATIONS[name]: [_accuracy(share, highest) for share in row]
            for name, row in accuracies.items()
        },
    )


def _best_tables(study: Study, protocol: str) -> Iterator[str]:
    caption = (
        f"{_whose(study, protocol)}: the best result for each lead and space, in per cent. "
        "Intervals are from resampling patients."
    )
    notes = [wording.PUBLISHED_SENTENCE, *wording.named_result_sentences(study, protocol)]
    notes += _notes(study, protocol)
    table = tables.best_table(study, protocol)
    return _lists("llrrrrrrl", table, caption, f"bspm-{protocol}-best", notes)


def _group_tables(study: Study) -> Iterator[str]:
    if study.groups and any(study.features.groups):
        caption = f"{_whose(study, study.protocol)}: the best result in each group, in per cent."
        notes = _notes(study, study.protocol)
        yield from _lists("lllrrrrrrr", tables.group_table(study), caption, "bspm-groups", notes)


def _sufficient_tables(study: Study) -> Iterator[str]:
    if study.curve:
        caption = f"{_whose(study, study.protocol)}: the features that suffice."
        notes = [wording.SUFFICIENT_KEY, *wording.unchanged_sentences(study)]
        notes += _notes(study, study.protocol)
        table = tables.sufficient_table(study)
        yield from _lists(r"lrp{0.55\linewidth}", table, caption, "bspm-features", notes)


def _whose(study: Study, protocol: str) -> str:
    return f"This study ({study.origin} data, {wording.PROTOCOL_TITLES[protocol]})"


def _notes(study: Study, protocol: str) -> list[str]:
    design = f"Protocol: {wording.PROTOCOL_SENTENCES[protocol]}."
    return [design, *wording.preamble(study), *wording.warning_sentences(study)]


def _grids(
    by_space: list[list[_Panel]], heading_letters: int, caption: str, label: str, notes: list[str]
) -> Iterator[str]:
    """The leads stand side by side, as in the paper, where they fit."""
    n_leads, first = len(by_space[0]), by_space[0][0]
    n_rankers = len(first.headings)
    if n_leads * n_rankers <= MOST_COLUMNS and n_leads * heading_letters <= MOST_HEADING_LETTERS:
        bands = by_space
    else:
        n_parts = max(-(-n_rankers // MOST_COLUMNS), -(-heading_letters // MOST_HEADING_LETTERS))
        panels = [panel for of_space in by_space for panel in of_space]
        bands = [[part] for panel in panels for part in _parts(panel, n_parts)]
    n_columns = max(sum(len(panel.headings) for panel in band) for band in bands)
    bands_a_table = max(1, MOST_LINES // (len(first.rows) + 2))
    pages = [
        [line for band in bands[start : start + bands_a_table] for line in _band(band)]
        for start in range(0, len(bands), bands_a_table)
    ]
    return _continued("l" * (1 + n_columns), pages, caption, label, notes)


def _lists(
    columns: str, table: tables.Table, caption: str, label: str, notes: list[str]
) -> Iterator[str]:
    """A table of plain text, with its headings again on each page."""
    headings, *rows = (_line([escaped(_with_dashes(text)) for text in row]) for row in table)
    pages = [
        [r"\hline", headings, r"\hline", *rows[start : start + MOST_LINES]]
        for start in range(0, len(rows), MOST_LINES)
    ]
    return _continued(columns, pages, caption, label, notes)


def _with_dashes(text: str) -> str:
    return text.replace("-", "–") if re.fullmatch(r"[\d.]+-[\d.]+", text) else text


def _continued(
    columns: str, pages: list[list[str]], caption: str, label: str, notes: list[str]
) -> Iterator[str]:
    yield _table(columns, pages[0], caption, label, notes)
    for number, lines in enumerate(pages[1:], start=2):
        yield _table(columns, lines, f"{caption} Continued.", f"{label}-{number}", notes)


def _parts(panel: _Panel, n_parts: int) -> Iterator[_Panel]:
    width = -(-len(panel.headings) // n_parts)
    for start in range(0, len(panel.headings), width):
        columns = slice(start, start + width)
        rows = {name: cells[columns] for name, cells in panel.rows.items()}
        yield _Panel(panel.title, panel.headings[columns], rows)


def _band(panels: list[_Panel]) -> list[str]:
    titles = [rf"\multicolumn{{{len(one.headings)}}}{{l}}{{{one.title}}}" for one in panels]
    headings = [heading for panel in panels for heading in panel.headings]
    rows = [
        [name, *(cell for panel in panels for cell in panel.rows[name])] for name in panels[0].rows
    ]
    return [r"\hline", _line(["", *titles]), _line(["", *headings]), r"\hline", *map(_line, rows)]


def _table(columns: str, lines: list[str], caption: str, label: str, notes: list[str]) -> str:
    return "\n".join(
        [
            r"\begin{table}[htbp]",
            rf"\caption{{{escaped(caption)}}}",
            rf"\label{{tab:{label}}}",
            r"\smallskip\scriptsize\setlength{\tabcolsep}{1pt}\renewcommand{\arraystretch}{1.4}",
            rf"\begin{{tabular*}}{{\linewidth}}{{@{{\extracolsep{{\fill}}}}{columns}}}",
            *lines,
            r"\hline",
            r"\end{tabular*}",
            r"\par\smallskip\raggedright",
            *map(escaped, notes),
            r"\end{table}",
        ]
    )


def _line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _accuracy(share: float, highest: float) -> str:
    return rf"\textbf{{{percent(share)}}}" if share == highest else percent(share)


def _superscript(n_features: int) -> str:
    return rf"\textsuperscript{{{n_features}f}}"
