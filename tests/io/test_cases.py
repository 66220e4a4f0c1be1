"""Each kind of fault that the readers once had, on its sample file, against expected.json."""

import json

import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.archive import read_screening
from bspm_misplace.core import CHEST_LEADS, LIMB_LEADS, ReadError

# Where "right" asks for a note, the words that it must hold. No other case may have such a note.
NOTES = {
    "aecg_two_series.xml": "second ECG strip is left out",
    "counts_4_88uV.txt": "unit is in doubt",
    "dicom_status_test_data.dcm": "marks every lead as test data",
    "dicom_v3r_labelled_v3.dcm": "2 ignored (V3R, V4R)",
    "four_ecgs_one_table.csv": "holds 4 ECGs",
    "muse_bad_crc.xml": "CRC fails for V1 and V3",
    "stack.npy": "holds 3 ECGs",
    "wfdb_bad_checksum.hea": "fail the header's checksums",
    "wfdb_gain_zero.hea": "default of 200 per mV",
    "wfdb_no_rate.hea": "default of 250 Hz",
    "zscored_named.csv": "normalised one by one",
}
REFUSALS = {
    "bdf_biosemi_128.bdf": "none of its channels is named as an ECG lead",
    "nine_leads_unnamed.npy": "4 is aVR, channel 5 is aVL, channel 6 is aVF.*name them",
    "zscored_unnamed.npy": "normalised one by one.*give the unnormalised ECG",
}
WITH_STRETCHES = {
    "dicom_time_skew.dcm",
    "muse_offset_first_sample.xml",
    "printout_nan.hea",
    "printout_wrong_rate.xml",
}


@pytest.fixture(scope="module")
def cases(data):
    return json.loads((data / "cases/expected.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def read(data, cases):
    def read_case(name, reader=bm.read_ecg, **options):
        if "args" in cases[name]:
            flag, value = cases[name]["args"].split()
            options = {flag.removeprefix("--"): float(value)} | options
        return reader(data / "cases" / name, **options)

    return read_case


@pytest.fixture(scope="module")
def ecgs(cases, read):
    readable = [name for name in cases if name not in REFUSALS and "screening" not in name]
    return {name: read(name) for name in readable}


def said(report):
    return " ".join(report.notes)


def faults(report):
    return [swap.fault for swap in report.swaps]


def test_values(cases, ecgs):
    for name, ecg in ecgs.items():
        right = cases[name]
        assert (ecg.fs, ecg.n_samples) == (
            right.get("fs", ecg.fs),
            right.get("n_samples", ecg.n_samples),
        ), name
        assert list(ecg.leads) == right.get("leads", list(ecg.leads)), name
        assert np.isnan(ecg.signals).any() == (name in WITH_STRETCHES), name
        tolerance = {"rel": 0.05} if "Within 5 %" in right.get("right", "") else {"abs": 0.006}
        for lead in ("II", "V1"):
            if size := right.get(f"{lead}_p2p_mV"):
                found = np.nanmax(ecg.lead(lead)) - np.nanmin(ecg.lead(lead))
                assert found == pytest.approx(size, **tolerance), (name, lead)
        if peak := right.get("aVR_max_mV"):
            assert ecg.lead("aVR").max() == pytest.approx(peak, abs=0.002), name


def test_notes(ecgs):
    for name, ecg in ecgs.items():
        found = [words for words in NOTES.values() if words in said(ecg)]
        assert found == ([NOTES[name]] if name in NOTES else []), name


@pytest.mark.parametrize(("name", "words"), REFUSALS.items())
def test_refusals(name, words, read):
    with pytest.raises(ReadError, match=words):
        read(name)


def test_every_record_is_read(data, cases, read):
    for name, right in cases.items():
        if "records" in right:
            rows = read_screening(data / "cases" / name) if "screening" in name else None
            assert len(list(rows or read(name, bm.read_ecgs))) == right["records"], name


@pytest.mark.parametrize("name", ["dicom_time_skew.dcm", "muse_offset_first_sample.xml"])
def test_limb_and_chest_leads_keep_their_own_five_seconds(name, ecgs):
    in_first_half = np.arange(5000) < 2500
    assert (np.isfinite(ecgs[name].stack(LIMB_LEADS)) == in_first_half).all()
    assert (np.isfinite(ecgs[name].stack(CHEST_LEADS)) == ~in_first_half).all()


def test_statuses(cases, ecgs):
    for name, ecg in ecgs.items():
        if cases[name].get("status") == "ok":
            assert bm.check(ecg).status == "ok", name


def test_printouts_raise_no_swap(ecgs, read):
    printouts = [ecgs[name] for name in sorted(WITH_STRETCHES - {"printout_wrong_rate.xml"})]
    for ecg in [*printouts, read("printout_wrong_rate.xml", fs=500)]:
        assert bm.check(ecg).status == "ok"
    assert not faults(bm.check(ecgs["printout_groups.csv"]))
    doubted = bm.check(ecgs["printout_wrong_rate.xml"])
    assert not faults(doubted) and "--fs" in said(doubted) and "median beat" not in said(doubted)


def test_findings(ecgs, read):
    def check(name):
        return bm.check(ecgs[name])

    assert faults(check("v1_v6_swapped.edf")) == ["V1-V6"]
    report = check("af_la_ll.edf")
    assert faults(report) == ["LA-LL"] or "LA-LL" in said(report)
    report = check("lead_I_negated.hea")
    assert not faults(report) and "file" in said(report)
    report = check("rala_loose_electrode.edf")
    assert "limb" in report.not_judged and len(report.loose_electrodes) == 1
    report = check("zscored_named.csv")
    assert "height" in report.not_judged and "normalised" in said(report)
    assert {"chest", "height"} <= set(check("bard_4_leads_4_catheters.txt").not_judged)
    report = check("simulator_coarse_steps.dcm")
    assert report.status != "unusable" and not report.to_dict()["quality"]
    reports = map(bm.check, read("four_ecgs_one_table.csv", bm.read_ecgs))
    assert sum("RA-LA" in faults(report) for report in reports) == 3
