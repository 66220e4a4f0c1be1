"""Which wires are wrong: the one path that `check`, `screen`, `calibrate` and the monitor share.

A variant's leads are set aside, a beat that no wiring gives is refused, the networks score the
rest, and `detectors.swaps.rules` turns their scores into alarms.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from bspm_misplace.beats import Beat, Quality
from bspm_misplace.beats.quality.obstacles import NO_HEARTBEAT, Obstacle
from bspm_misplace.core import CHEST_LEADS
from bspm_misplace.core.faults import LIMB_WIRES, kind_of
from bspm_misplace.core.variants import LAYOUTS, explains
from bspm_misplace.detectors.interface import CannotJudge, Detector
from bspm_misplace.detectors.plausibility import Misfit, misfits
from bspm_misplace.detectors.swaps import FEWEST_LEADS, SwapDetector, probability, unjudged_kinds
from bspm_misplace.detectors.swaps.rules import RULES, Case, apply_rules
from bspm_misplace.detectors.variants import Recognised, recognise_variants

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

    Attributes:
        scores: the log-odds of every fault that could be judged, after the rules.
        alarm_score: the threshold under which a swap is named; None where none was scored.
        before_rules: the beat without a variant's leads, with the detector's own scores.
        declared: the variant that the user gave.
        recognised: the variant that the tracing shows, if that is not the declared one.
    """

    faults: tuple[str, ...] = ()
    scores: Mapping[str, float] = field(default_factory=dict)
    not_judged: tuple[str, ...] = _KINDS
    refusal: Obstacle | None = None
    alarm_score: float | None = None
    before_rules: Case | None = None
    declared: str | None = None
    recognised: Recognised | None = None

    @property
    def probabilities(self) -> dict[str, float]:
        return {fault: probability(fault, self.scores) for fault in self.faults}

    @property
    def variants(self) -> list[str]:
        """Those whose leads were set aside, the declared one first."""
        return [name for name in (self.declared, self.recognised and self.recognised.name) if name]

    @property
    def set_aside(self) -> list[str]:
        """The chest leads that a variant changes."""
        changed = {wire for name in self.variants for wire in LAYOUTS[name].changed}
        return [lead for lead in CHEST_LEADS if lead in changed]


def judge_wires(quality: Quality, detector: Detector, variant: str | None = None) -> WireFindings:
    """Score the beat's wirings and name those that raise an alarm. This raises for no signal."""
    return judge_many_wires([quality], detector, variant)[0]


def judge_many_wires(
    qualities: Sequence[Quality],
    detector: Detector,
    variant: str | None = None,
    height_threshold: float | None = None,
) -> list[WireFindings]:
    """`judge_wires` for each, with one pass of each network. ``variant`` is a declared one."""
    findings = [
        WireFindings(refusal=quality.refusal or NO_HEARTBEAT, declared=variant)
        for quality in qualities
    ]
    beats = {n: q.beat for n, q in enumerate(qualities) if q.beat and q.refusal is None}
    for n, recognised in zip(beats, recognise_variants(list(beats.values())), strict=True):
        is_news = recognised is not None and recognised.name != variant
        findings[n] = WireFindings(declared=variant, recognised=recognised if is_news else None)
        if findings[n].variants:
            beats[n] = beats[n].without(findings[n].set_aside)

    scores = dict(zip(beats, _scores(list(beats.values()), detector), strict=True))
    scored = [n for n in beats if scores[n]]
    misfit = dict(zip(scored, misfits([beats[n] for n in scored]), strict=True))
    for n, beat in beats.items():
        found = findings[n]
        if reason := misfit.get(n):
            findings[n] = WireFindings(refusal=_MISFITS[reason], declared=variant)
        elif scores[n] or found.variants:
            case = Case(beat, scores[n], qualities[n], height_threshold)
            findings[n] = with_scores(replace(found, before_rules=case), scores[n], detector)
        else:
            findings[n] = WireFindings(refusal=_TOO_FEW_LEADS)
    return findings


def with_scores(
    wires: WireFindings, scores: Mapping[str, float], detector: Detector
) -> WireFindings:
    """The findings of a usable ECG with these scores of the detector's, before any rule."""
    assert wires.before_rules and wires.before_rules.quality
    loose = wires.before_rules.quality.loose_electrodes
    for variant in wires.variants:
        scores = _beside(variant, scores)
    case = replace(wires.before_rules, scores=scores)
    if isinstance(detector, SwapDetector):
        case = apply_rules(case, detector.rules)
        faults = detector.named(case.scores, case.alarms)
    else:
        case = apply_rules(case, (rule for rule in RULES if not rule.needs_log_odds))
        faults = detector.decide(case.alarms)
    if faults and case.doubts_the_file:
        return WireFindings(refusal=_MISFITS["no-wiring"], declared=wires.declared)
    # A loose electrode's lead may be good enough to show a swap, but not to rule one out.
    unsure = {"limb" if wire in LIMB_WIRES else "chest" for wire in loose}
    unsure = unsure.difference(map(kind_of, faults)).union(unjudged_kinds(scores))
    return replace(
        wires,
        faults=faults,
        scores=case.scores,
        not_judged=tuple(kind for kind in _KINDS if kind in unsure),
        alarm_score=case.alarm_score if scores else None,
    )


def _beside(variant: str, scores: Mapping[str, float]) -> dict[str, float]:
    """The scores of the swaps that the variant does not explain.

    Those that it does explain count as the right wiring, as RA-LA does in dextrocardia.
    """
    others = {fault: score for fault, score in scores.items() if not explains(variant, fault)}
    right = dict.fromkeys(map(kind_of, scores), 0.0)
    for fault in scores.keys() - others.keys():
        right[kind_of(fault)] = max(right[kind_of(fault)], scores[fault])
    return {fault: score - right[kind_of(fault)] for fault, score in others.items()}


def _scores(beats: list[Beat], detector: Detector) -> list[dict[str, float]]:
    """Empty for a beat that the detector cannot judge."""
    if isinstance(detector, SwapDetector):
        return detector.network_scores(beats)

    def own_scores(beat: Beat) -> dict[str, float]:
        try:
            return detector.score(beat)
        except CannotJudge:
            return {}

    return [own_scores(beat) for beat in beats]
