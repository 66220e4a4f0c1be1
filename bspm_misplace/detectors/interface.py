"""What every swap detector, ours or published, has in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field

from bspm_misplace.beats import Beat
from bspm_misplace.core import BspmError
from bspm_misplace.core.faults import kind_of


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
        """The faults to name: the `likeliest_together` of those above their thresholds."""
        return likeliest_together({f: s for f, s in scores.items() if s > self.threshold(f)})

    def judge(self, beat: Beat, previous: Beat | None = None) -> Verdict:
        try:
            scores = self.score(beat, previous)
        except CannotJudge as reason:
            return Verdict(note=str(reason))
        return Verdict(self.decide(scores), scores)


def likeliest_together(scores: Mapping[str, float]) -> tuple[str, ...]:
    """The best limb fault and the best chest fault, or else one swap of a limb wire with a chest
    wire, where that scores higher than the two together."""
    best: dict[str, str] = {}
    for fault in sorted(scores, key=scores.__getitem__, reverse=True):
        best.setdefault(kind_of(fault), fault)
    separate = tuple(best[kind] for kind in ("limb", "chest") if kind in best)
    if "colour" not in best:
        return separate
    rivals = [scores[fault] for fault in separate]
    to_beat = max([*rivals, sum(rivals)]) if rivals else -math.inf
    return (best["colour"],) if scores[best["colour"]] > to_beat else separate
