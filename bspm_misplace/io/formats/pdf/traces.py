"""The curves of a page that can be ECG traces, however their strokes were split or joined."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bspm_misplace.core import Array
from bspm_misplace.io.formats.pdf.document import Drawing
from bspm_misplace.io.formats.pdf.pulses import Pulse, without_pulses
from bspm_misplace.io.formats.pdf.text import turned

# In mm, on a page of the usual size.
WIDEST_GAP = 3.0  # Between two parts of one trace.
_TOUCHING, _FLAT = 0.02, 1.0
_BACKWARD = 0.15  # A line that steps back by more than this starts something new.
_MISSING_STROKE = 1.0  # The gap where the stroke between two parts was left out.
_SHORT_PART, _SHORTEST_TRACE = 30.0, 9.0
_SAME_ROW = 12.0
_FEWEST_SLANTS, _FEWEST_TURNS, _FEWEST_IN_COLUMN = 40, 4, 2
# A page with more is a map, a chart or a photograph traced in lines.
_MOST_PARTS, _MOST_CURVES, _MOST_ROWS = 20_000, 200, 72


@dataclass(frozen=True, eq=False)
class Trace:
    """A curve that runs from left to right. ``breaks`` are the gaps between its parts, as x."""

    points: Array
    breaks: tuple[tuple[float, float], ...] = ()

    @cached_property
    def start(self) -> float:
        return float(self.points[0, 0])

    @cached_property
    def end(self) -> float:
        return float(self.points[-1, 0])

    @property
    def length(self) -> float:
        return self.end - self.start

    @cached_property
    def baseline(self) -> float:
        return self.level(self.start, self.end)

    @cached_property
    def is_flat(self) -> bool:
        return not self.is_curve and bool(np.ptp(self.points[:, 1]) < _FLAT)

    @cached_property
    def is_curve(self) -> bool:
        """Whether it goes up and down again and again, as no frame, arrow or underline does."""
        rises = np.diff(self.points[:, 1])
        return int(np.count_nonzero(np.diff(np.sign(rises[rises != 0])))) >= _FEWEST_TURNS

    def at(self, x: Array) -> Array:
        return np.interp(x, self.points[:, 0], self.points[:, 1])

    def level(self, start: float, end: float) -> float:
        """The median height between two places."""
        return float(np.sort(self.at(np.linspace(start, end, 101)))[50])

    def between(self, start: float, end: float) -> "Trace":
        x = self.points[:, 0]
        ends = np.array([max(start, self.start), min(end, self.end)])
        inwards = np.where(ends == (self.start, self.end), 0, (1e-6, -1e-6))
        first, last = np.column_stack([ends, self.at(ends + inwards)])
        points = np.vstack([first, self.points[(x > start) & (x < end)], last])
        return Trace(points, tuple(gap for gap in self.breaks if start < gap[0] <= gap[1] < end))

    def followed_by(self, other: "Trace") -> "Trace":
        breaks = (*self.breaks, (self.end, max(self.end, other.start)), *other.breaks)
        points = np.vstack([self.points, other.points])
        points[:, 0] = np.maximum.accumulate(points[:, 0])
        return Trace(points, breaks)


class Line(NamedTuple):
    points: Array
    pen: int
    clip: Array


def joined_lines(drawing: Drawing) -> list[Line]:
    """The stroked lines, those joined of which one goes on where another ends. None is closed."""
    points, starts, pens = drawing.points, drawing.starts, drawing.pens
    if not len(starts):
        return []
    near = _TOUCHING * drawing.unit
    steps = np.abs(points[starts[1:]] - points[starts[1:] - 1]).max(axis=1)
    is_cut_otherwise = (drawing.clips[1:] != drawing.clips[:-1]).any(axis=1)
    firsts = np.flatnonzero(
        np.r_[True, (steps > near) | (pens[1:] != pens[:-1]) | is_cut_otherwise]
    )
    begins, stops = starts[firsts], np.r_[starts[firsts[1:]], len(points)]
    is_open = np.abs(points[begins] - points[stops - 1]).max(axis=1) > near
    spans = np.abs(points[stops - 1] - points[begins])
    is_dash = (stops - begins == 2) & (spans.min(axis=1) < 1e-6) & (spans.max(axis=1) < 50 * near)
    # The dashes of a grid go, unless they are so few that they may be parts of traces.
    is_in_grid = is_dash & (is_dash.mean() > 0.6)
    wanted = np.flatnonzero(is_open & (pens[firsts] >= 0) & ~is_in_grid)

    # Several leads may be drawn in turns, a little of each.
    styles = np.column_stack([pens[firsts], drawing.clips[firsts]])
    heads, tails = (
        map(tuple, np.column_stack([styles, (points[at] / near).round()])[wanted].tolist())
        for at in (begins, stops - 1)
    )
    chains: list[list[int]] = []
    ending_at: dict[tuple[float, ...], list[list[int]]] = {}
    for number, head, tail in zip(wanted.tolist(), heads, tails, strict=True):
        if waiting := ending_at.get(head):
            chain = waiting.pop(0)
        else:
            chains.append(chain := [])
        chain.append(number)
        ending_at.setdefault(tail, []).append(chain)
    lines = []
    for chain in chains:
        parts = [points[begins[number] : stops[number]] for number in chain]
        first = firsts[chain[0]]
        joined = parts[0] if len(parts) == 1 else np.vstack(parts)
        lines.append(Line(joined, int(pens[first]), drawing.clips[first]))
    return lines


def drawing_turns(lines: list[Line]) -> int:
    """The quarter turns in whose direction the long lines were drawn, as a trace is in time."""
    votes = np.zeros(4)
    for line in lines:
        if len(line.points) > 8:
            right, up = line.points[-1] - line.points[0]
            votes[np.argmax([right, up, -right, -up])] += len(line.points) * np.hypot(right, up)
    return int(votes.argmax())


def find_traces(lines: list[Line], turns: int, unit: float) -> tuple[list[Trace], list[Pulse]]:
    """The traces and calibration pulses of the page turned upright. A row of leads may be one."""
    pens = _curve_pens(lines)
    parts: list[tuple[int, Trace]] = []
    pulses: list[Pulse] = []
    for line in lines:
        if line.pen not in pens and len(line.points) < 4:
            continue
        (left, bottom), (right, top) = np.sort(turned(line.clip.reshape(2, 2), turns), axis=0)
        is_hidden = (line.clip[:2] >= line.clip[2:]).any()
        for run in [] if is_hidden else _forward_runs(turned(line.points, turns), unit):
            # Peaks beyond the box are kept, but not a trace that lies there for the most part.
            if 2 * np.count_nonzero((run[:, 1] < bottom) | (run[:, 1] > top)) > len(run):
                continue
            if run[0, 0] < left or run[-1, 0] > right:
                if run[0, 0] >= right or run[-1, 0] <= left:
                    continue
                run = Trace(run).between(left, right).points
            rest, found = without_pulses(run, unit) if len(run) > 3 else ([run], [])
            pulses += found
            if line.pen in pens:
                parts += [(line.pen, Trace(points)) for points in rest]
        if len(parts) > _MOST_PARTS:
            return [], []
    # A trace may be drawn twice, as over a white halo.
    parts = list({part.points.tobytes(): (pen, part) for pen, part in parts}.values())
    long = [
        t
        for t in _across_missing_strokes(_rejoined(parts), unit)
        if t.length > _SHORTEST_TRACE * unit
    ]
    curves = [trace for trace in long if trace.is_curve]
    if len(curves) > _MOST_CURVES:
        return [], []
    curves = _without_overlaps(curves, unit)
    flat = [t for t in long if t.is_flat and _stands_for_a_lead(t, curves, unit)]
    rows = _in_rows(curves + (flat if len(flat) <= len(curves) else []), unit)
    return (rows, pulses) if len(rows) <= _MOST_ROWS else ([], [])


def _curve_pens(lines: list[Line]) -> set[int]:
    """The pens that draw more than the level and upright lines of a grid or a frame."""
    slants: dict[int, int] = {}
    for points, pen, _ in lines:
        if len(points) > 2:
            slants[pen] = slants.get(pen, 0) + int(np.diff(points, axis=0).any(axis=1).sum())
    return {pen for pen, count in slants.items() if count >= _FEWEST_SLANTS}


def _forward_runs(points: Array, unit: float) -> list[Array]:
    """The parts of a line that never step back. One drawn from right to left is reversed."""
    steps = np.diff(points[:, 0])
    if np.count_nonzero(steps < 0) > 2 * np.count_nonzero(steps > 0):
        points, steps = points[::-1], -steps[::-1]
    edges = [0, *(1 + np.flatnonzero(steps < -_BACKWARD * unit)).tolist(), len(points)]
    runs = [points[first:stop].copy() for first, stop in pairwise(edges) if stop - first > 1]
    for run in runs:
        run[:, 0] = np.maximum.accumulate(run[:, 0])
    return [run for run in runs if run[-1, 0] > run[0, 0]]


def _rejoined(parts: list[tuple[int, Trace]]) -> list[tuple[int, Trace]]:
    """Join the parts that only a change of clip kept apart: pdfium drops an idle clip."""
    chains: list[tuple[int, list[Array]]] = []
    ending_at: dict[tuple[int, bytes], list[Array]] = {}
    for pen, part in parts:
        chain = ending_at.pop((pen, part.points[0].tobytes()), None)
        if chain is None:
            chains.append((pen, chain := []))
        chain.append(part.points)
        ending_at[pen, part.points[-1].tobytes()] = chain
    return [(pen, Trace(np.vstack(chain))) for pen, chain in chains]


def _across_missing_strokes(parts: list[tuple[int, Trace]], unit: float) -> list[Trace]:
    """Join short parts of one pen across the strokes that were left out between them.

    A part goes on from the one drawn just before it if it can, or else from the nearest in height.
    """
    chains: list[list[Trace]] = []
    open_ends: dict[int, list[Trace]] = {}  # The chain that each part ends, by the part's number.
    for number in sorted(range(len(parts)), key=lambda number: parts[number][1].start):
        pen, part = parts[number]
        reach = part.start - _MISSING_STROKE * unit
        recent = list(open_ends.items())[-_MOST_ROWS:]
        open_ends = {last: chain for last, chain in recent if chain[-1].end >= reach}
        jumps = {
            last: abs(chain[-1].points[-1, 1] - part.points[0, 1])
            for last, chain in open_ends.items()
            if parts[last][0] == pen and chain[-1].end <= part.start + _TOUCHING * unit
        }
        near = [last for last, jump in jumps.items() if jump < _SAME_ROW * unit]
        if near:
            chain = open_ends.pop(
                number - 1 if number - 1 in near else min(near, key=jumps.__getitem__)
            )
        else:
            chains.append(chain := [])
        chain.append(part)
        if part.length < _SHORT_PART * unit:
            open_ends[number] = chain
    return [Trace(np.vstack([part.points for part in chain])) for chain in chains]


def _without_overlaps(curves: list[Trace], unit: float) -> list[Trace]:
    """End the traces that run on across the next column, where that begins."""
    near = WIDEST_GAP * unit
    crossings = [
        (left, right.start)
        for left in curves
        for right in curves
        if left.start + _SHORTEST_TRACE * unit < right.start < left.end - _MISSING_STROKE * unit
        and abs(left.baseline - right.baseline) < _SAME_ROW * unit / 2
    ]
    ends: dict[Trace, float] = {}
    for left, start in crossings:
        if sum(abs(start - other) < near for _, other in crossings) >= _FEWEST_IN_COLUMN:
            ends[left] = min(start, ends.get(left, start))
    return [curve.between(curve.start, ends[curve]) if curve in ends else curve for curve in curves]


def _stands_for_a_lead(flat: Trace, curves: list[Trace], unit: float) -> bool:
    """A level line may be a flat lead if it is as long as a trace, and is no trace's zero line."""
    near = WIDEST_GAP * unit
    beside = [c for c in curves if min(c.end, flat.end) - max(c.start, flat.start) > near]
    is_as_long = any(max(abs(c.start - flat.start), abs(c.end - flat.end)) < near for c in beside)
    return is_as_long and all(abs(c.baseline - flat.baseline) > 2 * near for c in beside)


def _in_rows(parts: list[Trace], unit: float) -> list[Trace]:
    """Join the parts that follow each other at about one height, the closest first."""
    links = sorted(
        (abs(left.baseline - right.baseline), a, b)
        for a, left in enumerate(parts)
        for b, right in enumerate(parts)
        if -_MISSING_STROKE < (right.start - left.end) / unit < WIDEST_GAP
    )
    following: dict[int, int] = {}
    for distance, a, b in links:
        if distance < _SAME_ROW * unit and a not in following and b not in following.values():
            following[a] = b
    rows = []
    for first in set(range(len(parts))) - set(following.values()):
        row, last = parts[first], first
        while last in following:
            last = following[last]
            row = row.followed_by(parts[last])
        rows.append(row)
    return sorted(rows, key=lambda row: (-row.baseline, row.start))
