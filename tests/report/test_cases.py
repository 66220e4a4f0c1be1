"""The files of `cases/` whose fault lies in the judging, each held to its `expected.json`."""

import json

import pytest

from bspm_misplace.report.files import check_file
from tests.report.reading import causes, faults, notes, text


@pytest.fixture
def check(data):
    return lambda name, **options: check_file(data / "cases" / name, **options)


def test_every_case_that_states_a_status_has_it(data, check):
    cases = json.loads((data / "cases" / "expected.json").read_text(encoding="utf-8"))
    ok = {name: case for name, case in cases.items() if case.get("status") == "ok"}
    found = {
        n: check(n, fs=case["fs"] if "args" in case else None).status for n, case in ok.items()
    }
    assert len(found) > 10 and found == dict.fromkeys(ok, "ok")


def test_a_negated_lead_i_is_the_files_fault_and_no_swap(check):
    report = check("lead_I_negated.hea")
    assert (report.swaps, causes(report)) == ([], ["file-fault"])
    assert "record again" not in text(report)


def test_swapped_arms_behind_a_loose_electrode_are_no_plain_ok(check):
    report = check("rala_loose_electrode.edf")
    assert report.verdict == "incomplete" and "limb" in report.not_judged
    assert report.loose_electrodes in (["RA"], ["LA"])


def test_z_scores_get_no_height(check):
    report = check("zscored_named.csv", fs=250)
    assert (report.status, report.height, causes(report)) == ("ok", None, ["normalised"])


def test_la_ll_in_atrial_fibrillation_is_named_or_said_to_be_hard_to_see(check):
    report = check("af_la_ll.edf")
    assert faults(report) == ["LA-LL"] or "(LA-LL) is hard to see" in notes(report)


def test_v1_v6_is_named(check):
    assert faults(check("v1_v6_swapped.edf")) == ["V1-V6"]


@pytest.mark.parametrize(
    ("name", "fs"),
    [
        ("dicom_time_skew.dcm", None),
        ("muse_offset_first_sample.xml", None),
        ("printout_nan.hea", None),
        ("printout_groups.csv", 500),
        ("printout_wrong_rate.xml", 500),
    ],
)
def test_a_printout_is_judged_as_one(check, name, fs):
    report = check(name, fs=fs)
    assert report.status == "ok" and "This is a printout" in notes(report)


def test_a_wrong_rate_is_doubted(check):
    report = check("printout_wrong_rate.xml")
    assert (report.verdict, causes(report)) == ("unusable", ["sampling-rate"])
    assert "one averaged beat" not in notes(report)


def test_coarse_steps_are_neither_saturated_nor_flat(check):
    report = check("simulator_coarse_steps.dcm")
    assert report.status != "unusable" and report.quality == []


@pytest.mark.parametrize(
    "name", ["bard_4_leads_4_catheters.txt", "edf_sleep_study.edf", "dicom_v3r_labelled_v3.dcm"]
)
def test_with_few_chest_leads_the_limb_wires_are_judged(check, name):
    report = check(name)
    assert report.verdict == "incomplete" and "limb" not in report.not_judged


def test_a_file_of_many_says_how_many_and_which(check):
    reports = [check("four_ecgs_one_table.csv", fs=100, record=n) for n in (1, 2, 3, 4)]
    assert sorted(map(faults, reports)) == [[], ["RA-LA"], ["RA-LA"], ["RA-LA"]]
    assert "holds 4 ECGs, and this is number 2" in text(reports[1])
