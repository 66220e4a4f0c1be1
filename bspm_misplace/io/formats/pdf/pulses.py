"""Calibration pulses, drawn alone or as part of a trace."""

from typing import NamedTuple

import numpy as np

from bspm_misplace.core import Array

# In mm, on a page of the usual size.
_LEVEL = 0.004
_WIDEST_EDGE, _LONGEST_FOOT = 0.7, 8.0
_TOP_WIDTHS, _HEIGHTS = (0.8, 16.0), (1.8, 45.0)


class Pulse(NamedTuple):
    """``step`` is the lower level of a stepped pulse, which shows the chest leads' gain."""

    x: float
    base: float
    width: float
    height: float
    step: float | None = None


def without_pulses(line: Array, unit: float) -> tuple[list[Array], list[Pulse]]:
    """Split a line that runs left to right into its pulses and the parts between them."""
    points, kept = _corners(line, unit)
    dx, dy = np.diff(points, axis=0).T / unit
    is_level = (np.abs(dy) <= _LEVEL) & (dx > 0)
    is_edge = (dx < _WIDEST_EDGE) & (np.abs(dy) > _HEIGHTS[0] / 2)
    is_top = is_level & (dx > _TOP_WIDTHS[0]) & (dx < _TOP_WIDTHS[1])
    tops = 1 + np.flatnonzero(is_top[1:-1] & is_edge[:-2] & (dy[:-2] > 0) & is_edge[2:])

    def is_foot(segment: int) -> bool:
        return not 0 <= segment < len(dx) or bool(is_level[segment] and dx[segment] > 0.15)

    def is_long(segment: int) -> bool:
        return 0 <= segment < len(dx) and bool(dx[segment] >= _LONGEST_FOOT)

    parts, pulses, done = [], [], 0
    for top in tops.tolist():
        rise, fall = top - 1, top + 1
        levels = [points[top, 1]]
        if fall + 2 < len(dx) and is_top[fall + 1] and is_edge[fall + 2] and dy[fall + 2] < 0:
            lower, upper = sorted(points[[top, fall + 1], 1] - points[fall + 3, 1])
            if abs(lower / upper - 0.5) < 0.1:
                levels.append(points[fall + 1, 1])
                fall += 2
        feet = [at for at, foot in ((rise, rise - 1), (fall + 1, fall + 1)) if is_foot(foot)]
        if dy[fall] > 0 or not feet or kept[rise] < done:
            continue
        base = points[feet[0], 1]
        height = max(levels) - base
        is_lopsided = len(feet) == 2 and abs(points[fall + 1, 1] - base) > 0.1 * height
        if not _HEIGHTS[0] < height / unit < _HEIGHTS[1] or (is_lopsided and rise > 1):
            continue
        width = points[fall : fall + 2, 0].mean() - points[rise : rise + 2, 0].mean()
        step = min(levels) - base if len(levels) > 1 else None
        pulses.append(Pulse(points[rise, 0], base, width, height, step))
        first = rise - (rise > 0 and is_level[rise - 1] and dx[rise - 1] < _LONGEST_FOOT)
        last = fall + 1
        last += last < len(dx) and is_level[last] and dx[last] < _LONGEST_FOOT
        # The strokes that tie a pulse to its trace belong to neither, unless they are long.
        parts.append(line[done : kept[first] + is_long(first - 1)])
        done = kept[last] + (not is_long(last))
    parts.append(line[done:])
    return [part for part in parts if len(part) > 1], pulses


def _corners(line: Array, unit: float) -> tuple[Array, Array]:
    """A line without the points inside its level and upright runs, and the numbers of the rest."""
    moves = np.flatnonzero(np.r_[True, np.diff(line, axis=0).any(axis=1)])
    is_level, is_upright = (np.abs(np.diff(line[moves], axis=0))[:, ::-1] <= _LEVEL * unit).T
    is_inside = (is_level[1:] & is_level[:-1]) | (is_upright[1:] & is_upright[:-1])
    kept = moves[np.r_[True, ~is_inside, True][: len(moves)]]
    return line[kept], kept
