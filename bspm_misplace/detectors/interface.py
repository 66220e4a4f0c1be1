"""What every swap detector, ours or published, has in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field

from bspm_misplace.beats import Beat
from bspm_misplace.core import BspmError
from bspm_misplace.core.faults import CHEST_FAULTS, LIMB_FAULTS


class CannotJudge(BspmError):
    """The beat lacks what a detector needs. The message is the reason, such as "no P wave"."""


@dataclass(frozen=True)
class Verdict:
    """The faults that a detector names, its scores, and why it did not judge, if it did not."""

    faults: tuple[str, ...] = ()
    scores: Mapping[str, float] = field(default_factory=dict)
    note: str | None = None


class Detector(ABC):
    """Scores faults on an averaged beat. Scoring and thresholds are kept apart."""

    name: str
    needs_previous = False

    @abstractmethod
    def score(self, beat: Beat, previous: Beat | None = None) -> dict[str, float]:
        """A score for each fault that can be judged, higher for likelier; or `CannotJudge`."""

    def threshold(self, fault: str) -> float:
        """The score above which the fault is named."""
        return 0.0

    def decide(self, scores: Mapping[str, float]) -> tuple[str, ...]:
        """At most one limb fault and one chest fault: the best of those above their thresholds."""
        raised = [fault for fault, score in scores.items() if score > self.threshold(fault)]
        groups = ([f for f in raised if f in group] for group in (LIMB_FAULTS, CHEST_FAULTS))
        return tuple(max(group, key=scores.__getitem__) for group in groups if group)

    def judge(self, beat: Beat, previous: Beat | None = None) -> Verdict:
        try:
            scores = self.score(beat, previous)
        except CannotJudge as reason:
            return Verdict(note=str(reason))
        return Verdict(self.decide(scores), scores)
