"""The patterns that each move makes or hides."""

import numpy as np
from matplotlib.ticker import FuncFormatter, MaxNLocator

from bspm_misplace.study.folder import Study
from bspm_misplace.study.output import wording
from bspm_misplace.study.output.figures import frame
from bspm_misplace.study.output.figures.frame import CaptionedFigure, column
from bspm_misplace.study.output.wording import rows_of

MOST_GROUPS_DRAWN = 7  # As many as there are colours.
_LEAST_SPAN = 5  # In per cent, to either side.


def effects_figure(study: Study) -> CaptionedFigure:
    """For each move, pattern and diagnostic group: hidden to the left, and made to the right."""
    by_move = [
        rows_of(study.effects, move=move) for move in frame.distinct(frame.believed(study), "move")
    ]
    rows = [row for of_move in by_move for row in of_move]
    changed = frame.distinct([row for row in rows if row["made"] or row["hidden"]], "pattern")
    patterns = [name for name in frame.distinct(rows, "pattern") if name in changed or not changed]
    all_groups = frame.distinct(rows, "group")
    groups = all_groups[:MOST_GROUPS_DRAWN]
    title = (
        "This study: the share of subjects in whom a move makes a pattern (to the right) or hides "
        f"one (to the left){', by group' * (len(groups) > 1)}, with 95 % intervals."
    )
    notes = ["Patterns that never changed are left out." if changed else "No pattern changed."]
    notes += [f"Only the first {len(groups) - 1} groups are drawn."] * (groups != all_groups)
    figure = frame.new_figure(
        1.2 + len(patterns) * (0.13 + 0.055 * len(groups)), title, study, notes
    )
    all_axes = frame.panels(figure, len(by_move), "← hidden (%)   made (%) →")
    for axes, of_move in zip(all_axes, by_move, strict=True):
        for number, group in enumerate(groups):
            own = [row for row in rows_of(of_move, group=group) if row["pattern"] in patterns]
            y = np.array([patterns.index(row["pattern"]) for row in own], float)
            y += frame.side_by_side(number, len(groups))
            made, hidden = 100 * column(own, "made"), 100 * column(own, "hidden")
            colour = "0.35" if number == 0 else frame.COLOURS[number - 1]
            # A label that begins with an underscore would be left out of the legend.
            label = f" {group} ({own[0]['n_subjects']})"
            axes.hlines(y, -hidden, made, color=colour, linewidth=3.5, label=label)
            for sign, change in ((100, "made"), (-100, "hidden")):
                low, high = (sign * column(own, f"{change}_{end}") for end in ("low", "high"))
                seen = column(own, change) > 0
                axes.hlines(y[seen], low[seen], high[seen], color="black", linewidth=0.4)
        axes.axvline(0, color="0.3", linewidth=0.6)
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{abs(x):g}"))
        frame.panel_title(axes, wording.move_in_words(study, of_move[0]), {"origin": study.origin})
        frame.tidy(axes, grid="x")
    frame.name_the_rows(all_axes, list(map(wording.pattern, patterns)))
    left, right = all_axes[0].get_xlim()
    all_axes[0].set_xlim(min(left, -_LEAST_SPAN), max(right, _LEAST_SPAN))
    frame.legend_below(figure)
    return figure
