"""From an ECG to its report: quality, then the wires, then the height of V1 and V2."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce

from bspm_misplace.beats import Beat, Quality, assess
from bspm_misplace.beats.printout import find_printout
from bspm_misplace.beats.quality.limb_identities import repaired
from bspm_misplace.core import ECG, InputError, undo_fault
from bspm_misplace.core.faults import (
    FLATTENED_LEAD,
    LOST_CHEST_LEAD,
    can_undo,
    kind_of,
    leads_needed,
    wiring_of,
)
from bspm_misplace.detectors.height import HeightEstimate, estimate_heights
from bspm_misplace.detectors.interface import CannotJudge
from bspm_misplace.detectors.swaps import DEFAULT_ALARM_RATE, SwapDetector, probability
from bspm_misplace.report import explanation, heights
from bspm_misplace.report.calibration import Calibration, load_calibration
from bspm_misplace.report.explanation import notes
from bspm_misplace.report.heights import HeightModels, PathLike
from bspm_misplace.report.result import LeadProblem, Report, Swap
from bspm_misplace.report.wires import WireFindings, decided, judge_many_wires

WINDOW_SECONDS = 10.0
LONGEST_PRINTOUT_SECONDS = 45.0  # Its groups of leads follow one another, so all of it is judged.


def check(
    ecg: ECG,
    previous: ECG | None = None,
    *,
    alarm_rate: float | None = None,
    calibration: Calibration | PathLike | None = None,
    all_methods: bool = False,
    height_model: HeightModels = None,
) -> Report:
    """Judge the wires and the height of V1 and V2 in the first 10 s of an ECG, in mV.

    Args:
        previous: an earlier ECG of the same patient. It sharpens the swap decisions, and shows
            whether V1 and V2 have moved.
        alarm_rate: the per cent of routine ECGs that may raise a swap alarm; 1 by default.
        calibration: a site's own thresholds, or their file, instead of ``alarm_rate``.
        all_methods: also give what the published detectors say. The verdict stays ours.
        height_model: an exported classifier or its file, or a list with one for each lead.

    Returns a `Report`. Raises `InputError` for a bad option and `ReadError` for a bad file among
    the options. No signal makes it raise: the verdict is then "unusable".

    >>> report = bm.check(bm.example_ecg("RA-LA"))
    >>> report.verdict, report.swaps[0].fault
    ('likely', 'RA-LA')
    >>> bm.check(report.corrected).verdict
    'clear'
    """
    checker = Checker(
        alarm_rate=alarm_rate,
        calibration=calibration,
        all_methods=all_methods,
        height_model=height_model,
    )
    return checker(ecg, previous)


@dataclass(frozen=True)
class _Examined:
    """An ECG, the part of it that is judged, and what its wires show."""

    whole: ECG
    window: ECG
    quality: Quality
    wires: WireFindings

    def unswapped_beat(self) -> Beat | str:
        """The beat as the right wiring gives it, to judge height on; or why there is none."""
        beat, faults = self.quality.beat, self.wires.faults
        if beat is None or self.wires.refusal or self.quality.normalised:
            return ""  # An obstacle says why.
        if FLATTENED_LEAD.keys() & set(faults):
            return "a limb wire on the right leg would change every chest lead"
        lost = [LOST_CHEST_LEAD[fault] for fault in faults if fault in LOST_CHEST_LEAD]
        return reduce(undo_fault, filter(can_undo, faults), beat.without(lost) if lost else beat)


class Checker:
    """`check` with its options fixed, for use on many ECGs.

    ``member`` judges with one network of the ensemble alone, as `SwapDetector` does.

    >>> from bspm_misplace.report import Checker
    >>> reports = Checker(alarm_rate=0.5).many([bm.example_ecg(), bm.example_ecg("V2-V3")])
    >>> [report.verdict for report in reports]
    ['clear', 'likely']
    """

    def __init__(
        self,
        *,
        alarm_rate: float | None = None,
        calibration: Calibration | PathLike | None = None,
        all_methods: bool = False,
        height_model: HeightModels = None,
        member: int | None = None,
    ) -> None:
        if isinstance(calibration, str | os.PathLike):
            calibration = load_calibration(calibration)
        if calibration is not None and alarm_rate is not None:
            raise InputError("a calibration fixes the alarm rate: give one or the other")
        self.calibration = calibration
        usual_rate = DEFAULT_ALARM_RATE if calibration is None else calibration.alarm_rate
        self.alarm_rate = usual_rate if alarm_rate is None else alarm_rate
        self.height_threshold = None if calibration is None else calibration.height_threshold
        self.all_methods = all_methods
        self.height_models = heights.loaded_height_models(height_model)
        threshold = None if calibration is None else calibration.swap_threshold
        self.detector = SwapDetector(self.alarm_rate, threshold, member)

    def __call__(self, ecg: ECG, previous: ECG | None = None) -> Report:
        return self.many([ecg], [previous])[0]

    def many(
        self, ecgs: Iterable[ECG], previous: Iterable[ECG | None] | None = None
    ) -> list[Report]:
        """The report on each ECG, with one pass of each network over all of them.

        ``previous`` has an earlier ECG, or None, for each.
        """
        ecgs = list(ecgs)
        earlier = [None] * len(ecgs) if previous is None else list(previous)
        if len(earlier) != len(ecgs):
            raise InputError(f"previous must have {len(ecgs)} entries, got {len(earlier)}")
        examined = self._examined(ecgs, "ecg")
        given = iter(self._examined([one for one in earlier if one is not None], "previous"))
        cases = [
            self._compared(now, None if before is None else next(given))
            for now, before in zip(examined, earlier, strict=True)
        ]
        beats = [now.unswapped_beat() for now, _, _ in cases]
        judged = [beat for beat in beats if isinstance(beat, Beat)]
        estimates = iter(estimate_heights(judged, self.height_threshold) if judged else [])
        reports = []
        for (now, before, is_compared), beat in zip(cases, beats, strict=True):
            report = self._wire_report(now, before, is_compared)
            if isinstance(beat, Beat):
                report = self._with_height(report, now, beat, next(estimates))
                if before and is_compared and isinstance(old := before.unswapped_beat(), Beat):
                    report = heights.with_height_change(report, beat, old)
            elif beat:
                report.notes.append(f"Height was not judged: {beat}.")
            reports.append(self._finished(report, now, before))
        return reports

    def _examined(self, ecgs: Sequence[ECG], argument: str) -> list[_Examined]:
        windows = [_window(ecg, argument) for ecg in ecgs]
        qualities = [assess(window) for window in windows]
        wires = judge_many_wires(qualities, self.detector)
        return [_Examined(*parts) for parts in zip(ecgs, windows, qualities, wires, strict=True)]

    def _compared(
        self, now: _Examined, before: _Examined | None
    ) -> tuple[_Examined, _Examined | None, bool]:
        """Both ECGs, each with its findings sharpened by the other, and whether they were."""
        if before is None or now.wires.refusal or before.wires.refusal:
            return now, before, False
        beat, earlier = now.quality.beat, before.quality.beat
        assert beat and earlier
        try:
            comparison = self.detector.compare(beat, earlier, dict(now.wires.scores))
        except CannotJudge:
            return now, before, False
        return (
            replace(now, wires=decided(beat, comparison.current, self.detector)),
            replace(before, wires=decided(earlier, comparison.previous, self.detector)),
            comparison.alike,
        )

    def _wire_report(self, now: _Examined, before: _Examined | None, is_compared: bool) -> Report:
        """The report as far as the wires go."""
        quality, wires = now.quality, now.wires
        obstacles = list(quality.obstacles)
        said = [
            *now.whole.notes,
            *quality.notes,
            *notes.on_the_stretch(now.whole, now.window, quality),
        ]
        if wires.refusal and wires.refusal not in obstacles:
            obstacles.insert(0, wires.refusal)
            said.append(wires.refusal.explanation)
        said += notes.on_the_calibration(self.calibration)
        if before is not None:
            said += [f"Previous ECG: {note}" for note in before.whole.notes]
            if not wires.refusal:
                said += notes.on_the_previous(before.quality, before.wires, is_compared)
        swaps = []
        if quality.beat and not wires.refusal:
            said += notes.on_the_wires(quality.beat, wires)
            swaps = [
                explanation.described(
                    fault,
                    chance,
                    quality.beat,
                    others=[other for other in wires.faults if other != fault],
                    true_sizes=not quality.normalised,
                )
                for fault, chance in wires.probabilities.items()
            ]
        return Report(
            "unusable" if wires.refusal else "ok",
            quality.printout.ecg if quality.printout else now.window,
            swaps,
            quality=[LeadProblem(*problem) for problem in quality.problems.items()],
            notes=said,
            corrected=_corrected(now),
            swap_score=max(wires.scores.values(), default=None),
            obstacles=obstacles,
            loose_electrodes=list(quality.loose_electrodes),
        )

    def _with_height(
        self,
        report: Report,
        now: _Examined,
        beat: Beat,
        estimates: dict[str, HeightEstimate] | CannotJudge,
    ) -> Report:
        if isinstance(estimates, CannotJudge):
            return replace(report, notes=[*report.notes, f"Height was not judged: {estimates}."])
        if now.quality.beat and not all(swap.is_likely for swap in report.swaps):
            estimates = heights.lower_of_both(estimates, now.quality.beat, self.height_threshold)
        return heights.with_height(report, beat, estimates, self.height_models)

    def _finished(self, report: Report, now: _Examined, before: _Examined | None) -> Report:
        not_judged = [*now.wires.not_judged, *([] if report.height else ["height"])]
        status = "misplaced" if report.swaps or report.high_leads else report.status
        report = replace(report, status=status, not_judged=not_judged)
        if not self.all_methods:
            return report
        from bspm_misplace.report.methods import other_methods  # Not for a plain check.

        earlier = before and before.quality.beat
        methods, reasons = other_methods(now.quality.beat, earlier, before is not None)
        return replace(report, methods=methods, notes=report.notes + reasons)


def explain(ecg: ECG, faults: Sequence[str]) -> list[Swap]:
    """The evidence, advice and probability for faults that a person suspects in an ECG.

    A fault that could not be scored has the probability 0. Raises `InputError` for an unknown name.

    >>> from bspm_misplace.report import explain
    >>> explain(bm.example_ecg(), ["RA-RL"])[0].evidence
    'No single sign of it is seen in this tracing.'
    """
    quality = assess(_window(ecg, "ecg"))
    scores = judge_many_wires([quality], SwapDetector())[0].scores
    swaps = []
    for fault in faults:
        chance = probability(fault, scores) if fault in scores else 0.0
        evidence = "The leads that would show it are not usable."
        if (beat := quality.beat) and all(map(beat.has_lead, leads_needed(fault))):
            others = [other for other in faults if other != fault]
            signs = explanation.evidence(fault, beat, others, not quality.normalised)
            evidence = " ".join(signs) or "No single sign of it is seen in this tracing."
        advice = explanation.advice(fault, sure=False)
        swaps.append(Swap(fault, chance, evidence, advice, wiring_of(fault)))
    return swaps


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


def _corrected(now: _Examined) -> ECG | None:
    """The whole recording with its swaps undone, where they all can be."""
    quality, faults = now.quality, now.wires.faults
    if not faults or not all(map(can_undo, faults)):
        return None
    # A swap of a limb wire with a chest wire adds leads up, so they must be whole and to scale.
    if kind_of(faults[0]) == "colour" and (quality.printout or quality.normalised):
        return None
    recorded = quality.printout.ecg if quality.printout else now.whole
    return reduce(undo_fault, faults, repaired(recorded, quality.file_faults))
