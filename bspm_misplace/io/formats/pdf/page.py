"""From one page's drawing to its leads in mV, placed in time."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from bspm_misplace.core import LIMB_LEADS, ReadError
from bspm_misplace.core.ecg import SINGLE_BEAT_SECONDS
from bspm_misplace.io.formats.pdf import timing
from bspm_misplace.io.formats.pdf.document import Drawing
from bspm_misplace.io.formats.pdf.leads import Lead, by_layout, labelled
from bspm_misplace.io.formats.pdf.panel import first_ecg, main_panel
from bspm_misplace.io.formats.pdf.plots import Plot
from bspm_misplace.io.formats.pdf.scale import Scale, page_scale
from bspm_misplace.io.formats.pdf.text import OTHER_LEAD, label_turns, read_text
from bspm_misplace.io.formats.pdf.timing import FS, Signal
from bspm_misplace.io.formats.pdf.traces import WIDEST_GAP, drawing_turns, find_traces, joined_lines

_FEWEST_LEADS = 3
_SCAN_SHARE = 0.15  # Of a page, covered by pictures.
_LONGEST_SECONDS = 120.0


class Unread(IntEnum):
    """Why a page gave no leads. A higher one comes nearer to being an ECG."""

    NO_ECG = 0
    NAMES_WITHOUT_TRACES = 1
    PICTURE = 2
    TRACES_WITHOUT_NAMES = 3


@dataclass
class Page:
    """The leads that one page shows, and how it shows them.

    ``is_one_time`` is False where its columns were recorded one after another.
    """

    number: int
    signals: list[Signal]
    layout: str
    settings: str
    notes: list[str]
    is_one_time: bool
    strips: tuple[str, ...]

    @property
    def names(self) -> set[str]:
        return {signal.lead for signal in self.signals}

    @property
    def is_one_beat(self) -> bool:
        return max(signal.stop for signal in self.signals) < SINGLE_BEAT_SECONDS * FS


def read_page(drawing: Drawing, number: int, before: Page | None) -> Page | Unread:
    """``before`` is the page before this one, if that has leads."""
    lines = joined_lines(drawing)
    as_drawn, as_written = drawing_turns(lines), label_turns(drawing)
    # Text tells left from right. But labels may be set on end, across the traces.
    turns = as_written if as_written is not None and as_written % 2 == as_drawn % 2 else as_drawn
    rows, pulses = find_traces(lines, turns, drawing.unit)
    text = read_text(drawing, turns)
    if drawing.picture_share > _SCAN_SHARE:
        unread = Unread.PICTURE
    elif text.has_settings and len(text.labels) >= len(LIMB_LEADS):
        unread = Unread.NAMES_WITHOUT_TRACES
    else:
        unread = Unread.NO_ECG
    if not rows:
        return unread

    plot = Plot(drawing, turns, text)
    scale = page_scale(drawing, turns, rows, pulses, text, plot)
    leads = labelled(rows, text.labels, drawing.unit)
    if not scale.pulses and len(text.labels) == len(rows):
        leads = plot.labelled(rows) or leads
    if sum(lead.name is not None for lead in leads) < min(_FEWEST_LEADS, len(leads)):
        after_limb_page = before is not None and before.names == set(LIMB_LEADS)
        leads = by_layout(rows, drawing.unit, after_limb_page)
        if not leads:
            return Unread.TRACES_WITHOUT_NAMES if scale.pulses or text.has_settings else unread
        scale.notes.append(_assumed_names(leads))
    if len(first := first_ecg(leads)) < len(leads):
        scale.notes.append(f"Page {number} has more than one ECG: only the first is read.")
    panel, named_twice = main_panel(first)
    scale.notes += [
        f"Two different traces are named {name}: either may be another lead, so both are left out."
        for name in named_twice
    ]
    rest = [lead for lead in first if lead.name not in named_twice]
    return _placed(panel, rest, scale, number) if panel else unread


def _assumed_names(leads: list[Lead]) -> str:
    limbs = ", ".join(str(lead.name) for lead in leads[:6])
    reason = "V1 to V6 follow the limb leads"
    if leads[0].name != "V1":
        reason = f"{limbs} fit the limb leads' identities"
    return (
        f"The PDF's lead names are not text, so they are assumed from the usual layout: {reason}. "
        "Compare the names with the PDF."
    )


def _placed(panel: list[Lead], leads: list[Lead], scale: Scale, number: int) -> Page:
    speed, gains = scale.speed([lead.trace for lead in panel]), list(map(scale.gain, panel))
    origin = min(lead.trace.start for lead in panel)
    columns = timing.in_columns([_sampled(lead, scale, origin, speed) for lead in panel])
    is_one_time = len(columns) == 1 or timing.show_one_time(columns)
    signals = timing.overlaid(columns) if is_one_time else timing.one_after_another(columns)
    layout = f"{max(map(len, columns))}×{len(columns)}"
    if len(columns) > 1 and is_one_time:
        layout += " (all columns of the same time)"

    rest = [lead for lead in leads if not any(lead is chosen for chosen in panel)]
    rest.sort(key=lambda lead: -lead.trace.baseline)
    shortest_strip = 1.5 * max(lead.trace.length for lead in panel)
    drawn = [
        _sampled(lead, scale, origin, speed)
        for lead in rest
        if not is_one_time and lead.name != OTHER_LEAD and lead.trace.length > shortest_strip
    ]
    notes = scale.notes
    strips = _strips(drawn, signals, notes)
    if strips:
        signals = [signal for signal in signals if signal.name not in strips] + [*strips.values()]
        kind = "a rhythm strip" if len(strips) == 1 else "rhythm strips"
        layout += f" with {kind} of {', '.join(strip.lead for strip in strips.values())}"
    if left_out := len(rest) - len(strips):
        notes.append(
            f"Traces left out on page {number}: {left_out} (repeats, other leads, or unlabelled)."
        )

    rounded = {round(gain) if gain > 8 else round(4 * gain) / 4 for gain in gains}
    shown = " and ".join(f"{gain:g}" for gain in sorted(rounded, reverse=True))
    settings = "its own scale" if scale.plot else f"{speed:.5g} mm/s and {shown} mm/mV"
    if scale.sources:
        settings += f" (from {', '.join(scale.sources)})"
    strip_leads = tuple(strip.lead for strip in strips.values())
    signals = timing.overlaid([signals])
    return Page(number, signals, layout, settings, notes, is_one_time, strip_leads)


def _strips(drawn: list[Signal], panel: list[Signal], notes: list[str]) -> dict[str | None, Signal]:
    """The rhythm strips by name: those that repeat a lead of the panel, or add one to it."""
    strips: dict[str | None, Signal] = {}
    for signal in drawn:
        is_only_here = signal.name is not None and all(signal.name != lead.name for lead in panel)
        strip = signal if is_only_here else timing.placed_strip(signal, panel)
        if strip is not None and strip.name not in strips:
            strips[strip.name] = strip
            if signal.name is None:
                notes.append(f"A strip has no label: it repeats {strip.name}, and is read as that.")
    return strips


def _sampled(lead: Lead, scale: Scale, origin: float, speed: float) -> Signal:
    """A trace at FS. The page does not show zero, so the trace's median stands for it."""
    trace, step = lead.trace, speed * scale.across / FS
    if max(abs(trace.start - origin), trace.end - origin) / step > _LONGEST_SECONDS * FS:
        raise ReadError(
            f"this PDF's traces run for over {_LONGEST_SECONDS:g} s: give a 12-lead printout"
        )
    # Where the corners were samples, sample at them, so that no peak is cut off.
    phase = np.exp(2j * np.pi * (trace.points[:, 0] - origin) / step).mean()
    origin += step * np.angle(phase) / (2 * np.pi) if abs(phase) > 0.8 else 0
    first, last = (round((x - origin) / step) for x in (trace.start, trace.end))
    x = origin + step * np.arange(first, last + 1)
    samples = (trace.at(x) - trace.baseline) / (scale.gain(lead) * scale.up)
    for start, end in trace.breaks:
        if end - start > WIDEST_GAP * scale.unit / 3:
            samples[(x > start) & (x < end)] = np.nan
    return Signal(lead.name, first, samples)
