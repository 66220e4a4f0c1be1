"""A 12-lead tracing on ECG paper, as SVG whose unit is the millimetre."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from bspm_misplace.beats.printout import Printout, find_printout
from bspm_misplace.core import ECG, STANDARD_LEADS, Array

MM_PER_SECOND, MM_PER_MV = 25, 10
_PANEL_SECONDS, _LINE_SECONDS, _BETWEEN_PANELS_SECONDS = 2.5, 10.0, 0.06
_ROW_MM, _MARGIN_MM, _WIDTH_MM = 30, 10, 260
_MOST_SAMPLES_PER_SECOND = 500
_HALO = 'stroke="#fffafa" stroke-width="1" paint-order="stroke"'  # Keeps a label clear of a trace.
_FROM_PDF = "Read from a PDF"  # How the reader's first note begins.

_GRID = """<defs><pattern id="grid-{name}" width="5" height="5" patternUnits="userSpaceOnUse">
<path d="M1 0V5M2 0V5M3 0V5M4 0V5M0 1H5M0 2H5M0 3H5M0 4H5" stroke="#f8dcdc" stroke-width=".1"/>
<path d="M0 0H5V5H0Z" fill="none" stroke="#eaa9a9" stroke-width=".2"/></pattern></defs>
<rect width="100%" height="100%" fill="#fffafa"/>
<rect width="100%" height="100%" fill="url(#grid-{name})"/>"""


class _Panel(NamedTuple):
    """``seconds`` of a lead from the time ``start``, drawn ``offset`` seconds from the left."""

    lead: str
    row: int
    offset: float
    start: float
    seconds: float


def ecg_paper(
    ecg: ECG,
    name: str,
    marked: Collection[str] = (),
    colour: str = "#b3261e",
    mm_per_mv: float | None = None,
) -> str:
    """The same 2.5 s of every lead in the usual four columns, above a strip of lead II.

    A printout is drawn as it was read: each lead over its own stretch, above its rhythm strips.
    ``name`` is one word that labels the drawing. The ``marked`` leads get a star and the
    ``colour``. The gain is `fitting_gain` by default.
    """
    gain = mm_per_mv or fitting_gain(ecg)
    if printout := find_printout(ecg):
        ecg, panels = printout.ecg, list(_printout_panels(printout))
    else:
        panels = list(_whole_rows(ecg) if is_from_pdf(ecg) else _usual_panels(ecg))
    rows = 1 + max((panel.row for panel in panels), default=0)
    parts = [_GRID.format(name=name)]
    for lead, row, offset, start, seconds in panels:
        left, level = _MARGIN_MM + offset * MM_PER_SECOND, _level(row)
        ink, star = (colour, "*") if lead in marked else ("#111", "")
        label = lead + star if ecg.has_lead(lead) else f"{lead} missing"
        if ecg.has_lead(lead):
            samples = ecg.lead(lead)[round(start * ecg.fs) : round((start + seconds) * ecg.fs)]
            trace = _trace(samples, ecg.fs, left, level, gain)
            parts.append(f'<path data-lead="{lead}" d="{trace}" fill="none" stroke="{ink}"/>')
        place = f'x="{left + 1:.1f}" y="{level - 11}"'
        parts.append(f'<text {place} fill="{ink}" {_HALO}>{label}</text>')
    pulses = "".join(f"M2 {_level(row)}h1v-{gain:g}h5v{gain:g}h1" for row in range(rows))
    height = rows * _ROW_MM + 10
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" role="img" aria-label="ECG as {name}" '
        f'width="{_WIDTH_MM}mm" height="{height}mm" viewBox="0 0 {_WIDTH_MM} {height}" '
        'font-size="3.6" font-weight="600" stroke-width=".25" stroke-linejoin="round">'
        f'{"".join(parts)}<path d="{pulses}" fill="none" stroke="#111"/></svg>'
    )


def is_from_pdf(ecg: ECG) -> bool:
    return any(note.startswith(_FROM_PDF) for note in ecg.notes)


def fitting_gain(ecg: ECG) -> float:
    """10 mm/mV, or a half or a quarter of it where three or more leads would overrun their rows."""
    rows = ecg.stack(STANDARD_LEADS)[:, : round(_LINE_SECONDS * ecg.fs)]
    top = np.fmax.reduce(rows, axis=1, initial=-np.inf)
    bottom = np.fmin.reduce(rows, axis=1, initial=np.inf)
    third_tallest = np.sort(top - bottom)[-3]
    fitting = (gain for gain in (MM_PER_MV, MM_PER_MV / 2) if third_tallest * gain < 1.3 * _ROW_MM)
    return next(fitting, MM_PER_MV / 4)


def _usual_panels(ecg: ECG) -> Iterator[_Panel]:
    start = _end_of_padding(ecg)
    for number, lead in enumerate(STANDARD_LEADS):
        column, row = divmod(number, 3)
        seconds = _PANEL_SECONDS - _BETWEEN_PANELS_SECONDS
        yield _Panel(lead, row, column * _PANEL_SECONDS, start, seconds)
    if ecg.duration > _PANEL_SECONDS:
        yield _Panel("II", 3, 0.0, 0.0, _LINE_SECONDS)


def _whole_rows(ecg: ECG) -> Iterator[_Panel]:
    """One lead a row, as a printout of simultaneous leads has them."""
    for row, lead in enumerate(filter(ecg.has_lead, STANDARD_LEADS)):
        yield _Panel(lead, row, 0.0, 0.0, _LINE_SECONDS)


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
        for row, lead in enumerate(leads, start=top):
            yield _Panel(lead, row, start - line_start, start, seconds - _BETWEEN_PANELS_SECONDS)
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


def _level(row: int) -> int:
    return row * _ROW_MM + 20


def _trace(samples: Array, fs: float, left: float, level: float, mm_per_mv: float) -> str:
    """Path data, which lifts the pen over gaps."""
    shown = np.arange(0, len(samples), max(1, int(fs // _MOST_SAMPLES_PER_SECOND)))
    present = ~np.isnan(samples[shown])
    if not present.any():
        return ""
    starts = (present & ~np.append(False, present[:-1]))[present]
    shown = shown[present]
    x = left + shown / fs * MM_PER_SECOND
    y = np.clip(level - (samples[shown] - np.median(samples[shown])) * mm_per_mv, -10, 1000)
    points = zip(starts, x, y, strict=True)
    return "".join(f"{'M' if start else 'L'}{a:.2f} {b:.2f}" for start, a, b in points)
