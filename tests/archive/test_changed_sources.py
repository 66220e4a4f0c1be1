"""Files change between screening, reviewing and cleaning. No ECG may suffer by it."""

import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bspm_misplace as bm
from bspm_misplace.archive.cleaning.output import Output
from bspm_misplace.archive.table.row import COLUMNS_OF_VERSION_2
from bspm_misplace.io.containers import Record
from tests.archive.curating import actions, contents, manifest, review
from tests.command import refusal, run
from tests.io.containers import data_sets
from tests.io.containers.data_sets import FS

CLEAN = ["clean", "table.csv", "--out", "clean", "--jobs", 1]


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["with digests", "older"])
def screen(request):
    def screened(paths, table="table.csv", **options):
        bm.screen(paths, table, **options)
        if request.param == "older":
            frame = pd.read_csv(table, dtype=str)[COLUMNS_OF_VERSION_2]
            frame.assign(format_version=2).to_csv(table, index=False)

    return screened


def save_stack(rows, with_ids=False):
    ids = {"ecg_id": data_sets.ids()[rows]} if with_ids else {}
    np.savez("set.npz", X=data_sets.signals()[rows], fs=FS, **ids)


def write_sites():
    bm.write_ecg(bm.example_ecg("RA-LA", seed=1), "A/ecgs/001.edf")
    bm.write_ecg(bm.example_ecg(seed=2), "B/ecgs/001.edf")


@pytest.mark.parametrize("with_ids", [False, True])
def test_a_row_inserted_into_a_stack(screen, with_ids, capsys):
    save_stack([0, 1, 2], with_ids)
    screen("set.npz")
    review("set.npz#2,confirmed,RA-LA")
    save_stack([4, 0, 1, 2], with_ids)
    code, _, said = run(capsys, *CLEAN)
    assert code == 1 and "run `screen` again" in said
    assert actions()["set.npz#2"] == actions()["set.npz#3"] == "error"
    assert not list(Path("clean").rglob("*.hea"))
    with pytest.raises(bm.ReadError, match="run `screen` again"):
        list(bm.cleaned_ecgs("table.csv"))

    code, text, _ = run(capsys, "screen", "set.npz", "--out", "table.csv")
    assert [row.swaps for row in bm.read_screening("table.csv")] == ["", "", "RA-LA", ""]
    assert "Judged again" in text and "set aside" in text
    code, _, said = run(capsys, *CLEAN)
    assert code == 0 and "set aside" in said and set(actions().values()) == {"keep"}
    if with_ids:
        ids = [ecg.record_id for ecg in bm.cleaned_ecgs("table.csv")]
        assert ids == ["704", "700", "701", "702"]


def test_a_file_repaired_after_its_review(screen):
    bm.write_ecg(bm.example_ecg("RA-LA"), "ward/a.edf")
    screen("ward")
    review("ward/a.edf,confirmed,RA-LA")
    times = Path("ward/a.edf").stat()
    bm.write_ecg(bm.example_ecg(), "ward/a.edf")
    os.utime("ward/a.edf", ns=(times.st_atime_ns, times.st_mtime_ns))
    assert bm.clean("table.csv", "clean").actions == {"error": 1}
    assert bm.screen("ward", "table.csv").verdicts == {"clear": 1}
    cleaning = bm.clean("table.csv", "clean")
    assert cleaning.actions == {"keep": 1} and "set aside" in cleaning.warnings[0]


def test_one_sites_table_cleaned_from_the_others_folder(screen, tmp_path, monkeypatch):
    write_sites()
    monkeypatch.chdir("A")
    screen("ecgs")
    review("ecgs/001.edf,confirmed,")
    monkeypatch.chdir("../B")
    assert bm.clean("../A/table.csv", "../clean").actions == {"error": 1}
    assert not list(tmp_path.rglob("*.hea"))
    monkeypatch.chdir("../A")
    assert bm.clean("table.csv", "../clean").actions == {"corrected": 1}
    (ecg,) = bm.read_ecgs("../clean")
    np.testing.assert_allclose(ecg.signals, bm.example_ecg(seed=1).signals, atol=0.005)


def test_a_wrong_record_of_an_earlier_release_is_not_trusted(screen):
    bm.write_ecg(bm.example_ecg("RA-LA"), "ward/a.edf")
    screen("ward")
    bm.clean("table.csv", "clean", unreviewed="likely")
    right = contents("clean")
    bm.write_ecg(bm.example_ecg(seed=9), "clean/corrected/a-8654e27cbfdb.hea")
    bm.clean("table.csv", "clean", unreviewed="likely")
    assert contents("clean") == right


def test_resuming_from_the_other_site(screen, monkeypatch):
    write_sites()
    monkeypatch.chdir("A")
    screen("ecgs", "../table.csv")
    monkeypatch.chdir("../B")
    screening = bm.screen("ecgs", "../table.csv")
    assert (screening.resumed, screening.judged_again, screening.verdicts) == (0, 1, {"clear": 1})


def test_resuming_keeps_the_order_and_own_columns_and_removes_what_a_stack_has_lost():
    save_stack([0, 1, 2, 3])
    bm.screen("set.npz", "table.csv")
    frame = pd.read_csv("table.csv", dtype=str).assign(mine=list("abcd"))[::-1]
    frame.to_csv("table.csv", sep=";", index=False)
    assert bm.screen("set.npz#1", "table.csv").removed == 0
    save_stack([0, 2, 3])
    screening = bm.screen("set.npz", "table.csv")
    assert (screening.resumed, screening.judged_again, screening.removed) == (1, 2, 1)
    after = pd.read_csv("table.csv", sep=";", keep_default_na=False)
    assert after[["mine", "swaps"]].values.tolist() == [["c", "V1-V3"], ["b", ""], ["a", ""]]


def test_a_file_that_was_half_written_is_judged_when_it_is_whole():
    bm.write_ecg(bm.example_ecg("RA-LA"), "ward/a.hea")
    whole = Path("ward/a.dat").read_bytes()
    Path("ward/a.dat").write_bytes(whole[:1000])
    assert bm.screen("ward", "table.csv").failed == 1
    Path("ward/a.dat").write_bytes(whole)
    assert bm.clean("table.csv", "clean").actions == {"error": 1}
    screening = bm.screen("ward", "table.csv")
    assert (screening.failed, screening.faults) == (0, {"RA-LA": 1})


def test_copying_and_touching_change_nothing(table, monkeypatch):
    before = table.read_bytes()
    shutil.copytree("ward", "copy/ward", copy_function=shutil.copyfile)
    shutil.copyfile(table, "copy/table.csv")
    monkeypatch.chdir("copy")
    assert bm.screen("ward", table).resumed == 7 and table.read_bytes() == before


def test_an_ecg_is_judged_again_when_its_previous_one_changes():
    save_stack([0, 2])
    Path("visits.csv").write_text("source,patient,date\nset.npz#1,7,20230109\nset.npz#2,7,20240501")
    bm.screen("set.npz", "table.csv", patients="visits.csv")
    save_stack([4, 2])
    assert bm.screen("set.npz", "table.csv", patients="visits.csv").judged_again == 2


def test_a_second_table_cannot_take_the_folder(table, capsys):
    bm.clean(table, "clean", unreviewed="likely")
    before = contents("clean")
    for name, paths in {"same.csv": "ward", "part.csv": "ward/deeper"}.items():
        bm.screen(paths, name)
        assert "belongs to one table" in refusal(capsys, "clean", name, "--out", "clean")
    table.rename("renamed.csv")
    bm.write_ecg(bm.example_ecg(), "other/a.edf")
    bm.screen("other", table)
    assert "belongs to one table" in refusal(capsys, *CLEAN)
    assert contents("clean") == before
    table.unlink()
    assert bm.clean("renamed.csv", "clean", unreviewed="likely").actions["corrected"] == 3


def test_an_older_manifest_belongs_to_the_table_with_its_sources(table, capsys):
    Path("clean").mkdir()
    shutil.copy(Path(__file__).parents[1] / "stored" / "manifest-1.csv", "clean/manifest.csv")
    assert "belongs to one table" in refusal(capsys, *CLEAN)


def test_a_subfolder_that_is_away(screen, archive, capsys):
    screen(archive)
    review("ward/deeper/b.edf,confirmed,")
    bm.clean("table.csv", "clean")
    before, path = contents("clean"), manifest()["deeper/b.edf"]["path"]
    Path("ward/deeper").rename("away")
    for _ in range(2):
        code, text, said = run(capsys, *CLEAN)
        assert code == 1 and text.endswith("1 error.\n") and "no such file" in said
        row = manifest()["deeper/b.edf"]
        assert (row["action"], row["path"], row["earlier_path"]) == ("error", "", path)
        assert contents("clean/corrected").items() < before.items() and Path("clean", path).exists()
    Path("away").rename("ward/deeper")
    assert run(capsys, *CLEAN)[0] == 0 and contents("clean") == before


def test_a_corrected_record_outlives_its_damaged_source(archive):
    bm.clean(bm.screen(archive, "table.csv").table, "clean", unreviewed="likely")
    before = contents("clean/corrected")
    Path("ward/deeper/b.edf").write_bytes(Path("ward/deeper/b.edf").read_bytes()[:300])
    assert bm.screen(archive, "table.csv").failed == 2
    assert bm.clean("table.csv", "clean", unreviewed="likely").actions["error"] == 1
    assert contents("clean/corrected") == before


@pytest.mark.parametrize(
    ("owner", "name"), [(Record, "read_filling_in"), (Output, "write")], ids=["reading", "writing"]
)
def test_memory_that_runs_out_in_cleaning(archive, owner, name, monkeypatch):
    bm.clean(bm.screen(archive, "table.csv").table, "clean", unreviewed="likely")
    before = contents("clean/corrected")
    Path("ward/deeper/b.edf").touch()
    monkeypatch.setattr(owner, name, lambda *_, **__: bytearray(1 << 62))
    cleaning = bm.clean("table.csv", "clean", unreviewed="likely")
    assert actions()["deeper/b.edf"] == "error" and "memory" in cleaning.failures[0]
    assert contents("clean/corrected") == before


def test_memory_that_ran_out_in_screening_drops_nothing(archive, monkeypatch):
    with monkeypatch.context() as short_of_memory:
        short_of_memory.setattr(bm.Checker, "many", lambda *_: bytearray(1 << 62))
        assert bm.screen(archive, "table.csv").failed == 4
    assert bm.clean("table.csv", "clean").actions == {"error": 3, "drop": 1}
    assert bm.screen(archive, "table.csv").failed == 1


@pytest.mark.parametrize("title", ["faults", "swap"])
def test_a_misspelt_review_column(table, title, capsys):
    review("ward/b.edf,confirmed,V5-V6", header=f"source,decision,{title}")
    assert f"'{title}' is not read" in refusal(capsys, *CLEAN)
    assert not Path("clean").exists()


@pytest.mark.parametrize(
    "make", [data_sets.tar, data_sets.tar_gz, data_sets.zip_file, data_sets.npy]
)
def test_a_file_of_many_that_is_cut_short_keeps_its_rows(make, tmp_path):
    path = make(tmp_path)
    sources = {row.source for row in bm.read_screening(bm.screen(path, "table.csv", fs=FS).table)}
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert bm.screen(path, "table.csv", fs=FS).removed == 0
    assert sources <= {row.source for row in bm.read_screening("table.csv")}
