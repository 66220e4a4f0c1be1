"""The studied placements on a torso, with one subject's leads at each."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bspm_misplace import torso
from bspm_misplace.core import CHEST_LEADS, PLACEMENTS, InputError, parse_move
from bspm_misplace.study.data.subjects import Subject
from bspm_misplace.study.folder import Study
from bspm_misplace.study.output import wording
from bspm_misplace.study.output.figures import frame
from bspm_misplace.study.output.figures.frame import CaptionedFigure
from bspm_misplace.study.rows import TableRow

_MOST_ROWS = 3
_LABEL_OFFSETS = {"V3": (3, 7), "V4": (-8, -5), "V5": (0, 7), "V6": (9, 0)}  # In points.
_ACROSS = {"left": 1, "right": -1}  # The patient's left is on the drawing's right.


def torso_figure(study: Study, subject: Subject, has_nodes: bool = True) -> CaptionedFigure:
    """``has_nodes`` is false for a user's layout, of whose sites only the rises are known."""
    problems = frame.believed(study)
    # Not by name, for a file's name may be a patient's.
    title = "This study: the first subject's leads under each move, with the right place in grey."
    notes = []
    if not (has_nodes and all(row["ics"] for row in problems)):
        notes.append("The torso is a flat sketch, and omits a site whose place is not known.")
    n_rows = min(len(problems), _MOST_ROWS)
    n_columns = math.ceil(len(problems) / n_rows)
    figure = frame.new_figure(max(3.0, 0.4 + 1.15 * n_rows), title, study, notes)
    grid = figure.add_gridspec(n_rows, 1 + n_columns, width_ratios=[1.5] + [1] * n_columns)
    _draw_torso(figure.add_subplot(grid[:, 0]), study, has_nodes)
    right, first = subject.beat(), None
    ms = 1000 * (np.arange(right.n_samples) - right.waves.qrs_on) / right.fs
    for number, row in enumerate(problems):
        lead, colour = row["lead"], frame.move_style(study, row)["color"]
        axes = figure.add_subplot(grid[number % n_rows, 1 + number // n_rows], sharey=first)
        first = first or axes
        moved = subject.beat(study.features.move(row["move"]), study.settings.moving(lead))
        axes.plot(ms, right.lead(lead), color="0.75", linewidth=0.8)
        axes.plot(ms, moved.lead(lead), color=colour, linewidth=1)
        node = f"\nnode {_node(row)}" if has_nodes and row["ics"] else ""
        style: dict[str, Any] = {
            "fontsize": frame.SMALL_POINTS,
            "parse_math": False,
            "y": 1,
            "pad": 3,
        }
        axes.set_title(wording.place(row) + node, **style)
        frame.tidy(axes)
        is_lowest = number % n_rows == n_rows - 1 or number == len(problems) - 1
        axes.tick_params(labelbottom=is_lowest, labelleft=number < n_rows)
        axes.set_ylabel("mV" if number < n_rows else "", fontsize=frame.TEXT_POINTS)
        axes.set_xlabel("ms from QRS onset" if is_lowest else "", fontsize=frame.TEXT_POINTS)
    return figure


def _draw_torso(axes: Axes, study: Study, has_nodes: bool) -> None:
    axes.fill(*torso.OUTLINE.T, facecolor="#F4EFEA", edgecolor="0.55", linewidth=0.8)
    for lead in CHEST_LEADS:
        axes.plot(*torso.site_xy(lead), "o", color="0.7", markersize=5)
        label: dict[str, Any] = {
            "color": "0.3",
            "fontsize": frame.SMALL_POINTS,
            "textcoords": "offset points",
        }
        offset = _LABEL_OFFSETS.get(lead, (0, -7))
        axes.annotate(lead, torso.site_xy(lead), offset, ha="center", va="center", **label)
    for row in frame.believed(study):
        if site := _moved_site(row, has_nodes):
            style = frame.move_style(study, row)
            line = np.transpose([torso.site_xy(row["lead"]), site])
            axes.plot(*line, color="0.7", linewidth=0.6, zorder=1)
            axes.plot(*site, markersize=5, **style)
    axes.set_aspect("equal")
    axes.invert_yaxis()
    axes.axis("off")


def _moved_site(row: TableRow, has_nodes: bool) -> tuple[float, float] | None:
    """Where to draw the row's electrode, in mm with y downwards."""
    if has_nodes and row["ics"]:
        return torso.site_xy(_node(row))
    x, y = torso.site_xy(row["lead"])
    if row["rise_mm"]:
        return x, y - row["rise_mm"]
    with suppress(InputError):  # A layout's own name tells no direction.
        move = parse_move(row["move"])
        if move.site:
            return torso.site_xy(move.site)
        edge = torso.OUTLINE[:, 0].max()
        return float(np.clip(x + _ACROSS.get(move.direction, 0) * move.mm, -edge, edge)), y
    return None


def _node(row: TableRow) -> int:
    return {"V1": PLACEMENTS[row["ics"]].v1, "V2": PLACEMENTS[row["ics"]].v2}[row["lead"]]
