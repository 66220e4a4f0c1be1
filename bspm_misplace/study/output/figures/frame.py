"""What every figure of a study shares: its title, colours, legend and files."""

import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bspm_misplace.core import Array
from bspm_misplace.study.folder import Study, TableRow
from bspm_misplace.study.output import wording

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#222222")
MARKERS = "osD^vP"
SPACE_COLOURS = {4: "#222222", 3: "#0072B2", 2: "#009E73", 1: "#D55E00"}
NARROWEST_INCHES = 7.5
_LINE_INCHES, _LETTERS_AN_INCH = 0.17, 13


def new_figure(
    width: float, height: float, title: str, study: Study, notes: Sequence[str] = ()
) -> Figure:
    """Sizes are in inches. The title is followed by the data's origin and every warning."""
    width = max(width, NARROWEST_INCHES)
    sentences = [title, wording.provenance(study), *wording.warning_sentences(study), *notes]
    lines = [
        line for text in sentences for line in textwrap.wrap(text, int(width * _LETTERS_AN_INCH))
    ]
    figure = Figure(figsize=(width, height + _LINE_INCHES * len(lines)), layout="constrained")
    figure.suptitle("\n".join(lines), fontsize=9, parse_math=False, x=0.01, ha="left")
    return figure


def panel_title(axes: Axes, row: TableRow, detail: str = "") -> None:
    """Says whose result a panel is, even when it is cut out of its figure."""
    source = f"{row['origin']} data, {wording.PROTOCOL_TITLES[row['protocol']]}"
    axes.set_title(f"{wording.place(row)}{detail}\n{source}", fontsize=9, parse_math=False)


def style_of(number: int) -> dict[str, Any]:
    """The colour and marker of a series. No two of the first 42 are the same."""
    return {"color": COLOURS[number % len(COLOURS)], "marker": MARKERS[number % len(MARKERS)]}


def side_by_side(number: int, count: int) -> float:
    """How far a series is moved from its tick, so that ``count`` of them do not overlap."""
    return 0.75 * (number - (count - 1) / 2) / count


def column(rows: Sequence[TableRow], name: str) -> Array:
    return np.array([row[name] for row in rows])


def tidy(axes: Axes, grid: Any = None) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_axisbelow(True)
    axes.tick_params(labelsize=8)
    if grid:
        axes.grid(axis=grid, color="0.92")


def legend_below(figure: Figure, axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    widest = max(map(len, labels)) + 6
    n_columns = max(1, int(figure.get_figwidth() * 18 / widest))
    legend = figure.legend(
        handles, labels, loc="outside lower center", ncols=n_columns, frameon=False, fontsize=8
    )
    for text in legend.get_texts():
        text.set_parse_math(False)


def save(figure: Figure, path: Path) -> None:
    """As PNG or vector PDF, by the suffix. The same figure gives the same bytes."""
    metadata = {"CreationDate": None} if path.suffix == ".pdf" else None
    # Journals refuse the default Type 3 fonts.
    with matplotlib.rc_context({"pdf.fonttype": 42}), warnings.catch_warnings():
        # A user's names may be in a script that the font lacks. The tables have them whole.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        figure.savefig(path, dpi=110, metadata=metadata)
    figure.set_layout_engine("none")  # Laying out is half the work, and holds for the next format.
