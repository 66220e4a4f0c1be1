"""Figures of which features carry the signal."""

from collections import defaultdict
from statistics import fmean

import numpy as np
from matplotlib.ticker import MaxNLocator

from bspm_misplace.study.folder import Study
from bspm_misplace.study.output import wording
from bspm_misplace.study.output.figures import frame
from bspm_misplace.study.output.figures.frame import CaptionedFigure, column
from bspm_misplace.study.output.wording import place, problem_of, rows_of
from bspm_misplace.study.rows import TableRow

MOST_KEPT_DRAWN, MOST_RANKS_DRAWN = 55, 16
LONGEST_LABEL = 34


def _labels(study: Study, names: list[str]) -> list[str]:
    labels = map(study.feature_label, names)
    return [x if len(x) <= LONGEST_LABEL else f"{x[: LONGEST_LABEL - 1]}…" for x in labels]


def _by_problem(study: Study, rows: list[TableRow]) -> list[list[TableRow]]:
    return [rows_of(rows, **problem_of(best)) for best in frame.believed(study)]


def _rising(by_problem: list[list[TableRow]], name: str) -> list[str]:
    """The features in the order of their mean in that column."""
    values = defaultdict(list)
    for row in (row for rows in by_problem for row in rows):
        values[row["feature"]].append(row[name])
    return sorted(values, key=lambda feature: fmean(values[feature]))


def ranking_figure(study: Study) -> CaptionedFigure:
    """Each feature's rank by each ranker, with its range over the folds."""
    rankers, by_problem = study.settings.rankers, _by_problem(study, study.ranking)
    ordered = _rising(by_problem, "mean_rank")
    names = ordered[:MOST_RANKS_DRAWN]
    which = "each feature" if names == ordered else f"the best {len(names)} of {len(ordered)}"
    spread = "the mean and range over five folds"
    if study.protocol == "paper":
        spread = "on the one training part"
    title = f"This study: the rank of {which} by each ranker, {spread}."
    n_rows, _ = frame.grid_shape(len(by_problem))
    row_inches = 0.45 + len(names) * float(np.clip(0.04 * len(rankers), 0.14, 0.2))
    figure = frame.new_figure(
        0.7 + n_rows * row_inches, title, study, wording.unchanged_sentences(study)
    )
    all_axes = frame.panels(figure, len(by_problem), "rank (1 is the best)")
    for axes, of_problem in zip(all_axes, by_problem, strict=True):
        for number, ranker in enumerate(rankers):
            rows = [row for row in rows_of(of_problem, ranker=ranker) if row["feature"] in names]
            y = np.array([names.index(row["feature"]) for row in rows], float)
            y += frame.side_by_side(number, len(rankers))
            style, label = frame.style_of(number), study.method_label("ranker", ranker)
            best, worst = column(rows, "best_rank"), column(rows, "worst_rank")
            axes.hlines(y, best, worst, color=style["color"], linewidth=0.7)
            axes.plot(column(rows, "mean_rank"), y, ls="", ms=2.2, label=label, **style)
        frame.panel_title(axes, place(of_problem[0]), of_problem[0])
        frame.tidy(axes)
    last_rank = max(row["rank"] for rows in by_problem for row in rows)
    all_axes[0].set_xticks(np.unique(np.linspace(1, last_rank, 4).round().astype(int)))
    frame.name_the_rows(all_axes, _labels(study, names))
    frame.legend_below(figure)
    return figure


def curve_figure(study: Study) -> CaptionedFigure:
    """Accuracy against the number of features, with each panel's best classifier."""
    title = (
        "This study: held-out accuracy with each ranker's best features, for the classifier chosen "
        "most often. A marker is the number that compact elimination kept (median of the folds), "
        "and the band is the 95 % interval for the ranker chosen most often."
    )
    problems = frame.believed(study)
    n_rows, _ = frame.grid_shape(len(problems))
    figure = frame.new_figure(0.8 + 2.1 * n_rows, title, study)
    all_axes = frame.panels(figure, len(problems), "number of features", "accuracy (%)")
    for axes, best in zip(all_axes, problems, strict=True):
        shown = problem_of(best) | {"classifier": best["classifier"]}
        for number, result in enumerate(rows_of(study.accuracy, **shown)):
            rows = rows_of(study.curve, **shown, ranker=result["ranker"])
            lengths, style = column(rows, "n_features"), frame.style_of(number)
            axes.plot(
                lengths,
                100 * column(rows, "accuracy"),
                markevery=[result["n_features"] - 1],
                markersize=4,
                linewidth=1,
                label=study.method_label("ranker", result["ranker"]),
                **style,
            )
            if result["ranker"] == best["ranker"]:
                low, high = 100 * column(rows, "ci_low"), 100 * column(rows, "ci_high")
                axes.fill_between(lengths, low, high, color=style["color"], alpha=0.15, lw=0)
        classifier = study.method_label("classifier", best["classifier"])
        frame.panel_title(axes, f"{place(best)}, {classifier}", best)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        frame.tidy(axes, grid="y")
    frame.legend_below(figure)
    return figure


def kept_figure(study: Study) -> CaptionedFigure:
    """How often elimination kept each feature."""
    by_problem = _by_problem(study, study.kept)
    ordered = _rising(by_problem, "share")[::-1]
    names = ordered[:MOST_KEPT_DRAWN]
    share_of = [{row["feature"]: 100 * row["share"] for row in rows} for rows in by_problem]
    shares = np.array([[own[name] for own in share_of] for name in names])
    which = "each feature was" if names == ordered else f"the first {len(names)} features were"
    title = (
        f"This study: how often {which} kept, in % of all fits "
        f"({wording.PROTOCOL_TITLES[study.protocol]})."
    )
    notes = []
    if study.settings.elimination == "paper":
        notes.append(
            "The paper's elimination stops early and keeps useless features too. "
            "The ranking and compact elimination show those that matter."
        )
    figure = frame.new_figure(0.7 + 0.135 * len(names), title, study, notes)
    (axes,) = frame.panels(figure, 1)
    x_edges, y_edges = np.arange(shares.shape[1] + 1) - 0.5, np.arange(len(names) + 1) - 0.5
    axes.pcolormesh(x_edges, y_edges, shares, cmap="Blues", vmin=0, vmax=100)
    axes.invert_yaxis()
    for y, x in np.ndindex(shares.shape):
        ink = {"color": "white" if shares[y, x] > 55 else "black", "size": frame.SMALL_POINTS}
        axes.text(x, y, f"{shares[y, x]:.0f}", ink, ha="center", va="center").set_in_layout(False)
    axes.set_xticks(range(len(by_problem)), [_stacked(rows[0]) for rows in by_problem])
    axes.set_yticks(range(len(names)), _labels(study, names), parse_math=False)
    axes.tick_params(labelsize=frame.SMALL_POINTS, length=0)
    for label in axes.get_xticklabels():
        label.set_parse_math(False)
    return figure


def _stacked(row: TableRow) -> str:
    """A lead and move in short lines."""
    separator = " " if row["ics"] else ":"
    parts = wording.move(row).split(separator, 1)
    return "\n".join([row["lead"], *(part.strip().replace(", ", "\n") for part in parts)])
