"""Who is whose: by the table of patients, or else by near copies."""

import io
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import resample_poly

import bspm_misplace as bm
from bspm_misplace import torso
from bspm_misplace.beats import single_beat
from bspm_misplace.study.data.checks.copies import first_copies, shape_of
from bspm_misplace.study.data.checks.names import first_visits
from bspm_misplace.study.data.patients import PatientTable
from bspm_misplace.study.data.sources import Candidate
from tests.io.maps.vests import noisy, save_layout, vest
from tests.study.data.own import measure, measure_vests, patients_table, saved


@pytest.fixture
def patient_of(tmp_path):
    """Looks files of a folder up in a table that lies beside the folder."""
    for name in ("a/007.csv", "b/007.csv", "b/Rec.1.hea", "all.h5"):
        (path := tmp_path / "maps" / name).parent.mkdir(parents=True, exist_ok=True)
        path.touch()

    def look_up(rows, *names, record_id=""):
        table = PatientTable(patients_table(tmp_path / "p.csv", rows), [str(tmp_path / "maps")])
        found = []
        for name in names:
            file = name.split("#")[0].split("!")[0]
            one = Candidate(name, Path(tmp_path, "maps", file), name[len(file) :], record_id)
            found.append((row := table.row_of(one)) and row.patient)
        return found

    return look_up


@pytest.mark.parametrize(
    ("source", "name"),
    [
        *((source, "a/007.csv") for source in ("maps/a/007.csv", "a/007.csv", r".\a\007.csv")),
        *((source, "a/007.csv") for source in ("007.csv", "A/007", "007", "7", "7.0", "a")),
        (r"D:\old place\a\007.csv", "a/007.csv"),
        *((source, "b/Rec.1.hea") for source in ("b/Rec.1", "rec.1")),
        *((source, "all.h5#3") for source in ("maps/all.h5#3", "all#3", "3", "all.h5", "9001")),
        *((source, "all.h5!x/e1.hea") for source in ("all.h5!x/e1.hea", "x/e1", "e1.hea")),
    ],
)
def test_each_way_to_write_a_source(source, name, patient_of):
    assert patient_of([("other.csv", "no"), (source, "yes")], name, record_id="9001") == ["yes"]


def test_a_row_is_never_lent_to_another_file(patient_of):
    assert patient_of([("a/007.csv", "A")], "a/007.csv", "b/007.csv") == ["A", None]
    assert patient_of([("all.h5#1", "A"), ("all.h5#2", "")], "all.h5#12", "all.h5#2") == [None] * 2
    with pytest.raises(bm.InputError, match=r"row 2 fits both a/007\.csv and b/007\.csv"):
        patient_of([("007", "A")], "a/007.csv", "b/007.csv")
    with pytest.raises(bm.InputError, match=r"rows 2 and 3 both name a/007\.csv"):
        patient_of([("a/007.csv", "A"), ("maps/a/007.csv", "B")], "a/007.csv")


def test_a_table_saved_by_a_spreadsheet_has_the_last_word(tmp_path):
    lines = ["Group;Patient ID;File;", *(f"MI;{min(n, 9)},0;{n:02}.npy;" for n in range(13)), ";;;"]
    (table := tmp_path / "patients.csv").write_bytes("\r\n".join(lines).encode("utf-16"))
    found = measure_vests(tmp_path, map(vest, range(12)), patients=table)
    assert found.table.patients == [*"012345678999"] and set(found.table.groups) == {"MI"}
    assert found.data == "12 body surface maps of 10 patients"
    assert "none of the usable maps fits 1 row of patients.csv" in found.notes


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([(n, n) for n in range(12) if n != 4], r"no patient for 1 of the 12 maps.* 04\.npy"),
        ([(n, n // 2) for n in range(12)], r"too few patients.*12 usable subjects are of 6"),
    ],
)
def test_a_map_without_a_row_and_too_few_patients(rows, words, tmp_path):
    table = patients_table(tmp_path / "patients.csv", rows)
    with pytest.raises(bm.InputError, match=words):
        measure_vests(tmp_path, map(vest, range(12)), patients=table)


@pytest.mark.parametrize(
    "form",
    [
        "P{patient:03}/visit{visit}.mat",
        "P{patient}/{visit}{patient}7.mat",
        "mi/P{patient}/2024-0{visit}-01/map.mat",
        "visit{visit}/P{patient}.mat",
        "P{patient}_{visit}.mat",
        "sub-{patient}_ses-{visit}_ecg.hea",
        "P{patient}.mat#{visit}",
        "all.zip!P{patient}/{visit}.hea",
    ],
)
def test_names_that_suggest_several_visits_of_a_patient(form):
    names = [form.format(patient=n // 2, visit=n % 2 + 1) for n in range(24)]
    assert first_visits(names) == [n // 2 * 2 for n in range(24)]


@pytest.mark.parametrize(
    "form",
    [
        "map{n}.csv",
        "{third}/{within}.mat",
        "all.h5#{n}",
        "{n:05}_hr.hea",
        "2024_{n}.xml",
        "number {n}",
    ],
)
def test_names_that_suggest_nothing(form):
    names = [
        form.format(n=n, third=["mi", "lvh", "normal"][n % 3], within=n // 3) for n in range(24)
    ]
    assert first_visits(names) == list(range(24))


def test_a_folder_named_as_a_patient_is_one_however_many_visits_it_has():
    names = [f"p10/patient{n // 30}/{n}.hea" for n in range(90)]
    assert first_visits(names) == [n // 30 * 30 for n in range(90)]


def test_a_sample_of_large_folders_is_not_taken_for_patients():
    every = [f"{n // 100:02}/{n}.hea" for n in range(2000)]
    assert first_visits(every[::50], every) == list(range(40))


@pytest.mark.parametrize(("n_people", "n_patients"), [(10, 10), (6, 12)])
def test_a_folder_for_each_patient_is_kept_together_or_warned_of(n_people, n_patients, tmp_path):
    for number in range(n_people):
        saved(tmp_path / "maps" / f"P{number:03}", [vest(2 * number), vest(2 * number + 1)])
    found = measure(tmp_path / "maps", layout=save_layout(tmp_path))
    (warning,) = found.warnings
    assert found.table.n_patients == n_patients and "P00" not in warning
    assert f"in {n_people} sets" in warning and "--patients" in warning
    assert "perhaps one patient: P000/00.npy, P000/01.npy" in found.notes


def test_spellings_that_differ_in_case_are_one_patient_and_one_group(tmp_path):
    people = ["P1", "p1", "007", "7", *(f"Q{n}" for n in range(8))]
    rows = [(f"{n:02}", name, ["Control", "control", "MI"][n % 3]) for n, name in enumerate(people)]
    table = patients_table(tmp_path / "p.csv", rows, "source,patient,group")
    found = measure_vests(tmp_path, map(vest, range(12)), patients=table)
    assert found.table.patients[:4] == ["P1", "P1", "007", "007"]
    assert set(found.table.groups) == {"Control", "MI"}
    assert "spells 2 patients in several ways" in found.warnings[0]
    assert {"one patient: P1, p1", "one group: Control, control"} <= set(found.notes)


def test_a_copy_is_found_whatever_its_gain_rate_frame_and_noise():
    beats = torso.generated_beats(300)
    signals, leads = beats[0].signals, beats[0].leads
    changed = [
        bm.ECG(3 * signals + 1, 500, leads),
        bm.ECG(resample_poly(signals, 2, 1, axis=1)[:, 61:], 1000, leads),
        bm.ECG(noisy(signals, 0.02), 500, leads),
        bm.ECG(signals[:6], 500, leads[:6]),
    ]
    shapes = map(shape_of, [*beats, *map(single_beat, changed)])
    assert first_copies(list(shapes)) == [*range(300), 0, 0, 0, 0]


@pytest.fixture(scope="module")
def stack():
    return np.array([bm.example_ecg(seed=seed).signals[:, :2000] for seed in range(12)])


def members(stack):
    for number, signals in enumerate(stack):
        np.save(file := io.BytesIO(), signals)
        yield f"set/{number}.npy", file.getvalue()
    yield "set/README", b"Twelve ECGs."


def as_stack(path, stack):
    np.save(path / "e.npy", stack)
    return "e.npy#2"


def as_table(path, stack):
    ids = np.repeat(100 + np.arange(len(stack)), stack.shape[2])
    header = "ecg_id," + ",".join(bm.example_ecg().leads)
    rows = np.column_stack([ids, np.hstack(stack).T])
    np.savetxt(path / "e.csv", rows, "%.5g", ",", header=header, comments="")
    return "e.csv#2"


def as_zip(path, stack):
    with zipfile.ZipFile(path / "e.zip", "w") as archive:
        for name, data in members(stack):
            archive.writestr(name, data)
    return "e.zip!set/1.npy"


def as_tar(path, stack):
    with tarfile.open(path / "e.tar.gz", "w:gz", compresslevel=1) as archive:
        for name, data in members(stack):
            (info := tarfile.TarInfo(name)).size = len(data)
            archive.addfile(info, io.BytesIO(data))
    return "e.tar.gz!set/1.npy"


@pytest.mark.parametrize("write", [as_stack, as_table, as_zip, as_tar])
def test_ecgs_in_one_file_are_each_a_subject(write, stack, tmp_path):
    second = write(tmp_path, np.concatenate([stack, stack[1:2]]))
    found = measure(ecgs=tmp_path)
    assert (len(found.table.subjects), found.table.n_patients) == (13, 12)
    assert found.table.patients.count(second) == 2 and found.origin == "expanded"
    assert len(measure(ecgs=tmp_path, subjects=11).table.subjects) == 11


def test_a_table_of_patients_may_use_the_data_sets_own_ids(stack, tmp_path):
    as_table(tmp_path, stack)
    table = patients_table(tmp_path / "p.csv", [(100 + n, f"p{min(n, 9)}") for n in range(12)])
    assert measure(ecgs=tmp_path, patients=table).data == "12 ECGs of 10 patients"
