from pathlib import Path

import numpy as np
import pandas as pd
import pyedflib
import pytest
import wfdb

import bspm_misplace as bm
from bspm_misplace.core import ECG, INDEPENDENT_LEADS, STANDARD_LEADS, Note, ReadError, WriteError
from bspm_misplace.io import read_ecg, write_ecg
from tests.io import makers
from tests.io.checks import UV, as_printout, assert_reads, noted

EIGHT = ECG(UV[makers.EIGHT] / 1000, 500, INDEPENDENT_LEADS)
COMMENT = "corrected: LA-LL undone"


def by_wfdb(path):
    record = wfdb.rdrecord(str(path.with_suffix("")))
    return record.p_signal.T, record.fs, record.sig_name


def by_pyedflib(path):
    signals, headers, _ = pyedflib.highlevel.read_edf(str(path))
    return signals, headers[0]["sample_frequency"], [header["label"] for header in headers]


def by_pandas(path):
    frame = pd.read_csv(path)
    return frame.iloc[:, 1:13].T, 1 / frame["time_s"].diff().mean(), list(frame)[1:13]


@pytest.mark.parametrize("n_samples", [1200, 1193])
@pytest.mark.parametrize(
    ("name", "reader"),
    [("a.hea", by_wfdb), ("ü b.hea", by_wfdb), ("a.EDF", by_pyedflib), ("a.csv", by_pandas)],
)
def test_another_library_and_ours_read_it_back(name, reader, n_samples, tmp_path):
    write_ecg(EIGHT.window(0, n_samples / 500), path := tmp_path / name, comment=COMMENT)
    signals, fs, leads = reader(path)
    np.testing.assert_allclose(signals, UV[:, :n_samples] / 1000, atol=1e-6)
    assert fs == pytest.approx(500) and leads == list(STANDARD_LEADS)
    assert_reads(ecg := read_ecg(path), UV[:, :n_samples])
    assert noted(ecg, COMMENT) and not noted(ecg, "inferred") and not noted(ecg, "ignored")


@pytest.mark.parametrize("name", ["a.hea", "a.edf", "a.csv"])
@pytest.mark.parametrize("fs", [360, 1e6 / 1667])
def test_gaps_odd_rates_and_large_values_survive(name, fs, tmp_path):
    signals = UV / 1000
    signals[7, 10:50], signals[8] = np.nan, signals[8] + 80
    write_ecg(ECG(signals, fs, STANDARD_LEADS), tmp_path / name)
    ecg = read_ecg(tmp_path / name)
    assert ecg.fs == pytest.approx(fs, rel=1e-5)
    np.testing.assert_allclose(ecg.signals, signals, atol=0.0051)


@pytest.mark.parametrize("name", ["a.hea", "a.edf", "a.csv"])
def test_a_printout_keeps_each_lead_at_its_own_time(name, tmp_path):
    uv = as_printout(makers.microvolts(10), strips=[1])
    write_ecg(ECG(uv / 1000, 500, STANDARD_LEADS), tmp_path / name)
    assert_reads(read_ecg(tmp_path / name), uv)


@pytest.mark.parametrize("name", ["a.hea", "a.edf"])
def test_a_long_recording_of_an_awkward_length_is_written_whole(name, tmp_path):
    uv = np.resize(UV.T, (300_007, 12)).T  # A prime number of samples, over ten minutes.
    write_ecg(ECG(uv[makers.EIGHT] / 1000, 500, INDEPENDENT_LEADS), tmp_path / name)
    assert_reads(read_ecg(tmp_path / name, start=599), uv[:, 299_500:])


@pytest.mark.parametrize("name", ["b.hea", "b.edf", "b.csv"])
def test_no_patient_is_copied_and_a_newer_format_is_refused(name, tmp_path):
    write_ecg(read_ecg(makers.edf(tmp_path / "a", UV)), path := tmp_path / name)
    assert makers.NAME.encode() not in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(b"format 1", b"format 3"))
    with pytest.raises(ReadError, match=r"format 3.*upgrade"):
        read_ecg(path)


@pytest.mark.parametrize("given", ["other.hea", "other"])
@pytest.mark.parametrize("target", ["other.hea", "a.hea", "a.dat", "link.csv", "new/../a.hea"])
def test_no_file_of_an_input_is_replaced(given, target, tmp_path):
    makers.wfdb(tmp_path / "a", UV).rename(tmp_path / "other.hea")
    (tmp_path / "link.csv").hardlink_to(tmp_path / "a.dat")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(WriteError, match="would replace the input"):
        write_ecg(EIGHT.window(1), tmp_path / target, protect=[None, tmp_path / given])
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(("name", "words"), [("a.pdf", r"\.edf"), ("file/a.csv", "writable")])
def test_bad_targets_leave_nothing(name, words, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(WriteError, match=words):
        write_ecg(EIGHT, tmp_path / name)
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


@pytest.mark.parametrize("suffix", [".hea", ".edf", ".csv"])
def test_a_saved_ecg_keeps_the_notes_that_bear_on_its_verdict(suffix, tmp_path):
    stack = np.array([bm.example_ecg(seed=seed).signals for seed in range(4)])
    np.save(tmp_path / "set.npy", stack / stack.std(axis=(0, 2), keepdims=True))
    ecg = read_ecg(tmp_path / "set.npy", fs=500)
    write_ecg(ecg, tmp_path / f"saved{suffix}")
    saved = read_ecg(tmp_path / f"saved{suffix}")
    assert bm.check(ecg).verdict == bm.check(saved).verdict == "incomplete"

    ecg.notes = (*ecg.notes, Note("A checksum fails.", "file-fault"))
    write_ecg(ecg, tmp_path / f"saved{suffix}", comment="corrected: LA-LL undone")
    first, *kept = read_ecg(tmp_path / f"saved{suffix}").notes
    assert "(corrected: LA-LL undone)" in first
    assert [note.kind for note in kept if isinstance(note, Note)] == ["normalised", "file-fault"]


def test_the_stored_sample_of_format_2_opens():
    ecg = read_ecg(Path(__file__).parents[1] / "stored" / "ecg-2.edf")
    assert ecg.n_samples == 500 and [note.kind for note in ecg.notes[1:]] == ["normalised"]


def test_the_stored_sample_of_format_1_opens():
    ecg = read_ecg(Path(__file__).parents[1] / "stored" / "ecg-1.edf")
    assert (len(ecg.leads), ecg.duration) == (12, 3)
    assert ecg.notes == ("Written by bspm-misplace (generated).",)
    assert ecg.stack(["I", "V6"])[:, 50] == pytest.approx([0.019, -0.03], abs=0.001)
