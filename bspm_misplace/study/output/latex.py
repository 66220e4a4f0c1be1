"""A study's tables in LaTeX, with the paper's own to compare with; and its figures' captions."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from bspm_misplace.core.surface.layout import ORDINALS
from bspm_misplace.study.folder import Study
from bspm_misplace.study.output import sections, tables, typesetting, wording
from bspm_misplace.study.output.escaping import escaped
from bspm_misplace.study.output.typesetting import GAP_POINTS, WIDTH_POINTS, line, points_of
from bspm_misplace.study.output.wording import percent, place, rows_of
from bspm_misplace.study.published import ABBREVIATIONS, published_accuracy, published_feature_count
from bspm_misplace.study.rows import TableRow
from bspm_misplace.study.settings import CLASSIFIERS, RANKERS

_CELL_POINTS = 27  # An accuracy with its superscript, and the gap after it.
_FOLDER = r"""% In your paper, load graphicx and say where the figures are: \def\bspmFolder{study/}
\providecommand{\bspmFolder}{}"""


class _Panel(NamedTuple):
    """One lead and move. Each heading is a ranker with its superscript, and each row a classifier
    with a cell for each heading. Superscripts and cells are LaTeX, and the rest is plain text."""

    title: str
    headings: list[tuple[str, str]]
    rows: list[list[str]]


def table_2(study: Study) -> str:
    """For each protocol, every ranker with every classifier and the best; the comparisons and
    further results; then the paper's."""
    floats: list[str] = []
    # The protocol to believe comes first.
    for protocol in sorted(study.settings.protocols, key=lambda name: name != study.protocol):
        floats += [*_own_tables(study, protocol), *_best_tables(study, protocol)]
    for name, title, table, notes in sections.further_sections(study):
        caption = f"{_whose(study, study.protocol)}: {title[0].lower()}{title[1:]}."
        all_notes = [*notes, *_notes(study, study.protocol)]
        floats += typesetting.plain_tables(table, caption, f"bspm-{name}", all_notes)
    if wording.published_rows(study):
        floats += _published_tables(study)
    return typesetting.document(floats)


def figures(captions: Mapping[str, str]) -> str:
    """Each PDF figure with its caption. ``captions`` is by the file's name, without its suffix."""
    floats = [
        typesetting.figure(rf"\bspmFolder {name}.pdf", caption, f"bspm-{name}")
        for name, caption in captions.items()
    ]
    return typesetting.document(floats, ["graphicx"], _FOLDER)


def _own_tables(study: Study, protocol: str) -> Iterator[str]:
    def panel(best: TableRow) -> _Panel:
        (_, *headings), *rows = tables.grid_table(study, best, _own_cell)
        return _Panel(place(best), [(heading, "") for heading in headings], rows)

    methods = "ranker and classifier" if wording.is_ranked(study) else "classifier"
    caption = (
        f"{_whose(study, protocol)}: accuracy in per cent of detecting a misplaced lead, "
        f"for each {methods}."
    )
    count = "the median number of features over the folds"
    if protocol == "paper" or not wording.is_ranked(study):
        count = "the number of features kept"
    key = f"A superscript is {count}. Bold is the highest for a lead and move."
    by_move = _by_move(rows_of(study.best, protocol=protocol), panel)
    notes = [key, *_notes(study, protocol)]
    return _grids(by_move, caption, f"bspm-{protocol}", notes)


def _own_cell(row: TableRow, is_highest: bool) -> str:
    return _accuracy(row["accuracy"], is_highest) + _superscript(row["n_features"])


def _by_move(rows: Sequence[TableRow], panel: Callable[[TableRow], _Panel]) -> list[list[_Panel]]:
    moves = dict.fromkeys(row["move"] for row in rows)
    return [list(map(panel, rows_of(rows, move=move))) for move in moves]


def _published_tables(study: Study) -> Iterator[str]:
    caption = (
        "For comparison, quoted from Table 2 of Rjoob et al., J Electrocardiol 2019: accuracy in "
        f"per cent on {wording.PUBLISHED_DATA}. These are not this study's results."
    )
    key = "A superscript is the number of features that the paper gives for that ranker."
    notes = [key, wording.PUBLISHED_KEY, *wording.two_published_figures(study)]
    by_move = _by_move(wording.published_rows(study), _published_panel)
    return _grids(by_move, caption, "bspm-published", notes)


def _published_panel(row: TableRow) -> _Panel:
    lead, ics = row["lead"], row["ics"]
    accuracies = {
        name: [published_accuracy(lead, ics, ranker, name) or 0.0 for ranker in RANKERS]
        for name in CLASSIFIERS
    }
    highest = max(map(max, accuracies.values()))
    return _Panel(
        f"Rjoob 2019: {lead}, {ORDINALS[ics]} space",
        [
            (ABBREVIATIONS[name], _superscript(published_feature_count(lead, ics, name)))
            for name in RANKERS
        ],
        [
            [ABBREVIATIONS[name], *(_accuracy(share, share == highest) for share in shares)]
            for name, shares in accuracies.items()
        ],
    )


def _best_tables(study: Study, protocol: str) -> Iterator[str]:
    caption = (
        f"{_whose(study, protocol)}: the best result for each lead and move, in per cent. "
        "Intervals are from resampling patients."
    )
    notes = [*wording.published_sentences(study), *wording.two_published_figures(study)]
    notes += [*wording.named_result_sentences(study, protocol), *_notes(study, protocol)]
    table = tables.best_table(study, protocol)
    return typesetting.plain_tables(table, caption, f"bspm-{protocol}-best", notes)


def _whose(study: Study, protocol: str) -> str:
    return f"This study ({study.origin} data, {wording.PROTOCOL_TITLES[protocol]})"


def _notes(study: Study, protocol: str) -> list[str]:
    design = f"Protocol: {wording.PROTOCOL_SENTENCES[protocol]}."
    return [design, *wording.preamble(study), *wording.warning_sentences(study.warnings)]


def _grids(
    by_move: list[list[_Panel]], caption: str, label: str, notes: list[str]
) -> Iterator[str]:
    """A move's leads stand side by side, as in the paper, where they fit."""
    first, every = by_move[0][0], [panel for band in by_move for panel in band]
    room = WIDTH_POINTS - max(points_of(name) + GAP_POINTS for name, *_ in first.rows)
    cell_points = [max(_CELL_POINTS, points_of(text) + 2) for text, _ in first.headings]
    panel_points = max(sum(cell_points), *(points_of(one.title) + GAP_POINTS for one in every))
    if side_by_side := int(room // panel_points):
        bands = [
            band[start : start + side_by_side]
            for band in by_move
            for start in range(0, len(band), side_by_side)
        ]
    else:
        n_rankers = max(1, int(room // max(cell_points)))
        bands = [[part] for panel in every for part in _parts(panel, n_rankers)]
    n_columns = max(sum(len(panel.headings) for panel in band) for band in bands)
    bands_a_table = max(1, typesetting.MOST_LINES // (len(first.rows) + 2))
    pages = [
        [text for band in bands[start : start + bands_a_table] for text in _band(band)]
        for start in range(0, len(bands), bands_a_table)
    ]
    return typesetting.continued("l" * (1 + n_columns), pages, caption, label, notes)


def _parts(panel: _Panel, width: int) -> Iterator[_Panel]:
    for start in range(0, len(panel.headings), width):
        columns = slice(start, start + width)
        rows = [[name, *cells[columns]] for name, *cells in panel.rows]
        yield _Panel(panel.title, panel.headings[columns], rows)


def _band(panels: list[_Panel]) -> list[str]:
    titles = [
        rf"\multicolumn{{{len(one.headings)}}}{{l}}{{{escaped(one.title)}}}" for one in panels
    ]
    headings = [escaped(name) + count for panel in panels for name, count in panel.headings]
    rows = [
        [escaped(same_classifier[0][0]), *(cell for _, *cells in same_classifier for cell in cells)]
        for same_classifier in zip(*(panel.rows for panel in panels), strict=True)
    ]
    return [r"\hline", line(["", *titles]), line(["", *headings]), r"\hline", *map(line, rows)]


def _accuracy(share: float, is_highest: bool) -> str:
    return rf"\textbf{{{percent(share)}}}" if is_highest else percent(share)


def _superscript(n_features: int) -> str:
    return rf"\textsuperscript{{{n_features}f}}"
