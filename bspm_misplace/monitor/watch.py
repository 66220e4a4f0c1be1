"""From one judgement a second to a steady status.

The median beat of 10 s follows a change of wiring only after about 5 s, and on the way it mixes
both wirings. The last 4 s are then already clean, but are too few to trust alone. So a finding
comes when both windows show it, and goes when neither does, each in two successive seconds. It
also comes when the 10 s alone show it for longer than any such mix can last.
"""

from collections import deque
from collections.abc import Hashable, Iterable, Mapping
from functools import partial
from typing import Generic, TypeVar

from bspm_misplace.beats import Beat
from bspm_misplace.beats.quality.electrodes import LEADS_OF
from bspm_misplace.core import ECG, LIMB_LEADS, STANDARD_LEADS
from bspm_misplace.core.faults import kind_of, leads_needed
from bspm_misplace.core.variants import LAYOUTS, explains
from bspm_misplace.detectors.interface import Detector
from bspm_misplace.monitor.dropouts import find_dropouts, last_seconds, steady_part
from bspm_misplace.monitor.status import State, Status
from bspm_misplace.monitor.window import Finding, JudgedWindow

WINDOW_SECONDS, RECENT_SECONDS = 10.0, 4.0
_AGREEING_SECONDS = 2
_REGRADING_SECONDS = 4  # Longer, so that a warning that is about to go is not softened first.

Key = TypeVar("Key", bound=Hashable)


class _Streaks(Generic[Key]):
    """Counts in how many successive seconds each thing has been seen."""

    def __init__(self, needed: float) -> None:
        self._needed = needed
        self._counts: dict[Key, int] = {}

    def completed(self, seen: Iterable[Key]) -> set[Key]:
        """Count one more second. What has now lasted long enough is returned, and starts anew."""
        counts = {key: self._counts.get(key, 0) + 1 for key in seen}
        self._counts = {key: count for key, count in counts.items() if count < self._needed}
        return counts.keys() - self._counts.keys()


class Watch:
    """Keeps the findings from one second to the next."""

    def __init__(self, detector: Detector, variant: str | None = None) -> None:
        self._detector, self._declared = detector, variant
        self._findings: dict[Finding, str] = {}
        self._likely_faults: set[str] = set()
        self._in_both_windows: _Streaks[Finding] = _Streaks(_AGREEING_SECONDS)
        self._in_whole_window: _Streaks[Finding] = _Streaks(WINDOW_SECONDS)
        self._other_grade: _Streaks[str] = _Streaks(_REGRADING_SECONDS)
        # The oldest of these is from before any change that is only now showing.
        self._right_beats: deque[Beat | None] = deque(maxlen=int(WINDOW_SECONDS))
        self._has_started = False

    def update(self, window: ECG, time: float) -> Status:
        """The status after one more second; ``window`` is the last 10 s or less."""
        dropouts = find_dropouts(window)
        if (steady := steady_part(window)).duration >= RECENT_SECONDS - 0.01:
            self._follow(steady, dropouts)
        return self._status(time, dropouts)

    def _follow(self, window: ECG, dropouts: Mapping[str, str]) -> None:
        last_right = next(iter(self._right_beats), None)
        judged = partial(
            JudgedWindow, detector=self._detector, last_right=last_right, variant=self._declared
        )
        whole = recent = judged(window)
        held = set(self._findings)
        coming = {new for new in whole.findings.keys() - held if not _rests_on(new, dropouts)}
        going = held - whole.tolerated
        if (coming or going) and window.duration > RECENT_SECONDS:  # Mostly there are none.
            recent = judged(last_seconds(window, RECENT_SECONDS))
        agreed = (coming & recent.findings.keys()) | (going - recent.tolerated)
        changes = self._in_both_windows.completed(agreed) | self._in_whole_window.completed(coming)
        for finding in changes & held:
            del self._findings[finding]
        for finding in changes - held:
            self._add(finding, recent.findings.get(finding, whole.findings[finding]))
        self._grade(whole, added={finding.name for finding in changes - held})
        self._has_started |= coming <= changes
        if not dropouts and _is_all_right([*self._findings, *whole.findings]):
            self._right_beats.append(whole.beat)

    def _add(self, finding: Finding, detail: str) -> None:
        if finding.kind == "fault":
            for fault in self._names("fault"):
                if {kind_of(fault), kind_of(finding.name)} != {"limb", "chest"}:
                    del self._findings[Finding("fault", fault)]  # Only those two go together.
        elif finding.kind == "variant":
            for variant in self._names("variant"):
                del self._findings[Finding("variant", variant)]
        self._findings[finding] = detail

    def _grade(self, whole: JudgedWindow, added: set[str]) -> None:
        """Keep each fault as likely or as only possible, as a report on the whole window would."""
        faults = set(self._names("fault"))
        self._likely_faults &= faults
        self._likely_faults |= added & whole.likely_faults
        graded_otherwise = self._likely_faults ^ (faults & whole.likely_faults)
        self._likely_faults ^= self._other_grade.completed(graded_otherwise)

    def _names(self, kind: str) -> list[str]:
        return [finding.name for finding in self._findings if finding.kind == kind]

    def _status(self, time: float, dropouts: Mapping[str, str]) -> Status:
        variant = next(iter(self._names("variant")), None)
        faults = [f for f in self._names("fault") if not (variant and explains(variant, f))]
        faults.sort(key=lambda fault: kind_of(fault) != "limb")
        problems = {
            lead: problem
            for lead in STANDARD_LEADS
            if (problem := dropouts.get(lead) or self._findings.get(Finding("bad lead", lead)))
        }
        loose = [
            electrode
            for electrode, leads in LEADS_OF.items()
            if Finding("loose electrode", electrode) in self._findings and problems.keys() & leads
        ]
        reason = None if faults or variant else self._findings.get(Finding("refusal"))
        state: State = "ok" if self._has_started else "waiting"
        if faults or variant:
            state = "misplaced"
        elif problems or reason:
            state = "poor-signal" if problems else "unjudged"
        return Status(
            time,
            state,
            tuple(faults),
            problems,
            reason,
            likely_faults=tuple(fault for fault in faults if fault in self._likely_faults),
            not_judged=tuple(k for k in ("limb", "chest") if k in self._names("not judged")),
            loose_electrodes=tuple(loose),
            variant=variant,
        )


def _rests_on(finding: Finding, leads: Iterable[str]) -> bool:
    """Whether the finding is a fault or a variant of the wires of any of these leads."""
    if finding.kind == "variant":
        return not set(LAYOUTS[finding.name].changed).isdisjoint(leads)
    if finding.kind != "fault":
        return False
    needed = leads_needed(finding.name)
    if "I" in needed:
        needed = needed.union(LIMB_LEADS)
    return not needed.isdisjoint(leads)


def _is_all_right(findings: Iterable[Finding]) -> bool:
    """A stream without chest leads can be as right as it will ever be."""
    return all(finding == Finding("not judged", "chest") for finding in findings)
