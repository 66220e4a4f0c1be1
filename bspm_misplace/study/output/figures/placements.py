"""The studied placements on a torso, with one subject's leads at each."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bspm_misplace import torso
from bspm_misplace.core import PLACEMENTS
from bspm_misplace.core.surface.layout import ORDINALS, RIGHT_SPACE
from bspm_misplace.study.data.subjects import Subject
from bspm_misplace.study.folder import Study
from bspm_misplace.study.output.figures import frame


def torso_figure(study: Study, subject: Subject, has_nodes: bool = True) -> Figure:
    """``has_nodes`` is false for a user's layout, of whose sites only the rises are known."""
    leads, spaces = study.features.leads, sorted(study.features.spaces)
    # Not by name, for a file's name may be a patient's.
    title = f"{' and '.join(leads)} of the first subject at each space, the right place in grey"
    notes = [] if has_nodes else ["The torso is a sketch: only the rises are the layout's."]
    figure = frame.new_figure(10, max(4.5, 1.45 * len(spaces)), title, study, notes)
    grid = figure.add_gridspec(len(spaces), 1 + len(leads), width_ratios=[1.7] + [1] * len(leads))
    _draw_torso(figure.add_subplot(grid[:, 0]), study, has_nodes)
    first = None
    for row, ics in enumerate(spaces):
        colour, beat = frame.SPACE_COLOURS[ics], subject.beat(ics)
        ms = 1000 * (np.arange(beat.n_samples) - beat.waves.qrs_on) / beat.fs
        for column, lead in enumerate(leads, start=1):
            axes = figure.add_subplot(grid[row, column], sharey=first)
            first = first or axes
            axes.plot(ms, subject.beat(RIGHT_SPACE).lead(lead), color="0.8", linewidth=1)
            axes.plot(ms, beat.lead(lead), color=colour, linewidth=1.2)
            site = f"node {_node(lead, ics)}" if has_nodes else _rise(study, [lead], ics)
            axes.set_title(f"{lead}, {ORDINALS[ics]} space, {site}", fontsize=9, color=colour)
            frame.tidy(axes)
            axes.tick_params(labelbottom=ics == RIGHT_SPACE)
            axes.set_ylabel("mV" if column == 1 else "", fontsize=9)
            axes.set_xlabel("ms from QRS onset" if ics == RIGHT_SPACE else "", fontsize=9)
    return figure


def _draw_torso(axes: Axes, study: Study, has_nodes: bool) -> None:
    leads = study.features.leads
    axes.fill(*torso.OUTLINE.T, facecolor="#F4EFEA", edgecolor="0.55")
    axes.plot(*np.transpose([torso.site_xy(f"V{n}") for n in range(3, 7)]), "o", color="0.7")
    for ics in study.features.spaces:
        if has_nodes:
            x, y = np.transpose([torso.site_xy(_node(lead, ics)) for lead in leads])
        else:
            x, y = np.transpose([torso.site_xy(lead) for lead in leads])
            y = y - [study.rise_mm(lead, ics) for lead in leads]
        colour, label = frame.SPACE_COLOURS[ics], f"{ORDINALS[ics]}, {_rise(study, leads, ics)}"
        axes.plot(x, y, "o", color=colour, markersize=8)
        axes.text(x.min() - 16, y[0], label, ha="right", va="center", color=colour, fontsize=8)
    axes.set_aspect("equal")
    axes.invert_yaxis()
    axes.axis("off")


def _node(lead: str, ics: int) -> int:
    return {"V1": PLACEMENTS[ics].v1, "V2": PLACEMENTS[ics].v2}[lead]


def _rise(study: Study, leads: Sequence[str], ics: int) -> str:
    if ics == RIGHT_SPACE:
        return "right place"
    rises = dict.fromkeys(str(study.rise_mm(lead, ics)) for lead in leads)
    return f"+{'/'.join(rises)} mm"
