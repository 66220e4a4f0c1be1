"""Wrong wirings, their names, and what each does to the leads."""

import re
from functools import cache
from typing import Literal, TypeVar

import numpy as np

from bspm_misplace.core.ecg import ECG
from bspm_misplace.core.errors import InputError
from bspm_misplace.core.leads import CHEST_LEADS, LIMB_LEADS, LIMB_MIX, Array

AnyECG = TypeVar("AnyECG", bound=ECG)
Kind = Literal["limb", "chest", "colour"]

LIMB_WIRES = ("RA", "LA", "LL", "RL")
# Each colour code gives a chest wire the colour of a limb wire.
WIRE_COLOURS = {
    "IEC": {
        "RA": "red", "LA": "yellow", "LL": "green", "RL": "black",
        "V1": "red", "V2": "yellow", "V3": "green", "V4": "brown", "V5": "black", "V6": "violet",
    },
    "AHA": {
        "RA": "white", "LA": "black", "LL": "red", "RL": "green",
        "V1": "red", "V2": "yellow", "V3": "green", "V4": "blue", "V5": "orange", "V6": "violet",
    },
}  # fmt: skip


def _exchange(first: str, second: str) -> dict[str, str]:
    return {first: second, second: first}


def _chest_exchanges(*distances: int) -> dict[str, dict[str, str]]:
    pairs = [(f"V{n}", f"V{n + apart}") for apart in distances for n in range(1, 7 - apart)]
    return {f"{first}-{second}": _exchange(first, second) for first, second in pairs}


# For each fault, the site on the body that each misplaced wire is on.
_LIMB = {
    "RA-LA": _exchange("RA", "LA"),
    "RA-LL": _exchange("RA", "LL"),
    "LA-LL": _exchange("LA", "LL"),
    "limbs-clockwise": {"RA": "LA", "LA": "LL", "LL": "RA"},
    "limbs-anticlockwise": {"RA": "LL", "LA": "RA", "LL": "LA"},
    "RA-RL": _exchange("RA", "RL"),
    "LA-RL": _exchange("LA", "RL"),
    "arms-legs": _exchange("RA", "RL") | _exchange("LA", "LL"),
}
_COMMON_CHEST = _chest_exchanges(1, 2) | {
    "chest-reversed": dict(zip(CHEST_LEADS, reversed(CHEST_LEADS), strict=True))
}
_DISTANT_CHEST = _chest_exchanges(3, 4, 5)
_COLOUR = {
    f"{limb}-{chest}": _exchange(limb, chest)
    for colours in WIRE_COLOURS.values()
    for limb in LIMB_WIRES
    for chest in CHEST_LEADS
    if colours[limb] == colours[chest]
}
WIRING = _LIMB | _COMMON_CHEST | _DISTANT_CHEST | _COLOUR

FAULTS = tuple(WIRING)
LIMB_FAULTS = tuple(_LIMB)
CHEST_FAULTS = (*_COMMON_CHEST, *_DISTANT_CHEST)
CHEST_NEIGHBOURS = tuple(_chest_exchanges(1))
DISTANT_CHEST_FAULTS = tuple(_DISTANT_CHEST)
COLOUR_FAULTS = tuple(_COLOUR)
COMMON_FAULTS = (*_LIMB, *_COMMON_CHEST)  # Those that the published detectors consider.

# Both legs have nearly one potential, so an arm wire on the right leg flattens one lead,
FLATTENED_LEAD = {"RA-RL": "II", "LA-RL": "III", "arms-legs": "I"}
# and a chest wire there shows two thirds of aVF in place of its own lead.
LOST_CHEST_LEAD = {fault: wiring["RL"] for fault, wiring in _COLOUR.items() if "RL" in wiring}
EXACT_FAULTS = tuple(fault for fault in COMMON_FAULTS if fault not in FLATTENED_LEAD)

FAULT_FORMS = (
    f"one of {', '.join(FAULTS)}, or chest- and the sites of wires V1 to V6, as in chest-231456"
)


def wiring_of(fault: str) -> dict[str, str]:
    """The site that each misplaced wire is on. Raises `InputError` for an unknown name."""
    if not is_fault(fault):
        raise InputError(f"fault must be {FAULT_FORMS}; got {fault!r}")
    if fault in WIRING:
        return dict(WIRING[fault])
    sites = [f"V{digit}" for digit in fault.removeprefix("chest-")]
    return {wire: site for wire, site in zip(CHEST_LEADS, sites, strict=True) if wire != site}


def is_fault(name: object) -> bool:
    """Whether this is one of `FAULTS`, or a wrong chest order such as ``chest-231456``."""
    if not isinstance(name, str):
        return False
    order = re.fullmatch(r"chest-([1-6]{6})", name)
    return name in WIRING or bool(order and len(set(order[1])) == 6 and order[1] != "123456")


def chest_fault(sites: tuple[int, ...]) -> str:
    """The name of a wrong chest order, from the site (1 to 6) of each wire from V1 to V6."""
    name = "chest-" + "".join(map(str, sites))
    wiring = wiring_of(name)
    return next((fault for fault in CHEST_FAULTS if WIRING[fault] == wiring), name)


@cache
def kind_of(fault: str) -> Kind:
    """Whether the misplaced wires are limb wires, chest wires, or one of each of one colour."""
    on_limbs = [wire in LIMB_WIRES for wire in wiring_of(fault)]
    return "limb" if all(on_limbs) else "colour" if any(on_limbs) else "chest"


@cache
def can_undo(fault: str) -> bool:
    """A wire on the right leg records nothing new, so a swap with that leg loses a lead."""
    return "RL" not in wiring_of(fault)


@cache
def leads_needed(fault: str) -> frozenset[str]:
    """Those of I, II and V1-V6 that are taken from a misplaced wire."""
    wires = set(wiring_of(fault))
    limb_leads = {"I", "II"} if wires & set(LIMB_WIRES) else set()
    return frozenset(wires - set(LIMB_WIRES) | limb_leads)


@cache
def fault_matrix(fault: str) -> Array:
    """The 8 × 8 matrix from true to recorded I, II, V1-V6, with both legs at one potential."""
    return _matrix(wiring_of(fault))


@cache
def undoing_matrix(fault: str) -> Array:
    """The 8 × 8 matrix from recorded to true I, II, V1-V6."""
    return _matrix(_undoing(fault))


def apply_fault(ecg: AnyECG, fault: str, remainder_uv: float = 25.0) -> AnyECG:
    """The ECG as it would have been recorded with the fault.

    Args:
        fault: one of `FAULTS`, or any order of the chest wires, named by the sites of wires V1 to
            V6, as in ``"chest-231456"``.
        remainder_uv: the peak potential between the legs in µV, which shows in a swap with the
            right leg. It is given the shape of lead I, whose axis runs from side to side too.

    Returns a copy, in mV. Raises `InputError` for an unknown name, or where a limb wire is involved
    and the ECG lacks a lead that the new ones are made from.

    >>> ecg = bm.example_ecg()
    >>> np.allclose(bm.apply_fault(ecg, "RA-LA").lead("I"), -ecg.lead("I"))
    True
    """
    return _rewire(ecg, wiring_of(fault), fault_matrix(fault), remainder_uv)


def undo_fault(ecg: AnyECG, fault: str) -> AnyECG:
    """The ECG as it would have been recorded without the fault, which is named as in a report.

    Returns a copy, in mV. Raises `InputError` as `apply_fault` does, and for a swap with the right
    leg, which loses a lead.

    >>> ecg = bm.example_ecg()
    >>> swapped = bm.apply_fault(ecg, "chest-231456")
    >>> np.allclose(bm.undo_fault(swapped, "chest-231456").signals, ecg.signals)
    True
    """
    return _rewire(ecg, _undoing(fault), undoing_matrix(fault))


def _undoing(fault: str) -> dict[str, str]:
    if not can_undo(fault):
        raise InputError(f"{fault} loses a lead and cannot be undone: record the ECG again")
    return {site: wire for wire, site in wiring_of(fault).items()}


def _matrix(wiring: dict[str, str]) -> Array:
    matrix = _record(wiring, np.eye(8)).round(12) + 0.0
    matrix.flags.writeable = False
    return matrix


def _record(wiring: dict[str, str], true_leads: Array, between_legs: Array | float = 0.0) -> Array:
    """I, II and V1-V6 as a machine records them through the given wiring."""
    first, second = true_leads[:2]
    wilson = (first + second) / 3  # Every potential here is against the right arm.
    body = {"RA": 0 * first, "LA": first, "LL": second, "RL": second + between_legs}
    body |= dict(zip(CHEST_LEADS, true_leads[2:] + wilson, strict=True))
    wire = {name: body[wiring.get(name, name)] for name in body}
    terminal = (wire["RA"] + wire["LA"] + wire["LL"]) / 3
    limbs = [wire["LA"] - wire["RA"], wire["LL"] - wire["RA"]]
    return np.array(limbs + [wire[name] - terminal for name in CHEST_LEADS])


def _rewire(
    ecg: AnyECG, wiring: dict[str, str], matrix: Array, remainder_uv: float = 0.0
) -> AnyECG:
    if wiring.keys() <= set(CHEST_LEADS):
        rewired = _move_chest_leads(ecg, wiring)
    elif wiring.keys() <= {"RA", "LA", "LL"}:
        rewired = _move_limb_leads(ecg, matrix[:2, :2])
    else:
        rewired = _record_again(ecg, wiring, remainder_uv)
    # An averaged beat also carries covariances between its leads.
    if (variation := getattr(ecg, "variation", None)) is not None:
        vars(rewired)["variation"] = matrix @ variation @ matrix.T
    return rewired


def _record_again(ecg: AnyECG, wiring: dict[str, str], remainder_uv: float) -> AnyECG:
    """These wirings can move Wilson's terminal, and with it every chest lead."""
    sources = ["I", "II", *(name for name in CHEST_LEADS if name in wiring)]
    gaps = np.isnan([ecg.lead(name) for name in sources])
    if gaps.any(axis=0).all() and not gaps.all(axis=1).any():
        raise InputError(
            f"this swap mixes leads {', '.join(sources)}, which were not recorded at the same "
            "time: use a recording of simultaneous leads"
        )
    true_leads = ecg.stack()
    shape = np.nan_to_num(true_leads[0] - np.median(np.nan_to_num(true_leads[0])))
    between_legs = shape * remainder_uv / 1000 / max(np.abs(shape).max(), 1e-9)
    recorded = _record(wiring, true_leads, between_legs)
    signals = ecg.signals.copy()
    for row, name in zip(signals, ecg.leads, strict=True):
        if name in LIMB_LEADS:
            row[:] = LIMB_MIX[name] @ recorded[:2]
        elif name in CHEST_LEADS:
            row[:] = recorded[2 + CHEST_LEADS.index(name)]
    return ecg.with_signals(signals)


def _move_limb_leads(ecg: AnyECG, mix: Array) -> AnyECG:
    """A swap among RA, LA and LL turns each limb lead into another, or into its negative."""
    axes = np.array([LIMB_MIX[name] for name in LIMB_LEADS])
    signals = ecg.signals.copy()
    for row, name in zip(signals, ecg.leads, strict=True):
        if name in LIMB_LEADS:
            distances = np.abs(np.vstack([axes, -axes]) - LIMB_MIX[name] @ mix).sum(axis=1)
            is_negated, source = divmod(int(distances.argmin()), len(axes))
            row[:] = ecg.lead(LIMB_LEADS[source]) * (-1 if is_negated else 1)
    return ecg.with_signals(signals)


def _move_chest_leads(ecg: AnyECG, wiring: dict[str, str]) -> AnyECG:
    """Keep the order of the leads; a name whose source is absent gives way to one that is free."""
    wire_on = {site: wire for wire, site in wiring.items()}
    spare = (wire_on[s] for s in ecg.leads if s in wire_on and wire_on[s] not in ecg.leads)
    rows, names = [], []
    for row, name in enumerate(ecg.leads):
        if name in wiring and wiring[name] not in ecg.leads:
            name = next(spare)
        rows.append(ecg.leads.index(wiring[name]) if name in wiring else row)
        names.append(name)
    return ecg.with_signals(ecg.signals[rows], names)
