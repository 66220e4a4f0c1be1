import csv
import shutil
from pathlib import Path

import pytest

import bspm_misplace as bm
from bspm_misplace.archive.table import open_table

STORED = Path(__file__).parents[1] / "stored" / "screening-1.csv"


@pytest.fixture
def archive(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bm.write_ecg(bm.example_ecg(), "ward/a.hea")
    bm.write_ecg(bm.example_ecg("LA-LL"), "ward/deeper/b.edf")
    bm.write_ecg(bm.example_ecg("V1-V2-high"), "ward/c.csv")
    bm.write_ecg(bm.example_ecg(), "ward/lost.hea")
    Path("ward/lost.dat").unlink()
    Path("ward/README.txt").write_text("The ECGs of the ward.\n")
    return Path("ward")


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
    assert sum(screening.expected_false_alarms.values()) == pytest.approx(0.03)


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


def test_a_table_cut_anywhere_is_finished_the_same(archive):
    bm.screen(archive, "whole.csv")
    whole = Path("whole.csv").read_bytes()
    header = whole.index(b"\n")
    for length in (0, 9, header, header + 1, header + 20, len(whole) // 2, len(whole) - 1):
        Path("cut.csv").write_bytes(whole[:length])
        bm.screen(archive, "cut.csv")
        assert Path("cut.csv").read_bytes() == whole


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
    shutil.copytree(data / "ptbxl" / "records500", folder / "records500")
    shutil.copy(data / "ptbxl" / "ptbxl_database.csv", folder)
    shutil.copy(data / "ptbxl" / "scp_statements.csv", folder)
    screening = bm.screen(folder, tmp_path / "table.csv")
    assert screening.with_previous > 10
    assert (screening.n_rows, screening.failed) == (488, 0)


@pytest.mark.parametrize(("name", "cause"), [("absent", "absent"), ("empty", "no ECG was found")])
def test_nothing_to_screen_is_refused_and_leaves_no_table(tmp_path, name, cause):
    (tmp_path / "empty").mkdir()
    with pytest.raises(bm.BspmError, match=cause):
        bm.screen(tmp_path / name, tmp_path / "table.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["empty"]


def test_format_1_still_opens():
    rows = by_name(STORED)
    assert (rows["b.edf"].swaps, rows["b.edf"].format_version) == ("LA-LL", 1)
    assert (rows["a.hea"].status, rows["c.csv"].v2_ics) == ("ok", 2)
    assert rows["lost.hea"].error


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "table.csv").write_bytes(STORED.read_bytes().replace(b",1\n", b",3\n"))
    with pytest.raises(bm.ReadError, match="upgrade"):
        by_name(tmp_path / "table.csv")
