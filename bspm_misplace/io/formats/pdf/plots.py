"""Plots that are not ECG paper: a frame around each lead, and numbers along its axes."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from bspm_misplace.core import Array
from bspm_misplace.io.formats.pdf.document import Drawing
from bspm_misplace.io.formats.pdf.leads import Lead
from bspm_misplace.io.formats.pdf.text import Label, Number, PageText, turned
from bspm_misplace.io.formats.pdf.traces import Trace

# In mm, on a page of the usual size.
_SLACK, _SAME_COLUMN, _SAME_PLACE, _FARTHEST_LABEL = 1.5, 6.0, 7.0, 30.0
_SMALLEST_FRAME = 6.0
_LONGEST_SECONDS = 120.0  # An axis that counts further counts samples or milliseconds.
_LARGEST_MV = 30.0  # One that spans more is taken to be in µV.


class Frame(NamedTuple):
    left: float
    bottom: float
    right: float
    top: float


class Plot:
    """The boxes that a page draws or clips its lines to, and the numbers around them."""

    def __init__(self, drawing: Drawing, turns: int, text: PageText) -> None:
        self._drawing, self._turns, self._text, self._unit = drawing, turns, text, drawing.unit

    @cached_property
    def _frames(self) -> list[Frame]:
        """From the smallest up."""
        points, starts = self._drawing.points, self._drawing.starts
        low, high = np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)
        is_box = np.isin(np.diff(starts, append=len(points)), (4, 5))
        is_box &= (high - low).min(axis=1) > _SMALLEST_FRAME * self._unit
        boxes = np.unique(np.vstack([np.hstack([low, high])[is_box], self._drawing.clips]), axis=0)
        corners = np.sort(turned(boxes.reshape(-1, 2, 2), self._turns), axis=1).reshape(-1, 4)
        frames = (Frame(*box) for box in corners.tolist())
        return sorted(frames, key=lambda f: (f.right - f.left) * (f.top - f.bottom))

    def frame(self, trace: Trace) -> Frame:
        """The smallest around a trace."""
        left, right = trace.start + _SLACK * self._unit, trace.end - _SLACK * self._unit
        for frame in self._frames:
            if (
                frame.left < left < right < frame.right
                and frame.bottom < trace.baseline < frame.top
            ):
                return frame
        return Frame(trace.start, trace.points[:, 1].min(), trace.end, trace.points[:, 1].max())

    def labelled(self, rows: list[Trace]) -> list[Lead]:
        """Where each trace has a frame of its own, every name stands at one place by its frame.

        The height of a trace tells nothing here, since each frame may have its own scale.
        """
        frames, labels = [self.frame(row) for row in rows], self._text.labels
        if not labels or len(set(frames)) < max(3, len(rows)) or len(labels) > 2 * len(rows):
            return []
        places = np.array([(label.x, label.y) for label in labels])
        boxes = np.array(frames)
        offsets = places[:, None] - boxes[:, [0, 3]]  # Labels × frames × 2.
        outside = np.maximum(boxes[:, :2] - places[:, None], places[:, None] - boxes[:, 2:])
        distances = outside.clip(0).max(axis=2)

        def at(offset: Array) -> dict[int, Label]:
            is_there = np.abs(offsets - offset).max(axis=2) < _SAME_PLACE * self._unit
            return {row: labels[label] for label, row in np.argwhere(is_there).tolist()}

        near = np.argwhere(distances < _FARTHEST_LABEL * self._unit).tolist()
        near.sort(key=lambda pair: distances[*pair])
        names = max((at(offsets[*pair]) for pair in near), key=len, default={})
        if len(names) < len(rows):
            return []
        return [Lead(names[number].name, row) for number, row in enumerate(rows)]

    def mm_per_second(self, trace: Trace) -> float | None:
        """By the nearest numbers below; None without them, or where they may count samples."""
        frame, slack = self.frame(trace), _SLACK * self._unit
        below = [
            number
            for number in self._text.numbers
            if number.y < frame.bottom and frame.left - slack < number.x < frame.right + slack
        ]
        highest = max((number.y for number in below), default=0.0)
        step = _step([(n.x, n.value) for n in below if n.y > highest - 2 * slack], slack)
        if step is None or trace.length / step <= _LONGEST_SECONDS:
            return step
        return 1000 * step if self._text.names_milliseconds else None

    def mm_per_unit(self, trace: Trace) -> float | None:
        """By the nearest numbers on the left; None without them."""
        frame, slack = self.frame(trace), _SLACK * self._unit
        beside: list[Number] = [
            number
            for number in self._text.numbers
            if number.x < frame.left - slack and frame.bottom - slack < number.y < frame.top + slack
        ]
        nearest = max((number.x for number in beside), default=0.0)
        column = [(n.y, n.value) for n in beside if n.x > nearest - _SAME_COLUMN * self._unit]
        return _step(column, slack)

    def units_per_mv(self, traces: list[Trace]) -> float | None:
        """1 for axes in mV and 1000 for µV; None unless every trace has an axis."""
        steps = [step for trace in traces if (step := self.mm_per_unit(trace))]
        if len(steps) < len(traces):
            return None
        swings = [np.ptp(t.points[:, 1]) / step for t, step in zip(traces, steps, strict=True)]
        return 1.0 if np.median(swings) < _LARGEST_MV else 1000.0


def _step(ticks: list[tuple[float, float]], slack: float) -> float | None:
    """The mm from one whole number to the next, where places and values lie on a rising line."""
    if len({value for _, value in ticks}) < 2:
        return None
    places, values = np.transpose(ticks)
    step, origin = np.polyfit(values, places, 1)
    is_straight = np.abs(origin + step * values - places).max() < slack
    return float(step) if is_straight and step > 0 else None
