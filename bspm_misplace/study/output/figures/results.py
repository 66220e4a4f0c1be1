"""Figures of how well the classifiers did."""

import numpy as np
from matplotlib.figure import Figure
from sklearn.metrics import roc_curve

from bspm_misplace.core.surface.layout import ORDINALS
from bspm_misplace.study.folder import Study
from bspm_misplace.study.output.figures import frame
from bspm_misplace.study.output.figures.frame import column
from bspm_misplace.study.output.text import against_first_set
from bspm_misplace.study.output.wording import PROTOCOL_TITLES, place, problem_of, rows_of

PUBLISHED_LABEL = "best of Rjoob 2019, at its own spaces"


def accuracy_figure(study: Study) -> Figure:
    """Every ranker with every classifier, in the manner of the paper's Fig. 2."""
    settings = study.settings
    n_rows, n_columns = len(settings.protocols) * len(settings.leads), len(settings.spaces)
    rankers = [study.method_label("ranker", name) for name in settings.rankers]
    title = "This study: accuracy of each ranker and classifier, with 95 % intervals"
    figure = frame.new_figure(4 * n_columns, 1 + 2.3 * n_rows, title, study)
    grid = figure.subplots(n_rows, n_columns, sharex=True, sharey=True, squeeze=False)
    for axes, best in zip(grid.flat, study.best, strict=True):
        for number, classifier in enumerate(settings.classifiers):
            rows = rows_of(study.accuracy, **problem_of(best), classifier=classifier)
            x = np.arange(len(rankers)) + frame.side_by_side(number, len(settings.classifiers))
            style, label = frame.style_of(number), study.method_label("classifier", classifier)
            low, high = 100 * column(rows, "ci_low"), 100 * column(rows, "ci_high")
            axes.vlines(x, low, high, color=style["color"], linewidth=1)
            axes.plot(x, 100 * column(rows, "accuracy"), ls="", ms=4, label=label, **style)
        published = 100 * best["paper_accuracy"]
        axes.axhline(published, color="0.4", ls="--", linewidth=1, label=PUBLISHED_LABEL)
        is_crowded = len(rankers) * max(map(len, rankers)) > 50
        slant = {"rotation": 30, "ha": "right"} if is_crowded else {}
        axes.set_xticks(range(len(rankers)), rankers, parse_math=False, **slant)
        axes.set_xlim(-0.5, len(rankers) - 0.5)
        frame.panel_title(axes, best)
        frame.tidy(axes, grid="y")
    figure.supylabel("accuracy (%)", fontsize=10)
    frame.legend_below(figure, grid[0, 0])
    return figure


def roc_figure(study: Study) -> Figure:
    """The ROC curve of the held-out predictions behind each best result."""
    leads = study.settings.leads
    title = "This study: ROC curves of the held-out predictions. A dot is the result in the tables."
    figure = frame.new_figure(4.6 * len(leads), 4.5, title, study)
    for axes, lead in zip(figure.subplots(1, len(leads), squeeze=False).flat, leads, strict=True):
        for best in rows_of(study.best, protocol=study.protocol, lead=lead):
            rows = rows_of(study.predictions, **problem_of(best))
            false_alarms, sensitivity, _ = roc_curve(column(rows, "label"), column(rows, "score"))
            colour = frame.SPACE_COLOURS[best["ics"]]
            label = (
                f"{ORDINALS[best['ics']]} ({best['rise_mm']} mm): "
                f"{best['auc']:.3f} ({best['auc_low']:.3f}-{best['auc_high']:.3f})"
            )
            axes.plot(100 * false_alarms, 100 * sensitivity, color=colour, label=label)
            own_cut = 100 * (1 - best["specificity"]), 100 * best["sensitivity"]
            axes.plot(*own_cut, "o", color=colour, ms=5)
        axes.plot([0, 100], [0, 100], color="0.7", ls=":", linewidth=1)
        axes.set(xlabel="100 - specificity (%)", ylabel="sensitivity (%)")
        axes.set_title(f"{lead}: {study.origin} data, {PROTOCOL_TITLES[study.protocol]}", size=9)
        axes.legend(title="space: AUC (95 % CI)", loc="lower right", fontsize=8, title_fontsize=8)
        frame.tidy(axes, grid="both")
    return figure


def comparison_figure(study: Study) -> Figure:
    """Each feature set's gain over the first."""
    rows = against_first_set(study)
    sets = list(dict.fromkeys(row["feature_set"] for row in rows))
    places = list(dict.fromkeys(map(place, rows)))
    title = (
        f"This study: feature sets against the set {rows[0]['versus']!r}, "
        f"on the same splits ({PROTOCOL_TITLES[study.protocol]})"
    )
    figure = frame.new_figure(8, 1.6 + 0.2 * len(rows) + 0.15 * len(places), title, study)
    axes = figure.subplots()
    for number, name in enumerate(sets):
        own, style = rows_of(rows, feature_set=name), frame.style_of(number)
        y = np.arange(len(places)) + frame.side_by_side(number, len(sets))
        low, high = 100 * column(own, "ci_low"), 100 * column(own, "ci_high")
        axes.hlines(y, low, high, color=style["color"])
        axes.plot(100 * column(own, "difference"), y, ls="", label=name, **style)
    axes.axvline(0, color="0.4", linewidth=1)
    axes.set_yticks(range(len(places)), places)
    axes.set_ylim(len(places) - 0.5, -0.5)
    axes.set_xlabel("difference in accuracy (points), with its 95 % interval")
    frame.tidy(axes, grid="x")
    frame.legend_below(figure, axes)
    return figure
