"""From an ECG to its report: quality, then swaps, then the height of V1 and V2."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce
from typing import Protocol, TypeVar

from bspm_misplace.beats import Beat, assess
from bspm_misplace.core import ECG, FAULTS, PLACEMENTS, InputError, SignalError, undo_fault
from bspm_misplace.core.faults import CHEST_FAULTS, FLATTENED_LEAD, WIRING
from bspm_misplace.detectors.bedside import bedside_signs
from bspm_misplace.detectors.height import HeightEstimate, estimate_height
from bspm_misplace.detectors.interface import CannotJudge
from bspm_misplace.detectors.swaps import (
    DEFAULT_ALARM_RATE,
    SwapDetector,
    probability,
    weights_id,
)
from bspm_misplace.report import explanation
from bspm_misplace.report.calibration import Calibration, load_calibration
from bspm_misplace.report.result import LeadProblem, Report, Swap
from bspm_misplace.report.wires import unjudged_wires

WINDOW_SECONDS = 10.0
_PLAUSIBLE_RR = (0.24, 3.0)  # Seconds: 250 to 20 beats a minute.

AnyECG = TypeVar("AnyECG", bound=ECG)
PathLike = str | os.PathLike[str]


class HeightModel(Protocol):
    """A classifier exported from a study."""

    @property
    def lead(self) -> str: ...
    @property
    def ics(self) -> int: ...
    def describe(self) -> str: ...
    def probability_high(self, ecg: ECG, /) -> float: ...


def check(
    ecg: ECG,
    previous: ECG | None = None,
    *,
    alarm_rate: float | None = None,
    calibration: Calibration | PathLike | None = None,
    all_methods: bool = False,
    height_model: HeightModel | PathLike | Sequence[HeightModel | PathLike] | None = None,
) -> Report:
    """Judge the first 10 s of an ECG. No signal makes this raise: the status is then "unusable".

    Args:
        previous: an earlier ECG of the same patient, which sharpens the swap decisions.
        alarm_rate: the per cent of routine ECGs that may raise a swap alarm; 1 by default.
        calibration: a site's own thresholds, or their file, instead of ``alarm_rate``.
        all_methods: also give what the published detectors say. The verdict stays ours.
        height_model: an exported classifier, or its file, to judge its lead's height.
    """
    checker = Checker(
        alarm_rate=alarm_rate,
        calibration=calibration,
        all_methods=all_methods,
        height_model=height_model,
    )
    return checker(ecg, previous)


class Checker:
    """`check` with its options settled once, for use on many ECGs."""

    def __init__(
        self,
        *,
        alarm_rate: float | None = None,
        calibration: Calibration | PathLike | None = None,
        all_methods: bool = False,
        height_model: HeightModel | PathLike | Sequence[HeightModel | PathLike] | None = None,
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
        self.height_models = _height_models(height_model)
        threshold = None if calibration is None else calibration.swap_threshold
        self.detector = SwapDetector(self.alarm_rate, threshold, member)

    def many(
        self, ecgs: Sequence[ECG], previous: Sequence[ECG | None] | None = None
    ) -> list[Report]:
        earlier = [None] * len(ecgs) if previous is None else previous
        return [self(ecg, before) for ecg, before in zip(ecgs, earlier, strict=True)]

    def __call__(self, ecg: ECG, previous: ECG | None = None) -> Report:
        window = _window(ecg, "ecg")
        quality = assess(window)
        notes = [*ecg.notes, *quality.notes, *_context(ecg, quality.beat), *self._calibrated()]
        earlier = None if previous is None else assess(_window(previous, "previous")).beat
        if previous is not None:
            notes += [f"Previous ECG: {note}" for note in previous.notes]
        problems = [LeadProblem(*problem) for problem in quality.problems.items()]
        report = Report("unusable", window, quality=problems, notes=notes)
        report = replace(report, not_judged=["limb", "chest", "height"])
        if quality.beat is not None:
            try:
                report = self._judged(report, ecg, quality.beat, earlier, previous is not None)
            except CannotJudge as reason:
                notes.append(f"Nothing was judged: {reason}.")
        if self.all_methods:
            from bspm_misplace.report.methods import other_methods  # Not for a plain check.

            methods, reasons = other_methods(quality.beat, earlier, previous is not None)
            report = replace(report, methods=methods, notes=notes + reasons)
        return report

    def _judged(
        self, report: Report, ecg: ECG, beat: Beat, earlier: Beat | None, has_previous: bool
    ) -> Report:
        notes = report.notes
        scores = self.detector.score(beat)
        if has_previous:
            scores = self._with_previous(beat, earlier, scores, notes)
        notes += _unjudged(scores)
        faults = self.detector.decide(scores)
        exact = [fault for fault in faults if fault not in FLATTENED_LEAD]
        swaps = [
            Swap(
                fault,
                probability(fault, scores),
                explanation.evidence(fault, _undone(beat, set(exact) - {fault})),
                explanation.advice(fault),
                dict(WIRING[fault]),
            )
            for fault in faults
        ]
        report = replace(report, swaps=swaps, swap_score=max(scores.values()))
        if len(exact) < len(faults):
            notes.append("Height was not judged: a right-leg swap changes every chest lead.")
        else:
            report = self._with_height(report, _undone(beat, exact))
            report = replace(report, corrected=_undone(ecg, exact) if exact else None)
        left = [*unjudged_wires(scores), *([] if report.height else ["height"])]
        return replace(
            report, not_judged=left, status="misplaced" if swaps or report.high_leads else "ok"
        )

    def _with_previous(
        self, beat: Beat, earlier: Beat | None, scores: dict[str, float], notes: list[str]
    ) -> dict[str, float]:
        try:
            if earlier is None:
                raise CannotJudge("it has no usable heartbeat")
            comparison = self.detector.compare(beat, earlier, scores)
        except CannotJudge as reason:
            notes.append(f"The previous ECG was not used: {reason}.")
            return scores
        notes.append(
            "The previous ECG was compared with this one."
            if comparison.alike
            else "The previous ECG was not used: it differs too much, as another patient's would."
        )
        notes += [
            f"The previous ECG looks swapped ({fault}): {explanation.wrong_wires(fault)} in it."
            for fault in self.detector.decide(comparison.previous)
        ]
        return comparison.current

    def _with_height(self, report: Report, beat: Beat) -> Report:
        try:
            height = estimate_height(beat, self.height_threshold)
        except CannotJudge as reason:
            report.notes.append(f"Height was not judged: {reason}.")
            return report
        if not beat.waves.has_p:
            report.notes.append("No P wave was found, so the height of V1 and V2 is less sure.")
        for model in self.height_models.values():
            try:
                height[model.lead] = _exported_estimate(model, beat)
                origin = f"{model.lead}'s height comes from the exported classifier"
                report.notes.append(f"{origin}: {model.describe().rstrip('.')}.")
            except SignalError as reason:
                report.notes.append(f"The exported classifier was not used: {reason}.")
        report = replace(report, height=height)
        if report.high_leads:
            report = replace(report, height_signs=bedside_signs(beat))
            report.notes.append(
                explanation.height_suspicion(report.high_leads, report.height_signs)
            )
        return report

    def _calibrated(self) -> list[str]:
        if self.calibration is None:
            return []
        note = f"A site's calibration was used, for {self.alarm_rate:g} % false swap alarms."
        if self.calibration.weights != weights_id():
            note += " It was made with other weights, so that rate may be off: calibrate again."
        return [note]


def _height_models(given) -> dict[str, HeightModel]:  # type: ignore[no-untyped-def]
    models: dict[str, HeightModel] = {}
    for model in given if isinstance(given, list | tuple) else [given] if given else []:
        if isinstance(model, str | os.PathLike):
            from bspm_misplace.study.export import load_classifier  # Slow, and seldom needed.

            model = load_classifier(model)
        if model.lead in models:
            raise InputError(f"two height models are for {model.lead}: give one for each lead")
        models[model.lead] = model
    return models


def _window(ecg: ECG, name: str) -> ECG:
    if not isinstance(ecg, ECG):
        raise InputError(
            f"{name} must be an ECG, got {type(ecg).__name__}: "
            "use bm.read_ecg(path), bm.ECG(signals, fs, leads) or a map's to_ecg()"
        )
    return ecg.window(0, WINDOW_SECONDS)


def _context(ecg: ECG, beat: Beat | None) -> list[str]:
    """What a reader should know about the stretch that was judged."""
    notes = []
    if ecg.duration > WINDOW_SECONDS + 1:
        notes.append(f"Only {WINDOW_SECONDS:g} s were judged; --start chooses another stretch.")
    if beat is not None and ecg.is_single_beat:
        notes.append("This ECG is under 2 s long, and was judged as one averaged beat.")
    if beat is not None and beat.rr and not _PLAUSIBLE_RR[0] < beat.rr < _PLAUSIBLE_RR[1]:
        notes.append(f"The heart rate comes out at {60 / beat.rr:.0f} a minute: check --fs.")
    return notes


def _unjudged(scores: dict[str, float]) -> list[str]:
    left = [fault for fault in CHEST_FAULTS if fault not in scores]
    kinds = ([] if FAULTS[0] in scores else ["limb swaps"]) + left
    return [f"Not judged, for lack of good leads: {', '.join(kinds)}."] if kinds else []


def _undone(ecg: AnyECG, faults: Iterable[str]) -> AnyECG:
    return reduce(undo_fault, faults, ecg)


def _exported_estimate(model: HeightModel, beat: Beat) -> HeightEstimate:
    """An exported classifier tells the right place from one space, at even odds."""
    chance = float(model.probability_high(beat))
    ics = model.ics if chance > 0.5 else 4
    return HeightEstimate(ics != 4, ics, PLACEMENTS[ics].rise_mm, chance)
