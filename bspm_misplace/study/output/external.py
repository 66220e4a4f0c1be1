"""The rows of ``external.csv`` for the terminal, in Markdown and in LaTeX."""

from collections.abc import Sequence
from functools import partial

from bspm_misplace.study.output import markdown, text, typesetting, wording
from bspm_misplace.study.output.tables import Cell, Table, by_place
from bspm_misplace.study.rows import TableRow

_TITLE = "Exported classifiers on a second cohort"
_KEY = (
    "Each flags above the threshold that was set in its own study. Sensitivity and specificity are "
    "in per cent, and in brackets are 95 % intervals by patient."
)
_CELLS: dict[str, Cell] = {
    "model": lambda row: row["model"],
    "sensitivity": partial(wording.share, column="sensitivity"),
    "specificity": partial(wording.share, column="specificity"),
    "AUC": partial(wording.fraction, column="auc"),
}


def summary(rows: Sequence[TableRow]) -> str:
    lines = [*text.wrapped(_about_the_data(rows)), "", *text.aligned(_table(rows))]
    return "\n".join([*lines, "", *text.wrapped(_notes(rows))])


def as_markdown(rows: Sequence[TableRow]) -> str:
    blocks = [markdown.heading(1, _TITLE), *markdown.paragraphs(_about_the_data(rows))]
    return markdown.page(
        [*blocks, markdown.table(_table(rows)), *markdown.paragraphs(_notes(rows))]
    )


def as_latex(rows: Sequence[TableRow]) -> str:
    caption = f"{_TITLE} ({rows[0]['origin']} data)."
    notes = [*_notes(rows), *_about_the_data(rows)]
    tables = typesetting.plain_tables(_table(rows), caption, "bspm-external", notes)
    return typesetting.document(tables)


def _table(rows: Sequence[TableRow]) -> Table:
    return by_place(rows, _CELLS)


def _about_the_data(rows: Sequence[TableRow]) -> list[str]:
    cohorts = dict.fromkeys(f"Data: {row['origin_statement']}; {row['data']}." for row in rows)
    warnings = dict.fromkeys(one for row in rows for one in row["warnings"].split(" | ") if one)
    return [*cohorts, *wording.caveats(rows[0]["origin"]), *wording.warning_sentences(warnings)]


def _notes(rows: Sequence[TableRow]) -> list[str]:
    trained = dict.fromkeys(
        f"{row['model']}, in its own study: {row['description']}." for row in rows
    )
    return [_KEY, *trained]
