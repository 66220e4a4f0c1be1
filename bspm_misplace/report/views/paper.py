"""ECG paper and a trace on it, as SVG whose unit is the millimetre."""

import math
from collections.abc import Iterable

import numpy as np

from bspm_misplace.core import Array

MM_PER_SECOND, MM_PER_MV = 25, 10
BLACK, RED, AMBER, GREEN = "#111", "#b3261e", "#9a5200", "#14602e"
SQUARE_MM = 5
_MOST_SAMPLES_PER_SECOND = 500

_GRID = """<defs><pattern id="grid-{key}" width="5" height="5" patternUnits="userSpaceOnUse">
<path d="M1 0V5M2 0V5M3 0V5M4 0V5M0 1H5M0 2H5M0 3H5M0 4H5" stroke="#f8dcdc" stroke-width=".1"/>
<path d="M0 0H5V5H0Z" fill="none" stroke="#eaa9a9" stroke-width=".2"/></pattern></defs>
<rect width="100%" height="100%" fill="#fffafa"/>
<rect width="100%" height="100%" fill="url(#grid-{key})"/>"""


def on_paper(
    title: str, parts: Iterable[str], width: float, height: float, enlarged: float = 1
) -> str:
    """A drawing on the grid. ``title`` must be the only one of its kind on a page."""
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" role="img" aria-label="{title}" '
        f'width="{width * enlarged:g}mm" height="{height * enlarged:g}mm" '
        f'viewBox="0 0 {width:g} {height:g}" preserveAspectRatio="xMinYMin" font-weight="600" '
        f'font-size="{3.6 / enlarged:.2f}" stroke-width="{0.25 / math.sqrt(enlarged):.2f}" '
        f'stroke-linejoin="round">{_GRID.format(key=title.replace(" ", "-"))}{"".join(parts)}</svg>'
    )


def trace_data(heights_mm: Array, fs: float, left: float, level: float) -> str:
    """A path's ``d``, which lifts the pen over gaps."""
    shown = np.arange(0, len(heights_mm), max(1, int(fs // _MOST_SAMPLES_PER_SECOND)))
    present = np.isfinite(heights_mm[shown])
    starts = (present & ~np.append(False, present[:-1]))[present]
    shown = shown[present]
    x, y = left + shown / fs * MM_PER_SECOND, level - heights_mm[shown]
    points = zip(starts.tolist(), x.tolist(), y.tolist(), strict=True)
    return "".join(f"{'M' if start else 'L'}{a:.2f} {b:.2f}" for start, a, b in points)


def label(words: str, x: float, y: float, ink: str = BLACK, anchor: str = "start") -> str:
    """Text with a halo, which keeps it clear of a trace."""
    return (
        f'<text x="{x:.1f}" y="{y:.1f}" fill="{ink}" text-anchor="{anchor}" stroke="#fffafa" '
        f'stroke-width=".25em" paint-order="stroke">{words}</text>'
    )


def reach(heights: Array) -> tuple[float, float]:
    """How far a trace goes above its level and below it; neither is negative."""
    drawn = heights[np.isfinite(heights)]
    return float(drawn.max(initial=0)), float(-drawn.min(initial=0))


def halved_to_fit(gain: float, size_mv: float, room_mm: float) -> float:
    """The gain in mm/mV, halved as often as it takes for that size to fit that room."""
    while size_mv * gain > room_mm:
        gain /= 2
    return gain


def whole_squares(millimetres: float) -> int:
    """Rounded up to the large squares, on whose lines the traces lie."""
    return math.ceil(millimetres / SQUARE_MM) * SQUARE_MM
