"""The grid of ECG paper, drawn as lines, thin boxes or dots."""

import numpy as np

from bspm_misplace.core import Array
from bspm_misplace.io.formats.pdf.document import Drawing
from bspm_misplace.io.formats.pdf.text import turned
from bspm_misplace.io.formats.pdf.traces import Trace

# In mm, on a page of the usual size.
_SHORTEST_LINE, _THICKEST_LINE, _LARGEST_DOT = 12.0, 0.5, 1.2
_AROUND_TRACES = 25.0
_FEWEST_LINES = 8


def grid_pitches(drawing: Drawing, turns: int, traces: list[Trace]) -> list[float | None]:
    """The mm between the grid's finest lines behind the traces, across and up; None for no grid."""
    unit, starts = drawing.unit, drawing.starts
    points = turned(drawing.points, turns)
    low, high = np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)
    sizes, centres = high - low, (high + low) / 2
    counts, is_stroked = np.diff(starts, append=len(points)), drawing.pens >= 0

    steps = np.abs(np.diff(points, axis=0))
    steps[starts[1:] - 1] = 0
    steps[~np.repeat(is_stroked, counts)[1:]] = 0
    is_thin_box = (sizes.min(axis=1) < _THICKEST_LINE * unit) & ~is_stroked
    is_part_of_trace = is_stroked & (sizes.min(axis=1) > 0) & (counts == 2)
    is_dot = (sizes.max(axis=1) < _LARGEST_DOT * unit) & ~is_part_of_trace
    dots = np.vstack([centres[is_dot], turned(drawing.dots, turns)])

    levels = [trace.baseline for trace in traces]
    spans = [
        (min(trace.start for trace in traces), max(trace.end for trace in traces)),
        (min(levels) - _AROUND_TRACES * unit, max(levels) + _AROUND_TRACES * unit),
    ]
    pitches = []
    for axis, span in enumerate(spans):
        along, shortest = 1 - axis, _SHORTEST_LINE * unit
        is_line = (steps[:, axis] < 0.01 * unit) & (steps[:, along] > shortest)
        is_box = is_thin_box & (sizes[:, along] > shortest)
        lines = np.r_[points[1:][is_line, axis], centres[is_box, axis]]
        places, n_dots = np.unique((dots[:, axis] / unit).round(2), return_counts=True)
        dotted_lines = places[n_dots >= _FEWEST_LINES] * unit
        pitches.append(_pitch(lines, span, unit) or _pitch(dotted_lines, span, unit))
    return pitches


def _pitch(places: Array, span: tuple[float, float], unit: float) -> float | None:
    """The distance between evenly spread places; None if they are few or uneven."""
    steps = np.diff(np.sort(places[(places > span[0]) & (places < span[1])]))
    steps = steps[steps > 0.2 * unit]
    if len(steps) < _FEWEST_LINES:
        return None
    even = steps[np.abs(steps / np.median(steps) - 1) < 0.2]
    return float(even.mean()) if len(even) > 0.7 * len(steps) else None
