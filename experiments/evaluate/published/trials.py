"""One detector's scores on a site's ECGs, unaltered and with each fault, and what follows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bspm_misplace.beats import Beat
from bspm_misplace.core import FAULTS, apply_fault
from bspm_misplace.detectors.interface import Detector
from bspm_misplace.detectors.swaps import PREVALENCE
from experiments.common.tables import Share, share

Scores = Mapping[str, float]
Case = tuple[str, Beat, Beat | None]  # The patient, the beat and any previous beat.


@dataclass(frozen=True)
class Trial:
    """A detector that could not judge has no scores. ``shift`` is added to every score."""

    detector: Detector
    patients: list[str]
    unaltered: list[Scores]
    swapped: dict[str, list[Scores]]
    shift: float = 0.0

    def at_alarm_rate(self, percent: float) -> "Trial":
        """With all thresholds moved alike, until that share of these very ECGs raises an alarm."""
        threshold = self.detector.threshold
        margins = [max(s[f] - threshold(f) for f in s) for s in self.unaltered if s]
        allowed = round(len(self.unaltered) * percent / 100)
        return replace(self, shift=-float(np.sort(margins)[-allowed - 1]) - 1e-9)

    def named(self, cases: Sequence[Scores]) -> list[tuple[str, ...]]:
        return [self.detector.decide({f: s[f] + self.shift for f in s}) for s in cases]

    def judged(self) -> Share:
        return share([bool(scores) for scores in self.unaltered], self.patients)

    def alarms(self) -> Share:
        return share([bool(named) for named in self.named(self.unaltered)], self.patients)

    def right_name(self, faults: Sequence[str]) -> Share:
        """The share of all ECGs with these faults, judged or not, in which the fault is named."""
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
        found = [self.right_name([fault]) for fault in self.swapped]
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


def run_trial(detector: Detector, cases: Sequence[Case]) -> Trial:
    """Faults go into the averaged beat; a right-leg swap leaves 0 to 50 µV in its flat lead."""
    remainders = np.random.default_rng(0).uniform(0, 50, len(cases))
    swapped = {
        fault: [
            detector.judge(apply_fault(beat, fault, remainder), previous).scores
            for (_, beat, previous), remainder in zip(cases, remainders, strict=True)
        ]
        for fault in getattr(detector, "faults", FAULTS)
    }
    unaltered = [detector.judge(beat, previous).scores for _, beat, previous in cases]
    return Trial(detector, [patient for patient, *_ in cases], unaltered, swapped)
