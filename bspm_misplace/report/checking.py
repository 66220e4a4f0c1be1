"""From an ECG to its report: quality, then the wires, then the height of V1 and V2."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bspm_misplace.beats import Beat
from bspm_misplace.beats.quality.obstacles import EXPORT_AGAIN, Obstacle
from bspm_misplace.core import ECG, InputError, notes_of_kind
from bspm_misplace.core.faults import leads_needed, wiring_of
from bspm_misplace.core.variants import checked_variant
from bspm_misplace.detectors.height import HeightEstimate, estimate_heights
from bspm_misplace.detectors.interface import CannotJudge
from bspm_misplace.detectors.swaps import DEFAULT_ALARM_RATE, SwapDetector, probability
from bspm_misplace.detectors.swaps.serial import compare
from bspm_misplace.report import explanation, heights
from bspm_misplace.report.calibration import Calibration, load_calibration
from bspm_misplace.report.effects import with_effects
from bspm_misplace.report.examined import WINDOW_SECONDS as WINDOW_SECONDS
from bspm_misplace.report.examined import Examined, examine
from bspm_misplace.report.explanation import notes
from bspm_misplace.report.heights import HeightModels
from bspm_misplace.report.heights import PathLike as PathLike
from bspm_misplace.report.result import LeadProblem, Report, Swap
from bspm_misplace.report.wires import with_scores


def check(
    ecg: ECG,
    previous: ECG | None = None,
    *,
    alarm_rate: float | None = None,
    calibration: Calibration | PathLike | None = None,
    all_methods: bool = False,
    height_model: HeightModels = None,
    variant: str | None = None,
) -> Report:
    """Judge the wires and the height of V1 and V2 in the first 10 s of an ECG, in mV.

    Args:
        previous: an earlier ECG of the same patient. It sharpens the swap decisions, and shows
            whether V1 and V2 have moved.
        alarm_rate: the per cent of routine ECGs that may raise a swap alarm; 1 by default.
        calibration: a site's own thresholds, or their file, instead of ``alarm_rate``.
        all_methods: also give what the published detectors say. The verdict stays ours.
        height_model: an exported classifier or its file, or a list with one for each lead.
        variant: "V4R", "right-sided", "posterior", "high-leads" or "dextrocardia", where it is
            known. The leads that it changes are not judged, and the rest are.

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
        variant=variant,
    )
    return checker(ecg, previous)


class _Pair(NamedTuple):
    """An ECG and the previous one, and whether the two are alike enough to be compared."""

    now: Examined
    before: Examined | None = None
    is_compared: bool = False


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
        variant: str | None = None,
    ) -> None:
        self.variant = checked_variant(variant)
        if isinstance(calibration, str | os.PathLike):
            calibration = load_calibration(calibration)
        if not isinstance(calibration, Calibration | None):
            raise InputError(
                f"calibration must be a Calibration or its file, got {type(calibration).__name__}"
            )
        if not isinstance(all_methods, int | np.bool_ | None):
            raise InputError(f"all_methods must be True or False, got {all_methods!r}")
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
        ecgs = _listed(ecgs, "ecgs")
        earlier = [None] * len(ecgs) if previous is None else _listed(previous, "previous")
        if len(earlier) != len(ecgs):
            raise InputError(f"previous must have {len(ecgs)} entries, got {len(earlier)}")
        pairs = self._pairs(ecgs, earlier)
        reports = [self._wire_report(pair) for pair in pairs]
        beats = {}
        for n, (now, _, _) in enumerate(pairs):
            try:
                beats[n] = now.beat_for_height()
            except CannotJudge as reason:
                if not (now.wires.refusal or now.quality.normalised):  # An obstacle says so.
                    reports[n].notes.append(f"Height was not judged: {reason}.")
        estimates = estimate_heights(beats.values(), self.height_threshold)
        for (n, beat), estimate in zip(beats.items(), estimates, strict=True):
            reports[n] = self._with_height(reports[n], pairs[n], beat, estimate)
        return [self._finished(report, pair) for report, pair in zip(reports, pairs, strict=True)]

    def _pairs(self, ecgs: list[ECG], earlier: list[ECG | None]) -> list[_Pair]:
        examined = examine(ecgs, self.detector, "ecg", self.variant, self.height_threshold)
        given = [one for one in earlier if one is not None]
        # Dextrocardia is the patient's, and the other variants are one recording's.
        lasting = self.variant if self.variant == "dextrocardia" else None
        others = iter(examine(given, self.detector, "previous", lasting, self.height_threshold))
        return [
            _Pair(now) if before is None else self._compared(now, next(others))
            for now, before in zip(examined, earlier, strict=True)
        ]

    def _compared(self, now: Examined, before: Examined) -> _Pair:
        """Both ECGs, each with its findings sharpened by the other."""
        own, other = now.wires.before_rules, before.wires.before_rules
        if not (own and other and own.scores and other.scores):
            return _Pair(now, before)
        comparison = compare(own.beat, other.beat, dict(own.scores), dict(other.scores))
        return _Pair(
            replace(now, wires=with_scores(now.wires, comparison.current, self.detector)),
            replace(before, wires=with_scores(before.wires, comparison.previous, self.detector)),
            comparison.alike,
        )

    def _wire_report(self, pair: _Pair) -> Report:
        """The report as far as the wires go."""
        now, before, is_compared = pair
        quality, wires = now.quality, now.wires
        damage = notes_of_kind(now.whole.notes, "file-fault")
        obstacles = [*quality.obstacles, *(Obstacle("file-fault", n, EXPORT_AGAIN) for n in damage)]
        said = [*notes.of_the_reader(now), *quality.notes, *notes.on_the_stretch(now)]
        if wires.refusal and wires.refusal not in obstacles:
            obstacles.insert(0, wires.refusal)
            said.append(wires.refusal.explanation)
        said += notes.on_the_calibration(self.calibration)
        if before is not None:
            said += [f"Previous ECG: {note}" for note in before.whole.notes]
        if not wires.refusal:
            said += notes.on_the_previous(now, before, is_compared) if before else ()
            said += [*notes.on_the_variants(now), *notes.on_the_wires(now)]
        return Report(
            "unusable" if wires.refusal else "ok",
            quality.printout.ecg if quality.printout else now.window,
            explanation.named_swaps(now, file_is_damaged=bool(damage)),
            quality=[LeadProblem(*problem) for problem in quality.problems.items()],
            notes=said,
            corrected=now.corrected(),
            swap_score=wires.alarm_score,
            obstacles=obstacles,
            loose_electrodes=list(quality.loose_electrodes),
            variant=explanation.named_variant(now),
            previous_used=is_compared and not wires.refusal,
        )

    def _with_height(
        self,
        report: Report,
        pair: _Pair,
        beat: Beat,
        estimates: dict[str, HeightEstimate] | CannotJudge,
    ) -> Report:
        if isinstance(estimates, CannotJudge):
            return replace(report, notes=[*report.notes, notes.on_no_height(beat, estimates)])
        recorded = pair.now.judged_beat
        if recorded and not all(swap.is_likely for swap in report.swaps):
            estimates = heights.lower_of_both(estimates, recorded, self.height_threshold)
        report = heights.with_height(report, beat, estimates, self.height_models)
        if pair.before and pair.is_compared:
            return heights.with_height_change(report, beat, pair.before)
        return report

    def _finished(self, report: Report, pair: _Pair) -> Report:
        now, before, _ = pair
        not_judged = [*now.wires.not_judged, *([] if report.height else ["height"])]
        is_recognised = report.variant is not None and not report.variant.declared
        has_finding = report.swaps or report.high_leads or is_recognised
        status = "misplaced" if has_finding else report.status
        report = with_effects(replace(report, status=status, not_judged=not_judged), now)
        if not self.all_methods:
            return report
        from bspm_misplace.report.methods import other_methods  # Not for a plain check.

        earlier = before.quality.beat if before else None
        methods, reasons = other_methods(now.quality.beat, earlier, before is not None)
        return replace(report, methods=methods, notes=report.notes + reasons)


def _listed(ecgs: Iterable[Any], argument: str) -> list[Any]:
    if isinstance(ecgs, str) or not isinstance(ecgs, Iterable):
        raise InputError(f"{argument} must be a list of ECGs, got {type(ecgs).__name__}")
    return list(ecgs)


def explain(ecg: ECG, faults: Sequence[str]) -> list[Swap]:
    """The evidence, advice and probability for faults that a person suspects in an ECG.

    A fault that could not be scored has the probability 0. Raises `InputError` for an unknown name.

    >>> from bspm_misplace.report import explain
    >>> explain(bm.example_ecg(), ["RA-RL"])[0].evidence
    'No single sign of it is seen in this tracing.'
    """
    if isinstance(faults, str) or not isinstance(faults, Iterable):
        raise InputError(f"faults must be a list of names, such as ['RA-LA']; got {faults!r}")
    (examined,) = examine([ecg], SwapDetector())
    quality, scores = examined.quality, examined.wires.scores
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
