"""A 12-lead tracing on ECG paper. The paper grows to hold every trace whole."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bspm_misplace.beats.printout import Printout, find_printout
from bspm_misplace.core import ECG, STANDARD_LEADS, Array, notes_of_kind
from bspm_misplace.report.views import paper
from bspm_misplace.report.views.paper import MM_PER_MV, MM_PER_SECOND

_PANEL_SECONDS, _LINE_SECONDS, _BETWEEN_PANELS_SECONDS = 2.5, 10.0, 0.06
_MARGIN_MM, _WIDTH_MM = 10, 260
_NEAREST_ROWS_MM, _FARTHEST_ROWS_MM = 20, 40
_FARTHEST_REACH_MM = 45  # A lead that goes further from its level is drawn smaller, and says so.
_LABEL_RISE_MM = 8


class _Panel(NamedTuple):
    """``seconds`` of a lead from the time ``start``, drawn ``offset`` seconds from the left."""

    lead: str
    row: int
    offset: float
    start: float
    seconds: float


class _Trace(NamedTuple):
    """A panel's samples, in mm above its level at its own ``gain``."""

    panel: _Panel
    heights: Array
    gain: float


def ecg_paper(
    ecg: ECG,
    name: str,
    marked: Collection[str] = (),
    colour: str = paper.RED,
    mm_per_mv: float | None = None,
) -> str:
    """The same 2.5 s of every lead in the usual four columns, above a strip of lead II, as SVG.

    A printout is drawn as it was read: each lead over its own stretch, above its rhythm strips.
    ``name`` is one word that labels the drawing. The ``marked`` leads get a star and the
    ``colour``. The gain is `fitting_gain` by default.
    """
    gain = mm_per_mv or fitting_gain(ecg)
    if printout := find_printout(ecg):
        ecg, panels = printout.ecg, _printout_panels(printout)
    else:
        panels = _two_columns(ecg) if is_from_pdf(ecg) else _usual_panels(ecg)
    traces = [_trace(ecg, panel, gain) for panel in panels]
    levels, height = _row_levels(traces)
    paths, labels = [], []
    for (lead, row, offset, _, _), heights, own_gain in traces:
        left = _MARGIN_MM + offset * MM_PER_SECOND
        ink, star = (colour, "*") if lead in marked else (paper.BLACK, "")
        words = lead + star if own_gain == gain else f"{lead}{star} at {own_gain:.3g} mm/mV"
        if ecg.has_lead(lead):
            data = paper.trace_data(heights, ecg.fs, left, levels[row])
            paths.append(f'<path data-lead="{lead}" d="{data}" fill="none" stroke="{ink}"/>')
        else:
            words = f"{lead} missing"
        labels.append(paper.label(words, left + 1, levels[row] - _LABEL_RISE_MM, ink))
    pulses = "".join(f"M2 {level}h1v-{gain:g}h5v{gain:g}h1" for level in levels)
    paths.append(f'<path d="{pulses}" fill="none" stroke="{paper.BLACK}"/>')
    return paper.on_paper(f"ECG as {name}", [*paths, *labels], _WIDTH_MM, height)


def is_from_pdf(ecg: ECG) -> bool:
    return bool(notes_of_kind(ecg.notes, "printout"))


def fitting_gain(ecg: ECG) -> float:
    """10 mm/mV, or a half or a quarter of it where three or more leads would overrun their rows."""
    rows = ecg.stack(STANDARD_LEADS)[:, : round(_LINE_SECONDS * ecg.fs)]
    top = np.fmax.reduce(rows, axis=1, initial=-np.inf)
    bottom = np.fmin.reduce(rows, axis=1, initial=np.inf)
    third_tallest = np.sort(top - bottom)[-3]
    fitting = (
        gain for gain in (MM_PER_MV, MM_PER_MV / 2) if third_tallest * gain < _FARTHEST_ROWS_MM
    )
    return next(fitting, MM_PER_MV / 4)


def _usual_panels(ecg: ECG) -> Iterator[_Panel]:
    start = _end_of_padding(ecg)
    for number, lead in enumerate(STANDARD_LEADS):
        column, row = divmod(number, 3)
        seconds = _PANEL_SECONDS - _BETWEEN_PANELS_SECONDS
        yield _Panel(lead, row, column * _PANEL_SECONDS, start, seconds)
    if ecg.duration > _PANEL_SECONDS:
        yield _Panel("II", 3, 0.0, 0.0, _LINE_SECONDS)


def _two_columns(ecg: ECG) -> Iterator[_Panel]:
    """Up to 5 s of each lead of a PDF whose leads are simultaneous, to compare with that PDF."""
    seconds = _LINE_SECONDS / 2
    for number, lead in enumerate(STANDARD_LEADS):
        column, row = divmod(number, 6)
        yield _Panel(lead, row, column * seconds, 0.0, seconds - _BETWEEN_PANELS_SECONDS)


def _end_of_padding(ecg: ECG) -> float:
    """The second at which any lead first moves."""
    moves = (np.abs(np.diff(ecg.signals[:, : round(_LINE_SECONDS * ecg.fs)])) > 0).any(axis=0)
    return float(moves.argmax() / ecg.fs) if moves.any() else 0.0


def _printout_panels(printout: Printout) -> Iterator[_Panel]:
    """The groups from left to right, on further rows where a line is full, and then the strips."""
    fs, shown = printout.ecg.fs, set[str]()
    top = rows = 0
    line_start = printout.groups[0].first / fs
    for group in printout.groups:
        start, seconds = group.first / fs, min(group.n_samples / fs, _LINE_SECONDS)
        if start + seconds - line_start > _LINE_SECONDS + 0.5:
            top, line_start = rows, start
        leads = _column(group.leads, printout, shown)
        shown.update(leads)
        offset = start - line_start
        seconds = min(seconds, _LINE_SECONDS - offset) - _BETWEEN_PANELS_SECONDS
        for row, lead in enumerate(leads, start=top):
            yield _Panel(lead, row, offset, start, max(seconds, 0.0))
        rows = max(rows, top + len(leads))
    for row, lead in enumerate(printout.strips, start=rows):
        yield _Panel(lead, row, 0.0, printout.groups[0].first / fs, _LINE_SECONDS)


def _column(leads: tuple[str, ...], printout: Printout, shown: set[str]) -> list[str]:
    """A strip runs through every group, but has a panel only in the one of its usual column."""
    own = [lead for lead in leads if lead not in printout.strips]
    height = max(1, len(STANDARD_LEADS) // len(printout.groups))
    columns = {STANDARD_LEADS.index(lead) // height for lead in own}
    return [
        lead
        for lead in leads
        if lead in own or (lead not in shown and STANDARD_LEADS.index(lead) // height in columns)
    ]


def _trace(ecg: ECG, panel: _Panel, gain: float) -> _Trace:
    first, stop = (round(at * ecg.fs) for at in (panel.start, panel.start + panel.seconds))
    samples = ecg.stack([panel.lead])[0, first:stop]
    if (present := np.isfinite(samples)).any():
        samples = samples - np.median(samples[present])
    own_gain = paper.halved_to_fit(gain, max(paper.reach(samples)), _FARTHEST_REACH_MM)
    return _Trace(panel, samples * own_gain, own_gain)


def _row_levels(traces: Sequence[_Trace]) -> tuple[list[int], int]:
    """Each row's distance from the top, and the paper's height, in mm.

    Tall neighbours may overlap, as on a machine's printout. No trace passes the paper's edge.
    """
    rows = 1 + max((trace.panel.row for trace in traces), default=0)
    above, below = np.full(rows, MM_PER_MV + 2.0), np.full(rows, 4.0)  # For the pulse and label.
    for trace in traces:
        up, down = paper.reach(trace.heights)
        row = trace.panel.row
        above[row], below[row] = max(above[row], up + 1), max(below[row], down + 1)
    gaps = np.clip(below[:-1] + above[1:], _NEAREST_ROWS_MM, _FARTHEST_ROWS_MM)
    levels = np.cumsum([0, *map(paper.whole_squares, gaps)])
    levels += paper.whole_squares((above - levels).max())
    return levels.tolist(), paper.whole_squares((levels + below).max())
