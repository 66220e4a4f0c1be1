"""What a report says that a finding makes, hides or puts in doubt."""

import json

import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.beats.criteria import unsteady_leads
from bspm_misplace.report import Swap, effects
from bspm_misplace.report.effects import swap_effects
from experiments.common.printouts import cut
from experiments.evaluate.report.effect_sentences import effect_is_true
from tests.beats.test_patterns import NORMAL, QS, beat, lead
from tests.report.reading import notes, text
from tests.synthetic import with_leads

RA_LL, HIGH = bm.example_ecg("RA-LL"), bm.example_ecg("V1-V2-high")


def listed(recorded, fault, probability=0.9):
    return list(swap_effects(recorded, [Swap(fault, probability, "", "")]))


def test_a_swap_says_what_it_made():
    report = bm.check(RA_LL)
    first = json.loads(json.dumps(report.to_dict()))["effects"][0]
    sentence = first.pop("text")
    assert first == {
        "pattern": "inferior-q",
        "leads": ["II", "III", "aVF"],
        "cause": "RA-LL",
        "change": "made",
    }
    assert sentence.startswith("As recorded there are Q waves in II, III and aVF (0.")
    assert sentence.endswith("as after an inferior infarct. With the swap undone they are gone.")
    assert sentence in text(report)
    made = {effect.pattern for effect in report.effects}
    assert made == set(bm.patterns(RA_LL)) - set(bm.patterns(report.corrected))


def test_a_swap_says_what_it_hid_and_a_weak_alarm_says_if():
    recorded = bm.apply_fault(beat(V1=QS, V2=QS), "V2-V4")
    (sure,), (weak,) = listed(recorded, "V2-V4"), listed(recorded, "V2-V4", 0.3)
    assert (sure.pattern, sure.change, sure.leads) == ("septal-q", "hidden", ["V1", "V2"])
    assert sure.text == (
        "With the swap undone there are Q waves in V1 and V2 (1.00 and 1.00 mV deep), as after a "
        "septal infarct. As recorded they are not seen in V2."
    )
    assert weak.text == f"{sure.text[:-1]}, so if the swap is real, it hid this pattern."


@pytest.mark.parametrize(
    ("recorded_mv", "undone_mv", "is_listed"),
    [(0.2, 0.0, True), (0.11, 0.0, False), (0.2, 0.09, False)],
)
def test_a_pattern_that_crosses_its_limit_by_a_hair_is_left_out(recorded_mv, undone_mv, is_listed):
    recorded = beat(V4=lead(t=-undone_mv), V5=lead(t=-recorded_mv), V6=lead(t=-0.3))
    recorded = bm.apply_fault(recorded, "V3-V4")  # The undone V5 comes from V3, clear of V6.
    assert "t-inversion" in bm.patterns(recorded)
    assert bool(listed(recorded, "V3-V5")) == is_listed


def test_each_of_two_swaps_has_its_own_effects():
    recorded = bm.apply_fault(beat(V1=QS, V2=QS), "V2-V4")
    swaps = [Swap("RA-LL", 0.9, "", ""), Swap("V2-V4", 0.2, "", "")]
    found = {one.pattern: one for one in swap_effects(bm.apply_fault(recorded, "RA-LL"), swaps)}
    assert (found["inverted-p"].cause, found["septal-q"].cause) == ("RA-LL", "V2-V4")
    assert "With the RA-LL swap undone it is gone." in found["inverted-p"].text
    assert " if " in found["septal-q"].text


def test_a_swap_that_moves_a_missing_lead_hides_nothing_there():
    recorded = beat(V5=NORMAL["V2"], V6=QS, V2=QS, V1=QS).without(["V4"])
    assert listed(recorded, "V2-V4") == []


def test_a_height_flag_lists_what_is_in_doubt_and_never_explains_it_away():
    report = bm.check(HIGH)
    assert {(one.cause, one.change) for one in report.effects} == {("V1-V2-high", "uncertain")}
    assert {one.pattern for one in report.effects} == set(bm.patterns(HIGH))
    assert all(one.text.endswith("and so can disease.") for one in report.effects)
    assert report.corrected is None
    assert text(report).count("Only a new recording") == notes(report).count("Disease can") == 1


def test_a_height_flag_warns_of_disease_where_no_pattern_is_present():
    report = bm.check(bm.example_ecg(), calibration=bm.Calibration(100, 1e-9, 1, 100, 0, ""))
    assert report.high_leads and report.effects == []
    assert "Disease can look the same" in text(report)


def test_a_report_without_a_finding_measures_no_pattern(monkeypatch):
    monkeypatch.setattr(effects, "read_patterns", None)
    assert bm.check(bm.example_ecg()).effects == []
    assert bm.check(bm.example_ecg("RA-RL")).effects == []


def test_normalised_leads_get_no_size_quoted():
    report = bm.check(RA_LL.with_signals(RA_LL.signals / RA_LL.signals.std(axis=1, keepdims=True)))
    assert [one.pattern for one in report.effects] == ["left-axis"]
    assert "only the axis was judged" in notes(report)


def test_a_printout_has_its_effects_too():
    assert "inferior-q" in [one.pattern for one in bm.check(cut(RA_LL, "6x2")).effects]


def test_no_pattern_is_read_from_a_lead_whose_beats_differ():
    ecg, times = bm.example_ecg("chest-reversed"), np.arange(5000) / 500
    steady, swaying = bm.median_beat(ecg), 0.3 * np.sin(2 * np.pi * 2.9 * times)
    unsteady = with_leads(ecg, V4=ecg.lead("V4") + swaying)
    assert unsteady_leads(steady, ecg) == []
    assert unsteady_leads(steady, unsteady) == ["V4"]
    assert "Patterns were not judged in V4" in notes(bm.check(unsteady))


def test_a_variants_leads_are_not_held_to_the_criteria():
    ecg = with_leads(RA_LL, V5=-RA_LL.lead("V5"), V6=-RA_LL.lead("V6"))
    report = bm.check(ecg, variant="posterior")
    (t_inversion,) = (one for one in report.effects if one.pattern == "t-inversion")
    assert t_inversion.leads == ["II", "III", "aVF"]


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("II, III and aVF", "I, III and aVF"),
        ("(0.", "(1."),
        ("As recorded there", "With the swap undone there"),
        ("Q waves", "ST elevation"),
        ("are gone.", "are gone, so if the swap is real, it made this pattern."),
    ],
)
def test_the_audit_finds_a_false_effect(right, wrong):
    sentence, recorded = bm.check(RA_LL).effects[0].text, bm.median_beat(RA_LL)
    undone = bm.undo_fault(recorded, "RA-LL")
    assert effect_is_true(sentence, recorded, undone)
    assert not effect_is_true(sentence, recorded, recorded)
    assert not effect_is_true(sentence.replace(right, wrong), recorded, undone)


def test_most_real_ecgs_with_ra_ll_have_an_effect(routine):
    reports = routine.reports(lambda ecg, _: bm.apply_fault(ecg, "RA-LL"))
    assert np.mean([any(one.cause == "RA-LL" for one in r.effects) for r in reports]) >= 0.7
