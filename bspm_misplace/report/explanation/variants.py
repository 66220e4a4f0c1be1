"""The words for a variant: the signs of it that a reader can verify, and what to do."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from bspm_misplace.beats import Beat
from bspm_misplace.beats.quality.obstacles import listed
from bspm_misplace.core import CHEST_LEADS
from bspm_misplace.core.variants import LAYOUTS
from bspm_misplace.report.explanation.signs import WHOLE_BEAT, correlation, p_direction
from bspm_misplace.report.result import LIKELY, Variant

_FAR_SMALLER = 0.6  # One QRS swing over another.
_UNLIKE, _ALIKE = 0.3, 0.7  # Correlations.
_MOSTLY = 1.5  # A QRS complex's depth over its height.
_SURE = 0.9  # Under this probability, the chest leads do not settle dextrocardia.

_IF_MEANT = (
    "If that was meant, label the ECG so, or declare it with --variant {}. If not, put {} back and "
    "record again."
)
_ADVICE = {
    "V4R": "Check whether V4 was on the right chest. " + _IF_MEANT.format("V4R", "it"),
    "right-sided": "Check whether the chest electrodes were on the right side. "
    + _IF_MEANT.format("right-sided", "them"),
    "posterior": "Check whether the V4 to V6 wires were on the back, at V7 to V9. "
    + _IF_MEANT.format("posterior", "them"),
    "high-leads": "Check whether the chest wires were in pairs beside the sternum, as when looking "
    "for Brugada syndrome. " + _IF_MEANT.format("high-leads", "them"),
    "dextrocardia": "Check the arm wires, and on which side the apex beat is. If the heart is on "
    "the right, record again with the arm and chest electrodes mirrored, and label that ECG so.",
}


def declared_variant(name: str) -> Variant:
    return Variant(name, 1.0, True, "It was declared, and not inferred from the tracing.", "")


def recognised_variant(name: str, probability: float, beat: Beat, true_sizes: bool) -> Variant:
    """The variant with the signs that this beat bears out. Without ``true_sizes``, as in
    normalised leads, no sign quotes a size."""
    signs = list(_SIGNS[name](beat, true_sizes)) or [WHOLE_BEAT]
    if name == "dextrocardia":
        signs.append(
            "Swapped arm wires give the same limb leads, "
            + (
                "but would leave the chest leads as usual."
                if probability >= _SURE
                else "and the chest leads do not decide for certain."
            )
        )
    if probability < LIKELY:
        signs.append("This is only a weak suspicion: an unusual heart can look the same.")
    return Variant(name, probability, False, " ".join(signs), _ADVICE[name])


def _v4r(beat: Beat, true_sizes: bool) -> Iterator[str]:
    swings = _qrs_swings(beat, ("V3", "V4", "V5"))
    has_sizes = true_sizes and len(swings) == 3
    if has_sizes and swings["V4"] < _FAR_SMALLER * min(swings["V3"], swings["V5"]):
        beside = listed(f"{lead} ({swings[lead]:.2f} mV)" for lead in ("V3", "V5"))
        yield f"The QRS complex is smaller in V4 ({swings['V4']:.2f} mV) than in both {beside}."
    yield from _more_like(beat, "V4", far="V1", neighbour="V5")


def _right_sided(beat: Beat, true_sizes: bool) -> Iterator[str]:
    if true_sizes:
        yield from _fades(beat, ("V1", "V2"))
    yield from _v6_unlike_i(beat)
    if beat.waves.has_p and beat.has_lead("I") and p_direction(beat, "I") > 0:
        yield "The P wave is upright in I, which speaks against dextrocardia."


def _posterior(beat: Beat, true_sizes: bool) -> Iterator[str]:
    swings = _qrs_swings(beat, CHEST_LEADS[2:])
    if true_sizes and len(swings) == 4:
        front, *back = swings.values()
        if max(back) < _FAR_SMALLER * front:
            sizes = listed(f"{mv:.2f}" for mv in back)
            yield f"The QRS complex drops from {front:.2f} mV in V3 to {sizes} mV in V4 to V6."
        else:
            yield from _fades(beat, ("V4",))
    if all(map(beat.has_lead, ("V3", "V4"))) and (r := correlation(beat, "V3", "V4")) < _UNLIKE:
        yield f"V4 usually resembles its neighbour V3, but their correlation is {r:.2f}."


def _high_leads(beat: Beat, true_sizes: bool) -> Iterator[str]:
    yield from _more_like(beat, "V5", far="V1", neighbour="V6")
    yield from _more_like(beat, "V6", far="V2", neighbour="I")
    if beat.waves.has_p:
        leads = [n for n in CHEST_LEADS[2:] if beat.has_lead(n) and p_direction(beat, n) < 0]
        if leads:
            yield f"The P wave is inverted in {listed(leads)}."


def _dextrocardia(beat: Beat, true_sizes: bool) -> Iterator[str]:
    if beat.waves.has_p and p_direction(beat, "I") < 0:
        yield "The P wave is inverted in I."
    qrs = beat.lead("I")[beat.waves.qrs]
    if qrs[0] - qrs.min() > _MOSTLY * (qrs.max() - qrs[0]):
        yield "The QRS complex points down in I."
    if true_sizes:
        yield from _fades(beat, ("V1", "V2"))


def _fades(beat: Beat, first: Sequence[str]) -> Iterator[str]:
    """From the largest of the ``first`` leads to V6."""
    swings = _qrs_swings(beat, (*first, "V6"))
    if "V6" in swings:
        largest = max(swings, key=swings.__getitem__)
        if swings["V6"] < _FAR_SMALLER * swings[largest]:
            yield (
                f"The QRS complex fades from {swings[largest]:.2f} mV in {largest} to "
                f"{swings['V6']:.2f} mV in V6."
            )


def _v6_unlike_i(beat: Beat) -> Iterator[str]:
    if all(map(beat.has_lead, ("I", "V6"))) and (r := correlation(beat, "I", "V6")) < _UNLIKE:
        yield f"V6 usually resembles I, but their correlation is {r:.2f}."


def _more_like(beat: Beat, lead: str, far: str, neighbour: str) -> Iterator[str]:
    """A lead that has the shape of a ``far`` one, and not of the one that it should resemble."""
    if all(map(beat.has_lead, (lead, far, neighbour))):
        with_far, with_neighbour = (correlation(beat, lead, other) for other in (far, neighbour))
        if with_far > _ALIKE and with_neighbour < _ALIKE - 0.1:
            yield (
                f"{lead} resembles {far} (correlation {with_far:.2f}) more than it does "
                f"{neighbour} ({with_neighbour:.2f})."
            )


def _qrs_swings(beat: Beat, leads: Sequence[str]) -> dict[str, float]:
    there = filter(beat.has_lead, leads)
    return {lead: float(np.ptp(beat.lead(lead)[beat.waves.qrs])) for lead in there}


def left_out(name: str) -> str:
    """What a variant keeps from being judged, as a clause."""
    if name == "dextrocardia":
        return (
            "dextrocardia changes every lead, so only an arm wire on the right leg was looked for"
        )
    changed = LAYOUTS[name].changed
    leads = changed[0] if len(changed) == 1 else f"{changed[0]} to {changed[-1]}"
    return f"with {LAYOUTS[name].title}, swaps that involve {leads} were not judged"


_SIGNS: dict[str, Callable[[Beat, bool], Iterator[str]]] = {
    "V4R": _v4r,
    "right-sided": _right_sided,
    "posterior": _posterior,
    "high-leads": _high_leads,
    "dextrocardia": _dextrocardia,
}
