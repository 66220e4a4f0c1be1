"""The 18 wire swaps, and what each does to the leads."""

from functools import cache
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from bspm_misplace.core.ecg import ECG
from bspm_misplace.core.errors import InputError
from bspm_misplace.core.leads import CHEST_LEADS, LIMB_LEADS, LIMB_MIX, Array

AnyECG = TypeVar("AnyECG", bound=ECG)


def _exchange(first: str, second: str) -> dict[str, str]:
    return {first: second, second: first}


# For each fault, the place on the body that each misplaced wire is on.
WIRING: dict[str, dict[str, str]] = {
    "RA-LA": _exchange("RA", "LA"),
    "RA-LL": _exchange("RA", "LL"),
    "LA-LL": _exchange("LA", "LL"),
    "limbs-clockwise": {"RA": "LA", "LA": "LL", "LL": "RA"},
    "limbs-anticlockwise": {"RA": "LL", "LA": "RA", "LL": "LA"},
    "RA-RL": _exchange("RA", "RL"),
    "LA-RL": _exchange("LA", "RL"),
    "arms-legs": _exchange("RA", "RL") | _exchange("LA", "LL"),
    **{
        f"V{n}-V{n + step}": _exchange(f"V{n}", f"V{n + step}")
        for step in (1, 2)
        for n in range(1, 7 - step)
    },
    "chest-reversed": dict(zip(CHEST_LEADS, reversed(CHEST_LEADS), strict=True)),
}
FAULTS = tuple(WIRING)
LIMB_FAULTS, CHEST_FAULTS = FAULTS[:8], FAULTS[8:]
CHEST_NEIGHBOURS = CHEST_FAULTS[:5]
# Both legs have nearly one potential, so a swap with the right leg flattens one lead.
FLATTENED_LEAD = {"RA-RL": "II", "LA-RL": "III", "arms-legs": "I"}
EXACT_FAULTS = tuple(fault for fault in FAULTS if fault not in FLATTENED_LEAD)


def _wiring(fault: str) -> dict[str, str]:
    if fault not in WIRING:
        raise InputError(f"fault must be one of {', '.join(FAULTS)}; got {fault!r}")
    return WIRING[fault]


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


@cache
def fault_matrix(fault: str) -> Array:
    """The 8 × 8 matrix from true to recorded I, II, V1-V6, with both legs at one potential."""
    matrix = _record(_wiring(fault), np.eye(8)).round(12) + 0.0
    matrix.flags.writeable = False
    return matrix


def apply_fault(ecg: AnyECG, fault: str, remainder_uv: float = 25.0) -> AnyECG:
    """The ECG as it would have been recorded with the fault.

    ``remainder_uv`` is the peak potential between the legs, which a right-leg swap leaves in its
    flat lead. It is given the shape of lead I, whose axis runs from side to side as the legs do.
    """
    wiring = _wiring(fault)
    if fault in CHEST_FAULTS:
        return _move_chest_leads(ecg, wiring)
    if fault not in FLATTENED_LEAD:
        return _mix_limb_leads(ecg, fault_matrix(fault)[:2, :2])
    true_leads = np.vstack([ecg.lead("I"), ecg.lead("II"), np.zeros((6, ecg.n_samples))])
    shape = np.nan_to_num(true_leads[0] - np.median(np.nan_to_num(true_leads[0])))
    between_legs = shape * remainder_uv / 1000 / max(np.abs(shape).max(), 1e-9)
    recorded = _record(wiring, true_leads, between_legs)
    signals = ecg.signals.copy()
    for row, name in zip(signals, ecg.leads, strict=True):
        if name in LIMB_LEADS:
            row[:] = LIMB_MIX[name] @ recorded[:2]
        elif name in CHEST_LEADS:
            row += recorded[2]  # The shift of Wilson's terminal.
    return ecg.with_signals(signals)


def undo_fault(ecg: AnyECG, fault: str) -> AnyECG:
    """The ECG as it would have been recorded without the fault. Right-leg swaps have no undoing."""
    wiring = _wiring(fault)
    if fault in FLATTENED_LEAD:
        raise InputError(f"{fault} loses a lead and cannot be undone: record the ECG again")
    if fault in CHEST_FAULTS:
        return _move_chest_leads(ecg, {place: wire for wire, place in wiring.items()})
    return _mix_limb_leads(ecg, np.linalg.inv(fault_matrix(fault)[:2, :2]))


def _mix_limb_leads(ecg: AnyECG, mix: NDArray[np.floating]) -> AnyECG:
    """A swap among RA, LA and LL turns each limb lead into another, or into its negative."""
    axes = np.array(list(LIMB_MIX.values()))
    signals = ecg.signals.copy()
    for row, name in zip(signals, ecg.leads, strict=True):
        if name in LIMB_LEADS:
            distances = np.abs(np.vstack([axes, -axes]) - LIMB_MIX[name] @ mix).sum(axis=1)
            is_negated, source = divmod(int(distances.argmin()), len(axes))
            row[:] = ecg.lead(LIMB_LEADS[source]) * (-1 if is_negated else 1)
    return ecg.with_signals(signals)


def _move_chest_leads(ecg: AnyECG, wiring: dict[str, str]) -> AnyECG:
    """Keep the order of the leads; one whose partner is absent takes the partner's name."""
    wire_on = {place: wire for wire, place in wiring.items()}
    rows, names = [], []
    for row, name in enumerate(ecg.leads):
        source = wiring.get(name, name)
        rows.append(ecg.leads.index(source) if source in ecg.leads else row)
        names.append(name if source in ecg.leads else wire_on[name])
    return ecg.with_signals(ecg.signals[rows], names)
