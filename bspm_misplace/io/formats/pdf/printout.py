"""From a PDF's pages to one recording, with notes that say what was read and what was assumed."""

from dataclasses import dataclass

import numpy as np

from bspm_misplace.core import LIMB_LEADS, STANDARD_LEADS, NotAnECGError, ReadError
from bspm_misplace.core.ecg import SINGLE_BEAT_SECONDS
from bspm_misplace.io.formats.pdf import timing
from bspm_misplace.io.formats.pdf.document import Drawing, opened
from bspm_misplace.io.formats.pdf.leads import Lead, by_layout, labelled
from bspm_misplace.io.formats.pdf.scale import Scale, page_scale
from bspm_misplace.io.formats.pdf.text import OTHER_LEAD, label_turns, read_text
from bspm_misplace.io.formats.pdf.timing import FS, Signal
from bspm_misplace.io.formats.pdf.traces import (
    WIDEST_GAP,
    drawing_turns,
    find_traces,
    joined_lines,
    size_unit,
)
from bspm_misplace.io.source import Recording

_FEWEST_LEADS = 3
_MOST_TRACES = 300
_SCAN_SHARE = 0.15  # Of a page, covered by pictures.
_LONGEST_SECONDS = 120.0


@dataclass
class _Page:
    """The leads that one page shows, placed in time, and how it shows them."""

    number: int
    signals: list[Signal]
    layout: str
    settings: str
    notes: list[str]
    is_one_time: bool

    @property
    def names(self) -> set[str]:
        return {str(signal.name).lstrip("-") for signal in self.signals}

    @property
    def is_one_beat(self) -> bool:
        return max(signal.stop for signal in self.signals) < SINGLE_BEAT_SECONDS * FS


def read_printout(data: bytes) -> Recording:
    """Read the first ECG that has all 12 leads, or else the fullest. It may take several pages."""
    ecgs: list[list[_Page]] = []
    has_scan = has_unnamed_traces = False
    with opened(data) as (n_pages, drawings):
        for number, drawing in enumerate(drawings, start=1):
            follows = bool(ecgs) and ecgs[-1][-1].number == number - 1
            page = _read_page(drawing, number, follows and _names(ecgs[-1]) == set(LIMB_LEADS))
            if not isinstance(page, _Page):
                has_scan |= drawing.picture_share > _SCAN_SHARE
                has_unnamed_traces |= page
            elif follows and _completes(page, ecgs[-1]):
                ecgs[-1].append(page)
            else:
                ecgs.append([page])
            if ecgs and _merit(ecgs[-1]) == (True, True, len(STANDARD_LEADS)):
                break
    if not ecgs:
        raise _refusal(has_scan, has_unnamed_traces)
    return _recording(max(ecgs, key=_merit), n_pages)


def _names(pages: list[_Page]) -> set[str]:
    return set().union(*(page.names for page in pages))


def _completes(page: _Page, pages: list[_Page]) -> bool:
    """Whether a page has further leads of the same ECG. One may be repeated, as a strip."""
    repeated = page.names & _names(pages)
    return len(repeated) <= 1 and page.is_one_beat == pages[0].is_one_beat


def _merit(pages: list[_Page]) -> tuple[bool, bool, int]:
    count = len(_names(pages))
    return count >= 8, not pages[0].is_one_beat, count


def _refusal(has_scan: bool, has_unnamed_traces: bool) -> ReadError:
    if has_unnamed_traces:
        return ReadError(
            "this PDF's traces have no lead names that can be read as text, and fit no usual "
            "12-lead layout: export the ECG as XML or DICOM, or as a PDF of another layout"
        )
    if has_scan:
        return NotAnECGError(
            "this PDF is a scan or a photo, and holds no vector trace: put it through an ECG "
            "digitiser and check that program's output instead"
        )
    return NotAnECGError(
        "this PDF holds no ECG (no traces with lead names were found): give the PDF that the "
        "recorder made, or export the ECG as XML or DICOM"
    )


def _read_page(drawing: Drawing, number: int, after_limb_page: bool) -> _Page | bool:
    """A page's leads; or, if it has none, whether it has traces on what seems to be ECG paper."""
    unit, lines = size_unit(drawing), joined_lines(drawing)
    as_drawn, as_written = drawing_turns(lines), label_turns(drawing)
    # Text tells left from right. But labels may be set on end, across the traces.
    turns = as_written if as_written is not None and as_written % 2 == as_drawn % 2 else as_drawn
    rows, pulses = find_traces(lines, turns, unit)
    if not 0 < len(rows) <= _MOST_TRACES:
        return False
    text = read_text(drawing, turns)
    scale = page_scale(drawing, turns, rows, pulses, text)
    leads = labelled(rows, text.labels, unit)
    if sum(lead.name is not None for lead in leads) < min(_FEWEST_LEADS, len(leads)):
        leads = by_layout(rows, unit, after_limb_page)
        if not leads:
            return bool(scale.pulses or text.speeds or text.limb_gain)
        limbs = ", ".join(str(lead.name) for lead in leads[:6] if not after_limb_page)
        scale.notes.append(
            "The PDF's lead names are not text, so they are assumed from the usual layout: "
            + (f"{limbs} fit the limb leads' identities." if limbs else "V1 to V6 follow them.")
            + " Compare the names with the PDF."
        )
    if all(lead.name in (None, OTHER_LEAD) for lead in leads):
        return False
    return _placed(leads, scale, number)


def _placed(leads: list[Lead], scale: Scale, number: int) -> _Page:
    panel = _main_panel([lead for lead in leads if lead.name not in (None, OTHER_LEAD)])
    speed = scale.speed([lead.trace for lead in panel])
    gains = [scale.gain(lead) for lead in panel]
    origin, mm_per_s = min(lead.trace.start for lead in panel), speed * scale.across

    def sampled(lead: Lead, gain: float) -> Signal:
        return _sampled(lead, origin, mm_per_s, gain * scale.up, scale.unit)

    columns = timing.in_columns(list(map(sampled, panel, gains)))
    is_one_time = len(columns) == 1 or timing.show_one_time(columns, is_likely=False)
    signals = timing.overlaid(columns) if is_one_time else timing.one_after_another(columns)
    layout = f"{max(map(len, columns))}×{len(columns)}"
    if len(columns) > 1 and is_one_time:
        layout += " (all columns of the same time)"

    notes, strips = scale.notes, []
    rest = [lead for lead in leads if not any(lead is chosen for chosen in panel)]
    longest = max(lead.trace.length for lead in panel)
    for lead in [] if is_one_time else rest:
        if lead.name == OTHER_LEAD or lead.trace.length < 1.5 * longest:
            continue
        drawn = sampled(lead, scale.gain(lead))
        is_only_here = lead.name is not None and all(lead.name != s.name for s in signals)
        strip = drawn if is_only_here else timing.placed_strip(drawn, signals)
        if strip is not None and strip.name not in strips:
            signals = [signal for signal in signals if signal.name != strip.name] + [strip]
            strips.append(strip.name)
            if lead.name is None:
                notes.append(f"A strip has no label: it repeats {strip.name}, and is read as that.")
    if strips:
        kind = "a rhythm strip" if len(strips) == 1 else "rhythm strips"
        layout += f" with {kind} of {', '.join(map(str, strips))}"
    if left_out := len(rest) - len(strips):
        notes.append(
            f"Traces left out on page {number}: {left_out} (repeats, other leads, or unlabelled)."
        )
    shown = " and ".join(dict.fromkeys(f"{gain:.2g}" for gain in sorted(gains, reverse=True)))
    settings = f"{speed:g} mm/s and {shown} mm/mV"
    if scale.sources:
        settings += f" (from {', '.join(scale.sources)})"
    return _Page(number, timing.overlaid([signals]), layout, settings, notes, is_one_time)


def _main_panel(leads: list[Lead]) -> list[Lead]:
    """Each lead once, from the traces of one length: not the strips, nor median beats beside."""

    def as_long_as(lead: Lead) -> list[Lead]:
        alike = [o for o in leads if 0.6 < o.trace.length / lead.trace.length < 1.5]
        longest_first = sorted(alike, key=lambda o: -round(np.log(o.trace.length) * 5))
        return list({other.name: other for other in reversed(longest_first)}.values())

    panel = max(
        map(as_long_as, leads),
        key=lambda panel: (len(panel) >= 8 or len(panel) / 8, sum(o.trace.length for o in panel)),
    )
    return sorted(panel, key=lambda lead: (-lead.trace.baseline, lead.trace.start))


def _sampled(lead: Lead, origin: float, mm_per_s: float, mm_per_mv: float, unit: float) -> Signal:
    """A trace at FS. The page does not show zero, so the trace's median stands for it."""
    trace, step = lead.trace, mm_per_s / FS
    if max(abs(trace.start - origin), trace.end - origin) / mm_per_s > _LONGEST_SECONDS:
        raise ReadError(
            f"this PDF's traces run for over {_LONGEST_SECONDS:g} s: give a 12-lead printout"
        )
    first, last = (round((x - origin) / step) for x in (trace.start, trace.end))
    x = origin + step * np.arange(first, last + 1)
    samples = (trace.at(x) - trace.baseline) / mm_per_mv
    for start, end in trace.breaks:
        if end - start > WIDEST_GAP * unit / 3:
            samples[(x > start) & (x < end)] = np.nan
    return Signal(lead.name, first, samples)


def _recording(pages: list[_Page], n_pages: int) -> Recording:
    groups, seen = [], set()
    for page in pages:
        groups.append([signal for signal in page.signals if signal.name not in seen])
        seen |= {signal.name for signal in page.signals}
    groups = [group for group in groups if group]
    is_one_time = all(page.is_one_time for page in pages) and (
        len(groups) == 1 or timing.show_one_time(groups, is_likely=True)
    )
    signals = timing.overlaid(groups) if is_one_time else timing.one_after_another(groups)
    signals.sort(key=lambda signal: STANDARD_LEADS.index(str(signal.name).lstrip("-")))
    rows = np.full((len(signals), max(signal.stop for signal in signals)), np.nan)
    for row, signal in zip(rows, signals, strict=True):
        row[signal.first : signal.stop] = signal.samples
    if is_one_time:
        rows = _without_ragged_ends(rows)

    layouts, settings = (
        "; ".join(dict.fromkeys(getattr(page, name) for page in pages))
        for name in ("layout", "settings")
    )
    over = f" on each of {len(pages)} pages" if len(pages) > 1 else ""
    notes = [f"Read from a PDF printout, laid out as {layouts}{over}, at {settings}."]
    notes += dict.fromkeys(note for page in pages for note in page.notes)
    if len(pages) < n_pages:
        first, last = pages[0].number, pages[-1].number
        read = f"page {first} is" if first == last else f"pages {first} to {last} are"
        notes.append(f"Of the PDF's {n_pages} pages, only {read} read.")
    labels = [str(signal.name) for signal in signals]
    return Recording(rows, FS, labels, [1.0] * len(labels), notes)


def _without_ragged_ends(rows: np.ndarray) -> np.ndarray:
    """Simultaneous traces may begin and end a few samples apart."""
    whole = np.flatnonzero(~np.isnan(rows).any(axis=0))
    if len(whole) and whole[-1] + 1 - whole[0] > 0.95 * rows.shape[1]:
        return rows[:, whole[0] : whole[-1] + 1].copy()
    return rows
