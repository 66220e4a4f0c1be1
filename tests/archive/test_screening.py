import csv
import shutil
from pathlib import Path

import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.archive.table import open_table
from tests.command import refusal, run
from tests.io.containers import data_sets
from tests.io.containers.data_sets import FAULTS, FS


def by_name(table):
    return {Path(row.source).name: row for row in bm.read_screening(table)}


def test_one_row_a_recording_and_other_files_counted_apart(archive):
    screening = bm.screen(archive, "table.csv")
    rows = by_name("table.csv")
    assert {name: (row.status, row.swaps, row.v1_ics) for name, row in rows.items()} == {
        "a.hea": ("ok", "", 4),
        "b.edf": ("misplaced", "LA-LL", 4),
        "c.csv": ("misplaced", "", 2),
        "lost.hea": ("unusable", "", None),
    }
    assert [name for name, row in rows.items() if row.error] == ["lost.hea"]
    assert "lost.dat" in rows["lost.hea"].error
    assert (screening.failed, screening.not_ecgs, screening.high) == (1, 1, 1)
    assert sum(screening.expected_false_alarms.values()) == pytest.approx(0.03, rel=0.02)


def test_a_named_file_gets_a_row_whatever_it_is(archive):
    bm.screen([archive / "README.txt", archive / "a.dat", archive / "a.hea"], "table.csv")
    assert {name: bool(row.error) for name, row in by_name("table.csv").items()} == {
        "README.txt": True,
        "a.hea": False,
    }


def test_a_second_run_adds_only_what_is_new(archive):
    bm.screen(archive, archive / "table.csv")
    before = (archive / "table.csv").read_bytes()
    bm.write_ecg(bm.example_ecg("RA-LL"), archive / "new.edf")
    screening = bm.screen(archive.resolve(), archive / "table.csv")
    assert (screening.resumed, screening.n_rows) == (4, 5)
    assert screening.faults == {"LA-LL": 1, "RA-LL": 1}
    assert (archive / "table.csv").read_bytes().startswith(before)


@pytest.mark.parametrize("options", [{"alarm_rate": 3}, {"fs": 250}])
def test_rows_of_other_settings_are_not_mixed(archive, options):
    bm.screen(archive, "table.csv")
    before = Path("table.csv").read_bytes()
    with pytest.raises(bm.WriteError, match="other weights or settings"):
        bm.screen(archive, "table.csv", **options)
    assert Path("table.csv").read_bytes() == before


def test_a_file_that_is_no_table_is_left_alone(archive):
    before = (archive / "c.csv").read_bytes()
    with pytest.raises(bm.ReadError, match="no screening table"):
        bm.screen(archive, archive / "c.csv")
    assert (archive / "c.csv").read_bytes() == before


def test_two_runs_cannot_write_one_table(archive):
    with open_table("table.csv", "any"), pytest.raises(bm.WriteError, match="another run"):
        bm.screen(archive, "table.csv")


def test_a_name_like_a_formula_stays_text(archive):
    names = ["=1+1.edf", "+1.edf", "-1,2.edf", "@SUM(A1).edf"]
    for name in names:
        shutil.copy(archive / "deeper" / "b.edf", name)
    bm.screen(names, "table.csv")
    with Path("table.csv").open(encoding="utf-8", newline="") as table:
        sources = [row["source"] for row in csv.DictReader(table)]
    assert [(source[0], Path(source).name) for source in sources] == [(".", n) for n in names]
    assert bm.screen(names, "table.csv").n_rows == 4


def test_each_ecg_meets_the_patients_previous_one(archive):
    Path("visits.csv").write_text(
        "source,patient,date\nward/deeper/b.edf,7,2024-05-01\nward/a.hea,7,2023-01-09\n"
    )
    assert bm.screen(archive, "table.csv", patients="visits.csv").with_previous == 1
    assert Path(by_name("table.csv")["b.edf"].previous).name == "a.hea"


def test_ptbxls_own_table_gives_the_previous_ecgs(data, tmp_path):
    folder = tmp_path / "ptbxl"
    (folder / "records500" / "00000").mkdir(parents=True)
    for file in (data / "ptbxl" / "records500" / "00000").glob("001[0-5]?_hr.*"):
        shutil.copy(file, folder / "records500" / "00000")
    shutil.copy(data / "ptbxl" / "ptbxl_database.csv", folder)
    shutil.copy(data / "ptbxl" / "scp_statements.csv", folder)
    screening = bm.screen(folder, tmp_path / "table.csv")
    assert screening.with_previous > 0
    assert (screening.n_rows, screening.failed) == (len(list(folder.rglob("*.hea"))), 0)


@pytest.mark.parametrize(("name", "cause"), [("absent", "absent"), ("empty", "no ECG was found")])
def test_nothing_to_screen_is_refused_and_leaves_no_table(tmp_path, name, cause):
    (tmp_path / "empty").mkdir()
    with pytest.raises(bm.BspmError, match=cause):
        bm.screen(tmp_path / name, tmp_path / "table.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["empty"]


@pytest.mark.parametrize(
    "make", [data_sets.hdf5, data_sets.table, data_sets.zip_file, data_sets.tar_gz]
)
def test_each_ecg_of_a_file_of_many_gets_a_row_and_resuming_goes_on_inside_it(make, tmp_path):
    path, table = make(tmp_path), tmp_path / "table.csv"
    assert bm.screen(path, table, fs=FS).n_rows == len(FAULTS)
    rows, whole = list(bm.read_screening(table)), table.read_bytes()
    assert [row.swaps or None for row in rows] == list(FAULTS)
    assert rows[1].source in (f"{path}#2", f"{path}!set/1.hea")
    assert rows[1].record_id == data_sets.second_id(make)
    assert data_sets.PATIENT.encode() not in whole

    table.write_bytes(b"".join(whole.splitlines(keepends=True)[:3]))
    assert bm.screen(path, table, fs=FS).resumed == 2
    assert table.read_bytes() == whole


def test_a_row_agrees_with_check_for_each_kind_of_finding(data, tmp_path):
    names = ("rala_loose_electrode.edf", "v1_v6_swapped.edf", "dicom_time_skew.dcm", "af_la_ll.edf")
    files = [*(data / "cases" / name for name in names), *(data / "printouts").glob("*.pdf")]
    bm.screen(files, tmp_path / "table.csv")
    for file, row in zip(files, bm.read_screening(tmp_path / "table.csv"), strict=True):
        report = bm.check(bm.read_ecg(file))
        assert (row.status, row.verdict) == (report.status, report.verdict)
        assert row.faults == [swap.fault for swap in report.swaps]
        assert row.swap_score == pytest.approx(report.swap_score, abs=0.011)
        assert report.notes == [] or row.notes.startswith(report.notes[0])


def test_a_folder_of_like_files_gets_one_unit(tmp_path):
    """Alone, the small one would be taken for counts of 5 µV. The one in mV is no part of it."""
    for number, size in enumerate([1000, 1000, 1000, 1000, 200, 1]):
        samples = data_sets.signals()[0].T * size
        np.savetxt(tmp_path / f"{number}.txt", samples, "%.0f" if size > 1 else "%.3f")
    assert "counts of 5 µV inferred" in " ".join(bm.read_ecg(tmp_path / "4.txt", fs=FS).notes)
    notes = bm.screen(tmp_path, tmp_path / "table.csv", fs=FS).notes
    assert [count for note, count in notes.items() if ": µV inferred" in note] == [5]
    assert ": mV inferred" in by_name(tmp_path / "table.csv")["5.txt"].notes


def test_a_note_on_the_whole_data_set_is_said_once(tmp_path, capsys):
    words = ["screen", data_sets.npy(tmp_path), "--fs", FS, "--out", tmp_path / "table.csv"]
    text = run(capsys, *words)[1]
    assert text.count("No lead names") == 1 and "Note on 5 ECGs: No lead names" in text
    said = ["No lead names" in row.notes for row in bm.read_screening(tmp_path / "table.csv")]
    assert said == [True, False, False, False, False]


def test_a_declared_variant_is_a_setting_and_no_finding(archive, capsys):
    words = ["screen", archive / "a.hea", "--out", "table.csv"]
    assert run(capsys, *words, "--variant", "posterior")[0] == 0
    (row,) = bm.read_screening("table.csv")
    assert (row.variant, row.recognised_variant, row.verdict) == ("posterior", "", "incomplete")
    assert "other weights or settings" in refusal(capsys, *words)
    assert "variant must be" in refusal(capsys, *words, "--variant", "left")


def test_previous_ecgs_are_found_inside_a_stack(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data_sets.npy(tmp_path)
    Path("visits.csv").write_text(
        "source,patient,date\nset.npy#1,7,2024-05-01\nset.npy#3,7,2023-01-09\n"
    )
    bm.screen("set.npy", "table.csv", patients="visits.csv", fs=FS)
    first = next(bm.read_screening("table.csv"))
    assert first.previous == "set.npy#3" and first.previous_used


def test_one_odd_ecg_costs_its_own_row_and_not_its_batch(archive, monkeypatch):
    many = bm.Checker.many

    def failing(checker, ecgs, previous):
        if any(ecg.duration == 7 for ecg in ecgs):
            raise ZeroDivisionError(data_sets.PATIENT)
        return many(checker, ecgs, previous)

    monkeypatch.setattr(bm.Checker, "many", failing)
    bm.write_ecg(bm.example_ecg().window(0, 7), archive / "b.edf")
    assert bm.screen(archive, "table.csv").n_judged == 3
    assert "unexpected ZeroDivisionError" in Path("table.csv").read_text()
    assert data_sets.PATIENT not in Path("table.csv").read_text()


def test_a_height_model_is_used_once_for_each_lead_and_counts_as_a_setting(archive, capsys):
    model = Path(__file__).parents[1] / "stored" / "classifier-1.skops"
    words = ["screen", archive, "--out", "table.csv", "--jobs", 1]
    assert "two height models" in refusal(capsys, *words, *["--height-model", model] * 2)
    assert run(capsys, *words, "--height-model", model)[0] == 0
    assert "exported classifier" in by_name("table.csv")["a.hea"].notes
    assert "other weights or settings" in refusal(capsys, *words)


def test_a_wrong_unit_stops_the_run_before_any_row(archive):
    with pytest.raises(bm.InputError, match="units must be"):
        bm.screen(archive, "table.csv", units="furlong")
    assert not Path("table.csv").exists()


def test_a_scanned_printout_gets_a_row_that_says_so(archive):
    from PIL import Image

    Image.new("L", (1100, 850), 200).save(archive / "scan.pdf")
    bm.screen(archive, "table.csv")
    assert "scan or a photo" in by_name("table.csv")["scan.pdf"].error


def test_a_run_that_lacked_the_rate_says_so_and_can_be_repeated_with_it(tmp_path, capsys):
    words = ["screen", data_sets.npy(tmp_path), "--out", tmp_path / "table.csv", "--jobs", 1]
    assert "Commonest failure (5): it states no sampling rate" in run(capsys, *words)[1]
    assert "0 failed to read" in run(capsys, *words, "--fs", FS)[1]
    assert len(by_name(tmp_path / "table.csv")) == 5
