"""A 12-lead tracing on ECG paper, as SVG whose unit is the millimetre."""

from collections.abc import Collection

import numpy as np

from bspm_misplace.core import ECG, STANDARD_LEADS, Array

MM_PER_SECOND, MM_PER_MV = 25, 10
_PANEL_SECONDS, _ROW_MM, _MARGIN_MM, _WIDTH_MM = 2.5, 30, 10, 260
_MOST_SAMPLES_PER_SECOND = 500

_GRID = """<defs><pattern id="grid-{name}" width="5" height="5" patternUnits="userSpaceOnUse">
<path d="M1 0V5M2 0V5M3 0V5M4 0V5M0 1H5M0 2H5M0 3H5M0 4H5" stroke="#f8dcdc" stroke-width=".1"/>
<path d="M0 0H5V5H0Z" fill="none" stroke="#eaa9a9" stroke-width=".2"/></pattern></defs>
<rect width="100%" height="100%" fill="#fffafa"/>
<rect width="100%" height="100%" fill="url(#grid-{name})"/>"""


def ecg_paper(ecg: ECG, name: str, marked: Collection[str] = (), colour: str = "#b3261e") -> str:
    """The same 2.5 s of every lead in the usual four columns, above a strip of lead II.

    ``name`` is one word that labels the drawing. The ``marked`` leads are drawn in ``colour``.
    """
    panels = [
        (lead, number % 3, number // 3 * _PANEL_SECONDS, _PANEL_SECONDS - 0.06)
        for number, lead in enumerate(STANDARD_LEADS)
    ]
    if ecg.duration > _PANEL_SECONDS:
        panels.append(("II", 3, 0.0, 4 * _PANEL_SECONDS))
    rows = 1 + max(row for _, row, _, _ in panels)
    parts = [_GRID.format(name=name)]
    for lead, row, offset, seconds in panels:
        left, level = _MARGIN_MM + offset * MM_PER_SECOND, _level(row)
        ink = colour if lead in marked else "#111"
        label = lead if ecg.has_lead(lead) else f"{lead} missing"
        parts.append(f'<text x="{left + 1}" y="{level - 11}" fill="{ink}">{label}</text>')
        if ecg.has_lead(lead):
            trace = _trace(ecg.lead(lead)[: round(seconds * ecg.fs)], ecg.fs, left, level)
            parts.append(f'<path data-lead="{lead}" d="{trace}" fill="none" stroke="{ink}"/>')
    pulses = "".join(f"M2 {_level(row)}h1v-{MM_PER_MV}h5v{MM_PER_MV}h1" for row in range(rows))
    height = rows * _ROW_MM + 10
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" role="img" aria-label="ECG as {name}" '
        f'width="{_WIDTH_MM}mm" height="{height}mm" viewBox="0 0 {_WIDTH_MM} {height}" '
        'font-size="3.6" font-weight="600" stroke-width=".25" stroke-linejoin="round">'
        f'{"".join(parts)}<path d="{pulses}" fill="none" stroke="#111"/></svg>'
    )


def _level(row: int) -> int:
    return row * _ROW_MM + 20


def _trace(samples: Array, fs: float, left: float, level: float) -> str:
    """Path data, which lifts the pen over gaps."""
    shown = np.arange(0, len(samples), max(1, int(fs // _MOST_SAMPLES_PER_SECOND)))
    present = ~np.isnan(samples[shown])
    if not present.any():
        return ""
    starts = (present & ~np.append(False, present[:-1]))[present]
    shown = shown[present]
    x = left + shown / fs * MM_PER_SECOND
    y = np.clip(level - (samples[shown] - np.median(samples[shown])) * MM_PER_MV, -10, 200)
    points = zip(starts, x, y, strict=True)
    return "".join(f"{'M' if start else 'L'}{a:.2f} {b:.2f}" for start, a, b in points)
