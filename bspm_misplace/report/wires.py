"""Which wires are wrong: the rules that `check` and the monitor share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from bspm_misplace.beats import Beat, Quality
from bspm_misplace.beats.quality.obstacles import NO_HEARTBEAT, Obstacle
from bspm_misplace.core import LIMB_LEADS
from bspm_misplace.core.faults import FLATTENED_LEAD, LIMB_WIRES, kind_of, wiring_of
from bspm_misplace.core.variants import LAYOUTS
from bspm_misplace.detectors.interface import CannotJudge, Detector
from bspm_misplace.detectors.plausibility import Misfit, misfits
from bspm_misplace.detectors.swaps import FEWEST_LEADS, SwapDetector, probability, unjudged_kinds
from bspm_misplace.detectors.swaps.right_leg import flat_leads, limb_swings_mv
from bspm_misplace.report.result import LIKELY

_RULED_OUT = -30.0  # Log-odds.
_KINDS = ("limb", "chest")

_MISFITS: dict[Misfit, Obstacle] = {
    "no-wiring": Obstacle(
        "no-wiring",
        "The leads fit no wiring of the electrodes, right or wrong, so no swap is named. The "
        "likely causes are leads that are misnamed, mixed or inverted in the file, leads of "
        "another lead system, electrodes far from their places, or a very unusual heart.",
        "Check the names, order and signs of the leads in the file. If they are right, check where "
        "each electrode is.",
    ),
    "negated": Obstacle(
        "negated",
        "Every lead looks negated (upside down), which no wiring of the electrodes can cause. The "
        "likely cause is the sign of the gain in the file or its export.",
        "Multiply the signals by -1, or export the ECG again, and check it once more.",
    ),
}
_TOO_FEW_LEADS = Obstacle(
    "missing-leads",
    f"Nothing was judged: that takes both I and II, or {FEWEST_LEADS} usable chest leads.",
    "",
)


@dataclass(frozen=True)
class WireFindings:
    """The faults that are named, or the ``refusal`` that says why nothing can be judged.

    ``scores`` are the log-odds of every fault that could be judged.
    """

    faults: tuple[str, ...] = ()
    scores: Mapping[str, float] = field(default_factory=dict)
    not_judged: tuple[str, ...] = _KINDS
    refusal: Obstacle | None = None
    variant: str | None = None

    @property
    def probabilities(self) -> dict[str, float]:
        return {fault: probability(fault, self.scores) for fault in self.faults}


def judge_wires(quality: Quality, detector: Detector) -> WireFindings:
    """Score the beat's wirings and name those that raise an alarm. This raises for no signal."""
    return judge_many_wires([quality], detector)[0]


def judge_many_wires(
    qualities: Sequence[Quality], detector: Detector, variant: str | None = None
) -> list[WireFindings]:
    """`judge_wires` for each, with one pass of each network."""
    if variant:
        changed = LAYOUTS[variant].changed
        rest = [replace(q, beat=q.beat and q.beat.without(changed)) for q in qualities]
        return [replace(found, variant=variant) for found in judge_many_wires(rest, detector)]
    beats = {n: q.beat for n, q in enumerate(qualities) if q.beat and q.refusal is None}
    scores = dict(zip(beats, _scores(list(beats.values()), detector), strict=True))
    scored = [n for n in beats if scores[n]]
    misfit = dict(zip(scored, misfits([beats[n] for n in scored]), strict=True))

    def findings(n: int) -> WireFindings:
        if n not in beats:
            return WireFindings(refusal=qualities[n].refusal or NO_HEARTBEAT)
        if not scores[n]:
            return WireFindings(refusal=_TOO_FEW_LEADS)
        if reason := misfit[n]:
            return WireFindings(refusal=_MISFITS[reason])
        found = decided(qualities[n], scores[n], detector)
        # Where the limb leads are mixed up in the file, odd chest leads are likely to be so too.
        if found.faults and _limb_leads_are_mixed_up(qualities[n]):
            return WireFindings(refusal=_MISFITS["no-wiring"])
        return found

    return [findings(n) for n in range(len(qualities))]


def decided(quality: Quality, scores: Mapping[str, float], detector: Detector) -> WireFindings:
    """The findings from the scores of a usable ECG, less the alarms that it does not bear out."""
    faults = detector.decide(scores)
    if FLATTENED_LEAD.keys() & set(faults):  # Ours keeps this rule itself, but others need not.
        assert quality.beat
        flat = flat_leads(limb_swings_mv(quality.beat))
        alive = [fault for fault, lead in FLATTENED_LEAD.items() if lead not in flat]
        scores = {**scores, **dict.fromkeys(alive, _RULED_OUT)}
        faults = detector.decide(scores)
    faults = tuple(
        fault
        for fault in faults
        if not _rests_on_poor_leads(fault, quality) or probability(fault, scores) >= LIKELY
    )
    # A loose electrode's lead may be good enough to show a swap, but not to rule one out.
    unsure = {"limb" if wire in LIMB_WIRES else "chest" for wire in quality.loose_electrodes}
    unsure = unsure.difference(map(kind_of, faults)).union(unjudged_kinds(scores))
    return WireFindings(faults, scores, tuple(kind for kind in _KINDS if kind in unsure))


def _limb_leads_are_mixed_up(quality: Quality) -> bool:
    """Whether all six contradict one another."""
    return all(quality.problems.get(name) == "inconsistent" for name in LIMB_LEADS)


def _rests_on_poor_leads(fault: str, quality: Quality) -> bool:
    """Whether noise or lost sizes could have raised this alarm."""
    # Through Wilson's terminal, a limb electrode's noise reaches every lead.
    wires = {*wiring_of(fault), *LIMB_WIRES}
    return quality.normalised or not wires.isdisjoint(quality.loose_electrodes)


def _scores(beats: list[Beat], detector: Detector) -> list[dict[str, float]]:
    """Empty for a beat that the detector cannot judge."""
    if isinstance(detector, SwapDetector):
        return detector.score_many(beats) if beats else []

    def own_scores(beat: Beat) -> dict[str, float]:
        try:
            return detector.score(beat)
        except CannotJudge:
            return {}

    return [own_scores(beat) for beat in beats]
