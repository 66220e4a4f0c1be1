"""Every kind of file of many ECGs gives each of them, with its id, in one unit and lead order."""

import pickle

import h5py
import numpy as np
import pytest
from scipy.io import savemat

import bspm_misplace as bm
from bspm_misplace.core import STANDARD_LEADS
from bspm_misplace.io.containers import find_records, record_at
from bspm_misplace.io.source import Source
from tests.io.containers import data_sets
from tests.io.containers.data_sets import FS, signals


def assert_same(ecg, expected):
    np.testing.assert_allclose(ecg.stack(STANDARD_LEADS), expected, atol=0.003)


@pytest.mark.parametrize("make", data_sets.ALL)
def test_each_ecg_is_read_in_turn_by_number_by_source_and_in_another_process(make, tmp_path):
    path = make(tmp_path)
    for ecg, expected in zip(bm.read_ecgs(path, fs=FS), signals(), strict=True):
        assert_same(ecg, expected)
        assert data_sets.PATIENT not in " ".join(ecg.notes)
    fourth = bm.read_ecg(path, fs=FS, record=4)
    assert_same(fourth, signals()[3])
    assert "holds 5 ECGs, and this is number 4" in fourth.notes[0]
    assert "this is number 1" in bm.read_ecg(path, fs=FS).notes[0]

    records = [record for record in find_records(path) if "LICENSE" not in record.source]
    assert_same(bm.read_ecg(records[1].source, fs=FS), signals()[1])
    assert_same(pickle.loads(pickle.dumps(records[2])).read(fs=FS), signals()[2])
    ids = list(map(str, data_sets.ids())) if make in data_sets.WITH_IDS else [""] * 5
    if records[0].part.endswith(".hea"):
        ids = list("01234")  # A WFDB record's name.
    assert [record.record_id for record in records] == ids


@pytest.mark.parametrize("make", [data_sets.npy, data_sets.zip_file])
@pytest.mark.parametrize("number", [0, 6, -1, 1.5])
def test_a_number_past_the_count_is_refused(make, number, tmp_path):
    with pytest.raises(bm.InputError, match="record must be 1 to 5"):
        bm.read_ecg(make(tmp_path), fs=FS, record=number)


def test_sources_name_the_place_in_the_file(tmp_path):
    stack, pack = data_sets.npy(tmp_path), data_sets.zip_file(tmp_path)
    assert [record.source for record in find_records(stack)][:2] == [f"{stack}#1", f"{stack}#2"]
    assert f"{pack}!set/0.hea" in [record.source for record in find_records(pack)]
    with pytest.raises(bm.ReadError, match="no member named"):
        record_at(f"{pack}!set/9.hea")


def test_a_file_whose_name_looks_like_a_part_is_itself(tmp_path):
    path = tmp_path / "set.npy!a.edf"
    data_sets.npy(tmp_path)
    bm.write_ecg(bm.example_ecg(), path)
    assert bm.read_ecg(path).fs == 500


def test_one_faint_ecg_and_one_with_broken_identities_follow_their_data_set(tmp_path):
    microvolts = signals() * 1000
    microvolts[1] /= 60  # Alone, it would be taken for mV.
    microvolts[2, 2] = microvolts[2, 6]
    np.save(tmp_path / "set.npy", microvolts[:, [0, 1, 2, 3, 5, 4, *range(6, 12)]])
    for ecg, expected in zip(bm.read_ecgs(tmp_path / "set.npy", fs=FS), microvolts, strict=True):
        assert_same(ecg, expected / 1000)


def test_the_members_of_a_zip_get_one_unit(tmp_path):
    files = {}
    for number, ecg in enumerate(signals() * 1000):
        np.save(tmp_path / "one.npy", ecg / (60 if number == 1 else 1))
        files[f"{number}.npy"] = (tmp_path / "one.npy").read_bytes()
    path = data_sets.zip_of(tmp_path / "set.zip", files)
    assert_same(bm.read_ecg(f"{path}!1.npy", fs=FS), signals()[1] / 60)


def test_twelve_ecgs_of_twelve_leads_are_told_apart(tmp_path):
    stack = np.concatenate([signals()] * 3)[:12]
    for order in [(0, 1, 2), (1, 0, 2), (0, 2, 1)]:
        np.save(tmp_path / "set.npy", stack.transpose(order))
        assert_same(bm.read_ecg(tmp_path / "set.npy", fs=FS, record=2), stack[1])


def test_a_stack_of_beats_beside_a_longer_ecg_is_no_data_set(tmp_path):
    beats = signals()[0].reshape(12, 10, 100)
    savemat(tmp_path / "one.mat", {"ecg": signals()[0], "beats": beats, "fs": FS})
    (ecg,) = bm.read_ecgs(tmp_path / "one.mat")
    assert_same(ecg, signals()[0])


def test_code_15_is_padded_with_zeros(tmp_path):
    with h5py.File(tmp_path / "exams.hdf5", "w") as file:
        file["tracings"] = np.pad(signals(), [(0, 0), (0, 0), (12, 12)]).transpose(0, 2, 1)
    reports = map(bm.check, bm.read_ecgs(tmp_path / "exams.hdf5", fs=FS))
    found = [[swap.fault for swap in report.swaps] for report in reports]
    assert found == [[fault] if fault else [] for fault in data_sets.FAULTS]


def test_echonext_is_normalised_and_has_an_axis_of_one(tmp_path):
    normalised = signals() / signals().std(axis=(0, 2), keepdims=True)
    np.save(tmp_path / "set.npy", normalised.transpose(0, 2, 1)[:, None])
    ecg = bm.read_ecg(tmp_path / "set.npy", fs=FS, record=2)
    assert "normalised" in " ".join(ecg.notes)
    assert [swap.fault for swap in bm.check(ecg).swaps] == ["RA-LA"]


def test_sph_and_ecg_fm_are_one_file_an_ecg(tmp_path):
    ecg = signals()[0]
    with h5py.File(tmp_path / "A00001.h5", "w") as file:
        file["ecg"] = ecg.astype(np.float16)
    mean, std = ecg.mean(axis=1, keepdims=True), ecg.std(axis=1, keepdims=True)
    variables = {"feats": (ecg - mean) / std, "mean": mean, "std": std, "curr_sample_rate": FS}
    savemat(tmp_path / "fm.mat", variables)
    found = list(bm.read_ecgs(tmp_path, fs=FS))
    assert len(found) == 2
    for one in found:
        assert_same(one, ecg)


def test_one_record_of_a_stack_of_40_gigabytes_is_read_alone(tmp_path):
    count = 400_000
    with h5py.File(tmp_path / "huge.h5", "w") as file:
        stack = file.create_dataset("tracings", (count, 12, 1000), "f8", chunks=(1, 12, 1000))
        stack[:5] = stack[-5:] = signals()
    assert_same(bm.read_ecg(tmp_path / "huge.h5", fs=FS, record=count), signals()[4])


def test_a_compressed_tar_is_read_once(tmp_path, monkeypatch):
    files = data_sets.wfdb_files(tmp_path)
    many = {f"{copy}/{name}": data for copy in range(60) for name, data in files.items()}
    path, taken, read = data_sets.tar_of(tmp_path / "set.tar.gz", many), [], Source.read

    def counting(source, offset, count):
        data = read(source, offset, count)
        taken.append(0 if source.in_memory else len(data))
        return data

    monkeypatch.setattr(Source, "read", counting)
    assert sum(1 for _ in bm.read_ecgs(path)) == 300
    assert sum(taken) < 1.1 * path.stat().st_size


@pytest.mark.parametrize(("name", "fs", "count"), [("stack.npy", 250, 3), ("four_*.csv", 100, 4)])
def test_the_cases(data, name, fs, count):
    (path,) = (data / "cases").glob(name)
    assert len(list(bm.read_ecgs(path, fs=fs))) == count
