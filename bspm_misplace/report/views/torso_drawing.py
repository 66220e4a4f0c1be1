"""A torso that shows which electrodes are wrong, as SVG. No state is told by its colour alone."""

from collections.abc import Collection, Iterable, Mapping

from bspm_misplace.core import CHEST_LEADS, PLACEMENTS
from bspm_misplace.core.faults import LIMB_WIRES, wiring_of
from bspm_misplace.core.variants import LAYOUTS
from bspm_misplace.torso import OUTLINE, site_xy

_COLOURS = {
    "right": "#66758a",
    "wrong": "#b3261e",
    "doubted": "#9a5200",
    "high": "#9a5200",
    "loose": "#17497a",
    "unjudged": "#66758a",
    "variant": "#6a2c91",
}
_DASHED = 'stroke-dasharray="5 4"'
_UNMEASURED_RISE_MM = 32  # Just clear of its place, for a lead whose rise is not known.
_BACK_X = 540  # The middle of the back, which is drawn to the right of the front.
_FROM_THE_SPINE_MM = {"V7": 140, "V8": 90, "V9": 35}
_HEART_ON_THE_RIGHT = (
    '<ellipse rx="62" ry="44" transform="translate(-38 12) rotate(-35)" fill="#e9c9c4"/>'
)


def torso_drawing(
    faults: Iterable[str],
    rises_mm: Mapping[str, float] | None = None,
    *,
    doubted: Iterable[str] = (),
    loose: Collection[str] = (),
    unjudged: Collection[str] = (),
    variant: str | None = None,
) -> str:
    """Each place on the body, labelled with the wire that is on it.

    ``doubted`` faults are only possible. ``rises_mm`` raises V1 or V2; 0 stands for an unknown
    rise. ``loose`` and ``unjudged`` name electrodes. A ``variant`` puts wires on its usual sites.
    """
    rises = {lead: rise or _UNMEASURED_RISE_MM for lead, rise in (rises_mm or {}).items()}
    states = dict.fromkeys(unjudged, "unjudged") | dict.fromkeys(rises, "high")
    wire_on: dict[str, str] = {}
    for state, group in (("doubted", doubted), ("wrong", faults)):
        moved = {place: wire for fault in group for wire, place in wiring_of(fault).items()}
        wire_on |= moved
        states |= dict.fromkeys(moved, state)
    states |= {place: "loose" for place in loose if place not in wire_on}

    sites = LAYOUTS[variant].sites if variant else {}
    has_back = not _FROM_THE_SPINE_MM.keys().isdisjoint(sites.values())

    parts = [_body("front", 0), *([_body("back", _BACK_X)] if has_back else [])]
    if variant == "dextrocardia":
        mirrored = (_empty_place(_site_xy(f"{lead}R")) for lead in CHEST_LEADS[2:])
        parts.append(f'<g class="mirrored">{_HEART_ON_THE_RIGHT}{"".join(mirrored)}</g>')
    for place in (*LIMB_WIRES, *CHEST_LEADS):
        wire, state = wire_on.get(place, place), states.get(place, "right")
        if place in sites:
            parts += [_empty_place(site_xy(place)), _electrode(sites[place], wire, "variant", 0)]
        else:
            parts.append(_electrode(place, wire, state, rises.get(place, 0)))
    left, top = OUTLINE.min(axis=0) - 8
    width, height = OUTLINE.max(axis=0) - OUTLINE.min(axis=0) + (16 + _BACK_X * has_back, 16)
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" role="img" aria-label="Electrodes on the torso" '
        f'viewBox="{left:.0f} {top:.0f} {width:.0f} {height:.0f}" font-weight="700" '
        f'text-anchor="middle">{"".join(parts)}</svg>'
    )


def _body(side: str, middle: float) -> str:
    outline = " ".join(f"{x + middle:.0f},{y:.0f}" for x, y in OUTLINE)
    spine = f'<path d="M{middle} -220V280" stroke="#a9a195" stroke-width="5" {_DASHED}/>'
    return (
        f'<polygon class="{side}" points="{outline}" fill="#f3efe9" stroke="#a9a195" '
        f'stroke-width="3"/>{spine if side == "back" else ""}'
    )


def _site_xy(site: str) -> tuple[float, float]:
    """Where to draw an electrode's place, or a variant's site such as V4R, V7 or "V1 3rd"."""
    lead, _, space = site.partition(" ")
    if space:
        return site_xy(lead)[0], -PLACEMENTS[int(space[0])].rise_mm
    if site in _FROM_THE_SPINE_MM:  # From behind, the patient's left is the viewer's left.
        return _BACK_X - _FROM_THE_SPINE_MM[site], site_xy("V6")[1]
    x, y = site_xy(site.removesuffix("R"))
    return (-x if site.endswith("R") else x), y


def _empty_place(xy: tuple[float, float]) -> str:
    return (
        f'<circle cx="{xy[0]:.0f}" cy="{xy[1]:.0f}" r="12" fill="none" '
        f'stroke="{_COLOURS["right"]}" stroke-width="2" {_DASHED}/>'
    )


def _electrode(place: str, wire: str, state: str, rise_mm: float) -> str:
    is_on_chest = place not in LIMB_WIRES
    (x, y), radius, colour = _site_xy(place), 13 if is_on_chest else 26, _COLOURS[state]
    line = f'fill="none" stroke="{colour}" stroke-width="2.5"'
    shapes = f'<circle r="{radius}" fill="{colour}"/>'
    if state == "loose":
        side = 2 * radius
        shapes = (
            f'<rect x="-{radius}" y="-{radius}" width="{side}" height="{side}" fill="{colour}"/>'
        )
    elif state == "variant":
        shapes = f'<path d="M0 -19L17 0L0 19L-17 0Z" fill="{colour}"/>'
    elif state == "unjudged":
        shapes = f'<circle r="{radius - 1}" {line}/>'
    elif state in ("wrong", "doubted"):
        shapes += f'<circle r="{radius + 4}" {line} {_DASHED if state == "doubted" else ""}/>'
    if rise_mm:
        shapes += f'<circle cy="{rise_mm:.0f}" r="{radius}" {line} {_DASHED}/>'
    label = wire.removeprefix("V") if is_on_chest else wire
    size = 24 if not is_on_chest else 21 if len(label) == 1 else 15
    ink = colour if state == "unjudged" else "#fff"
    return (
        f'<g class="{state}" data-place="{place}" transform="translate({x:.0f} {y - rise_mm:.0f})">'
        f'{shapes}<text dy=".35em" font-size="{size}" fill="{ink}">{label}</text></g>'
    )
