"""A torso that shows which electrodes are wrong, as SVG."""

from collections.abc import Iterable, Mapping

from bspm_misplace.core import CHEST_LEADS
from bspm_misplace.core.faults import WIRING
from bspm_misplace.torso import OUTLINE, site_xy

_WRONG, _HIGH, _RIGHT = "#b3261e", "#b45f00", "#66758a"
_RADII = dict.fromkeys(("RA", "LA", "RL", "LL"), 26) | dict.fromkeys(CHEST_LEADS, 15)


def torso_drawing(faults: Iterable[str], rises_mm: Mapping[str, float] | None = None) -> str:
    """Each place on the body, labelled with the wire that is on it. V1 and V2 may be raised."""
    wire_on = {place: wire for fault in faults for wire, place in WIRING[fault].items()}
    outline = " ".join(f"{x:.0f},{y:.0f}" for x, y in OUTLINE)
    parts = [f'<polygon points="{outline}" fill="#f3efe9" stroke="#a9a195" stroke-width="3"/>']
    for place, radius in _RADII.items():
        (x, y), rise = site_xy(place), (rises_mm or {}).get(place, 0)
        if rise:
            parts.append(
                f'<circle cx="{x:.0f}" cy="{y:.0f}" r="{radius}" fill="none" stroke="{_HIGH}" '
                'stroke-width="2.5" stroke-dasharray="5 4"/>'
            )
        wire = wire_on.get(place, place)
        state, colour = ("wrong", _WRONG) if wire != place else ("right", _RIGHT)
        if rise and wire == place:
            state, colour = "high", _HIGH
        parts.append(
            f'<g class="{state}" data-place="{place}" '
            f'transform="translate({x:.0f} {y - rise:.0f})">'
            f'<circle r="{radius}" fill="{colour}"/>'
            f'<text dy=".35em" fill="#fff">{wire.removeprefix("V")}</text></g>'
        )
    (left, top), (width, height) = (
        OUTLINE.min(axis=0) - 8,
        OUTLINE.max(axis=0) - OUTLINE.min(axis=0) + 16,
    )
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" role="img" aria-label="Electrodes on the torso" '
        f'viewBox="{left:.0f} {top:.0f} {width:.0f} {height:.0f}" font-size="24" font-weight="700" '
        f'text-anchor="middle">{"".join(parts)}</svg>'
    )
