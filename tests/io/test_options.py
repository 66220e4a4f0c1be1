"""A given rate or unit replaces a single file's own, and only fills in for one among others."""

import pickle

import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.core import notes_of_kind
from bspm_misplace.io.containers import count_ecgs, record_at
from bspm_misplace.report.files import check_file, read_for_check

ECG = bm.example_ecg().window(0, 4)


def table(path, unit="", factor=1, rate=""):
    header = (rate and f"fs: {rate}\n") + ",".join(f"{lead} {unit}".strip() for lead in ECG.leads)
    np.savetxt(path, ECG.signals.T * factor, "%.3f", ",", header=header, comments="")
    return path


@pytest.mark.parametrize(
    ("unit", "factor", "rate", "fs"),
    [("(mV)", 1, "", 500), ("(mV)", 1, 250, 250), ("", 1000, 250, 250), ("", 1000, "", 500)],
)
def test_a_previous_ecg_reads_alike_in_check_and_screen(unit, factor, rate, fs, tmp_path):
    path, given = table(tmp_path / "a.csv", unit, factor, rate), {"fs": 500, "units": "uV"}
    for ecg in (
        read_for_check(path, **given, fill_in=True),
        record_at(path).read_filling_in(**given),
        *bm.read_ecgs(tmp_path, **given),
    ):
        assert ecg.fs == fs and ecg.notes == ()
        np.testing.assert_allclose(ecg.signals, ECG.signals, atol=0.001)


def test_check_fills_in_for_the_previous_ecg_and_replaces_for_its_own(tmp_path):
    now, before = table(tmp_path / "now.csv", "(V)", 1000), table(tmp_path / "before.csv", "(mV)")
    said = " ".join(check_file(now, before, fs=500, units="uV").notes)
    assert said.count("replaces the file's") == 1 and "was compared" in said


def test_a_window_is_cut_at_the_rate_that_is_used(tmp_path):
    bm.write_ecg(ECG, tmp_path / "a.edf")
    assert record_at(tmp_path / "a.edf").read_filling_in(fs=100, duration=2).n_samples == 1000
    assert record_at(tmp_path / "a.edf").read(fs=100, duration=2).n_samples == 200


@pytest.mark.parametrize(
    "options",
    [{"fs": 1}, {"units": "x"}, {"start": 99}, {"start": "1"}, {"duration": "5"}, {"record": 2},
     {"record": "1"}, {"record": 0}],
)  # fmt: skip
def test_an_error_carries_the_option_that_it_is_about(options, tmp_path):
    with pytest.raises(bm.InputError) as caught:
        bm.read_ecg(table(tmp_path / "a.csv", rate=500), **options)
    assert [pickle.loads(pickle.dumps(caught.value)).option] == list(options)


def test_record_chooses_a_devices_second_series(data):
    path = data / "cases" / "aecg_two_series.xml"
    first, second = (bm.read_ecg(path, record=number) for number in (1, 2))
    assert not np.array_equal(first.signals, second.signals) and count_ecgs(path) == 2
    assert "number 2 is read" in notes_of_kind(second.notes, "several-ecgs")[0]
    with pytest.raises(bm.InputError, match="record must be 1 to 2"):
        bm.read_ecg(path, record=3)


def test_record_chooses_a_workbooks_second_sheet(tmp_path):
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    for factor in (1, 2):
        sheet = book.create_sheet()
        for row in [ECG.leads, *(factor * ECG.signals.T[:200]).tolist()]:
            sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    first, second = (
        bm.read_ecg(tmp_path / "a.xlsx", fs=500, units="mV", record=n) for n in (None, 2)
    )
    np.testing.assert_allclose(second.signals, 2 * first.signals)
    assert notes_of_kind(first.notes, "several-ecgs")


def test_check_takes_a_wildcard_that_stands_for_one_ecg(tmp_path):
    bm.write_ecg(ECG, tmp_path / "a.hea")
    assert read_for_check(tmp_path / "a.*").duration == 4
    bm.write_ecg(ECG, tmp_path / "a.edf")
    with pytest.raises(bm.InputError, match=r"matches 2 files.*screen"):
        read_for_check(tmp_path / "a.*")
