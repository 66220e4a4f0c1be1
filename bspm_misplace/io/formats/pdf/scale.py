"""How many mm make a second and a millivolt: from the pulse, the grid and the printed settings.

A page may have been shrunk or stretched. So lengths are first turned into mm of ECG paper, which
the grid shows, and the printed settings refer to those. A plot with neither a pulse nor settings is
read by the numbers on its axes.
"""

from dataclasses import dataclass, field

import numpy as np

from bspm_misplace.core import CHEST_LEADS, Note
from bspm_misplace.io.formats.pdf.document import Drawing
from bspm_misplace.io.formats.pdf.grid import grid_pitches
from bspm_misplace.io.formats.pdf.leads import Lead
from bspm_misplace.io.formats.pdf.plots import Plot
from bspm_misplace.io.formats.pdf.pulses import Pulse
from bspm_misplace.io.formats.pdf.text import PageText
from bspm_misplace.io.formats.pdf.traces import Trace

USUAL_SPEED, USUAL_GAIN = 25.0, 10.0
PULSE_SECONDS = 0.2  # Most makers'. Others draw 0.1 s, so only a wide pulse tells the speed.

_AGREE = 0.06
_USUAL_GAINS = (2.5, 5.0, 10.0, 20.0, 40.0)
_SHRUNK, _ENLARGED = 0.6, 1.6  # Between these sizes, over A4, a page is likely true to scale.
_SAME_ROW = 8.0  # In mm, on a page of the usual size.
_AXES = "the numbers on its axes"
_ASSUMED_SPEED = "No paper speed is printed: 25 mm/s is assumed. If it was 50 mm/s, give --fs 1000."
_ASSUMED_GAIN = "The page has no calibration pulse and no printed gain: 10 mm/mV is assumed."
_UNKNOWN_TIME = (
    "The page is not ECG paper, and its time is unknown: 25 mm/s is assumed. If the leads are "
    "half as long as they should be, give --fs 250; if twice, --fs 1000."
)
_UNKNOWN_SIZE = Note(
    "The page is not ECG paper, and the size of its leads is unknown: 10 mm/mV is assumed.",
    "unit-in-doubt",
)


@dataclass
class Scale:
    """``across`` and ``up`` are the page's mm in one mm of ECG paper.

    Where the axes of a ``plot`` give the time or the size, that is in the page's own mm.
    """

    across: float
    up: float
    pulses: list[Pulse]
    text: PageText
    unit: float
    sources: list[str]
    notes: list[str] = field(default_factory=list)
    plot: Plot | None = None
    plotted_speed: float | None = None
    units_per_mv: float | None = None

    def speed(self, traces: list[Trace]) -> float:
        """The paper's mm in a second, for the traces of one panel."""
        if self.plotted_speed:
            return self.plotted_speed
        widths = [pulse.width / self.across for pulse in self.pulses]
        is_wide = bool(widths) and _agree(float(np.median(widths)), 50 * PULSE_SECONDS, 0.15)
        if not self.text.speeds:
            if is_wide:
                self.notes.append("No paper speed is printed: the pulse's width gives 50 mm/s.")
                return 50.0
            self.notes.append(_ASSUMED_SPEED if self._is_paper else _UNKNOWN_TIME)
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
        if self.plot and self.units_per_mv and (step := self.plot.mm_per_unit(lead.trace)):
            return step * self.units_per_mv
        is_chest = lead.name in CHEST_LEADS
        printed = self.text.chest_gain if is_chest else self.text.limb_gain
        if not self.pulses:
            if printed is None:
                self.notes.append(_ASSUMED_GAIN if self._is_paper else _UNKNOWN_SIZE)
            return printed or USUAL_GAIN
        shown = self._pulse_height(lead.trace, is_chest) / self.up
        if printed is None or _agree(shown, printed):
            return shown
        limb, chest = self.text.limb_gain or printed, self.text.chest_gain or printed
        if is_chest and _agree(shown, limb):
            return shown * chest / limb  # One pulse stands for all, and it is the limb leads'.
        if not is_chest and _agree(shown, chest) and not self._has_pulse_in_row(lead.trace):
            return shown * limb / chest
        self.notes.append(
            f"The calibration pulse shows {shown:.3g} mm/mV{' for the chest leads' * is_chest}, "
            f"and disagrees with the printed {printed:g} mm/mV: the pulse is used."
        )
        return shown

    @property
    def _is_paper(self) -> bool:
        return bool(set(self.sources) - {_AXES})

    def _has_pulse_in_row(self, trace: Trace) -> bool:
        near = _SAME_ROW * self.unit
        return any(
            abs(pulse.base - trace.baseline) < near and pulse.x < trace.end for pulse in self.pulses
        )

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
    drawing: Drawing,
    turns: int,
    traces: list[Trace],
    pulses: list[Pulse],
    text: PageText,
    plot: Plot,
) -> Scale:
    """Pulses far above or below every trace belong to something else, such as a logo."""
    unit = drawing.unit
    levels = [trace.baseline for trace in traces]
    reach = 3 * _SAME_ROW * unit
    pulses = [pulse for pulse in pulses if min(levels) - reach < pulse.base < max(levels) + reach]
    by_pulse = _scale_by_pulse(pulses, text)
    is_usual_page = _SHRUNK < unit < _ENLARGED
    likely = by_pulse or (1.0 if is_usual_page or text.has_settings else unit)
    across, up = (_scale_by_grid(pitch, likely) for pitch in grid_pitches(drawing, turns, traces))
    cues = {
        "the calibration pulse": bool(pulses),
        "the grid": bool(across or up),
        "the printed settings": text.has_settings,
    }
    cue = "grid" if across or up else "calibration pulse" if by_pulse else "page"
    has_grid = cues["the grid"]
    across, up = across or up or likely, up or across or likely
    notes = []
    if has_grid and _settings_are_in_page_mm(up, pulses, text):
        across = up = 1.0
    if pulses and not has_grid and (by_width := _scale_by_width(pulses, text, across)):
        across = across if up == 1 else by_width
        notes.append(
            "The calibration pulse's width disagrees with its height, and there is no grid, so the "
            f"time is in doubt: the pulse is taken as {PULSE_SECONDS * by_width / across:.2g} s."
        )
    scale = Scale(across, up, pulses, text, unit, [cue for cue in cues if cues[cue]], notes)
    if not pulses and not text.has_settings:
        _use_axes(scale, plot, traces)
    if not (_agree(scale.across, 1.0, 0.03) and _agree(scale.up, 1.0, 0.03)) and scale.sources:
        notes.append(
            f"The {cue} disagrees with true size: the page is taken as scaled to "
            f"{100 * scale.across:.0f} % across and {100 * scale.up:.0f} % up."
        )
    return scale


def _use_axes(scale: Scale, plot: Plot, traces: list[Trace]) -> None:
    """Let a plot's axes outrank its grid, which need not be that of ECG paper."""
    speeds = [speed for trace in traces if (speed := plot.mm_per_second(trace))]
    if len(speeds) == len(traces):
        scale.across, scale.plotted_speed = 1.0, float(np.median(speeds))
    if units_per_mv := plot.units_per_mv(traces):
        scale.up, scale.plot, scale.units_per_mv = 1.0, plot, units_per_mv
        unit = "mV" if units_per_mv == 1 else "µV"
        note = Note(f"The numbers beside the traces are taken to be {unit}.")
        scale.notes.append(note if units_per_mv == 1 else Note(note, "unit-in-doubt"))
    if scale.plotted_speed or scale.plot:
        scale.sources[:] = [_AXES]


def _settings_are_in_page_mm(up: float, pulses: list[Pulse], text: PageText) -> bool:
    """A program that shrinks the paper to fit may print the speed and gain that result."""
    if not text.limb_gain or _agree(up, 1.0):
        return False
    if pulses:
        return _agree(max(pulse.height for pulse in pulses), text.limb_gain, 0.015)
    usual = [_agree(text.limb_gain / up, gain, 0.015) for gain in _USUAL_GAINS]
    return any(usual) and text.limb_gain not in _USUAL_GAINS


def _scale_by_width(pulses: list[Pulse], text: PageText, across: float) -> float | None:
    """The scale at which the pulse has its usual width; None if it has a usual width already."""
    speed = text.speeds[0].mm_per_s if text.speeds else USUAL_SPEED
    scale = float(np.median([pulse.width for pulse in pulses])) / (PULSE_SECONDS * speed)
    return None if any(_agree(scale, across * share, 0.08) for share in (0.5, 1, 2)) else scale


def _agree(one: float, other: float, within: float = _AGREE) -> bool:
    return abs(one / other - 1) < within


def _scale_by_pulse(pulses: list[Pulse], text: PageText) -> float | None:
    """True size if the tallest pulse shows a usual gain; else the size at which it would."""
    if not pulses:
        return None
    tallest = max(pulse.height for pulse in pulses)
    printed = [gain for gain in (text.limb_gain, text.chest_gain) if gain]
    if any(_agree(tallest, gain, 0.015) for gain in (*printed, *_USUAL_GAINS)):
        return 1.0
    scales = [tallest / gain for gain in printed or [USUAL_GAIN]]
    return min(scales, key=lambda scale: abs(np.log(scale)))


def _scale_by_grid(pitch: float | None, likely: float) -> float | None:
    """A grid's finest lines are 1 or 5 mm of paper apart."""
    if pitch is None:
        return None
    scale = pitch if pitch < 2.4 * likely else pitch / 5
    return scale if 0.3 < scale / likely < 2.4 else None
