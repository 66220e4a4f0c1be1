"""The height of V1 and V2 against a previous ECG, and by an exported classifier."""

from dataclasses import dataclass, replace
from pathlib import Path

import pytest

import bspm_misplace as bm
from bspm_misplace.detectors.height import HeightChange
from bspm_misplace.detectors.swaps import SwapDetector
from experiments.evaluate.report import spoiling
from tests.report.reading import faults, notes, text

ECG, HIGH = bm.example_ecg(), bm.example_ecg("V1-V2-high")
STORED = Path(__file__).parents[1] / "stored" / "classifier-1.skops"


@dataclass
class Export:
    lead: str
    probability: float
    threshold: float = 0.8
    ics: int = 3
    rise_mm: int = 45
    notes: tuple[str, ...] = ()

    def describe(self):
        return "a tree; data: recorded"

    def probability_high(self, ecg):
        return self.probability


def test_a_move_since_the_previous_ecg_has_a_direction_and_a_size():
    raised, lowered = bm.check(HIGH, previous=ECG), bm.check(ECG, previous=HIGH)
    for lead, change in raised.to_dict()["height_change"].items():
        assert change["flagged"] and change["rise_mm"] > 30
        assert lowered.height_change[lead] == HeightChange(True, -change["rise_mm"])
    assert "mm higher than in the previous ECG" in text(raised)
    assert "mm lower than in the previous ECG" in text(lowered)
    assert (raised.swaps, lowered.verdict, lowered.status) == ([], "clear", "ok")


@pytest.mark.parametrize(
    ("ecg", "fault", "score", "is_named"),
    [
        (HIGH, "V1-V2", -2, False),
        (HIGH, "V1-V2", -1, True),
        (HIGH, "V5-V6", -2, True),
        (ECG, "V2-V3", -2, True),
    ],
)
def test_high_leads_explain_a_faint_alarm_about_their_own_wires(
    ecg, fault, score, is_named, monkeypatch
):
    scores = dict.fromkeys(bm.FAULTS, -20.0) | {fault: score}
    monkeypatch.setattr(SwapDetector, "network_scores", lambda self, beats: [scores] * len(beats))
    report = bm.check(ecg)
    assert faults(report) == [fault] * is_named
    assert is_named or report.high_leads


def test_neither_a_gain_nor_a_swap_is_a_move():
    report = bm.check(bm.example_ecg("V2-V3"), previous=ECG.with_signals(2 * ECG.signals))
    assert faults(report) == ["V2-V3"]
    assert not any(change.flagged for change in report.height_change.values())
    assert "No clear change" in text(report)


def test_one_moved_lead_is_told_from_the_other():
    changes = {"V1": HeightChange(False, 4), "V2": HeightChange(True, -47)}
    said = text(replace(bm.check(ECG), height_change=changes))
    assert "V1 shows no clear change; V2 may sit about 50 mm lower" in said


@pytest.mark.parametrize(
    ("previous", "reason"),
    [
        (None, ""),
        (spoiling.negated(ECG), "not used: its leads look negated"),
        (spoiling.normalised(ECG), "its leads were normalised"),
        (ECG.without(["V2"]), "not compared"),
        (bm.example_ecg("RA-RL"), "right leg"),
    ],
)
def test_without_a_usable_previous_ecg_there_is_no_change(previous, reason):
    report = bm.check(ECG, previous)
    assert report.to_dict()["height_change"] is None and reason in notes(report)


def test_an_export_is_used_at_its_own_threshold_for_its_own_lead():
    report = bm.check(ECG, height_model=[Export("V1", 0.7), Export("V2", 0.9, notes=("Mind.",))])
    height = report.to_dict()["height"]
    assert height["V1"] == {"flagged": False, "ics": 4, "rise_mm": 0, "probability_high": 0.7}
    assert height["V2"] == {"flagged": True, "ics": 3, "rise_mm": 45, "probability_high": 0.9}
    assert report.verdict == "possible" and "Mind." in report.notes


def test_only_what_the_card_says_is_said_of_an_export():
    said = text(bm.check(ECG, height_model=Export("V2", 0.9)))
    assert "data: recorded" in said and "expanded" not in said and " mm" not in said


def test_a_second_export_for_one_lead_is_refused():
    with pytest.raises(bm.InputError, match="two height models are for V1"):
        bm.check(ECG, height_model=[Export("V1", 0.1), Export("V1", 0.2)])
    with pytest.raises(bm.InputError, match="exported classifier or its file, got int"):
        bm.check(ECG, height_model=3)


def test_an_export_of_version_1_keeps_one_half_with_a_note():
    report = bm.check(HIGH, height_model=STORED)
    (lead,) = report.exported_leads
    assert report.height[lead].flagged == (report.height[lead].probability_high > 0.5)
    assert "one half" in notes(report)
