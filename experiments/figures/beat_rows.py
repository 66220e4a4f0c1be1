"""Rows of 12-lead beats on one scale, for the pictures of faults."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from bspm_misplace.beats import Beat
from bspm_misplace.core import STANDARD_LEADS

_CHANGED_MV = 0.04


def draw_beats(figure: Figure, rows: Mapping[str, Beat], reference: Beat) -> None:
    """A lead that differs from the reference is red, over the reference in grey."""
    shown = slice(max(0, reference.waves.qrs_on - 120), reference.waves.t_off + 20)
    right = reference.stack(STANDARD_LEADS)[:, shown]
    grid = figure.subplots(len(rows), len(STANDARD_LEADS), sharey=True, squeeze=False)
    for panels, (name, beat) in zip(grid, rows.items(), strict=True):
        leads = beat.stack(STANDARD_LEADS)[:, shown]
        for axes, lead, before in zip(panels, leads, right, strict=True):
            is_changed = np.abs(lead - before).max() > _CHANGED_MV
            axes.plot(before, color="#c4c9d0", linewidth=0.9)
            axes.plot(lead, color="#b3261e" if is_changed else "#111111", linewidth=1.1)
            axes.set(xticks=[], yticks=[], frame_on=False)
        panels[0].set_ylabel(name, rotation=0, ha="right", va="center")
    for axes, name in zip(grid[0], STANDARD_LEADS, strict=True):
        axes.set_title(name, fontsize=11)
