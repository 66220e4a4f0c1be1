"""Which wires are wrong: the rules that `check` and the monitor share."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from bspm_misplace.beats import Quality
from bspm_misplace.core.faults import CHEST_NEIGHBOURS
from bspm_misplace.detectors.interface import CannotJudge, Detector
from bspm_misplace.detectors.swaps import probability
from bspm_misplace.report.result import Obstacle


@dataclass(frozen=True)
class WireFindings:
    """The faults that are named, or the ``refusal`` that says why nothing can be judged."""

    faults: tuple[str, ...] = ()
    scores: Mapping[str, float] = field(default_factory=dict)
    not_judged: tuple[str, ...] = ("limb", "chest")
    refusal: Obstacle | None = None

    @property
    def probabilities(self) -> dict[str, float]:
        return {fault: probability(fault, self.scores) for fault in self.faults}


def judge_wires(quality: Quality, detector: Detector) -> WireFindings:
    """Score the beat's wirings and name those that raise an alarm. This raises for no signal."""
    if quality.beat is None:
        return WireFindings(refusal=Obstacle("no-heartbeat", "No heartbeat was found.", ""))
    try:
        scores = detector.score(quality.beat)
    except CannotJudge as reason:
        return WireFindings(refusal=Obstacle("few-leads", f"Nothing was judged: {reason}.", ""))
    return WireFindings(detector.decide(scores), scores, unjudged_wires(scores))


def unjudged_wires(scores: Mapping[str, float]) -> tuple[str, ...]:
    judged = {"limb": "RA-LA" in scores, "chest": all(f in scores for f in CHEST_NEIGHBOURS)}
    return tuple(group for group, was_judged in judged.items() if not was_judged)
