"""The monitor's judgement: from one look a second at a stream to a steady status.

The median beat of 10 s follows a change of wiring only after about 5 s, and on the way it mixes
both wirings. The last 4 s are then already clean, but are too few to trust alone. So a finding
comes when both windows show it, and goes when neither does, each in two successive seconds.
"""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from bspm_misplace.beats import Beat, assess
from bspm_misplace.beats.quality import lead_faults
from bspm_misplace.core import ECG, INDEPENDENT_LEADS, LIMB_LEADS, STANDARD_LEADS, apply_fault
from bspm_misplace.core.faults import FLATTENED_LEAD, LIMB_FAULTS, WIRING
from bspm_misplace.detectors.inputs import beat_view
from bspm_misplace.detectors.interface import Detector, Verdict
from bspm_misplace.report import explanation

WINDOW_SECONDS, RECENT_SECONDS = 10.0, 4.0
_AGREEING = 2  # Successive seconds.
_HYSTERESIS = 2.0  # Log-odds below its threshold, down to which a warning stays.
_DROPOUT_SECONDS = 2.0  # How far back gaps and stuck leads are reported from.

State = Literal["waiting", "ok", "misplaced", "poor-signal", "unjudged"]


@dataclass(frozen=True)
class Status:
    """What the monitor says from ``time`` on, in seconds of the stream.

    ``state`` is "misplaced" with any ``faults``, or else "poor-signal" with any ``problems`` (by
    lead). Otherwise it is "waiting" for the first beats, "ok", or "unjudged" for the ``reason``.
    """

    time: float
    state: State
    faults: tuple[str, ...] = ()
    problems: Mapping[str, str] = field(default_factory=dict)
    reason: str | None = None

    @property
    def message(self) -> str:
        """One line for the screen."""
        parts = [f"{fault}: {explanation.wrong_wires(fault)}" for fault in self.faults]
        for problem in dict.fromkeys(self.problems.values()):
            leads = [lead for lead, found in self.problems.items() if found == problem]
            parts.append(f"check the electrodes and cable of {', '.join(leads)} ({problem})")
        plain = {"waiting": "waiting for heartbeats", "ok": "no swap found"}
        return "; ".join(parts) or plain.get(self.state, f"cannot judge: {self.reason}")

    def says_the_same_as(self, other: "Status") -> bool:
        return (self.state, self.message) == (other.state, other.message)


class Look:
    """What one window shows."""

    def __init__(self, ecg: ECG, detector: Detector, last_right: Beat | None) -> None:
        quality = assess(ecg)
        self._detector, self.beat = detector, quality.beat
        self.problems = {n: p for n, p in quality.problems.items() if ecg.has_lead(n)}
        self.verdict = Verdict(note="no heartbeat")
        if self.beat is not None and self.beat.n_beats > 1:
            if "inconsistent" in self.problems.values():  # No wiring gives such limb leads.
                self.beat = self.beat.without(LIMB_LEADS)
            self.verdict = detector.judge(self.beat)
            if loose := self._loose_lead(self.beat, last_right):
                self.problems[loose] = "flat"
                self.verdict = detector.judge(self.beat.without([loose]))

    def _loose_lead(self, beat: Beat, last_right: Beat | None) -> str | None:
        """The flat lead of a seeming right-leg swap, if it is really an electrode that came off.

        A swap changes the other one of I and II as well; a lost lead leaves it as it was.
        """
        fault = next((f for f in self.verdict.faults if f in FLATTENED_LEAD), None)
        if fault is None:
            return None
        flat = FLATTENED_LEAD[fault]
        if last_right is None or flat == "III":
            return None
        alive = 1 - INDEPENDENT_LEADS.index(flat)
        now, before, swapped = (
            beat_view(one)[alive] for one in (beat, last_right, apply_fault(last_right, fault))
        )
        return flat if np.linalg.norm(now - before) < np.linalg.norm(now - swapped) else None

    @cached_property
    def shown(self) -> set[str]:
        """The faults named, the bad leads, and "unjudged" if nothing could be scored."""
        return {*self.verdict.faults, *self.problems, *(["unjudged"] if self.verdict.note else [])}

    @cached_property
    def upheld(self) -> set[str]:
        """What is shown, and the faults that would be named at a slightly lower threshold."""
        raised = {fault: score + _HYSTERESIS for fault, score in self.verdict.scores.items()}
        return self.shown.union(self._detector.decide(raised))


class Watch:
    """Keeps the findings from one second to the next."""

    def __init__(self, detector: Detector) -> None:
        self._detector = detector
        self._findings: dict[str, str | None] = {}  # With a lead's problem, or the reason.
        self._changes: deque[set[str]] = deque([set()] * _AGREEING, _AGREEING)
        # The oldest of these is from before any change that is only now showing.
        self._right_beats: deque[Beat | None] = deque(maxlen=int(WINDOW_SECONDS))
        self._has_started = False

    def update(self, window: ECG, time: float) -> Status:
        """The status after one more second; ``window`` is the last 10 s or less."""
        dropouts = _dropouts(window)
        if (steady := _steady_part(window)).duration >= RECENT_SECONDS - 0.01:
            self._weigh(steady, dropouts)
        found = self._findings
        faults = tuple(fault for fault in WIRING if fault in found)
        problems = {
            lead: problem
            for lead in STANDARD_LEADS
            if (problem := dropouts.get(lead) or found.get(lead))
        }
        state: State = "ok" if self._has_started else "waiting"
        if faults or problems or "unjudged" in found:
            state = "misplaced" if faults else "poor-signal" if problems else "unjudged"
        return Status(time, state, faults, problems, found.get("unjudged"))

    def _weigh(self, window: ECG, dropouts: Mapping[str, str]) -> None:
        last_right = next(iter(self._right_beats), None)
        whole = Look(window, self._detector, last_right)
        held = set(self._findings)
        changes = (whole.shown - held) | (held - whole.upheld)
        recent = whole
        if changes and window.duration > RECENT_SECONDS:  # Mostly there are none to confirm.
            recent = Look(_last(window, RECENT_SECONDS), self._detector, last_right)
        changes &= (recent.shown - held) | (held - recent.upheld)
        changes -= {fault for fault in changes - held if _needs(fault, dropouts)}
        self._changes.append(changes)
        for finding in set.intersection(*self._changes):
            if finding in held:
                self._findings.pop(finding, None)
            else:
                self._add(finding, recent)
            changes.remove(finding)
        self._has_started |= not changes
        if not (self._findings or whole.shown or dropouts):
            self._right_beats.append(whole.beat)

    def _add(self, finding: str, look: Look) -> None:
        if finding in WIRING:  # One name for the limb wires, and one for the chest wires.
            for rival in self._findings.keys() & WIRING.keys():
                if (rival in LIMB_FAULTS) == (finding in LIMB_FAULTS):
                    del self._findings[rival]
        self._findings[finding] = look.problems.get(finding, look.verdict.note)


def _steady_part(window: ECG) -> ECG:
    """The stretch since one of I, II and III fell still or came alive: two wirings must not mix."""
    limbs = np.nan_to_num(window.stack(LIMB_LEADS[:3]))
    swings = np.ptp(limbs, axis=1)
    stuck = lead_faults.stuck(limbs[swings > 0.2 * swings.max()], window.fs)
    changes = np.flatnonzero(np.diff(stuck.sum(axis=0) == 1))
    return window.with_signals(window.signals[:, changes[-1] + 1 :]) if len(changes) else window


def _dropouts(window: ECG) -> dict[str, str]:
    """Leads with gaps, or stuck at one value, just now. These need no beat and no second look."""
    recent = _last(window, _DROPOUT_SECONDS)
    stuck = lead_faults.stuck(recent.signals, recent.fs)
    flat = [lead for lead, row in zip(recent.leads, stuck, strict=True) if row.any()]
    limbs = [lead for lead in flat if lead in LIMB_LEADS]
    if len(limbs) == 1 and _may_be_leg_swap(recent, limbs[0]):
        flat.remove(limbs[0])  # Only the beat can tell.
    gaps = [lead for lead in recent.leads if np.isnan(recent.lead(lead)).any()]
    found = dict.fromkeys(flat, "flat") | dict.fromkeys(gaps, "gaps")
    return {lead: problem for lead, problem in found.items() if lead in STANDARD_LEADS}


def _may_be_leg_swap(ecg: ECG, flat: str) -> bool:
    """Such a swap holds I, II or III at zero, not at a rail, and the limb leads still add up."""
    at_zero = flat in FLATTENED_LEAD.values() and (ecg.lead(flat) == 0).mean() > 0.5
    return at_zero and not lead_faults.contradicting(ecg)


def _needs(finding: str, leads: Mapping[str, str]) -> bool:
    """Whether the finding is a fault of the wires of any of these leads."""
    if finding in LIMB_FAULTS:
        return any(lead in leads for lead in LIMB_LEADS)
    return any(lead in leads for lead in WIRING.get(finding, ()))


def _last(ecg: ECG, seconds: float) -> ECG:
    return ecg.with_signals(ecg.signals[:, -round(seconds * ecg.fs) :])
