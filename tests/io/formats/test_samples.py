"""Files of real devices and public data sets."""

import json

import numpy as np
import pytest

from bspm_misplace.core import NotAnECGError, ReadError, Waves
from bspm_misplace.datasets import ptbxl
from bspm_misplace.io import find_recordings, is_map_file, read_ecg, read_map
from tests.io.checks import noted


def test_each_confirmed_sample(data):
    expected = json.loads((data / "formats/expected.json").read_text(encoding="utf-8"))["confirmed"]
    assert expected
    for name, facts in expected.items():
        ecg = read_ecg(data / "formats" / name)
        assert ecg.fs == pytest.approx(facts["fs"], abs=0.01), name
        assert np.isfinite(ecg.signals).all(), name
        pulse = facts.get("calibration_pulse_samples")
        assert (
            5000 <= ecg.n_samples <= pulse[0] if pulse else ecg.n_samples == facts["samples_stored"]
        )
        for lead, size in facts["peak_to_peak_mv"].items():
            found = np.ptp(ecg.lead(lead)[: pulse and 5000]) if ecg.has_lead(lead) else None
            assert found == pytest.approx(size, abs=1e-3), (name, lead)


@pytest.mark.parametrize(
    ("name", "fs", "n_samples", "size_of_lead_ii"),
    [
        ("scp/welchallyn_anon10.scp", None, 6000, 1.114),
        ("scp/contec_demo.scp", None, 10_000, 1.961),
        ("scp/contec_0000050.scp", None, 32_767, 1.37),
        ("csv/contec_0000050.csv", 800, 37_855, 1.37),
        ("csv/hms_ECG_12L.csv", None, 5000, 2889 / 2048),
        ("csv/cvrg_muse_text_export.txt", 500, 5000, 0.649),
        ("mat/cpsc2018_A1980.mat", 500, 5000, 1.538),
    ],
)
def test_each_irregular_sample(name, fs, n_samples, size_of_lead_ii, data):
    ecg = read_ecg(data / "formats" / name, fs=fs)
    assert ecg.n_samples == n_samples
    assert np.ptp(ecg.lead("II")) == pytest.approx(size_of_lead_ii, abs=1e-3)


def test_philips_agrees_with_ecgdatakit(data):
    from ecgdatakit import FileParser

    for path in sorted((data / "formats/philips").iterdir()):
        ecg = read_ecg(path)
        for lead in FileParser().parse(path).leads:
            np.testing.assert_allclose(ecg.lead(lead.label), lead.samples[: ecg.n_samples])


def test_ludb_is_repaired_and_its_annotations_are_no_ecgs(data):
    ecg = read_ecg(data / "ludb/data/1")
    assert noted(ecg, "equal gain")
    np.testing.assert_allclose(ecg.lead("III"), ecg.lead("II") - ecg.lead("I"), atol=1e-9)
    others = [path for path in find_recordings(data / "ludb") if path.suffix != ".hea"]
    for path in [*others[:7], *others[7::20], others[-1]]:
        with pytest.raises(NotAnECGError):
            read_ecg(path)


def test_unnamed_challenge_tables_store_avf_before_avl(data):
    for path in sorted((data / "cinc2011").glob("*.txt"))[::3]:
        ecg = read_ecg(path, fs=500, units="200/mV")
        assert np.std(ecg.lead("aVF") - ecg.lead("II") + ecg.lead("I") / 2) < 0.02, path.name


def test_a_broken_header_is_a_failed_ecg(data):
    with pytest.raises(ReadError, match="damaged WFDB header") as caught:
        read_ecg(data / "chapman/JS01052.mat")
    assert not isinstance(caught.value, NotAnECGError)


def test_the_recorded_map(data):
    path = data / "maps/case0001.dat"
    surface = read_map(path)
    assert is_map_file(path) and surface.fs == 1000
    assert surface.waves == Waves(410, 520, 578, 668, 997)
    np.testing.assert_allclose(surface.potentials, np.loadtxt(path, skiprows=4)[:, 6:].T / 1000)


def test_ptbxl_table(data):
    rows = ptbxl.read_table(data / "ptbxl")
    assert len(rows) == 21_799 and all(row.date for row in rows)
    assert len(ptbxl.choose(rows)) == 453
