"""What the monitor says."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

from bspm_misplace.beats.quality.electrodes import LEADS_OF
from bspm_misplace.beats.quality.obstacles import LIMB_SITES
from bspm_misplace.core.variants import LAYOUTS
from bspm_misplace.report.explanation import wrong_wires
from bspm_misplace.report.result import Verdict

State = Literal["waiting", "ok", "misplaced", "poor-signal", "unjudged"]

_ADVICE = {
    "inconsistent": "check the source of {leads} (at odds with the other limb leads)",
    "copy": "check the source and electrodes of {leads} (the same as another lead)",
}
_USUAL_ADVICE = "check the electrodes and cable of {leads} ({problem})"


@dataclass(frozen=True)
class Status:
    """What the monitor says from ``time`` on, in seconds of the stream.

    Attributes:
        state: "misplaced" with any ``faults`` or a ``variant``, or else "poor-signal" with any
            ``problems``. Otherwise "waiting" for the first beats, "ok", or "unjudged".
        faults: the swaps, named as in a report.
        problems: what is wrong with each bad lead.
        reason: why no wire can be judged, if none can.
        likely_faults: those of the ``faults`` that a report would call likely.
        not_judged: those of "limb" and "chest" whose wires could not be judged in full.
        loose_electrodes: the electrodes that the bad leads point to, such as "LA" or "V3".
        variant: the one that is recognised, named as in a report. A declared one is not given.

    >>> ecg = bm.example_ecg("RA-LA")
    >>> (status,) = bm.Monitor(ecg.fs, ecg.leads).push(ecg.signals)
    >>> status.state, status.verdict, status.message
    ('misplaced', 'likely', 'RA-LA: the right arm and left arm wires are swapped')
    """

    time: float
    state: State
    faults: tuple[str, ...] = ()
    problems: Mapping[str, str] = field(default_factory=dict)
    reason: str | None = None
    likely_faults: tuple[str, ...] = ()
    not_judged: tuple[str, ...] = ()
    loose_electrodes: tuple[str, ...] = ()
    variant: str | None = None

    @property
    def verdict(self) -> Verdict:
        """Graded as a report's, but of the wires alone: height is not judged live."""
        if self.faults or self.variant:
            return "likely" if self.likely_faults else "possible"
        if self.reason:
            return "unusable"
        return "clear" if self.state == "ok" and not self.not_judged else "incomplete"

    @property
    def message(self) -> str:
        """One line for the screen."""
        if self.state == "waiting":
            return "waiting for heartbeats"
        parts = [f"{f}: {wrong_wires(f, sure=f in self.likely_faults)}" for f in self.faults]
        if self.variant:
            parts.append(f"{self.variant}: this looks like {LAYOUTS[self.variant].title}")
        parts += ["no swap found"] if self.state == "ok" else self._signal_advice()
        if self.reason:
            parts.append(f"cannot judge: {self.reason}")
        elif self.not_judged:
            parts.append(f"the {' and '.join(self.not_judged)} wires are not fully judged")
        return "; ".join(parts)

    def says_the_same_as(self, other: "Status") -> bool:
        """Whether the two differ in nothing but their time."""
        return (self.state, self.message) == (other.state, other.message)

    def _signal_advice(self) -> Iterator[str]:
        left = dict(self.problems)
        for electrode in self.loose_electrodes:
            signs = [f"{lead} {left.pop(lead)}" for lead in LEADS_OF[electrode] if lead in left]
            name = LIMB_SITES.get(electrode, electrode)
            yield f"the {name} electrode may be loose ({', '.join(signs)})"
        for problem in dict.fromkeys(left.values()):
            leads = ", ".join(lead for lead in left if left[lead] == problem)
            yield _ADVICE.get(problem, _USUAL_ADVICE).format(leads=leads, problem=problem)
