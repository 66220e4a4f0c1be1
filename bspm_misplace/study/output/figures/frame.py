"""What every figure of a study shares: its size, caption, panels, colours, legend and files."""

import math
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from bspm_misplace.core import Array
from bspm_misplace.study.folder import Study
from bspm_misplace.study.output import wording
from bspm_misplace.study.rows import TableRow

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#222222")
MARKERS = "osD^vP"
SPACE_COLOURS = {3: "#0072B2", 2: "#009E73", 1: "#D55E00"}
# The text of a page with margins of an inch. Printed at this width, the type has these sizes.
WIDTH_INCHES, TEXT_POINTS, SMALL_POINTS = 6.5, 8, 7
MOST_COLUMNS = 3
_LINE_INCHES, _LETTERS_AN_INCH, _PNG_DPI = 0.125, 17, 150


class CaptionedFigure(Figure):
    """A PNG shows the caption above the panels, for it is passed around alone. A PDF is only the
    panels, ``body_inches`` high, and leaves the caption to the paper."""

    caption: str
    body_inches: float


def new_figure(
    height: float, title: str, study: Study, notes: Sequence[str] = ()
) -> CaptionedFigure:
    """``height`` is in inches. The caption is the title, the data's origin and every warning."""
    sentences = [title, *notes, f"{wording.provenance(study)}."]
    sentences += wording.caveats(study.origin, bool(wording.published_rows(study)))
    sentences += wording.warning_sentences(study.warnings)
    letters = int(WIDTH_INCHES * _LETTERS_AN_INCH)
    lines = [line for text in sentences for line in textwrap.wrap(text, letters)]
    whole = height + _LINE_INCHES * (len(lines) + 1)
    figure = CaptionedFigure(figsize=(WIDTH_INCHES, whole), dpi=_PNG_DPI)
    figure.caption, figure.body_inches = " ".join(sentences), height
    figure.set_layout_engine("constrained", rect=(0, 0, 1, height / whole))
    top = 1 - _LINE_INCHES / 2 / whole
    style: dict[str, Any] = {"fontsize": SMALL_POINTS, "parse_math": False, "ha": "left"}
    figure.suptitle("\n".join(lines), x=0.01, y=top, **style).set_in_layout(False)
    return figure


def grid_shape(n_panels: int) -> tuple[int, int]:
    """Rows and columns."""
    n_columns = 2 if n_panels == 4 else min(n_panels, MOST_COLUMNS)
    return math.ceil(n_panels / n_columns), n_columns


def panels(figure: Figure, count: int, x_label: str = "", y_label: str = "") -> list[Axes]:
    """Panels on common scales, row by row. Only the outer ones have labels."""
    n_rows, n_columns = grid_shape(count)
    grid = figure.add_gridspec(n_rows, n_columns)
    made: list[Axes] = []
    for number in range(count):
        first = made[0] if made else None
        axes = figure.add_subplot(grid[number], sharex=first, sharey=first)
        is_left, is_lowest = number % n_columns == 0, number + n_columns >= count
        axes.tick_params(labelleft=is_left, labelbottom=is_lowest)
        axes.set_xlabel(x_label if is_lowest else "", fontsize=TEXT_POINTS)
        axes.set_ylabel(y_label if is_left else "", fontsize=TEXT_POINTS)
        made.append(axes)
    return made


def panel_title(axes: Axes, subject: str, row: TableRow) -> None:
    """Says whose result a panel is, even when it is cut out of its figure."""
    source = f"{row['origin']} data"
    if "protocol" in row:
        source += f", {wording.PROTOCOL_TITLES[row['protocol']]}"
    grid = axes.get_gridspec()
    letters = int(0.75 * WIDTH_INCHES * _LETTERS_AN_INCH / (grid.ncols if grid else 1)) + 4
    lines = [line for text in (subject, source) for line in textwrap.wrap(text, letters)]
    # A given height spares the search for one, which is much of a figure's time.
    axes.set_title("\n".join(lines), fontsize=SMALL_POINTS, parse_math=False, y=1, pad=3)


def believed(study: Study) -> list[TableRow]:
    """The best results under the protocol to believe. They decide what a figure shows."""
    return wording.rows_of(study.best, protocol=study.protocol)


def distinct(rows: Sequence[TableRow], name: str) -> list[Any]:
    return list(dict.fromkeys(row[name] for row in rows))


def style_of(number: int) -> dict[str, Any]:
    """The colour and marker of a series. No two of the first 42 are the same."""
    return {"color": COLOURS[number % len(COLOURS)], "marker": MARKERS[number % len(MARKERS)]}


def move_style(study: Study, row: TableRow) -> dict[str, Any]:
    """The colour and marker of a row's move, which it has in every figure."""
    moves = study.features.moves
    style = style_of([move.name for move in moves].index(row["move"]))
    each_has_a_space = len({move.ics for move in moves} - {None}) == len(moves)
    return style | ({"color": SPACE_COLOURS[row["ics"]]} if each_has_a_space else {})


def side_by_side(number: int, count: int) -> float:
    """How far a series is moved from its tick, so that ``count`` of them do not overlap."""
    return 0.75 * (number - (count - 1) / 2) / count


def column(rows: Sequence[TableRow], name: str) -> Array:
    return np.array([row[name] for row in rows])


def tidy(axes: Axes, grid: Any = None) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_axisbelow(True)
    axes.tick_params(labelsize=SMALL_POINTS, length=2)
    if grid:
        axes.grid(axis=grid, color="0.92")


def name_the_rows(all_axes: Sequence[Axes], labels: Sequence[str]) -> None:
    """Labels from the top down, on panels that share their scales, with every other row shaded."""
    all_axes[0].set_yticks(range(len(labels)), labels, parse_math=False)
    all_axes[0].set_ylim(len(labels) - 0.5, -0.5)
    for axes in all_axes:
        rows = np.arange(0, len(labels), 2)[:, None] + [-0.5, 0.5]
        for top, bottom in rows.tolist():
            axes.axhspan(top, bottom, color="0.955", linewidth=0, zorder=0).set_in_layout(False)
        axes.tick_params(left=False)
        for label in axes.get_yticklabels():
            label.set_parse_math(False)


def legend_below(figure: Figure) -> None:
    """One entry for each label of any panel."""
    handles = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    widest = max(map(len, handles)) + 7
    n_columns = max(1, int(WIDTH_INCHES * _LETTERS_AN_INCH / widest))
    style: dict[str, Any] = {"frameon": False, "fontsize": SMALL_POINTS, "ncols": n_columns}
    legend = figure.legend(handles.values(), handles, loc="outside lower center", **style)
    for text in legend.get_texts():
        text.set_parse_math(False)


def save(figure: CaptionedFigure, path: Path) -> None:
    """As PNG or vector PDF, by the suffix. The same figure gives the same bytes."""
    is_pdf = path.suffix == ".pdf"
    options: dict[str, Any] = {}
    if is_pdf:
        body = Bbox.from_bounds(0, 0, WIDTH_INCHES, figure.body_inches)
        options = {"metadata": {"CreationDate": None}, "bbox_inches": body}
    for caption in figure.texts:
        caption.set_visible(not is_pdf)
    # Journals refuse the default Type 3 fonts. A user's own settings must not lay it out again.
    settings: Any = {"pdf.fonttype": 42, "figure.autolayout": False}
    settings["figure.constrained_layout.use"] = False
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        # A user's names may be in a script that the font lacks. The tables have them whole.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        if engine := figure.get_layout_engine():
            engine.execute(figure)
            figure.set_layout_engine(None)  # Laying out is half the work, and holds for both.
        figure.savefig(path, dpi=_PNG_DPI, **options)
