"""Files that release 0.2.0 misread or refused, against the PTB-XL records that they hold."""

import numpy as np
import psutil
import pytest

import bspm_misplace as bm
from bspm_misplace.core import INDEPENDENT_LEADS, LIMB_LEADS, STANDARD_LEADS, notes_of_kind
from bspm_misplace.io.containers import count_ecgs

# The rate to give, and the PTB-XL record, its rate in the file, and the tolerance in mV.
READINGS = {
    "atm_m.mat": (None, 3, 500, 0.001),
    "fhir_r5_offsets.json": (None, 3, 250, 0.03),
    "fhir_two_panels_shuffled.json": (None, 3, 250, 0.03),
    "mfer_byte_order_late.mwf": (None, 3, 500, 0.002),
    "parquet_huggingface_schema.parquet": (None, 3, 500, 0.001),
    "parquet_lists_with_attrs.parquet": (None, 3, 500, 0.001),
    "parquet_tensor_column.parquet": (None, 3, 500, 0.001),
    "sapphire_inv_list.xml": (None, 3, 250, 0.03),
    "two_dates_one_array_a_lead.hd5": (500, 3, 500, 0.001),
    "ukb_one_array_a_lead.hd5": (500, 3, 500, 0.004),
}


@pytest.fixture(scope="module")
def cases(data):
    return data / "more-cases"


@pytest.fixture(scope="module")
def assert_is(data):
    def assert_is_record(ecg, number, tolerance, leads=STANDARD_LEADS):
        """Wherever the ECG has samples, which must be in each of the leads."""
        original = bm.read_ecg(data / f"ptbxl/records500/00000/{number:05}_hr.hea")
        wanted = original.stack(leads)[:, :: round(500 / ecg.fs)][:, : ecg.n_samples]
        errors = np.abs(ecg.stack(leads) - wanted)
        assert np.nanpercentile(errors, 99, axis=1).max() <= tolerance

    return assert_is_record


@pytest.mark.parametrize("name", READINGS)
def test_samples_and_rate(name, cases, assert_is):
    given, number, fs, tolerance = READINGS[name]
    ecg = bm.read_ecg(cases / name, fs=given)
    assert ecg.fs == fs
    assert_is(ecg, number, tolerance)


@pytest.mark.parametrize("name", ["atm_m.mat", "parquet_lists_with_attrs.parquet"])
def test_what_the_file_states_leaves_nothing_to_guess(name, cases):
    assert bm.read_ecg(cases / name).notes == ()


@pytest.mark.parametrize(
    ("name", "fs", "number", "tolerance"),
    [
        ("fhir_two_panels_shuffled.json", None, 6, 0.03),
        ("two_dates_one_array_a_lead.hd5", 500, 4, 0.001),
    ],
)
def test_the_second_ecg_of_a_file(name, fs, number, tolerance, cases, assert_is):
    ecg = bm.read_ecg(cases / name, fs=fs, record=2)
    assert_is(ecg, number, tolerance)
    assert notes_of_kind(ecg.notes, "several-ecgs") and count_ecgs(cases / name) == 2


def test_people_who_have_only_a_name_are_not_joined(cases, assert_is):
    ecg = bm.read_ecg(cases / "fhir_subject_display_only.json")
    assert ecg.leads == LIMB_LEADS and "other people" in " ".join(ecg.notes)
    assert "Person" not in " ".join(ecg.notes)
    assert_is(ecg, 3, 0.03, LIMB_LEADS)


def test_a_normalised_ecg_that_lacks_a_lead_is_restored(cases, assert_is):
    ecg = bm.read_ecg(cases / "ecgfm_one_nan_lead.mat")
    assert ecg.fs == 500 and np.isnan(ecg.stack(["V6"])).all()
    assert_is(ecg, 3, 0.001, STANDARD_LEADS[:11])


@pytest.mark.parametrize("as_really_digitised", [False, True])
def test_a_digitisers_13_rows_are_a_printout(as_really_digitised, cases, assert_is, tmp_path):
    rows, rng = np.load(cases / "digitised_13_rows.npy"), np.random.default_rng(0)
    if as_really_digitised:
        rows[1, 1250:] = 0
        rows[12] += rng.normal(0, 0.025, 5000)
        rows += rng.normal(0, 0.003, rows.shape)
    np.save(tmp_path / "rows.npy", rows)
    ecg = bm.read_ecg(tmp_path / "rows.npy", fs=500)
    assert_is(ecg, 4, 0.08 if as_really_digitised else 0.001)
    counts = np.isfinite(ecg.stack(INDEPENDENT_LEADS)).sum(axis=1)
    np.testing.assert_allclose(counts, [1250, 5000, *[1250] * 6], atol=5)
    report = bm.check(ecg)
    assert report.status == "ok" and not report.swaps
    assert "3×4 with a rhythm strip of II" in " ".join(report.notes)


@pytest.mark.parametrize(
    ("name", "words"),
    [("pickled_stack.npy", r"a pickle.*np\.save"), ("tensor.pt", r"PyTorch file.*\.npy")],
)
def test_a_format_that_is_never_loaded_is_named_with_its_remedy(name, words, cases):
    with pytest.raises(bm.ReadError, match=words):
        bm.read_ecg(cases / name, fs=100)


def test_no_file_is_left_open(cases):
    assert len(list(bm.read_ecgs(cases / "upload_two_ecgs.parquet", fs=500))) == 2
    assert not [file for file in psutil.Process().open_files() if "upload" in file.path]


def test_nodes_stay_in_the_rows_of_potvals(cases):
    large, small = (
        bm.read_map(cases / f"map_{count}_nodes.mat", layout=cases / "map_layout.csv")
        for count in (771, 500)
    )
    assert (large.potentials.shape, small.potentials.shape) == ((771, 200), (500, 200))
    np.testing.assert_allclose(large.at_space(4).signals, small.at_space(4).signals, atol=0.002)


def test_a_node_that_leadinfo_marks_bad_is_not_used(cases):
    from scipy.io import loadmat

    surface = bm.read_map(cases / "map3d_leadinfo.mat")
    assert "marks node 169 as bad" in " ".join(surface.notes)
    stored = loadmat(cases / "map3d_leadinfo.mat", simplify_cells=True)["ts"]["potvals"][168]
    true = stored / 1000 / 0.3  # The file has it at 0.3 of its size.
    assert np.abs(surface.potentials[168] - true).max() < 0.15 * np.ptp(true)
