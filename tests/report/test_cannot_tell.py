"""Signals of which the honest answer is "I cannot tell", or "not in full"."""

import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.core import INDEPENDENT_LEADS, LIMB_LEADS, Note
from bspm_misplace.detectors.swaps import SwapDetector
from bspm_misplace.report import wires
from experiments.common import corpus
from experiments.evaluate.report import spoiling
from experiments.evaluate.report.score_cannot_tell import TRIALS, shares
from experiments.evaluate.report.score_verdicts import GROUPS
from experiments.evaluate.report.sites import load_site
from tests.report.reading import causes, faults, notes, text

ECG, SWAPPED = bm.example_ecg(), bm.example_ecg("RA-LA")


def blanked(ecg, *leads):
    return ecg.with_signals(ecg.signals * ~np.isin(ecg.leads, leads)[:, None])


def test_mixed_leads_fit_no_wiring_and_the_causes_are_given():
    report = bm.check(spoiling.mixed(ECG, np.random.default_rng(0)))
    assert (report.verdict, report.swaps, report.height) == ("unusable", [], None)
    assert "fit no wiring" in text(report) and "likely causes" in notes(report)
    assert "record again" not in text(report)


def test_negated_leads_are_said_to_be_so():
    report = bm.check(spoiling.negated(ECG))
    assert (report.verdict, causes(report)) == ("unusable", ["negated"])


@pytest.mark.parametrize("how", spoiling.MISWRITINGS)
@pytest.mark.parametrize("lead", LIMB_LEADS)
def test_one_limb_lead_against_five_is_the_files_fault(lead, how):
    report = bm.check(spoiling.miswritten(ECG, lead, how))
    assert (report.verdict, causes(report)) == ("clear", ["file-fault"])
    assert report.to_dict()["quality"] == [{"lead": lead, "problem": "inconsistent"}]
    assert "record again" not in text(report)


def test_the_five_still_show_a_swap_and_its_correction_mends_the_sixth():
    report = bm.check(spoiling.miswritten(SWAPPED, "I", "negated"))
    assert faults(report) == ["RA-LA"]
    assert np.allclose(report.corrected.signals, ECG.signals)


def test_limb_leads_that_an_export_left_empty_are_derived():
    report = bm.check(blanked(SWAPPED, "III", "aVR", "aVL", "aVF"))
    assert (faults(report), causes(report)) == (["RA-LA"], ["file-fault"])


def test_limb_leads_that_all_disagree_are_left_out():
    signals = ECG.signals.copy()
    signals[:6] = [np.roll(row, 40 * n) for n, row in enumerate(signals[:6])]
    report = bm.check(ECG.with_signals(signals))
    assert (report.verdict, report.not_judged) == ("incomplete", ["limb", "height"])
    assert causes(bm.check(bm.apply_fault(ECG.with_signals(signals), "V2-V3")))[0] == "no-wiring"


def test_a_swap_in_a_damaged_file_is_no_reason_to_record_again():
    damaged = bm.ECG(
        SWAPPED.signals, SWAPPED.fs, SWAPPED.leads, [Note("The CRC fails.", "file-fault")]
    )
    report = bm.check(damaged)
    assert faults(report) == ["RA-LA"] and "record again" not in text(report)


@pytest.mark.parametrize("how", spoiling.NORMALISATIONS)
@pytest.mark.parametrize("stored", [12, 8, "8 and 4 derived"])
def test_normalised_leads_are_said_to_be_so_and_get_no_height(stored, how):
    high = bm.example_ecg("V1-V2-high")
    ecg = spoiling.normalised(high if stored == 12 else high.without(high.leads[2:6]), how)
    report = bm.check(ecg if stored in (12, 8) else spoiling.twelve_leads(ecg))
    assert (report.verdict, report.not_judged, report.height) == ("incomplete", ["height"], None)
    assert "normalised" in notes(report) and "record again" not in text(report)


@pytest.mark.parametrize("how", spoiling.NORMALISATIONS)
def test_leads_normalised_over_more_than_the_judged_seconds_get_no_height(how):
    artefact = np.linspace(1, 9, 8)[:, None] * np.hanning(500)
    longer = bm.ECG(np.hstack([ECG.stack(), artefact]), ECG.fs, INDEPENDENT_LEADS)
    report = bm.check(spoiling.normalised(longer, how))
    assert (causes(report), report.height) == (["normalised"], None)


def test_a_data_set_that_its_reader_found_normalised_gets_no_height():
    note = Note("The leads were scaled.", "normalised")
    assert bm.check(bm.ECG(ECG.signals, ECG.fs, ECG.leads, [note])).height is None


def test_a_swap_in_normalised_leads_is_named_without_millivolts():
    report = bm.check(spoiling.normalised(SWAPPED))
    assert faults(report) == ["RA-LA"] and "mV" not in report.swaps[0].evidence


@pytest.mark.parametrize("size", [0.25, 1.0])
@pytest.mark.parametrize("electrode", spoiling.ELECTRODES)
def test_a_loose_electrode_is_named(electrode, size):
    report = bm.check(spoiling.with_loose_electrode(ECG, electrode, np.random.default_rng(1), size))
    assert (report.verdict, report.loose_electrodes) == ("incomplete", [electrode])
    assert ("chest" if electrode.startswith("V") else "limb") in report.not_judged
    assert f"{electrode} electrode may be loose" in notes(report).replace(")", "")


def test_leads_that_a_machine_blanked_point_to_their_electrode_and_not_to_the_file():
    report = bm.check(blanked(ECG, "I", "III", "aVR", "aVL", "aVF"))
    assert (report.verdict, causes(report)) == ("incomplete", ["loose-electrode"])
    assert report.loose_electrodes == ["LA"]


@pytest.mark.parametrize("fault", ["RA-RL", "LA-RL", "arms-legs"])
def test_a_dead_limb_lead_among_dead_chest_leads_is_no_right_leg_swap(fault):
    ecg = blanked(bm.apply_fault(ECG, fault, remainder_uv=0), *ECG.leads[6:])
    assert bm.check(ecg).verdict == "unusable"


def test_a_weak_alarm_on_a_noisy_lead_is_not_named():
    hum = np.outer(np.array(ECG.leads) == "V4", np.sin(np.arange(ECG.n_samples) * np.pi / 5))
    detector = SwapDetector(threshold=-3)

    def named(ecg, score):
        quality = bm.beats.assess(ecg)
        scores = detector.score(quality.beat) | {"V4-V5": score}
        return wires.with_scores(wires.judge_wires(quality, detector), scores, detector).faults

    noisy = ECG.with_signals(ECG.signals + hum)
    assert [named(ECG, -1), named(noisy, -1), named(noisy, 3)] == [("V4-V5",), (), ("V4-V5",)]


@pytest.mark.parametrize(
    ("trial", "bounds"),
    [
        ("Leads mixed at random", {"`unusable`": (0.85, 1), "A swap is named": (0, 0.15)}),
        ("All leads negated", {"`clear`": (0, 0.1)}),
        (
            "One stored limb lead miswritten",
            {"Called the file's fault": (0.95, 1), "A swap is named": (0, 0.03)},
        ),
        (
            "Leads normalised one by one",
            {"Said to be normalised": (0.97, 1), "A height is given": (0, 0.03)},
        ),
        (
            "A loose limb electrode",
            {"`incomplete`": (0.9, 1), "That electrode alone is named": (0.9, 1)},
        ),
    ],
)
def test_spoiled_real_ecgs_get_the_right_answer(routine, trial, bounds):
    found = shares(routine, TRIALS[trial])
    for outcome, (lowest, highest) in bounds.items():
        assert lowest <= found[outcome].value <= highest, outcome


def test_sick_hearts_and_children_are_still_judged(data):
    fold = corpus.records("ptbxl", [corpus.TEST_FOLD])
    groups = [[record for record in fold if codes & {*record.codes}] for codes in GROUPS.values()]
    records = [record for group in (*groups, corpus.records("children")) for record in group[:28]]
    refused = [r.verdict == "unusable" for r in load_site("Sick hearts", records).reports()]
    assert sum(refused) <= 1
