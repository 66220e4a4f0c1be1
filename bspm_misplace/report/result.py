"""What `check` answers."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from bspm_misplace.core import ECG
from bspm_misplace.detectors.height import HeightEstimate

SCHEMA = 1
Status = Literal["ok", "misplaced", "unusable"]


@dataclass(frozen=True)
class Swap:
    """A named fault, its probability at real prevalence, why we think so and what to do."""

    fault: str
    probability: float
    evidence: str
    advice: str


@dataclass(frozen=True)
class LeadProblem:
    """``problem`` is missing, gaps, flat, saturated, noisy, copy or inconsistent."""

    lead: str
    problem: str


@dataclass(frozen=True)
class Report:
    """The verdict on one ECG.

    Attributes:
        height: V1 and V2, or None where they cannot be judged.
        height_signs: the bedside signs of high V1 and V2 that this ECG shows.
        methods: the faults that each published method names; None unless they were asked for.
        ecg: the part of the recording that was judged.
        corrected: the whole recording with its swaps undone; None without a swap that can be.
        swap_score: the log-odds of the likeliest swap, whether or not it raised an alarm.
    """

    status: Status
    ecg: ECG = field(repr=False, compare=False)
    swaps: list[Swap] = field(default_factory=list)
    height: dict[str, HeightEstimate] | None = None
    height_signs: list[str] = field(default_factory=list)
    quality: list[LeadProblem] = field(default_factory=list)
    methods: dict[str, list[str]] | None = None
    notes: list[str] = field(default_factory=list)
    corrected: ECG | None = field(default=None, repr=False, compare=False)
    swap_score: float | None = None

    @property
    def high_leads(self) -> list[str]:
        """Those of V1 and V2 that are flagged as too high."""
        return [lead for lead, estimate in (self.height or {}).items() if estimate.flagged]

    def to_dict(self) -> dict[str, Any]:
        """Plain values, as `check --json` prints them."""
        height = {lead: _plain(found) for lead, found in (self.height or {}).items()}
        return {
            "schema": SCHEMA,
            "status": self.status,
            "swaps": [_plain(swap) for swap in self.swaps],
            "height": height or None,
            "quality": [_plain(problem) for problem in self.quality],
            **({} if self.methods is None else {"methods": dict(self.methods)}),
            "notes": list(self.notes),
        }


def _plain(item: Any) -> dict[str, Any]:
    fields = asdict(item).items()
    return {key: round(value, 4) if isinstance(value, float) else value for key, value in fields}
