"""A study's figures. They use no pyplot, so a notebook's own state is left alone."""

from itertools import groupby, product
from operator import itemgetter
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bspm_misplace import torso
from bspm_misplace.core import PLACEMENTS
from bspm_misplace.study.data.subjects import Subject
from bspm_misplace.study.folder import Study
from bspm_misplace.study.output.text import NAMES, against_first_set, place, provenance
from bspm_misplace.study.settings import CLASSIFIERS, LEADS, ORDINALS, RANKERS

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
SPACE_COLOURS = {4: "#222222", 3: COLOURS[0], 2: COLOURS[2], 1: COLOURS[5]}
MOST_FEATURES_DRAWN = 100


def _figure(width: float, height: float, title: str, study: Study) -> Figure:
    figure = Figure(figsize=(max(width, 7.5), height), layout="constrained")
    figure.suptitle(f"{title}\n{provenance(study)}", fontsize=11, parse_math=False)
    return figure


def _plain(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_axisbelow(True)


def save(figure: Figure, path: Path) -> None:
    figure.savefig(path, dpi=110)


def accuracy_figure(study: Study) -> Figure:
    """Every cell, in the manner of the paper's Fig. 2."""
    settings = study.record["settings"]
    lines = list(product(settings["protocols"], settings["leads"]))
    spaces = settings["spaces"]
    title = "Accuracy of each ranker and classifier, with 95 % intervals"
    figure = _figure(4 * len(spaces), 1.2 + 2.3 * len(lines), title, study)
    grid = figure.subplots(len(lines), len(spaces), sharex=True, sharey=True, squeeze=False)
    panels = groupby(study.accuracy, itemgetter("protocol", "lead", "ics"))
    for axes, ((protocol, lead, ics), group), best in zip(
        grid.flat, panels, study.best, strict=True
    ):
        rows = list(group)
        for number, classifier in enumerate(CLASSIFIERS):
            own = [row for row in rows if row["classifier"] == classifier]
            value, low, high = 100 * np.transpose(
                [itemgetter("accuracy", "ci_low", "ci_high")(row) for row in own]
            )
            x = np.arange(len(RANKERS)) + 0.15 * (number - 2)
            axes.vlines(x, low, high, color=COLOURS[number], linewidth=1)
            axes.plot(
                x, value, "osD^v"[number], ms=4, color=COLOURS[number], label=NAMES[classifier]
            )
        paper = 100 * best["paper_accuracy"]
        axes.axhline(paper, color="0.4", linestyle="--", linewidth=1, label="paper's best")
        axes.set_xticks(range(len(RANKERS)), [NAMES[ranker] for ranker in RANKERS])
        axes.set_title(f"{lead}, {place(ics)}: {protocol}", fontsize=10)
        axes.grid(axis="y", color="0.92")
        _plain(axes)
    figure.supylabel("accuracy (%)", fontsize=10)
    handles, labels = grid[0, 0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=6, frameon=False, fontsize=8)
    return figure


def kept_figure(study: Study) -> Figure:
    """How often elimination kept each feature."""
    rows = [row for row in study.kept if row["protocol"] == study.protocol]
    names = study.features.names
    shares = 100 * np.reshape([row["share"] for row in rows], (-1, len(names))).T
    order = np.argsort(-shares.mean(axis=1), kind="stable")[:MOST_FEATURES_DRAWN]
    title = f"How often each feature was kept, in % of all pairs and folds ({study.protocol})"
    figure = _figure(7.5, 1.4 + 0.24 * len(order), title, study)
    axes = figure.subplots()
    axes.imshow(shares[order], cmap="Blues", vmin=0, vmax=100, aspect="auto")
    for (y, x), share in np.ndenumerate(shares[order]):
        ink = "white" if share > 55 else "black"
        axes.text(x, y, f"{share:.0f}", ha="center", va="center", fontsize=8, color=ink)
    labels = [f"{row['lead']}\n{ORDINALS[row['ics']]}" for row in rows[:: len(names)]]
    axes.set_xticks(range(len(labels)), labels)
    axes.set_yticks(range(len(order)), [names[at][:40] for at in order], size=9, parse_math=False)
    return figure


def torso_figure(study: Study, subject: Subject) -> Figure:
    """The four placements, and one subject's V1 and V2 at each."""
    figure = _figure(10, 6.2, f"V1 and V2 of {subject.name}, with the 4th space in grey", study)
    layout = [["torso", f"V1 {ics}", f"V2 {ics}"] for ics in sorted(PLACEMENTS)]
    panels = figure.subplot_mosaic(layout, width_ratios=[1.7, 1, 1])  # type: ignore[arg-type]
    body = panels["torso"]
    body.fill(*torso.OUTLINE.T, facecolor="#F4EFEA", edgecolor="0.55")
    body.plot(*np.transpose([torso.site_xy(f"V{n}") for n in range(3, 7)]), "o", color="0.7")
    body.set_aspect("equal")
    body.invert_yaxis()
    body.axis("off")
    for ics, row in PLACEMENTS.items():
        colour, beat = SPACE_COLOURS[ics], subject.beat(ics)
        x, y = np.transpose([torso.site_xy(node) for node in row[:2]])
        body.plot(x, y, "o", color=colour, markersize=8)
        label = f"{ORDINALS[ics]}, {f'+{row.rise_mm} mm' if row.rise_mm else 'correct'}"
        body.text(x[0] - 16, y[0], label, ha="right", va="center", color=colour, fontsize=8)
        ms = 1000 * (np.arange(beat.n_samples) - beat.waves.qrs_on) / beat.fs
        for lead, node in zip(LEADS, row[:2], strict=True):
            axes = panels[f"{lead} {ics}"]
            axes.sharey(panels["V1 4"])
            axes.plot(ms, subject.channels.lead(lead), color="0.8", linewidth=1)
            axes.plot(ms, beat.lead(lead), color=colour, linewidth=1.2)
            axes.set_title(f"{lead}, {ORDINALS[ics]} space, node {node}", fontsize=9, color=colour)
            axes.tick_params(labelsize=8, labelbottom=not row.rise_mm)
            _plain(axes)
        panels[f"V1 {ics}"].set_ylabel("mV", fontsize=9)
    for lead in LEADS:
        panels[f"{lead} 4"].set_xlabel("ms from QRS onset", fontsize=9)
    return figure


def comparison_figure(study: Study) -> Figure:
    """Each feature set's gain over the first."""
    rows = against_first_set(study)
    sets = list(dict.fromkeys(row["feature_set"] for row in rows))
    problems = [f"{row['lead']}, {place(row['ics'])}" for row in rows[:: len(sets)]]
    title = f"Feature sets against {rows[0]['versus']!r} on the same folds ({study.protocol})"
    figure = _figure(8, 2 + 0.2 * len(rows) + 0.15 * len(problems), title, study)
    axes = figure.subplots()
    for number, name in enumerate(sets):
        gain, low, high = 100 * np.transpose(
            [itemgetter("difference", "ci_low", "ci_high")(r) for r in rows[number :: len(sets)]]
        )
        y = np.arange(len(problems)) + 0.6 * (number - (len(sets) - 1) / 2) / len(sets)
        colour = COLOURS[number % len(COLOURS)]
        axes.hlines(y, low, high, color=colour)
        axes.plot(gain, y, "osD^v"[number % 5], color=colour, label=name)
    axes.axvline(0, color="0.4", linewidth=1)
    axes.set_yticks(range(len(problems)), problems)
    axes.set_ylim(len(problems) - 0.5, -0.5)
    axes.set_xlabel("difference in accuracy (points), with its 95 % interval")
    axes.grid(axis="x", color="0.92")
    _plain(axes)
    figure.legend(loc="outside lower center", ncols=min(len(sets), 3), frameon=False)
    return figure
