"""The rows of ``validation.csv``, and their text."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bspm_misplace import __version__
from bspm_misplace.core import Array
from bspm_misplace.core.surface.layout import ORDINALS, RIGHT_SPACE, Layout
from bspm_misplace.study.analysis.intervals import median_interval, share_interval
from bspm_misplace.study.output import markdown
from bspm_misplace.study.validation import scores

FORMAT_VERSION = 2
DIGITS = 4
_FLAG_HEADINGS = {
    (scores.DETECTOR, scores.FLAGGED): "height detector, %",
    (scores.BEDSIDE, scores.FLAGGED): "bedside rule, %",
}
_MILLIMETRE_HEADINGS = {
    (scores.RISE, scores.MILLIMETRES): "rise, mm",
    (scores.RISE, scores.ERROR_MM): "its error, mm",
    (scores.CHANGE, scores.MILLIMETRES): "change, mm",
    (scores.CHANGE, scores.ERROR_MM): "its error, mm",
}
_EXPANSION_HEADINGS = {
    (scores.EXPANSION, scores.CORRELATION): "correlation",
    (scores.EXPANSION, scores.ERROR): "relative error",
    (scores.UNMOVED, scores.ERROR): "relative error of the unmoved lead",
}
_TABLES = {
    "The maps in which V1 or V2 is flagged as too high. At the right place these are false "
    "alarms, and above it they are the sensitivity.": _FLAG_HEADINGS,
    "The height detector's millimetres, as medians. The rise is what a report gives for one ECG, "
    "and the change what it gives when the right placement is the previous ECG. An error is the "
    "distance from the true rise.": _MILLIMETRE_HEADINGS,
    "The raised leads that the expansion predicts from the standard ones, against the maps' "
    "own: medians, from QRS onset to the end of T.": _EXPANSION_HEADINGS,
}
_NOT_JUDGED = (
    "Not judged: the height detector needs V1, V2 and two of V3-V6, and the expansion needs four "
    f"chest leads and a rise of at most {scores.HIGHEST_RISE_MM} mm."
)
_NO_EVIDENCE = "Maps that a model made are no evidence for that model: only recorded ones are."


def table_rows(
    answers: Array, patients: Sequence[str], layout: Layout, labels: Mapping[str, str]
) -> list[dict[str, Any]]:
    """A row for each question: a share from 0 to 1 for "flagged", and otherwise a median.

    ``answers`` is subjects × questions, and ``labels`` are further columns. ``rise_mm`` is the
    mean of V1's and V2's where a row has both.
    """
    rows = []
    for question, column in zip(scores.questions(layout), answers.T, strict=True):
        is_judged = np.isfinite(column)
        values, owners = column[is_judged].astype(float), np.array(patients)[is_judged]
        figures: list[float | None] = [None] * 3
        if len(values) and question.measure == scores.FLAGGED:
            figures = [values.mean(), *share_interval(values, owners)]
        elif len(values):
            figures = [float(np.median(values)), *median_interval(values, owners)]
        value, low, high = (x if x is None else round(float(x), DIGITS) for x in figures)
        rises = [layout.rises_mm[lead, question.ics] for lead in question.leads]
        rows.append(
            {
                "method": question.method,
                "measure": question.measure,
                "lead": " and ".join(question.leads),
                "ics": question.ics,
                "rise_mm": round(sum(rises) / len(rises)),
                "value": value,
                "ci_low": low,
                "ci_high": high,
                "n_maps": len(values),
                "n_patients": len(set(owners)),
                **labels,
                "release": __version__,
                "format_version": FORMAT_VERSION,
            }
        )
    return rows


def as_text(rows: Sequence[Mapping[str, Any]]) -> str:
    """The rows as a page of Markdown."""
    most = max(rows, key=lambda row: row["n_maps"])
    warnings = filter(None, most["warnings"].split(" | "))
    blocks = [markdown.heading(1, f"The models of bspm-misplace {most['release']} on these maps")]
    blocks += markdown.paragraphs(
        [
            f"Data: {most['origin_statement']}; {most['n_maps']} maps of {most['n_patients']} "
            "patients. In brackets are 95 % intervals by patient.",
            *([] if most["origin"] == "recorded" else [_NO_EVIDENCE]),
            *(f"Warning: {text.removesuffix('.')}." for text in warnings),
        ]
    )
    for introduction, headings in _TABLES.items():
        table = _table(rows, headings, most["n_maps"])
        blocks += [introduction, markdown.table(table)] if len(table) > 1 else []
    blocks += [_NOT_JUDGED] if any(row["n_maps"] < most["n_maps"] for row in rows) else []
    return markdown.page(blocks)


def _table(
    rows: Sequence[Mapping[str, Any]], headings: Mapping[tuple[str, str], str], n_maps: int
) -> list[list[str]]:
    cells: dict[tuple[str, str], dict[tuple[str, str], str]] = {}
    for row in rows:
        if (column := (row["method"], row["measure"])) in headings:
            rise = "right place" if row["ics"] == RIGHT_SPACE else f"{row['rise_mm']} mm"
            place = (row["lead"], f"{ORDINALS[row['ics']]}, {rise}")
            cells.setdefault(place, {})[column] = _cell(row, n_maps)
    body = ([*place, *(own.get(key, "") for key in headings)] for place, own in cells.items())
    return [["lead", "space", *headings.values()], *body]


def _cell(row: Mapping[str, Any], n_maps: int) -> str:
    if row["value"] is None:
        return "not judged"
    factor, digits = (100, 1) if row["measure"] == scores.FLAGGED else (1, 2)
    digits = 0 if row["measure"] in (scores.MILLIMETRES, scores.ERROR_MM) else digits
    value, low, high = (f"{factor * row[k]:.{digits}f}" for k in ("value", "ci_low", "ci_high"))
    fewer = f", in {row['n_maps']} maps" if row["n_maps"] < n_maps else ""
    return f"{value} ({low} to {high}){fewer}"
