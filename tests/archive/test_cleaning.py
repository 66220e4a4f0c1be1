"""The decisions here are made up for the tests, on generated ECGs."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.archive.cleaning.output import Output
from tests.command import refusal, run
from tests.io.containers import data_sets

STORED = Path(__file__).parents[1] / "stored"


def review(*lines):
    Path("table.review.csv").write_text("\n".join(["source,decision,fault", *lines]))


def manifest():
    with Path("clean/manifest.csv").open(encoding="utf-8", newline="") as file:
        return {row["source"].removeprefix("ward/"): row for row in csv.DictReader(file)}


def actions():
    return {source: row["action"] for source, row in manifest().items()}


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_each_row_gets_its_action_and_no_source_changes(table, capsys):
    confirmed = [
        f"ward/{name},confirmed," for name in ("b.edf", "deeper/b.edf", "=leg.edf", "c.csv")
    ]
    review(*confirmed, "ward/chest.edf,unsure,")
    before = contents("ward")
    code, text, _ = run(capsys, "clean", table, "--out", "clean")
    assert code == 0 and text.endswith("Actions: 3 keep, 2 corrected, 2 drop.\n")
    assert actions() == {
        "a.hea": "keep", "b.edf": "corrected", "deeper/b.edf": "corrected", "=leg.edf": "drop",
        "c.csv": "keep", "chest.edf": "keep", "lost.hea": "drop",
    }  # fmt: skip
    assert all(row["reason"] for row in manifest().values()) and contents("ward") == before
    paths = {row["path"] for row in manifest().values()} - {""}
    assert len(paths) == 2
    for path in paths:
        ecg = bm.read_ecg(Path("clean", path))
        np.testing.assert_allclose(ecg.stack(), bm.example_ecg().stack(), atol=0.005)
    assert bm.screen("clean", "again.csv").verdicts == {"clear": 2}


def test_likely_swaps_count_as_confirmed_on_request_but_a_review_has_the_last_word(table):
    review("ward/b.edf,rejected,", "ward/a.hea,confirmed,V5-V6")
    assert bm.clean(table, "clean").unreviewed_swaps == 3
    assert list(actions().values()).count("corrected") == 1
    bm.clean(table, "clean", unreviewed="likely")
    found = actions()
    assert [found[name] for name in ("b.edf", "a.hea", "chest.edf", "=leg.edf", "c.csv")] == [
        "keep", "corrected", "corrected", "drop", "keep",
    ]  # fmt: skip
    yielded = {ecg.source: ecg for ecg in bm.cleaned_ecgs(table, unreviewed="likely")}
    assert set(yielded) == {f"ward/{name}" for name in found if found[name] != "drop"}
    assert (yielded["ward/chest.edf"].undone, yielded["ward/b.edf"].undone) == (("V1-V3",), ())
    written = bm.read_ecg(Path("clean", manifest()["chest.edf"]["path"]))
    np.testing.assert_allclose(yielded["ward/chest.edf"].stack(), written.stack(), atol=0.002)


def test_a_long_recording_is_corrected_whole(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    signals = np.tile(data_sets.signals()[1], 70)
    bm.write_ecg(bm.ECG(signals, data_sets.FS, bm.example_ecg().leads), "long.edf")
    bm.clean(bm.screen("long.edf", "table.csv").table, "clean", unreviewed="likely")
    (ecg,) = bm.read_ecgs("clean")
    np.testing.assert_allclose(ecg.lead("I"), -signals[0], atol=0.005)


@pytest.mark.parametrize("make", [data_sets.hdf5, data_sets.zip_file, data_sets.tar_gz])
def test_ecgs_inside_a_file_are_cleaned_without_the_screenings_options(make, tmp_path):
    table = bm.screen(make(tmp_path), tmp_path / "table.csv", fs=data_sets.FS).table
    assert bm.clean(table, tmp_path / "clean", unreviewed="likely").actions["corrected"] == 2
    assert bm.screen(tmp_path / "clean", tmp_path / "again.csv").faults == {}
    cleaned = list(bm.cleaned_ecgs(table, unreviewed="likely"))
    np.testing.assert_allclose(cleaned[1].lead("I"), -data_sets.signals()[1, 0], atol=0.003)
    assert len(cleaned) == 5 and cleaned[1].record_id == ("701" if make is data_sets.hdf5 else "")


def test_stopped_halfway_it_finishes_without_writing_twice(table, monkeypatch):
    write, written = Output.write, []

    def interrupted_once(output, step):
        written.append(step.row.source)
        if len(written) == 2:
            raise KeyboardInterrupt
        write(output, step)

    monkeypatch.setattr(Output, "write", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        bm.clean(table, "clean", unreviewed="likely")
    assert not Path("clean/manifest.csv").exists()
    assert bm.clean(table, "clean", unreviewed="likely").actions["corrected"] == 3
    assert len(written) == 4 and len(contents("clean")) == 7


def test_a_changed_decision_replaces_its_output_and_other_files_stay(table):
    review("ward/b.edf,confirmed,", "ward/chest.edf,confirmed,")
    bm.clean(table, "clean")
    Path("clean/corrected/mine.hea").write_text("mine")
    review("ward/b.edf,confirmed,V5-V6", "ward/chest.edf,rejected,")
    bm.clean(table, "clean")
    path = Path("clean", manifest()["b.edf"]["path"])
    assert set(Path("clean").rglob("*.hea")) == {path, Path("clean/corrected/mine.hea")}
    assert "V5-V6 undone" in path.read_text()


def test_sources_and_strangers_files_in_the_output_folder_are_refused(table, capsys):
    bm.clean(table, "clean", unreviewed="likely")
    bm.screen("clean", "again.csv")
    assert "where the output goes" in refusal(capsys, "clean", "again.csv", "--out", "clean")
    Path("ward/manifest.csv").write_text("file,label\n")
    assert "no manifest of ours" in refusal(capsys, "clean", table, "--out", "ward")


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("ward/gone.edf,confirmed,RA-LA", "no such source"),
        ("ward/b.edf,confirmed,V1-V9", "fault must be"),
        ("ward/b.edf,yes,", "decision must be"),
        ("ward/a.hea,confirmed,", "name the fault"),
    ],
)
def test_a_wrong_review_gets_one_line_before_anything_is_written(table, capsys, line, said):
    review("ward/chest.edf,confirmed,", line)
    assert said in refusal(capsys, "clean", table, "--out", "clean")
    assert not Path("clean").exists()


def test_a_source_that_has_moved_gets_one_line(table, capsys):
    review("ward/b.edf,confirmed,", "ward/chest.edf,confirmed,")
    Path("ward/b.edf").unlink()
    code, _, said = run(capsys, "clean", table, "--out", "clean")
    assert code == 0 and "ward/b.edf: no such file" in said.splitlines()[-1]
    assert (actions()["b.edf"], actions()["chest.edf"]) == ("drop", "corrected")
    Path("ward").rename("moved")
    assert "not found from here" in refusal(capsys, "clean", table, "--out", "clean")


def test_a_table_of_version_1_is_cleaned_into_the_stored_manifest(archive):
    shutil.copy(STORED / "screening-1.csv", "table.csv")
    shutil.copy(STORED / "screening-2.review.csv", "table.review.csv")
    Path("clean").mkdir()
    stored = Path(shutil.copy(STORED / "manifest-1.csv", "clean/manifest.csv")).read_text()
    bm.clean("table.csv", "clean")
    assert Path("clean/manifest.csv").read_text() == stored


def test_a_stack_whose_ecgs_have_changed_places_is_not_corrected(tmp_path):
    table = bm.screen(data_sets.npz(tmp_path), tmp_path / "table.csv").table
    np.savez(
        tmp_path / "set.npz", X=data_sets.signals()[::-1], ecg_id=data_sets.ids()[::-1], fs=100
    )
    cleaning = bm.clean(table, tmp_path / "clean", unreviewed="likely")
    assert cleaning.actions["corrected"] == 0 and "its id is now 703" in cleaning.failures[0]
