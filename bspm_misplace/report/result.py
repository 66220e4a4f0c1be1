"""What `check` answers."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal, get_args

from bspm_misplace.beats.quality.obstacles import Obstacle
from bspm_misplace.core import ECG
from bspm_misplace.core.variants import LAYOUTS
from bspm_misplace.detectors.height import HeightChange, HeightEstimate
from bspm_misplace.detectors.swaps.priors import LIKELY as LIKELY

SCHEMA = 1

Status = Literal["ok", "misplaced", "unusable"]
Verdict = Literal["likely", "possible", "incomplete", "clear", "unusable"]
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)


@dataclass(frozen=True)
class Swap:
    """A named fault, why we think so and what to do.

    Attributes:
        probability: from 0 to 1, allowing for how rare such a fault is.
        wiring: the site that each misplaced wire is on.

    >>> swap = bm.check(bm.example_ecg("V2-V3")).swaps[0]
    >>> swap.fault, swap.wiring, swap.is_likely
    ('V2-V3', {'V2': 'V3', 'V3': 'V2'}, True)
    """

    fault: str
    probability: float
    evidence: str
    advice: str
    wiring: dict[str, str] = field(default_factory=dict, hash=False)

    @property
    def is_likely(self) -> bool:
        return self.probability >= LIKELY


@dataclass(frozen=True)
class Variant:
    """Electrodes that are on other sites on purpose, or a heart on the right.

    Attributes:
        name: V4R, right-sided, posterior, high-leads or dextrocardia.
        probability: from 0 to 1, as calibrated on expanded ECGs; 1 where it was declared.
        declared: whether the user gave it. It is then no finding.

    >>> variant = bm.check(bm.example_ecg(), variant="posterior").variant
    >>> variant.name, variant.declared, variant.sites
    ('posterior', True, {'V4': 'V7', 'V5': 'V8', 'V6': 'V9'})
    """

    name: str
    probability: float
    declared: bool
    evidence: str
    advice: str

    @property
    def sites(self) -> dict[str, str]:
        """The usual site of each wire that is off its own. Dextrocardia moves no wire."""
        return dict(LAYOUTS[self.name].sites)


@dataclass(frozen=True)
class Effect:
    """What a finding does to a pattern that a reader looks for.

    Attributes:
        pattern: its name, as `patterns` gives it.
        cause: the swap, or the height of V1 and V2.
        change: "made" (there as recorded, and gone with the swap undone), "hidden" (the reverse),
            or "uncertain" (there, and high electrodes can cause it).

    >>> bm.check(bm.example_ecg()).effects
    []
    """

    pattern: str
    leads: list[str] = field(hash=False)
    cause: str
    change: Literal["made", "hidden", "uncertain"]
    text: str


@dataclass(frozen=True)
class LeadProblem:
    """``problem`` is missing, gaps, flat, saturated, noisy, copy or inconsistent."""

    lead: str
    problem: str


@dataclass(frozen=True)
class Report:
    """What `check` found in one ECG.

    Attributes:
        status: "misplaced" with a swap, a flagged height or a recognised variant; "unusable"; or
            else "ok".
        ecg: the part of the recording that was judged.
        height: V1 and V2, or None where they cannot be judged.
        height_signs: the bedside signs of high V1 and V2 that this ECG shows.
        methods: the faults that each published method names; None unless they were asked for.
        corrected: the whole recording with its swaps undone; None without a swap that can be.
        swap_score: about the log-odds of the likeliest swap, after every rule. A swap is named
            just where this is above the alarm threshold.
        not_judged: those of "limb", "chest" and "height" that could not be judged in full.
        height_change: how far V1 and V2 have risen since a usable previous ECG, in mm.
        obstacles: what hindered the check, with its remedy. The notes repeat each explanation.
        loose_electrodes: the electrodes that the bad leads point to, such as "LA" or "V3".
        exported_leads: those of V1 and V2 whose height comes from an exported classifier.
        variant: the one that was recognised or declared; None for a standard ECG.
        effects: the patterns that the findings make, hide or put in doubt.
        previous_used: whether a previous ECG was compared with this one.

    >>> report = bm.check(bm.example_ecg("RA-LA"))
    >>> report.status, report.verdict, report.not_judged
    ('misplaced', 'likely', [])
    >>> report.swaps[0].wiring
    {'RA': 'LA', 'LA': 'RA'}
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
    not_judged: list[str] = field(default_factory=list)
    height_change: dict[str, HeightChange] | None = None
    obstacles: list[Obstacle] = field(default_factory=list)
    loose_electrodes: list[str] = field(default_factory=list)
    exported_leads: list[str] = field(default_factory=list)
    variant: Variant | None = None
    effects: list[Effect] = field(default_factory=list)
    previous_used: bool = False

    @property
    def verdict(self) -> Verdict:
        """The status, graded: likely, possible, incomplete, clear or unusable."""
        if self.status == "misplaced":
            return "likely" if any(swap.is_likely for swap in self.swaps) else "possible"
        if self.status == "ok":
            return "incomplete" if self.not_judged else "clear"
        return "unusable"

    @property
    def high_leads(self) -> list[str]:
        """Those of V1 and V2 that are flagged as too high."""
        return [lead for lead, estimate in (self.height or {}).items() if estimate.flagged]

    def to_dict(self) -> dict[str, Any]:
        """Plain values, as `check --json` prints them."""
        return {
            "schema": SCHEMA,
            "status": self.status,
            "swaps": [_plain(swap) for swap in self.swaps],
            "height": _by_lead(self.height),
            "quality": [_plain(problem) for problem in self.quality],
            **({} if self.methods is None else {"methods": dict(self.methods)}),
            "notes": list(self.notes),
            "verdict": self.verdict,
            "not_judged": list(self.not_judged),
            "height_change": _by_lead(self.height_change),
            "loose_electrodes": list(self.loose_electrodes),
            "obstacles": [_plain(obstacle) for obstacle in self.obstacles],
            "variant": self.variant and _plain(self.variant),
            "effects": [_plain(effect) for effect in self.effects],
        }


def _by_lead(found: dict[str, Any] | None) -> dict[str, Any] | None:
    return {lead: _plain(item) for lead, item in found.items()} if found else None


def _plain(item: Any) -> dict[str, Any]:
    fields = asdict(item).items()
    return {key: round(value, 4) if isinstance(value, float) else value for key, value in fields}
