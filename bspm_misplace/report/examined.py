"""An ECG with its leads and wires examined, and what undoing its swaps gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

from bspm_misplace.beats import Beat, Quality, assess, assess_many
from bspm_misplace.beats.printout import find_printout
from bspm_misplace.beats.quality.limb_identities import repaired
from bspm_misplace.beats.quality.obstacles import leads_are
from bspm_misplace.core import ECG, InputError, undo_fault
from bspm_misplace.core.faults import FLATTENED_LEAD, LOST_CHEST_LEAD, can_undo, kind_of
from bspm_misplace.core.variants import LAYOUTS
from bspm_misplace.detectors.interface import CannotJudge, Detector
from bspm_misplace.report.wires import WireFindings, judge_many_wires

WINDOW_SECONDS = 10.0
LONGEST_PRINTOUT_SECONDS = 45.0  # Its groups of leads follow one another, so all of it is judged.
_LONGEST_MEASURED_SECONDS = 600.0  # Measuring each lead of a Holter recording would take gigabytes.
_HEIGHT_LEADS = ("I", "II", "V1", "V2")
LOST_LEAD = "a right-leg swap cannot be undone"
NEEDS_TRUE_LEADS = "undoing this swap takes leads that are simultaneous and have their true sizes"


@dataclass(frozen=True)
class Examined:
    """An ECG, the part of it that is judged, and what its wires show."""

    whole: ECG
    window: ECG
    quality: Quality
    wires: WireFindings

    @property
    def judged_beat(self) -> Beat | None:
        """The beat as it was recorded, without the chest leads that a variant changes."""
        return self.wires.before_rules.beat if self.wires.before_rules else None

    def beat_for_height(self) -> Beat:
        """The beat as the right wiring gives it. Raises `CannotJudge` with the reason."""
        beat, faults = self.judged_beat, self.wires.faults
        if beat is None:
            raise CannotJudge("it is unusable")
        if self.quality.normalised:
            raise CannotJudge("its leads were normalised")
        for variant in self.wires.variants:
            if variant != "V4R":
                raise CannotJudge(f"too few leads are standard with {LAYOUTS[variant].title}")
        if FLATTENED_LEAD.keys() & set(faults):
            raise CannotJudge("a limb wire on the right leg would change every chest lead")
        if noisy := [n for n in _HEIGHT_LEADS if self.quality.problems.get(n) == "noisy"]:
            raise CannotJudge(f"{leads_are(noisy)} noisy")
        lost = [LOST_CHEST_LEAD[fault] for fault in faults if fault in LOST_CHEST_LEAD]
        return reduce(undo_fault, filter(can_undo, faults), beat.without(lost) if lost else beat)

    def corrected(self) -> ECG | None:
        """The whole recording with its swaps undone, where it has some and they all can be."""
        faults = self.wires.faults
        if not faults or _why_not_undone(self.quality, faults):
            return None
        return _undone(self.whole, self.quality, faults)


def examine(
    ecgs: Sequence[ECG],
    detector: Detector,
    argument: str = "ecg",
    variant: str | None = None,
    height_threshold: float | None = None,
) -> list[Examined]:
    """Each ECG's quality and wires. ``argument`` names them in an `InputError`."""
    if not ecgs:
        return []
    windows = [_window(ecg, argument) for ecg in ecgs]
    qualities = assess_many(windows, list(map(_cut_from, windows, ecgs)))
    wires = judge_many_wires(qualities, detector, variant, height_threshold)
    return [Examined(*parts) for parts in zip(ecgs, windows, qualities, wires, strict=True)]


def corrected_ecg(ecg: ECG, faults: Sequence[str]) -> ECG:
    """The whole ECG, in mV, with faults of a person's choice undone as a report would undo them.

    A miswritten limb lead is derived again first. Raises `InputError`, with the reason, for an
    unknown fault or one that cannot be undone.

    >>> from bspm_misplace.report import corrected_ecg
    >>> bm.check(corrected_ecg(bm.example_ecg("RA-LA"), ["RA-LA"])).verdict
    'clear'
    """
    window = _window(ecg, "ecg")
    quality = assess(window, _cut_from(window, ecg))
    if reason := _why_not_undone(quality, faults):
        raise InputError(reason)
    return _undone(ecg, quality, faults)


def _window(ecg: ECG, argument: str) -> ECG:
    if not isinstance(ecg, ECG):
        raise InputError(
            f"{argument} must be an ECG, got {type(ecg).__name__}: "
            "use bm.read_ecg(path), bm.ECG(signals, fs, leads) or a map's to_ecg()"
        )
    is_long = WINDOW_SECONDS + 0.5 < ecg.duration <= LONGEST_PRINTOUT_SECONDS
    if ecg.duration <= WINDOW_SECONDS or (is_long and find_printout(ecg)):
        return ecg
    return ecg.window(0, WINDOW_SECONDS)


def _cut_from(window: ECG, whole: ECG) -> ECG | None:
    was_cut = window is not whole and whole.duration <= _LONGEST_MEASURED_SECONDS
    return whole if was_cut else None


def _why_not_undone(quality: Quality, faults: Sequence[str]) -> str | None:
    if not all(map(can_undo, faults)):
        return LOST_LEAD
    adds_leads_up = any(kind_of(fault) == "colour" for fault in faults)
    return NEEDS_TRUE_LEADS if adds_leads_up and (quality.printout or quality.normalised) else None


def _undone(whole: ECG, quality: Quality, faults: Sequence[str]) -> ECG:
    recorded = quality.printout.ecg if quality.printout else whole
    return reduce(undo_fault, faults, repaired(recorded, quality.file_faults))
