"""A drawing of the torso from the front, and where the electrodes sit on it.

Points are in mm from the midpoint of V1 and V2, with x to the patient's left (the viewer's right)
and y down, as in SVG.
"""

import numpy as np

from bspm_misplace.core import PLACEMENTS, Array, InputError
from bspm_misplace.core.nodes import HALF_ROWS

# The patient's left half, from the neck to the crotch, as cubic Bézier curves.
_START = (0, -262)
_CURVES = (
    ((20, -262), (40, -266), (52, -274)),  # top of the neck
    ((50, -250), (50, -232), (58, -218)),  # side of the neck
    ((80, -198), (130, -186), (168, -174)),  # slope of the shoulder
    ((208, -162), (226, -128), (230, -88)),  # deltoid
    ((236, -40), (250, 10), (258, 72)),  # outer arm
    ((240, 86), (212, 90), (190, 86)),  # end of the arm
    ((182, 44), (172, 0), (162, -44)),  # inner arm
    ((162, 10), (160, 50), (152, 92)),  # ribs
    ((146, 124), (136, 150), (138, 186)),  # waist
    ((142, 236), (166, 280), (168, 372)),  # hip
    ((128, 388), (60, 388), (18, 376)),  # end of the thigh
    ((14, 350), (10, 326), (0, 322)),  # inner thigh
)
_SITES: dict[int | str, tuple[float, float]] = {
    "RA": (-217, 40),
    "LA": (217, 40),
    "RL": (-92, 345),
    "LL": (92, 345),
    "V1": (-25, 0),
    "V2": (25, 0),
    "V3": (58, 25),
    "V4": (90, 50),
    "V5": (120, 50),
    "V6": (148, 50),
} | {
    node: (x, -row.rise_mm)
    for row in (*PLACEMENTS.values(), *HALF_ROWS)
    for node, x in ((row.v1, -25), (row.v2, 25))
}


def _outline() -> Array:
    t = np.linspace(0, 1, 9)[1:, None]
    bernstein = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])
    half = np.array([_START], dtype=float)
    for curve in _CURVES:
        half = np.vstack([half, bernstein @ np.vstack([half[-1], curve])])
    points = np.vstack([half, half[-2::-1] * (-1, 1)])
    points.flags.writeable = False
    return points


OUTLINE = _outline()
"""A closed polygon, points × 2."""


def site_xy(site: int | str) -> tuple[float, float]:
    """Where to draw an electrode (V1-V6, RA, LA, LL, RL) or a node of V1's or V2's column."""
    if site not in _SITES:
        raise InputError(f"site must be one of {', '.join(map(str, _SITES))}; got {site!r}")
    x, y = _SITES[site]
    return float(x), float(y)
