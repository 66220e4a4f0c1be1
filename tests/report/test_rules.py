"""The one list of rules, and the score that calibration takes from it."""

import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.core import LIMB_LEADS
from bspm_misplace.detectors.swaps import SwapDetector, judged_faults, weights_id
from bspm_misplace.detectors.swaps.rules import RULES
from experiments.common.printouts import cut
from experiments.common.tables import read_table
from experiments.evaluate.report import spoiling
from tests.report.reading import faults

ECG = bm.example_ecg()
MIXED_UP = ECG.with_signals(ECG.signals[[3, 4, 0, 5, 1, 2, *range(len(LIMB_LEADS), 12)]])
# An ECG, and the networks' score of one fault in it, on which just this rule turns.
TURNS_ON = {
    "printout": (cut(ECG, "6x2"), "V4-V5", -3.5),
    "needs-flat-lead": (ECG, "RA-RL", 20.0),
    "very-flat-lead": (bm.apply_fault(ECG, "RA-RL", 5), "RA-RL", -20.0),
    "la-ll-allowance": (ECG, "LA-LL", -4.5),
    "poor-leads": (spoiling.normalised(ECG), "V4-V5", -1.0),
    "mixed-up-file": (MIXED_UP, "V4-V5", 5.0),
    "high-look-alike": (bm.example_ecg("V1-V2-high"), "V1-V2", -2.0),
}
each_rule = pytest.mark.parametrize("name", [rule.name for rule in RULES])


def turning_on(name, monkeypatch):
    ecg, fault, score = TURNS_ON[name]

    def network_scores(_, beats):
        return [dict.fromkeys(judged_faults(beat), -25.0) | {fault: score} for beat in beats]

    monkeypatch.setattr(SwapDetector, "network_scores", network_scores)
    return ecg


@each_rule
def test_each_rule_decides_a_case_for_the_report_and_the_monitor_alike(name, monkeypatch):
    ecg = turning_on(name, monkeypatch)

    def named():
        monitor = bm.Monitor(ecg.fs, ecg.leads)
        if name == "printout":  # No stream is one.
            return faults(bm.check(ecg))
        monitor.push(ecg.signals)
        assert list(monitor.status.faults) == faults(bm.check(ecg))
        return list(monitor.status.faults)

    with_it = named()
    monkeypatch.setattr(SwapDetector, "rules", [rule for rule in RULES if rule.name != name])
    assert bool(named()) != bool(with_it)


@each_rule
def test_a_swap_is_named_just_where_the_swap_score_passes_the_threshold(name, monkeypatch):
    ecg = turning_on(name, monkeypatch)

    def checked(threshold):
        return bm.check(ecg, calibration=bm.Calibration(threshold, 0.9, 1, 100, 0, weights_id()))

    score = checked(50.0).swap_score
    for threshold in np.arange(-7.75, 8, 2.0):
        assert bool(checked(threshold).swaps) == (score > threshold)


def test_every_rule_has_its_rows_in_the_evidence():
    listed = dict.fromkeys(row["Rule"].strip("`") for row in read_table("swaps/rules"))
    assert list(listed) == [rule.name for rule in RULES]


def test_a_swaps_text_warns_of_a_very_fast_rhythm():
    swapped = bm.example_ecg("RA-LA")
    assert "Take care" not in bm.check(swapped).swaps[0].evidence
    beat = bm.median_beat(swapped)
    racing = np.tile(beat.signals[:, beat.anchor - 50 : beat.anchor + 130], 27)
    report = bm.check(bm.ECG(racing, beat.fs, beat.leads))
    assert "the rhythm is very fast (167 a minute)" in report.swaps[0].evidence


def test_a_swaps_text_warns_of_left_bundle_branch_block(data):
    from experiments.common import corpus

    records = [r for r in corpus.records("ptbxl", [10]) if "CLBBB" in r.codes][:15]
    reports = bm.Checker().many(bm.apply_fault(bm.read_ecg(r.path), "V5-V6") for r in records)
    swaps = [swap for report in reports for swap in report.swaps]
    assert len(swaps) > 10 and all("QRS complex is wide" in swap.evidence for swap in swaps)


@pytest.mark.parametrize(
    "options",
    [
        {"alarm_rate": "1"}, {"alarm_rate": True}, {"alarm_rate": [1]}, {"calibration": 3},
        {"calibration": {}}, {"all_methods": "no"}, {"height_model": 3}, {"height_model": [None]},
        {"previous": "last.hea"}, {"previous": [ECG]}, {"variant": True},
    ],
    ids=str,
)  # fmt: skip
def test_an_option_of_the_wrong_type_is_an_input_error(options):
    with pytest.raises(bm.InputError, match="must be"):
        bm.check(ECG, **options)


@pytest.mark.parametrize(
    "call",
    [
        lambda: bm.Checker().many(ECG),
        lambda: bm.Checker().many([ECG], previous=ECG),
        lambda: bm.Checker(member="0"),
        lambda: bm.Checker(member=4),
        lambda: bm.Calibration("2", 0.9, 1, 100, 0, ""),
        lambda: bm.Monitor(500, ECG.leads, alarm_rate="1"),
        lambda: bm.report.explain(ECG, "RA-LA"),
    ],
)
def test_so_is_an_argument_of_the_wrong_type(call):
    with pytest.raises(bm.InputError, match="must be"):
        call()
