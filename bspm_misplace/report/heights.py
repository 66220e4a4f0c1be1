"""The report's answer on the height of V1 and V2: alone, by an exported classifier, and changed."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Protocol

from bspm_misplace.beats import Beat
from bspm_misplace.core import ECG, PLACEMENTS, InputError, SignalError
from bspm_misplace.detectors.bedside import bedside_signs
from bspm_misplace.detectors.height import HeightEstimate, estimate_height, height_change
from bspm_misplace.detectors.interface import CannotJudge
from bspm_misplace.report import explanation
from bspm_misplace.report.examined import Examined
from bspm_misplace.report.result import Report

PathLike = str | os.PathLike[str]


class HeightModel(Protocol):
    """A classifier exported from a study."""

    @property
    def lead(self) -> str: ...
    @property
    def ics(self) -> int | None: ...
    @property
    def rise_mm(self) -> int | None: ...
    @property
    def threshold(self) -> float: ...
    @property
    def notes(self) -> Sequence[str]: ...
    def describe(self) -> str: ...
    def probability_high(self, ecg: ECG, /) -> float: ...


HeightModels = HeightModel | PathLike | Sequence[HeightModel | PathLike] | None


def loaded_height_models(given: HeightModels) -> dict[str, HeightModel]:
    """The classifiers by their leads. Raises `InputError` where two are for one lead."""
    if given is None:
        return {}
    models: dict[str, HeightModel] = {}
    for one in given if isinstance(given, Sequence) and not isinstance(given, str) else [given]:
        model = _loaded(one)
        if not getattr(model, "judges_height", True):
            raise InputError(
                f"the classifier for {model.lead} was trained on the move "
                f"{getattr(model, 'move', '')}, and check takes only those for raised V1 and V2: "
                "score it with `bspm-misplace validate`"
            )
        if model.lead in models:
            raise InputError(
                f"two height models are for {model.lead}: give at most one for V1 and one for V2"
            )
        models[model.lead] = model
    return models


def _loaded(model: HeightModel | PathLike) -> HeightModel:
    if isinstance(model, str | os.PathLike):
        from bspm_misplace.study.export import load_classifier  # Slow, and seldom needed.

        return load_classifier(model)
    if not hasattr(model, "probability_high"):
        raise InputError(
            f"height_model must be an exported classifier or its file, got {type(model).__name__}"
        )
    return model


def with_height(
    report: Report,
    beat: Beat,
    estimates: Mapping[str, HeightEstimate],
    models: Mapping[str, HeightModel],
) -> Report:
    """The report with the built-in ``estimates``, or a classifier's own, for an unswapped beat."""
    height, exported, notes = dict(estimates), [], []
    if not beat.waves.has_p:
        notes.append("No P wave was found, so the height of V1 and V2 is less sure.")
    for lead, model in models.items():
        try:
            height[lead] = _exported_estimate(model, beat)
        except SignalError as reason:
            notes.append(f"The exported classifier for {lead} was not used: {reason}.")
            continue
        exported.append(lead)
        card = model.describe().rstrip(".")
        notes.append(f"{lead}'s height comes from the exported classifier: {card}.")
        notes += [note for note in getattr(model, "notes", ()) if note not in notes]
    report = replace(report, height=height, exported_leads=exported)
    if report.high_leads:
        report = replace(report, height_signs=bedside_signs(beat))
        notes.append(explanation.height_suspicion(report))
        if not beat.simultaneous:
            notes.append("A printout has few beats to average, so a height flag is less sure.")
    return replace(report, notes=report.notes + notes)


def lower_of_both(
    undone: Mapping[str, HeightEstimate], recorded: Beat, threshold: float | None
) -> dict[str, HeightEstimate]:
    """Where a swap is only possible, a lead is flagged only if it is high with and without it."""
    with suppress(CannotJudge):
        other = estimate_height(recorded, threshold)
        return {
            lead: min(undone[lead], other[lead], key=lambda one: one.probability_high)
            for lead in undone
        }
    return dict(undone)


def with_height_change(report: Report, beat: Beat, previous: Examined) -> Report:
    """The report with how far V1 and V2 have moved since the previous ECG, both unswapped."""
    where = "there, "
    try:
        earlier = previous.beat_for_height()
        where = ""
        return replace(report, height_change=height_change(beat, earlier))
    except CannotJudge as reason:
        note = f"The height of V1 and V2 was not compared with the previous ECG's: {where}{reason}."
    return replace(report, notes=[*report.notes, note])


def _exported_estimate(model: HeightModel, beat: Beat) -> HeightEstimate:
    """A classifier measures no rise: where it flags, it gives the lowest that it was trained on."""
    chance = float(model.probability_high(beat))
    # A user's own object, written for release 0.1.0, has neither a threshold nor a rise.
    if chance > getattr(model, "threshold", 0.5):
        rise_mm = getattr(model, "rise_mm", None) or PLACEMENTS[model.ics or 3].rise_mm
        ics = model.ics or min((1, 2, 3), key=lambda n: abs(PLACEMENTS[n].rise_mm - rise_mm))
        return HeightEstimate(True, ics, rise_mm, chance)
    return HeightEstimate(False, 4, 0, chance)
