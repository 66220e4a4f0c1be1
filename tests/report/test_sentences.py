"""Every sentence is true of the tracing."""

from dataclasses import replace

import pytest

import bspm_misplace as bm
from bspm_misplace.report import explain
from bspm_misplace.report.explanation import WHOLE_BEAT, advice, height_suspicion, wrong_wires
from bspm_misplace.report.explanation.signs import dextrocardia
from experiments.evaluate.report.score_verdicts import any_fault
from experiments.evaluate.report.sentences import Tracing, audit, audit_sentence
from tests.synthetic import with_leads

ECG = bm.example_ecg()


def test_each_sentence_on_real_ecgs_holds_against_its_numbers(routine):
    reports = [*routine.reports()]
    reports += routine.reports(lambda ecg, rng: bm.apply_fault(ecg, any_fault(rng)))
    audited = [sentence for report in reports for sentence in audit(report)]
    assert [one.sentence for one in audited if not one.is_true] == []
    assert len({one.kind for one in audited}) >= 12


@pytest.mark.parametrize(
    "sentence",
    [
        "Lead II is small: it swings 1.03 mV, against 1.09 mV in I.",
        "Lead II is nearly flat: it swings 1.03 mV, against 1.09 mV in I and 0.50 mV in III.",
        "The P wave is inverted in I.",
        "The QRS axis is 164° (usually -30° to 90°), and 16° with the swap undone.",
        "With the swap undone, the change from V1 to V6 is 30 % smoother.",
    ],
)
def test_the_audit_finds_a_false_sentence(sentence):
    beat = bm.median_beat(ECG)
    assert not audit_sentence(sentence, Tracing(beat, beat)).is_true


@pytest.mark.parametrize("fault", bm.FAULTS)
def test_a_right_ecg_shows_no_sign_of_any_fault(fault):
    (swap,) = explain(ECG, [fault])
    assert swap.evidence == "No single sign of it is seen in this tracing."
    assert swap.probability < 0.05


def test_without_a_sign_the_finding_is_said_to_rest_on_the_whole_beat():
    report = bm.check(ECG, calibration=bm.Calibration(-100, 0.5, 1, 100, 0, ""))
    assert report.verdict == "possible" and report.swaps[-1].evidence == WHOLE_BEAT


def test_dextrocardia_is_raised_only_where_the_r_waves_fade():
    swapped = bm.example_ecg("RA-LA")
    fading = with_leads(swapped, **{f"V{n}": swapped.lead("V1") * 0.7**n for n in range(2, 7)})
    beat = bm.median_beat(fading)
    assert "against dextrocardia" in bm.check(swapped).swaps[0].evidence
    assert "could be dextrocardia" in dextrocardia(beat, chest_is_trusted=True)[0]
    assert "not ruled out" in bm.check(swapped.without(swapped.leads[6:])).swaps[0].evidence


@pytest.mark.parametrize(
    ("fault", "where", "to_do"),
    [
        ("V1-V6", "the V1 and V6 wires are swapped", "Trace V1 and V6"),
        ("LL-V1", "the left leg and V1 wires are swapped", "both are red in the AHA code"),
        ("RL-V5", "the right leg and V5 wires are swapped", "cannot be undone"),
        (
            "chest-231456",
            "the V1 wire is on V2's place, V2 on V3's place and V3 on V1's place",
            "Trace V1, V2 and V3",
        ),
    ],
)
def test_a_wiring_is_put_into_words(fault, where, to_do):
    assert wrong_wires(fault) == where and to_do in advice(fault)
    assert "may be" in wrong_wires(fault, sure=False) and "If they" in advice(fault, sure=False)


def test_a_sign_in_v1_is_no_reason_to_suspect_v2():
    report = bm.check(bm.example_ecg("V1-V2-high"))
    only_v2 = replace(
        report,
        height=report.height | {"V1": replace(report.height["V1"], flagged=False)},
        height_signs=["the P wave in V1 is wholly negative (-0.05 mV)"],
    )
    assert height_suspicion(only_v2).endswith("None of the classic bedside signs is seen there.")


def test_a_chest_swap_shows_as_a_small_complex_between_larger_ones():
    fading = with_leads(ECG, V6=0.5 * ECG.lead("V6"))
    (swap,) = explain(bm.apply_fault(fading, "V5-V6"), ["V5-V6"])
    assert "The QRS complex is smaller in V5" in swap.evidence
