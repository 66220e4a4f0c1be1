"""Evidence measured from the beat, and advice, for a swap that was named."""

from collections.abc import Sequence

import numpy as np

from bspm_misplace.beats import Beat, assess
from bspm_misplace.core import CHEST_LEADS, ECG, Array, undo_fault
from bspm_misplace.core.faults import CHEST_FAULTS, FLATTENED_LEAD, WIRING
from bspm_misplace.report.result import Swap

PLACES = {"RA": "right arm", "LA": "left arm", "LL": "left leg", "RL": "right leg"}


def explain(ecg: ECG, faults: Sequence[str]) -> list[Swap]:
    beat = assess(ecg.window(0, 10)).beat
    return [
        Swap(f, 0.0, evidence(f, beat) if beat else "", advice(f), dict(WIRING[f])) for f in faults
    ]


def wrong_wires(fault: str, sure: bool = True) -> str:
    """Which wire is where, as a clause."""
    wiring = WIRING[fault]
    if fault == "chest-reversed":
        return "the chest wires run from V6 to V1"
    if len(wiring) == 2:
        first, second = (PLACES.get(wire, wire) for wire in wiring)
        return f"the {first} and {second} wires are swapped"
    clauses = ", ".join(f"{wire} on the {PLACES[place]}" for wire, place in wiring.items())
    return "the " + clauses.replace(" on ", " wire is on ", 1)


def advice(fault: str) -> str:
    if fault in CHEST_FAULTS:
        wires = "each chest wire" if fault == "chest-reversed" else " and ".join(WIRING[fault])
        return f"Trace {wires} from the cable to the chest, put them right and record again."
    moves = ", ".join(f"{wire} on the {PLACES[wire]}" for wire in WIRING[fault])
    lost = " This tracing cannot be corrected." if fault in FLATTENED_LEAD else ""
    return f"Check the limb wires ({moves}) and record again.{lost}"


def evidence(fault: str, beat: Beat) -> str:
    """What shows the fault in a beat that has no other."""
    if fault in FLATTENED_LEAD:
        return _flat_lead(FLATTENED_LEAD[fault], beat)
    undone = undo_fault(beat, fault)
    if fault in CHEST_FAULTS:
        return _chest_order(beat, undone)
    text = _inverted_p(beat, undone) + _limb_axes(beat, undone)
    return text + (_dextrocardia(beat) if fault == "RA-LA" else "")


def _flat_lead(flat: str, beat: Beat) -> str:
    swings = {name: np.ptp(beat.lead(name)) for name in ("I", "II", "III")}
    others = " and ".join(f"{mv:.2f} mV in {name}" for name, mv in swings.items() if name != flat)
    size = "nearly flat" if swings[flat] < 0.15 * max(swings.values()) else "small"
    return f"Lead {flat} is {size}: it swings {swings[flat]:.2f} mV, against {others}."


def _inverted_p(beat: Beat, undone: Beat) -> str:
    """The sign that a technician can see at once, where this ECG has it."""
    if not beat.waves.has_p:
        return ""
    leads = ("I", "II", "III")
    was, becomes = (
        version.stack(leads)[:, beat.waves.p].mean(axis=1) for version in (beat, undone)
    )
    clear = 0.2 * np.abs(was).max()
    inverted = [n for n, a, b in zip(leads, was, becomes, strict=True) if a < -clear and b > 0]
    return f"The P wave is inverted in {' and '.join(inverted)}. " if inverted else ""


def _limb_axes(beat: Beat, undone: Beat) -> str:
    parts = {"P": beat.waves.p, "QRS": beat.waves.qrs, "T": beat.waves.st_t}
    if not beat.waves.has_p:
        del parts["P"]
    before, after = (
        "/".join(f"{_axis(version, part):.0f}" for part in parts.values())
        for version in (beat, undone)
    )
    text = (
        f"The {'/'.join(parts)} axes are {before}° as recorded, and {after}° with the swap undone."
    )
    lateral = next((name for name in ("V6", "V5") if beat.has_lead(name)), None)
    if lateral is not None:
        was, becomes = (_correlation(b.lead("I"), b.lead(lateral)) for b in (beat, undone))
        if becomes > was + 0.05:
            text += f" Lead I's correlation with {lateral} rises from {was:.2f} to {becomes:.2f}."
    return text


def _dextrocardia(beat: Beat) -> str:
    """A heart on the right gives these limb leads too, but its QRS fades from V1 to V6."""
    swings = [np.ptp(beat.lead(n)[beat.waves.qrs]) for n in CHEST_LEADS if beat.has_lead(n)]
    heights = [beat.lead(n)[beat.waves.qrs].max() for n in CHEST_LEADS if beat.has_lead(n)]
    if max(heights[-2:]) > 1.2 * heights[0] and max(heights[-2:]) > 0.25 * max(swings):
        return " R waves grow across the chest, which speaks against dextrocardia."
    return " R waves do not grow across the chest, so this could be dextrocardia instead."


def _chest_order(beat: Beat, undone: Beat) -> str:
    names = [name for name in CHEST_LEADS if beat.has_lead(name)]
    qrs = beat.stack(names)[:, beat.waves.qrs]
    r_share = qrs.max(axis=1).clip(0) / (np.ptp(qrs, axis=1) + 1e-12)
    shares = ", ".join(f"{n} {100 * min(r, 1):.0f}" for n, r in zip(names, r_share, strict=True))
    text = f"The R wave's share of the QRS should rise steadily, and runs {shares} %."
    was, becomes = _roughness(beat), _roughness(undone)
    if becomes < 0.99 * was:
        gain = 100 * (1 - becomes / was)
        text += f" Undone, the change from lead to lead is {gain:.0f} % smoother."
    return text


def _roughness(beat: Beat) -> float:
    chest = beat.stack([name for name in CHEST_LEADS if beat.has_lead(name)])
    return float(np.linalg.norm(np.diff(chest[:, beat.waves.qrs_on : beat.waves.t_off], 2, axis=0)))


def _axis(beat: Beat, part: slice) -> float:
    leftward, downward = beat.lead("I")[part].sum(), beat.lead("aVF")[part].sum() * 2 / np.sqrt(3)
    return float(np.degrees(np.arctan2(downward, leftward)))


def _correlation(first: Array, second: Array) -> float:
    first, second = first - first.mean(), second - second.mean()
    return float(first @ second / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-30))


def height_suspicion(leads: Sequence[str], signs: Sequence[str]) -> str:
    seen = f"Signs: {'; '.join(signs)}" if signs else "None of the classic bedside signs is seen"
    return (
        f"{' and '.join(leads)} may be too high: a suspicion to check at the bedside, from a model "
        f"trained on expanded ECGs. {seen}."
    )
