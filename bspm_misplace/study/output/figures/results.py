"""Figures of how well the classifiers did."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from sklearn.metrics import roc_curve

from bspm_misplace.study.folder import Study
from bspm_misplace.study.output import sections, wording
from bspm_misplace.study.output.figures import frame
from bspm_misplace.study.output.figures.frame import CaptionedFigure, column
from bspm_misplace.study.output.text import against_first_set
from bspm_misplace.study.output.wording import PROTOCOL_TITLES, place, problem_of, rows_of
from bspm_misplace.study.rows import TableRow

PUBLISHED_LABEL = "best of Rjoob 2019"
_MOST_UPRIGHT_LETTERS = 105  # Of the tick labels of one row of panels.


def accuracy_figure(study: Study) -> CaptionedFigure:
    """Every ranker with every classifier, in the manner of the paper's Fig. 2."""
    settings = study.settings
    rankers = [study.method_label("ranker", name) for name in settings.rankers]
    methods = "ranker and classifier" if wording.is_ranked(study) else "classifier"
    title = f"This study: accuracy of each {methods}, with 95 % intervals."
    notes = []
    if wording.published_rows(study):
        notes.append(
            f"The dashed line is the best of Rjoob et al. 2019, on {wording.PUBLISHED_DATA}."
        )
    n_rows, n_columns = frame.grid_shape(len(study.best))
    figure = frame.new_figure(max(3.0, 0.9 + 1.6 * n_rows), title, study, notes)
    all_axes = frame.panels(figure, len(study.best), y_label="accuracy (%)")
    for axes, best in zip(all_axes, study.best, strict=True):
        for number, classifier in enumerate(settings.classifiers):
            rows = rows_of(study.accuracy, **problem_of(best), classifier=classifier)
            x = np.arange(len(rankers)) + frame.side_by_side(number, len(settings.classifiers))
            style, label = frame.style_of(number), study.method_label("classifier", classifier)
            low, high = 100 * column(rows, "ci_low"), 100 * column(rows, "ci_high")
            axes.vlines(x, low, high, color=style["color"], linewidth=0.7)
            axes.plot(x, 100 * column(rows, "accuracy"), ls="", ms=2.5, label=label, **style)
        if best["paper_accuracy"] is not None:
            published = 100 * best["paper_accuracy"]
            axes.axhline(published, color="0.4", ls="--", linewidth=0.8, label=PUBLISHED_LABEL)
        is_crowded = n_columns * len(rankers) * max(map(len, rankers)) > _MOST_UPRIGHT_LETTERS
        slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if is_crowded else {}
        labels = rankers if wording.is_ranked(study) else ["all features"]
        axes.set_xticks(range(len(rankers)), labels, parse_math=False, **slant)
        axes.set_xlim(-0.5, len(rankers) - 0.5)
        frame.panel_title(axes, place(best), best)
        frame.tidy(axes, grid="y")
    frame.legend_below(figure)
    return figure


def _by_lead(
    study: Study, title: str, x_label: str, y_label: str, notes: list[str]
) -> tuple[CaptionedFigure, Iterator[tuple[Axes, TableRow]]]:
    """A figure with a panel for each lead, and each best result with the panel to draw it in."""
    best = frame.believed(study)
    leads = frame.distinct(best, "lead")
    n_rows, n_columns = frame.grid_shape(len(leads))
    figure = frame.new_figure(0.5 + n_rows * (2.3 if n_columns > 2 else 2.8), title, study, notes)
    axes_of = dict(zip(leads, frame.panels(figure, len(leads), x_label, y_label), strict=True))
    for lead, axes in axes_of.items():
        frame.panel_title(axes, lead, best[0])
        frame.tidy(axes, grid="both")
    return figure, ((axes_of[row["lead"]], row) for row in best)


def _move_label(row: TableRow) -> str:
    return " ".join(wording.move(row).replace(" ", ", ", 1).split()) if row["ics"] else row["move"]


def _finish_squares(figure: CaptionedFigure) -> None:
    """Gives panels from 0 to 100 % their diagonal, and the legend its place."""
    for axes in figure.axes:
        axes.plot([0, 100], [0, 100], color="0.6", ls=":", linewidth=0.8)
        axes.set_box_aspect(1)
    frame.legend_below(figure)


def roc_figure(study: Study) -> CaptionedFigure:
    """The ROC curve of the held-out predictions behind each best result."""
    title = "This study: ROC curves of the held-out predictions. A dot is the result in the tables."
    figure, drawn = _by_lead(study, title, "100 - specificity (%)", "sensitivity (%)", [])
    areas: dict[Axes, list[tuple[str, str]]] = {}
    for axes, best in drawn:
        rows, style = rows_of(study.predictions, **problem_of(best)), frame.move_style(study, best)
        false_alarms, sensitivity, _ = roc_curve(column(rows, "label"), column(rows, "score"))
        axes.plot(100 * false_alarms, 100 * sensitivity, color=style["color"], linewidth=1)
        own_cut = 100 * (1 - best["specificity"]), 100 * best["sensitivity"]
        axes.plot(*own_cut, ms=4, label=_move_label(best), **style)
        areas.setdefault(axes, []).append((wording.fraction(best, "auc"), style["color"]))
    for axes, lines in areas.items():
        for height, (text, colour) in enumerate([*reversed(lines), ("AUC (95 % CI)", "black")]):
            where: dict[str, Any] = {
                "xytext": (0, 9 * height),
                "textcoords": "offset points",
                "ha": "right",
            }
            axes.annotate(text, (100, 0), color=colour, fontsize=frame.SMALL_POINTS, **where)
    _finish_squares(figure)
    return figure


def reliability_figure(study: Study) -> CaptionedFigure:
    """How often a lead with a given score was in fact moved."""
    title = (
        "This study: reliability of the best classifier's held-out scores, in bins of 10 %, with "
        "95 % intervals. Scores that can be read as probabilities lie on the diagonal. Half of "
        "the leads are moved."
    )
    notes = sections.margin_sentences(study)
    figure, drawn = _by_lead(study, title, "mean score (%)", "leads that were moved (%)", notes)
    for axes, best in drawn:
        rows = rows_of(study.reliability, **problem_of(best), part="curve")
        x, style = 100 * column(rows, "mean_score"), frame.move_style(study, best)
        low, high = 100 * column(rows, "share_moved_low"), 100 * column(rows, "share_moved_high")
        axes.vlines(x, low, high, color=style["color"], linewidth=0.6, alpha=0.6)
        y = 100 * column(rows, "share_moved")
        axes.plot(x, y, ms=3, linewidth=1, label=_move_label(best), **style)
    _finish_squares(figure)
    return figure


def learning_figure(study: Study) -> CaptionedFigure:
    """Accuracy against the number of patients that were trained on."""
    title = (
        "This study: accuracy on the same held-out patients against the number of training "
        "patients, with 95 % intervals. A curve that still rises would gain from a larger cohort."
    )
    figure, drawn = _by_lead(study, title, "training patients", "accuracy (%)", [])
    for axes, best in drawn:
        rows, style = rows_of(study.learning, **problem_of(best)), frame.move_style(study, best)
        x = column(rows, "n_patients")
        low, high = 100 * column(rows, "ci_low"), 100 * column(rows, "ci_high")
        axes.fill_between(x, low, high, color=style["color"], alpha=0.15, linewidth=0)
        y = 100 * column(rows, "accuracy")
        axes.plot(x, y, ms=3, linewidth=1, label=_move_label(best), **style)
    figure.axes[0].set_xlim(left=0)
    frame.legend_below(figure)
    return figure


def comparison_figure(study: Study) -> CaptionedFigure:
    """Each feature set's gain over the first."""
    best, against_first = frame.believed(study), against_first_set(study)
    rows = [row for one in best for row in rows_of(against_first, **problem_of(one))]
    sets = frame.distinct(rows, "feature_set")
    title = (
        f"This study: feature sets against the set {rows[0]['versus']!r}, on the same splits "
        f"({PROTOCOL_TITLES[study.protocol]}). The intervals are not corrected for their number."
    )
    figure = frame.new_figure(1 + 0.11 * len(rows) + 0.12 * len(best), title, study)
    (axes,) = frame.panels(figure, 1, "difference in accuracy (points), with its 95 % interval")
    for number, name in enumerate(sets):
        own, style = rows_of(rows, feature_set=name), frame.style_of(number)
        y = np.arange(len(best)) + frame.side_by_side(number, len(sets))
        low, high = 100 * column(own, "ci_low"), 100 * column(own, "ci_high")
        axes.hlines(y, low, high, color=style["color"], linewidth=1)
        axes.plot(100 * column(own, "difference"), y, ls="", ms=4, label=name, **style)
    axes.axvline(0, color="0.4", linewidth=0.8)
    frame.tidy(axes, grid="x")
    frame.name_the_rows([axes], list(map(place, best)))
    frame.legend_below(figure)
    return figure
