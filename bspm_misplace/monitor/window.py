"""What one window of a stream shows, by the report's own rules."""

from dataclasses import replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from bspm_misplace.beats import Beat, Quality, assess
from bspm_misplace.beats.quality.obstacles import NO_HEARTBEAT, Obstacle
from bspm_misplace.core import ECG, INDEPENDENT_LEADS, apply_fault
from bspm_misplace.core.faults import FLATTENED_LEAD, kind_of
from bspm_misplace.detectors.fitted import FittedDetector
from bspm_misplace.detectors.inputs import beat_view
from bspm_misplace.detectors.interface import Detector
from bspm_misplace.report.result import LIKELY
from bspm_misplace.report.wires import WireFindings, judge_wires, with_scores

_HYSTERESIS = 2.0  # Log-odds below its threshold, down to which a warning stays.

# A report's refusals, short enough for one line.
_REASONS = {
    "no-heartbeat": "no heartbeat",
    "missing-leads": "too few usable leads",
    "no-wiring": "the leads fit no wiring of the electrodes; check their names, order and signs",
    "negated": "every lead looks upside down; check the sign of the gain",
    "sampling-rate": "the sampling rate looks wrong",
    "timing": "the leads do not look simultaneous",
}


class Finding(NamedTuple):
    """One thing that comes and goes on its own, such as ("fault", "RA-LA")."""

    kind: Literal["fault", "variant", "bad lead", "loose electrode", "not judged", "refusal"]
    name: str = ""


class JudgedWindow:
    """The wires and the bad leads of a stretch of the stream.

    ``last_right`` is a beat from before, in which nothing was wrong. ``variant`` is a declared one.
    """

    def __init__(
        self, ecg: ECG, detector: Detector, last_right: Beat | None, variant: str | None = None
    ) -> None:
        quality = assess(ecg)
        self._detector, self._declared = detector, variant
        self._problems = {n: p for n, p in quality.problems.items() if ecg.has_lead(n)}
        self._quality = quality
        self._wires = self._judged(quality)
        if self.beat and (lost := _lost_limb_lead(self.beat, self._wires, last_right)):
            self._problems[lost] = "flat"
            self._quality = replace(quality, beat=self.beat.without([lost]))
            self._wires = self._judged(self._quality)

    @property
    def beat(self) -> Beat | None:
        return self._quality.beat

    @cached_property
    def findings(self) -> dict[Finding, str]:
        """Each with its detail: the problem of a bad lead, or the reason for a refusal."""
        found = {Finding("fault", fault): "" for fault in self._wires.faults}
        if recognised := self._wires.recognised:
            found[Finding("variant", recognised.name)] = ""
        found |= {Finding("bad lead", lead): problem for lead, problem in self._problems.items()}
        found |= {Finding("loose electrode", name): "" for name in self._quality.loose_electrodes}
        found |= {Finding("not judged", kind): "" for kind in self._kinds_not_judged()}
        if refusal := self._wires.refusal:
            found[Finding("refusal")] = self._reason(refusal)
        return found

    @cached_property
    def tolerated(self) -> set[Finding]:
        """The findings, and the faults that would be named at a slightly lower threshold."""
        if (case := self._wires.before_rules) is None:
            return set(self.findings)
        raised = {fault: score + _HYSTERESIS for fault, score in case.scores.items()}
        nearly = with_scores(self._wires, raised, self._detector).faults
        return {*self.findings, *(Finding("fault", fault) for fault in nearly)}

    @cached_property
    def likely_faults(self) -> set[str]:
        """Empty for a published method, whose scores do not allow for how rare a fault is."""
        if isinstance(self._detector, FittedDetector):
            return set()
        return {fault for fault, chance in self._wires.probabilities.items() if chance >= LIKELY}

    def _judged(self, quality: Quality) -> WireFindings:
        if quality.beat and quality.beat.n_beats < 2:  # One spike in a stream is no rhythm.
            return WireFindings(refusal=NO_HEARTBEAT)
        return judge_wires(quality, self._detector, self._declared)

    def _kinds_not_judged(self) -> set[str]:
        """A published method answers only for the faults that it knows."""
        if isinstance(self._detector, FittedDetector) and not self._wires.refusal:
            return {kind_of(f) for f in self._detector.faults if f not in self._wires.scores}
        return set(self._wires.not_judged)

    def _reason(self, refusal: Obstacle) -> str:
        if refusal.cause == "missing-leads" and self.beat:  # A method may have its own reason.
            return self._detector.judge(self.beat).note or _REASONS[refusal.cause]
        return _REASONS.get(refusal.cause, refusal.explanation)


def _lost_limb_lead(beat: Beat, wires: WireFindings, last_right: Beat | None) -> str | None:
    """The flat lead of a seeming right-leg swap, if the lead was only lost.

    A swap changes the other one of I and II as well; a lost lead leaves it as it was.
    """
    fault = next((fault for fault in wires.faults if fault in FLATTENED_LEAD), None)
    if fault is None or last_right is None or (flat := FLATTENED_LEAD[fault]) == "III":
        return None
    other = INDEPENDENT_LEADS.index("II" if flat == "I" else "I")
    now, before, swapped = (
        beat_view(one)[other] for one in (beat, last_right, apply_fault(last_right, fault))
    )
    return flat if np.linalg.norm(now - before) < np.linalg.norm(now - swapped) else None
