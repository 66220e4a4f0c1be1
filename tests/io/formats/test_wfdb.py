import tracemalloc

import numpy as np
import pytest
import wfdb

from bspm_misplace.core import STANDARD_LEADS, ReadError, apply_fault
from bspm_misplace.io import from_wfdb, read_ecg
from tests.io import makers
from tests.io.checks import UV, assert_reads, noted


def test_the_header_the_signal_file_and_the_bare_name_are_one_record(tmp_path):
    makers.wfdb(tmp_path / "a", UV)
    for name in ("a.hea", "a.dat", "a"):
        assert_reads(read_ecg(tmp_path / name))


@pytest.mark.parametrize(
    "code", ["8", "16", "24", "32", "61", "80", "160", "212", "310", "311", "16:3", "16+24"]
)
def test_each_coding_agrees_with_the_wfdb_library(code, tmp_path):
    lines = [f"a.dat {code} 200(5)/mV 12 0 7 0 0 {lead}" for lead in ("I", "II", "V1")]
    (tmp_path / "a.hea").write_text("\n".join(["a 3 500 300", *lines]), encoding="ascii")
    data = np.random.default_rng(0).integers(0, 64, 4000, np.uint8)
    data[2::4] = data[3::4] = 0  # Keeps the wide codings within an ECG's range.
    data[2::3] *= code != "24"
    (tmp_path / "a.dat").write_bytes(data.tobytes())
    expected = wfdb.rdrecord(str(tmp_path / "a")).p_signal.T
    np.testing.assert_allclose(read_ecg(tmp_path / "a").signals, expected)
    window = read_ecg(tmp_path / "a", start=0.202, duration=0.1)
    np.testing.assert_allclose(window.signals, expected[:, 101:151])


def test_signals_with_two_samples_a_frame_keep_their_rate(tmp_path):
    header = makers.wfdb(tmp_path / "a", UV)
    text = header.read_text(encoding="utf-8").replace("500 1200", "250 600")
    header.write_text(text.replace("dat 16", "dat 16x2"), encoding="utf-8")
    frames = UV.reshape(12, -1, 2).transpose(1, 0, 2)
    (tmp_path / "a.dat").write_bytes(frames.astype("<i2").tobytes())
    assert_reads(read_ecg(header, start=0.01), UV[:, 5:])


def test_segments_are_joined_with_their_gaps(tmp_path):
    makers.wfdb(tmp_path / "one", UV[:, :500])
    makers.wfdb(tmp_path / "two", UV[::-1, 600:], STANDARD_LEADS[::-1])
    (tmp_path / "a.hea").write_text("a/3 12 500 1200\none 500\n~ 100\ntwo 600", encoding="ascii")
    expected = UV.astype(float)
    expected[:, 500:600] = np.nan
    assert_reads(read_ecg(tmp_path / "a", start=0.2), expected[:, 100:])


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
@pytest.mark.parametrize("gain", ["1/uV", "1/µV", "1000000/V", "1000"])
def test_units_and_encodings_of_a_header(gain, encoding, tmp_path):
    header = makers.wfdb(tmp_path / "a", UV, gains=[gain] * 12)
    header.write_text(header.read_text(encoding="utf-8"), encoding=encoding, newline="\r\n")
    assert_reads(ecg := read_ecg(header))
    assert not ecg.notes


def test_an_impossible_unit_is_replaced(tmp_path):
    assert_reads(ecg := read_ecg(makers.wfdb(tmp_path / "a", UV, gains=["1/mV"] * 12)))
    assert noted(ecg, "impossible amplitude")


def test_gains_that_break_the_identity_are_made_equal(tmp_path):
    header = makers.wfdb(tmp_path / "a", UV, gains=[f"{np.ptp(row)}(-9)/mV" for row in UV])
    for ecg in (read_ecg(header), from_wfdb(wfdb.rdrecord(str(tmp_path / "a")))):
        assert_reads(ecg)
        assert noted(ecg, "equal gain")


@pytest.mark.parametrize("fault", ["LA-LL", "RA-RL"])
def test_true_gains_of_each_lead_are_kept(fault, tmp_path):
    signals = apply_fault(read_ecg(makers.wfdb(tmp_path / "a", UV)), fault).stack(STANDARD_LEADS)
    names, units = list(STANDARD_LEADS), ["mV"] * 12
    wfdb.wrsamp("b", 500, units, names, signals.T, fmt=["16"] * 12, write_dir=str(tmp_path))
    assert_reads(ecg := read_ecg(tmp_path / "b"), 1000 * signals, 1e-4)
    assert not ecg.notes


def test_missing_samples_and_zero_padding_are_gaps(tmp_path):
    stored, expected = UV.copy(), UV.astype(float)
    stored[7, 50:90], expected[7, 50:90] = -32768, np.nan
    stored[:, -200:], expected[:, -200:] = 0, np.nan
    assert_reads(ecg := read_ecg(makers.wfdb(tmp_path / "a", stored)), expected)
    assert noted(ecg, "missing") and noted(ecg, "0.4 s of zero padding")


def test_the_zeros_of_a_noise_free_ecg_stay(tmp_path):
    phase = np.arange(2000) % 500 - 250
    uv = np.rint(np.outer(np.arange(1, 13), 100 * np.exp(-((phase / 20) ** 2))))
    assert_reads(read_ecg(makers.wfdb(tmp_path / "a", uv)), uv)


def test_a_short_or_missing_signal_file_is_named(tmp_path):
    header, signal = makers.wfdb(tmp_path / "a", UV), tmp_path / "a.dat"
    signal.write_bytes(signal.read_bytes()[:-1234])
    with pytest.raises(ReadError, match=r"a\.dat' is cut short by 1,234 bytes"):
        read_ecg(header)
    signal.unlink()
    with pytest.raises(ReadError, match=r"a\.dat' is missing"):
        read_ecg(header)


@pytest.mark.parametrize("name", ["../a.dat", "..\\a.dat", "{outside}", "link.dat"])
def test_nothing_outside_the_folder_is_opened(name, tmp_path):
    text = makers.wfdb(tmp_path / "a", UV).read_text(encoding="utf-8")
    (inner := tmp_path / "inner").mkdir()
    (inner / "link.dat").symlink_to(tmp_path / "a.dat")
    text = text.replace("a.dat", name.format(outside=tmp_path / "a.dat"))
    (inner / "b.hea").write_text(text, encoding="utf-8")
    with pytest.raises(ReadError, match="outside its own folder"):
        read_ecg(inner / "b.hea")


@pytest.mark.parametrize("make", [makers.wfdb, makers.edf, makers.ishne])
def test_a_window_of_a_long_recording_costs_the_memory_of_a_short_one(make, tmp_path):
    def peak(repeats):
        path = make(tmp_path / f"a{repeats}", np.tile(UV.astype(np.int16), repeats))
        read_ecg(path, duration=1)
        tracemalloc.start()
        assert_reads(read_ecg(path, start=2.4 * (repeats - 1), duration=2.4))
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(300) < 1.5 * peak(1)
