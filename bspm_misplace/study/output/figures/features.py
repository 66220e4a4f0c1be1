"""Figures of which features carry the signal."""

from collections import Counter

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bspm_misplace.core.surface.layout import ORDINALS
from bspm_misplace.study.folder import Study, TableRow
from bspm_misplace.study.output import wording
from bspm_misplace.study.output.figures import frame
from bspm_misplace.study.output.figures.frame import column
from bspm_misplace.study.output.wording import problem_of, rows_of

MOST_KEPT_DRAWN, MOST_RANKS_DRAWN = 100, 20
LONGEST_LABEL = 40


def _labels(study: Study, names: list[str]) -> list[str]:
    return [study.feature_label(name)[:LONGEST_LABEL] for name in names]


def _by_mean_rank(rows: list[TableRow]) -> list[str]:
    totals: Counter[str] = Counter()
    for row in rows:
        totals[row["feature"]] += row["mean_rank"]
    return sorted(totals, key=totals.__getitem__)


def ranking_figure(study: Study) -> Figure:
    """Each feature's rank by each ranker, with its range over the folds."""
    settings, n_features = study.settings, len(study.features.columns)
    n_drawn = min(n_features, MOST_RANKS_DRAWN)
    which = "each feature" if n_drawn == n_features else f"the best {n_drawn} of {n_features}"
    spread = "the mean and range over five folds"
    if study.protocol == "paper":
        spread = "on the one training part"
    title = f"This study: the rank of {which} by each ranker, {spread}"
    n_rows, n_columns = len(settings.leads), len(settings.spaces)
    row_inches = 1 + n_drawn * max(0.2, 0.055 * len(settings.rankers))
    notes = wording.unchanged_sentences(study)
    figure = frame.new_figure(2 + 3.4 * n_columns, 0.5 + n_rows * row_inches, title, study, notes)
    grid = figure.subplots(n_rows, n_columns, sharex=True, sharey="row", squeeze=False)
    for panels, lead in zip(grid, settings.leads, strict=True):
        of_lead = rows_of(study.ranking, protocol=study.protocol, lead=lead)
        names = _by_mean_rank(of_lead)[:n_drawn]
        for axes, ics in zip(panels, settings.spaces, strict=True):
            for number, ranker in enumerate(settings.rankers):
                by_name = {row["feature"]: row for row in rows_of(of_lead, ics=ics, ranker=ranker)}
                rows = [by_name[name] for name in names]
                y = np.arange(n_drawn) + frame.side_by_side(number, len(settings.rankers))
                style, label = frame.style_of(number), study.method_label("ranker", ranker)
                best, worst = column(rows, "best_rank"), column(rows, "worst_rank")
                axes.hlines(y, best, worst, color=style["color"], linewidth=1)
                axes.plot(column(rows, "mean_rank"), y, ls="", ms=3, label=label, **style)
            for shaded in range(0, n_drawn, 2):
                axes.axhspan(shaded - 0.5, shaded + 0.5, color="0.955", linewidth=0, zorder=0)
            frame.panel_title(axes, rows[0])
            frame.tidy(axes)
            axes.tick_params(left=False)
        panels[0].set_yticks(range(n_drawn), _labels(study, names), parse_math=False)
        panels[0].set_ylim(n_drawn - 0.5, -0.5)
    for axes in grid[-1]:
        axes.set_xlabel("rank (1 is the best)", fontsize=9)
        axes.set_xticks(np.unique(np.linspace(1, n_features, 6).round().astype(int)))
    frame.legend_below(figure, grid[0, 0])
    return figure


def curve_figure(study: Study) -> Figure:
    """Accuracy against the number of features, with each panel's best classifier."""
    settings = study.settings
    n_rows, n_columns = len(settings.leads), len(settings.spaces)
    title = (
        "This study: held-out accuracy with each ranker's best features, for the classifier chosen "
        "most often. A marker is the number that compact elimination kept (median of the folds), "
        "and the band is the 95 % interval for the ranker chosen most often."
    )
    figure = frame.new_figure(4 * n_columns, 0.8 + 2.9 * n_rows, title, study)
    grid = figure.subplots(n_rows, n_columns, sharex=True, sharey=True, squeeze=False)
    for axes, best in zip(grid.flat, rows_of(study.best, protocol=study.protocol), strict=True):
        shown = problem_of(best) | {"classifier": best["classifier"]}
        for number, result in enumerate(rows_of(study.accuracy, **shown)):
            rows = rows_of(study.curve, **shown, ranker=result["ranker"])
            lengths, style = column(rows, "n_features"), frame.style_of(number)
            axes.plot(
                lengths,
                100 * column(rows, "accuracy"),
                markevery=[result["n_features"] - 1],
                linewidth=1.2,
                label=study.method_label("ranker", result["ranker"]),
                **style,
            )
            if result["ranker"] == best["ranker"]:
                low, high = 100 * column(rows, "ci_low"), 100 * column(rows, "ci_high")
                axes.fill_between(lengths, low, high, color=style["color"], alpha=0.15, lw=0)
        frame.panel_title(axes, best, f", {study.method_label('classifier', best['classifier'])}")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        frame.tidy(axes, grid="y")
    for axes in grid[-1]:
        axes.set_xlabel("number of features", fontsize=9)
    figure.supylabel("accuracy (%)", fontsize=10)
    frame.legend_below(figure, grid[0, 0])
    return figure


def kept_figure(study: Study) -> Figure:
    """How often elimination kept each feature."""
    rows = rows_of(study.kept, protocol=study.protocol)
    names = study.features.names
    shares = 100 * column(rows, "share").reshape(-1, len(names)).T
    order = np.argsort(-shares.mean(axis=1), kind="stable")[:MOST_KEPT_DRAWN]
    title = (
        "This study: how often each feature was kept, in % of all fits "
        f"({wording.PROTOCOL_TITLES[study.protocol]})"
    )
    notes = []
    if study.settings.elimination == "paper":
        notes.append(
            "The paper's elimination stops early and keeps useless features too. "
            "For those that matter, see the ranking, or use --elimination compact."
        )
    figure = frame.new_figure(7.5, 1 + 0.24 * len(order), title, study, notes)
    axes = figure.subplots()
    x_edges, y_edges = np.arange(shares.shape[1] + 1) - 0.5, np.arange(len(order) + 1) - 0.5
    axes.pcolormesh(x_edges, y_edges, shares[order], cmap="Blues", vmin=0, vmax=100)
    axes.invert_yaxis()
    for (y, x), share in np.ndenumerate(shares[order]):
        ink = "white" if share > 55 else "black"
        text = axes.text(x, y, f"{share:.0f}", ha="center", va="center", fontsize=8, color=ink)
        text.set_in_layout(False)
    places = [
        f"{row['lead']}, {ORDINALS[row['ics']]}\n{row['rise_mm']} mm" for row in rows[:: len(names)]
    ]
    axes.set_xticks(range(len(places)), places, size=9)
    labels = _labels(study, [names[at] for at in order])
    axes.set_yticks(range(len(order)), labels, size=9, parse_math=False)
    return figure
