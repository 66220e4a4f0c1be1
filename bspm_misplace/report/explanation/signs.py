"""Signs of a swap that a reader can verify on the tracing.

A sign is given only where it is abnormal as recorded, and undoing the swap takes it away.
"""

from itertools import combinations

import numpy as np

from bspm_misplace.beats import Beat
from bspm_misplace.beats.measurements import measure
from bspm_misplace.beats.quality.obstacles import listed
from bspm_misplace.core import CHEST_LEADS, Array, undo_fault
from bspm_misplace.core.faults import FLATTENED_LEAD, LOST_CHEST_LEAD, wiring_of
from bspm_misplace.detectors.bedside import VISIBLE_MV
from bspm_misplace.detectors.swaps.right_leg import flat_leads, limb_swings_mv
from bspm_misplace.report.effects import has_wide_qrs

WHOLE_BEAT = "No single sign shows it: the finding rests on the beat as a whole."
USUAL_AXES = {"P": (0, 90), "QRS": (-30, 90), "T": (-15, 90)}  # Degrees.
_MOST_SIGNS = 3  # Of the limb leads. A reader verifies no more.
_LEAST_OFF_AXIS = 10  # Degrees beyond the usual range.
_LEAST_NET_AREA = 0.3  # Of a wave's whole area. Under it, the wave has no axis to speak of.
_UNLIKE, _ALIKE = 0.4, 0.7  # Correlations.
_LEG_MISFIT = 0.2  # Of the lead's size.
_LEAST_FALL = 10  # Points of the R wave's share.
_DIP, _NO_DIP = 0.8, 0.95  # A QRS swing over that of the smaller neighbour.
_LEAST_SMOOTHER = 15  # Per cent.
VERY_FAST_BPM = 150


def lost_lead(fault: str, beat: Beat, true_sizes: bool) -> list[str]:
    """A wire on the right leg: a flat limb lead, or a chest lead with the shape of aVF."""
    if fault in LOST_CHEST_LEAD:
        return _like_the_leg(beat, LOST_CHEST_LEAD[fault]) if true_sizes else []
    lead = FLATTENED_LEAD[fault]
    swings = limb_swings_mv(beat)
    if lead not in flat_leads(swings):
        return []
    if not true_sizes:
        others = listed(name for name in swings if name != lead)
        return [f"Lead {lead} holds almost nothing that {others} hold: it was flat when recorded."]
    others = listed(f"{mv:.2f} mV in {name}" for name, mv in swings.items() if name != lead)
    return [f"Lead {lead} is nearly flat: it swings {swings[lead]:.2f} mV, against {others}."]


def limb_signs(fault: str, beat: Beat, chest_is_in_order: bool, true_sizes: bool) -> list[str]:
    undone = undo_fault(beat, fault)
    found = []
    if beat.waves.has_p:
        found += _inverted_p(beat, undone)
        if true_sizes and not found:
            found += _p_taller_in_i(beat, undone)
    # The P axis would only repeat what is already said of the P wave.
    waves = ["P"] if beat.waves.has_p and not found else []
    if chest_is_in_order:
        found += _lead_i_unlike_v6(beat, undone)
    return (found + _odd_axes(beat, undone, [*waves, "QRS", "T"]))[:_MOST_SIGNS]


def chest_signs(fault: str, beat: Beat, true_sizes: bool) -> list[str]:
    undone = undo_fault(beat, fault)
    moved = set(wiring_of(fault))
    found = _falling_r_wave(beat, undone, moved)
    if true_sizes:
        found += _small_between(beat, undone, moved)
    return found + _rough_order(beat, undone)


def dextrocardia(beat: Beat, chest_is_trusted: bool) -> list[str]:
    """A heart on the right gives the limb leads of RA-LA too, but its QRS fades from V1 to V6."""
    right = [name for name in ("V1", "V2") if beat.has_lead(name)]
    left = [name for name in ("V5", "V6") if beat.has_lead(name)]
    if right and left and chest_is_trusted:
        qrs = {name: beat.lead(name)[beat.waves.qrs] for name in right + left}
        swing = {name: float(np.ptp(wave)) for name, wave in qrs.items()}
        r_wave = {name: float(wave.max() - wave[0]) for name, wave in qrs.items()}
        first, tallest = right[0], max(left, key=r_wave.__getitem__)
        was, becomes = r_wave[first], r_wave[tallest]
        if becomes > max(1.5 * was, 0.25 * max(swing.values())):
            return [
                f"The R wave grows from {was:.2f} mV in {first} to {becomes:.2f} mV in {tallest}, "
                "which speaks against dextrocardia."
            ]
        if swing[left[-1]] < 0.6 * swing[first] and becomes <= was + VISIBLE_MV:
            return [
                f"The QRS complex fades from {swing[first]:.2f} mV in {first} to "
                f"{swing[left[-1]]:.2f} mV in {left[-1]}, so this could be dextrocardia instead."
            ]
    return [
        "Dextrocardia gives the same limb leads, and is not ruled out here: the chest leads do not "
        "decide."
    ]


def odd_rhythm(beat: Beat) -> list[str]:
    """A warning: the networks have seen few such beats, which have odd axes of their own."""
    qrs_ms = round(1000 * (beat.waves.qrs_off - beat.waves.qrs_on) / beat.fs)
    bpm = round(60 / beat.rr) if beat.rr else 0
    odd = [f"the QRS complex is wide ({qrs_ms} ms)"] * has_wide_qrs(beat)
    odd += [f"the rhythm is very fast ({bpm} a minute)"] * (bpm >= VERY_FAST_BPM)
    return [f"Take care: {listed(odd)}, and such a heart can mimic a swap."] if odd else []


def p_extremes(beat: Beat, lead: str) -> tuple[float, float]:
    """The P wave's lowest and highest point in mV, against the line between its ends."""
    wave = beat.lead(lead)[beat.waves.p]
    wave = wave - np.linspace(wave[0], wave[-1], len(wave))
    return float(wave.min()), float(wave.max())


def r_shares(beat: Beat) -> dict[str, int]:
    """The R wave's share of each chest lead's QRS swing, in per cent."""
    names = [name for name in CHEST_LEADS if beat.has_lead(name)]
    qrs = beat.stack(names)[:, beat.waves.qrs]
    shares = (qrs.max(axis=1) - qrs[:, 0]) / (np.ptp(qrs, axis=1) + 1e-30)
    return {name: round(100 * share) for name, share in zip(names, shares.tolist(), strict=True)}


def _like_the_leg(beat: Beat, lead: str) -> list[str]:
    own, foot = _qrs_to_t(beat, (lead, "aVF"))
    if np.linalg.norm(own - 2 / 3 * foot) >= _LEG_MISFIT * np.linalg.norm(own):
        return []
    return [
        f"{lead} has the shape of aVF (correlation {correlation(beat, lead, 'aVF'):.2f}) and "
        "about two thirds of its size, as a chest wire on the right leg would."
    ]


def p_direction(beat: Beat, lead: str) -> int:
    """1 for a plainly upright P wave, -1 for a plainly inverted one, and else 0."""
    trough, peak = p_extremes(beat, lead)
    direction = (peak > max(VISIBLE_MV, -2 * trough)) - (-trough > max(VISIBLE_MV, 2 * peak))
    lies_that_way = direction * beat.lead(lead)[beat.waves.p].mean() > 0  # From the baseline too.
    return direction if lies_that_way else 0


def _inverted_p(beat: Beat, undone: Beat) -> list[str]:
    leads = [n for n in ("I", "II") if p_direction(beat, n) < 0 < p_direction(undone, n)]
    return [f"The P wave is inverted in {listed(leads)}."] if leads else []


def _p_taller_in_i(beat: Beat, undone: Beat) -> list[str]:
    def heights(version: Beat) -> list[float]:
        return [round(p_extremes(version, lead)[1], 2) for lead in ("I", "II")]

    (first, second), (undone_first, undone_second) = heights(beat), heights(undone)
    if p_direction(beat, "I") <= 0 or first < second + 0.015 or undone_first >= undone_second:
        return []
    return [
        f"The P wave is taller in I ({first:.2f} mV) than in II ({second:.2f} mV); "
        "it is usually the other way round."
    ]


def _odd_axes(beat: Beat, undone: Beat, waves: list[str]) -> list[str]:
    axes = [measure(version).axes for version in (beat, undone)]
    parts = {"P": beat.waves.p, "QRS": beat.waves.qrs, "T": beat.waves.st_t}
    found = []
    for wave in waves:
        lowest, highest = USUAL_AXES[wave]
        was, becomes = (round(version[wave.lower()]) for version in axes)
        is_odd = not lowest - _LEAST_OFF_AXIS < was < highest + _LEAST_OFF_AXIS
        has_axis = _has_axis(beat, parts[wave]) and _has_axis(undone, parts[wave])
        if is_odd and lowest <= becomes <= highest and has_axis:
            found.append(
                f"The {wave} axis is {was}° (usually {lowest}° to {highest}°), and {becomes}° with "
                "the swap undone."
            )
    return found


def _has_axis(beat: Beat, part: slice) -> bool:
    """Whether the wave is visible in the limb leads, and not so biphasic that its areas cancel."""
    wave = beat.stack(("I", "II", "III"))[:, part]
    net, whole = np.linalg.norm(wave.sum(axis=1)), np.linalg.norm(wave, axis=0).sum()
    return bool(np.abs(wave).max() > VISIBLE_MV and net > _LEAST_NET_AREA * whole)


def _lead_i_unlike_v6(beat: Beat, undone: Beat) -> list[str]:
    lateral = next((name for name in ("V6", "V5") if beat.has_lead(name)), None)
    if lateral is None:
        return []
    was, becomes = (correlation(version, "I", lateral) for version in (beat, undone))
    if was > _UNLIKE or becomes < _ALIKE:
        return []
    return [
        f"Lead I usually resembles {lateral}; their correlation is {was:.2f}, and {becomes:.2f} "
        "with the swap undone."
    ]


def _falling_r_wave(beat: Beat, undone: Beat, moved: set[str]) -> list[str]:
    def largest_fall(shares: dict[str, int]) -> tuple[int, str, str]:
        pairs = [pair for pair in combinations(shares, 2) if moved & set(pair)]
        return max(((shares[a] - shares[b], a, b) for a, b in pairs), default=(0, "", ""))

    shares = r_shares(beat)
    fall, first, second = largest_fall(shares)
    if fall < _LEAST_FALL or largest_fall(r_shares(undone))[0] > fall / 2:
        return []
    return [
        f"The R wave's share of the QRS complex usually rises across the chest, but falls from "
        f"{shares[first]} % in {first} to {shares[second]} % in {second}."
    ]


def _small_between(beat: Beat, undone: Beat, moved: set[str]) -> list[str]:
    """A QRS complex that is far smaller than in the leads on both sides."""

    def deepest_dip(version: Beat) -> tuple[float, dict[str, float]]:
        swings = np.ptp(version.stack(CHEST_LEADS)[:, version.waves.qrs], axis=1).tolist()
        dips = [
            (swings[n] / min(swings[n - 1], swings[n + 1]), n)
            for n in range(1, 5)
            if moved & set(CHEST_LEADS[n - 1 : n + 2]) and np.min(swings[n - 1 : n + 2]) > 0
        ]
        ratio, n = min(dips, default=(1.0, 1))
        return ratio, {CHEST_LEADS[row]: swings[row] for row in (n, n - 1, n + 1)}

    ratio, swings = deepest_dip(beat)
    if ratio > _DIP or deepest_dip(undone)[0] < _NO_DIP:
        return []
    own, *beside = (f"{lead} ({mv:.2f} mV)" for lead, mv in swings.items())
    return [f"The QRS complex is smaller in {own} than in both {listed(beside)}."]


def _rough_order(beat: Beat, undone: Beat) -> list[str]:
    if not all(map(beat.has_lead, CHEST_LEADS)):
        return []
    smoother = round(100 * (1 - _roughness(undone) / _roughness(beat)))
    if smoother < _LEAST_SMOOTHER:
        return []
    return [f"With the swap undone, the change from V1 to V6 is {smoother} % smoother."]


def _roughness(beat: Beat) -> float:
    """How far each of V2 to V5 is from the mean of its two neighbours."""
    return float(np.linalg.norm(np.diff(_qrs_to_t(beat, CHEST_LEADS), 2, axis=0))) + 1e-30


def correlation(beat: Beat, first: str, second: str) -> float:
    """Of two leads, from the QRS onset to the end of the T wave."""
    one, other = (row - row.mean() for row in _qrs_to_t(beat, (first, second)))
    return float(one @ other / (np.linalg.norm(one) * np.linalg.norm(other) + 1e-30))


def _qrs_to_t(beat: Beat, leads: tuple[str, ...]) -> Array:
    return beat.stack(leads)[:, beat.waves.qrs_on : beat.waves.t_off + 1]
