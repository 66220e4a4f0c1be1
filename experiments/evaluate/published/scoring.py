"""One detector's scores on a site's ECGs, unaltered and with each fault, and what follows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bspm_misplace.beats import Beat
from bspm_misplace.core import apply_fault
from bspm_misplace.core.faults import COMMON_FAULTS
from bspm_misplace.detectors.interface import Detector
from bspm_misplace.detectors.swaps import PREVALENCE, SwapDetector
from experiments.common.tables import Share, share

Scores = Mapping[str, float]
Case = tuple[str, Beat, Beat | None]  # The patient, the beat and any previous beat.


@dataclass(frozen=True)
class DetectorScores:
    """A detector that could not judge has no scores. ``shift`` is added to every score."""

    detector: Detector
    patients: list[str]
    unaltered: list[Scores]
    swapped: dict[str, list[Scores]]
    shift: float = 0.0

    def at_alarm_rate(self, percent: float) -> "DetectorScores":
        """With all thresholds moved alike, until that share of these very ECGs raises an alarm."""
        threshold = self.detector.threshold
        margins = [max(s[f] - threshold(f) for f in s) for s in self.unaltered if s]
        allowed = round(len(self.unaltered) * percent / 100)
        return replace(self, shift=-float(np.sort(margins)[-allowed - 1]) - 1e-9)

    def at_specificity(self, fault: str, percent: float) -> "DetectorScores":
        """With the fault's threshold moved to that specificity among these very ECGs."""
        scores = np.sort([s[fault] for s in self.unaltered if fault in s])
        allowed = int(len(scores) * (100 - percent) / 100)
        return replace(self, shift=self.detector.threshold(fault) - scores[-allowed - 1] - 1e-9)

    def named(self, cases: Sequence[Scores]) -> list[tuple[str, ...]]:
        return [self.detector.decide({f: s[f] + self.shift for f in s}) for s in cases]

    def judged(self) -> Share:
        return share([bool(scores) for scores in self.unaltered], self.patients)

    def alarms(self) -> Share:
        return share([bool(named) for named in self.named(self.unaltered)], self.patients)

    def identified(self, faults: Sequence[str]) -> Share:
        """The share of all ECGs with these faults, judged or not, that get the fault's name."""
        hits = [fault in named for fault in faults for named in self.named(self.swapped[fault])]
        return share(hits, self.patients * len(faults))

    def sensitivity(self, fault: str) -> Share:
        """As papers give it: the fault's own test fires, among the ECGs that it judges."""
        return self._fires(fault, self.swapped[fault])

    def specificity(self, fault: str) -> Share:
        fires = self._fires(fault, self.unaltered)
        return Share(1 - fires.value, 1 - fires.high, 1 - fires.low)

    def fault_ppv(self, fault: str) -> Share:
        false = self._fires(fault, self.unaltered)
        return _ppv(PREVALENCE[fault], self.sensitivity(fault), false)

    def ppv(self) -> Share:
        """The share of alarms that are right and rightly named, at Hedén's prevalence."""
        prevalences = [PREVALENCE[fault] for fault in self.swapped]
        found = [self.identified([fault]) for fault in self.swapped]
        mean = Share(*np.average(found, axis=0, weights=prevalences))
        return _ppv(sum(prevalences), mean, self.alarms())

    def _fires(self, fault: str, cases: Sequence[Scores]) -> Share:
        rows = [row for row, scores in enumerate(cases) if fault in scores]
        fires = [cases[row][fault] + self.shift > self.detector.threshold(fault) for row in rows]
        return share(fires, [self.patients[row] for row in rows])


def _ppv(prevalence: float, true: Share, false: Share) -> Share:
    """The interval pairs the two shares' opposite ends, so it errs on the wide side."""
    ends = zip(true, (false.value, false.high, false.low), strict=True)
    return Share(
        *(prevalence * t / (prevalence * t + (1 - prevalence) * f + 1e-30) for t, f in ends)
    )


def score_detector(detector: Detector, cases: Sequence[Case]) -> DetectorScores:
    """Faults go into the averaged beat; a right-leg swap leaves 0 to 50 µV in its flat lead."""
    remainders = np.random.default_rng(0).uniform(0, 50, len(cases))
    patients, beats, previous = zip(*cases, strict=True)

    def scores(found: Sequence[Beat]) -> list[Scores]:
        if isinstance(detector, SwapDetector) and not any(previous):
            return list(detector.score_many(found))
        return [detector.judge(*pair).scores for pair in zip(found, previous, strict=True)]

    swapped = {
        fault: scores([apply_fault(b, fault, uv) for b, uv in zip(beats, remainders, strict=True)])
        for fault in getattr(detector, "faults", COMMON_FAULTS)
    }
    return DetectorScores(detector, list(patients), scores(beats), swapped)
