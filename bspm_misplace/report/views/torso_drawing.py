"""A torso that shows which electrodes are wrong, as SVG. No state is told by its colour alone."""

from collections.abc import Collection, Iterable, Mapping

from bspm_misplace.core import CHEST_LEADS
from bspm_misplace.core.faults import LIMB_WIRES, wiring_of
from bspm_misplace.torso import OUTLINE, site_xy

_COLOURS = {
    "right": "#66758a",
    "wrong": "#b3261e",
    "doubted": "#9a5200",
    "high": "#9a5200",
    "loose": "#17497a",
    "unjudged": "#66758a",
}
_RADII = dict.fromkeys(LIMB_WIRES, 26) | dict.fromkeys(CHEST_LEADS, 13)
_DASHED = 'stroke-dasharray="5 4"'
_UNMEASURED_RISE_MM = 32  # Just clear of its place, for a lead whose rise is not known.


def torso_drawing(
    faults: Iterable[str],
    rises_mm: Mapping[str, float] | None = None,
    *,
    doubted: Iterable[str] = (),
    loose: Collection[str] = (),
    unjudged: Collection[str] = (),
) -> str:
    """Each place on the body, labelled with the wire that is on it.

    ``doubted`` faults are only possible. ``rises_mm`` raises V1 or V2; 0 stands for an unknown
    rise. ``loose`` and ``unjudged`` name electrodes.
    """
    rises = {lead: rise or _UNMEASURED_RISE_MM for lead, rise in (rises_mm or {}).items()}
    states = dict.fromkeys(unjudged, "unjudged") | dict.fromkeys(rises, "high")
    wire_on: dict[str, str] = {}
    for state, group in (("doubted", doubted), ("wrong", faults)):
        moved = {place: wire for fault in group for wire, place in wiring_of(fault).items()}
        wire_on |= moved
        states |= dict.fromkeys(moved, state)
    states |= {place: "loose" for place in loose if place not in wire_on}

    outline = " ".join(f"{x:.0f},{y:.0f}" for x, y in OUTLINE)
    parts = [f'<polygon points="{outline}" fill="#f3efe9" stroke="#a9a195" stroke-width="3"/>']
    for place in _RADII:
        wire, state = wire_on.get(place, place), states.get(place, "right")
        parts.append(_electrode(place, wire, state, rises.get(place, 0)))
    left, top = OUTLINE.min(axis=0) - 8
    width, height = OUTLINE.max(axis=0) - OUTLINE.min(axis=0) + 16
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" role="img" aria-label="Electrodes on the torso" '
        f'viewBox="{left:.0f} {top:.0f} {width:.0f} {height:.0f}" font-weight="700" '
        f'text-anchor="middle">{"".join(parts)}</svg>'
    )


def _electrode(place: str, wire: str, state: str, rise_mm: float) -> str:
    (x, y), radius, colour = site_xy(place), _RADII[place], _COLOURS[state]
    line = f'fill="none" stroke="{colour}" stroke-width="2.5"'
    shapes = f'<circle r="{radius}" fill="{colour}"/>'
    if state == "loose":
        side = 2 * radius
        shapes = (
            f'<rect x="-{radius}" y="-{radius}" width="{side}" height="{side}" fill="{colour}"/>'
        )
    elif state == "unjudged":
        shapes = f'<circle r="{radius - 1}" {line}/>'
    elif state in ("wrong", "doubted"):
        shapes += f'<circle r="{radius + 4}" {line} {_DASHED if state == "doubted" else ""}/>'
    if rise_mm:
        shapes += f'<circle cy="{rise_mm:.0f}" r="{radius}" {line} {_DASHED}/>'
    is_on_chest = place in CHEST_LEADS
    label = wire.removeprefix("V") if is_on_chest else wire
    size = 24 if not is_on_chest else 21 if len(label) == 1 else 15
    ink = colour if state == "unjudged" else "#fff"
    return (
        f'<g class="{state}" data-place="{place}" transform="translate({x:.0f} {y - rise_mm:.0f})">'
        f'{shapes}<text dy=".35em" font-size="{size}" fill="{ink}">{label}</text></g>'
    )
