"""How many mm make a second and a millivolt: from the pulse, the grid and the printed settings.

A page may have been shrunk or stretched. So lengths are first turned into mm of ECG paper, which
the grid shows, and the printed settings refer to those.
"""

from dataclasses import dataclass, field

import numpy as np

from bspm_misplace.core import CHEST_LEADS, Array
from bspm_misplace.io.formats.pdf.document import Drawing
from bspm_misplace.io.formats.pdf.leads import Lead
from bspm_misplace.io.formats.pdf.pulses import Pulse
from bspm_misplace.io.formats.pdf.text import PageText, turned
from bspm_misplace.io.formats.pdf.traces import Trace, size_unit

USUAL_SPEED, USUAL_GAIN = 25.0, 10.0
PULSE_SECONDS = 0.2  # Most makers'. Others draw 0.1 s, so only a wide pulse tells the speed.

_AGREE = 0.06
_USUAL_GAINS = np.array([2.5, 5.0, 10.0, 20.0, 40.0])
# In mm, on a page of the usual size.
_SHORTEST_GRID_LINE, _LARGEST_DOT = 12.0, 1.2
_SAME_ROW = 8.0
_FEWEST_GRID_LINES = 8


@dataclass
class Scale:
    """``across`` and ``up`` are the page's mm in one mm of ECG paper."""

    across: float
    up: float
    pulses: list[Pulse]
    text: PageText
    unit: float
    sources: list[str]
    notes: list[str] = field(default_factory=list)

    def speed(self, traces: list[Trace]) -> float:
        """The paper's mm in a second, for the traces of one panel."""
        widths = [pulse.width / self.across for pulse in self.pulses]
        is_wide = bool(widths) and _agree(float(np.median(widths)), 50 * PULSE_SECONDS, 0.15)
        if not self.text.speeds:
            if is_wide:
                self.notes.append("No paper speed is printed: the pulse's width gives 50 mm/s.")
                return 50.0
            self.notes.append(
                "No paper speed is printed: 25 mm/s is assumed. If it was 50 mm/s, give --fs 1000."
            )
            return USUAL_SPEED
        distances = [
            min(np.hypot(x - np.clip(x, t.start, t.end), y - t.baseline) for t in traces)
            for _, x, y in self.text.speeds
        ]
        speed = self.text.speeds[int(np.argmin(distances))].mm_per_s
        if len({printed.mm_per_s for printed in self.text.speeds}) > 1:
            self.notes.append(
                f"Several paper speeds are printed: the nearest, {speed:g} mm/s, is used."
            )
        elif is_wide and speed < 50:
            self.notes.append(
                f"The calibration pulse's width, as for 50 mm/s, disagrees with the printed "
                f"{speed:g} mm/s, which is used."
            )
        return speed

    def gain(self, lead: Lead) -> float:
        """The paper's mm in a millivolt. The pulse outranks the printed gain."""
        is_chest = lead.name in CHEST_LEADS
        printed = self.text.chest_gain if is_chest else self.text.limb_gain
        if not self.pulses:
            if printed is None:
                self.notes.append(
                    "The page has no calibration pulse and no printed gain: 10 mm/mV is assumed."
                )
            return printed or USUAL_GAIN
        shown = self._pulse_height(lead.trace, is_chest) / self.up
        if printed is None or _agree(shown, printed):
            return shown
        limb, chest = self.text.limb_gain or printed, self.text.chest_gain or printed
        if is_chest and _agree(shown, limb):
            return shown * chest / limb  # One pulse stands for all, and it is the limb leads'.
        if not is_chest and _agree(shown, chest):
            return shown
        self.notes.append(
            f"The calibration pulse shows {shown:.3g} mm/mV{' for the chest leads' * is_chest}, "
            f"and disagrees with the printed {printed:g} mm/mV: the pulse is used."
        )
        return shown

    def _pulse_height(self, trace: Trace, is_chest: bool) -> float:
        """That of the last pulse before the trace in its row, or else of the nearest."""
        drops = [abs(pulse.base - trace.baseline) for pulse in self.pulses]
        near = min(drops) + _SAME_ROW * self.unit
        row = sorted(pulse for pulse, drop in zip(self.pulses, drops, strict=True) if drop < near)
        before = [pulse for pulse in row if pulse.x < trace.start + self.unit]
        pulse = before[-1] if before else row[0]
        if not is_chest:
            return pulse.height
        # A row that goes from limb to chest leads may show their gain at its far end.
        is_at_far_end = len(row) == 2 and len(before) == 1 and row[1].x > trace.end - self.unit
        if is_at_far_end and trace.start - pulse.x > 0.5 * trace.length:
            pulse = row[1]
        return pulse.step or pulse.height


def page_scale(
    drawing: Drawing, turns: int, traces: list[Trace], pulses: list[Pulse], text: PageText
) -> Scale:
    unit = size_unit(drawing)
    levels = [trace.baseline for trace in traces]
    reach = 3 * _SAME_ROW * unit
    pulses = [pulse for pulse in pulses if min(levels) - reach < pulse.base < max(levels) + reach]
    tallest = max((pulse.height for pulse in pulses), default=None)
    # Where nothing else tells, a page of about the usual size is taken to be true to scale.
    likely = 1.0 if 0.6 < unit < 1.6 else unit
    across, up = _grid_mm(drawing, turns, traces, likely)
    has_grid = bool(across or up)
    notes = []
    if not has_grid:
        up = likely
        if tallest:
            by_print = tallest / (text.limb_gain or USUAL_GAIN)
            by_usual = tallest / _USUAL_GAINS
            nearest = by_usual[np.abs(np.log(by_usual / likely)).argmin()]
            up = by_print if 0.6 < by_print / likely < 1.6 else float(nearest)
            up = 1.0 if _agree(up, 1.0, 0.015) else up
    across, up = across or up or likely, up or across or likely
    if not (_agree(across, 1.0, 0.03) and _agree(up, 1.0, 0.03)):
        notes.append(
            f"The {'grid' if has_grid else 'calibration pulse' if tallest else 'page'} disagrees "
            f"with true size: the page is taken as scaled to {100 * across:.0f} % across and "
            f"{100 * up:.0f} % up."
        )
    cues = {
        "the calibration pulse": bool(pulses),
        "the grid": has_grid,
        "the printed settings": bool(text.speeds or text.limb_gain),
    }
    return Scale(across, up, pulses, text, unit, [cue for cue in cues if cues[cue]], notes)


def _agree(one: float, other: float, within: float = _AGREE) -> bool:
    return abs(one / other - 1) < within


def _grid_mm(
    drawing: Drawing, turns: int, traces: list[Trace], likely: float
) -> tuple[float | None, float | None]:
    """The grid's mm across and up, from its lines or else its dots."""
    unit = size_unit(drawing)
    points, starts = turned(drawing.points, turns), drawing.starts
    low, high = np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)
    sizes, centres = high - low, (high + low) / 2
    steps = np.abs(np.diff(points, axis=0))
    steps[starts[1:] - 1] = 0
    is_thin = (sizes.min(axis=1) < 0.5 * unit) & (drawing.pens < 0)  # A line drawn as a box.
    is_inked = np.repeat(drawing.pens >= 0, np.diff(starts, append=len(points)))[1:]
    is_dot = sizes.max(axis=1) < _LARGEST_DOT * unit
    is_stroke = (
        (drawing.pens >= 0) & (sizes.min(axis=1) > 0) & (np.diff(starts, append=len(points)) == 2)
    )
    dots = np.vstack([centres[is_dot & ~is_stroke], turned(drawing.dots, turns)])
    levels = [trace.baseline for trace in traces]
    spans = [
        (min(trace.start for trace in traces), max(trace.end for trace in traces)),
        (min(levels) - 25 * unit, max(levels) + 25 * unit),
    ]
    found = []
    for axis, (first, last) in enumerate(spans):
        along, shortest = 1 - axis, _SHORTEST_GRID_LINE * unit
        is_line = is_inked & (steps[:, axis] < 0.01 * unit) & (steps[:, along] > shortest)
        lines = np.r_[
            points[1:][is_line, axis], centres[is_thin & (sizes[:, along] > shortest), axis]
        ]
        places, counts = np.unique((dots[:, axis] / unit).round(2), return_counts=True)
        dotted = places[counts >= _FEWEST_GRID_LINES] * unit
        pitches = (_pitch(at[(at > first) & (at < last)], unit) for at in (lines, dotted))
        found.append(_square_mm(next(filter(None, pitches), None), likely))
    return found[0], found[1]


def _pitch(places: Array, unit: float) -> float | None:
    """The distance between evenly spread places; None if they are few or uneven."""
    steps = np.diff(np.sort(places))
    steps = steps[steps > 0.2 * unit]
    if len(steps) < _FEWEST_GRID_LINES:
        return None
    even = steps[np.abs(steps / np.median(steps) - 1) < 0.2]
    return float(even.mean()) if len(even) > 0.7 * len(steps) else None


def _square_mm(pitch: float | None, likely: float) -> float | None:
    """A grid's finest lines are 1 or 5 mm of paper apart."""
    if pitch is None:
        return None
    mm = pitch if pitch < 2.4 * likely else pitch / 5
    return mm if 0.3 < mm / likely < 2.4 else None
