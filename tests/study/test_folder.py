import json
import shutil
from pathlib import Path

import pytest

from bspm_misplace.core import ReadError, WriteError
from bspm_misplace.study.folder import TABLES, load_study
from bspm_misplace.study.replacing import holding, replacing
from tests.study.samples import STORED


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED / "study-2", tmp_path / "study")


def test_a_stored_study_of_format_1_opens():
    study = load_study(STORED / "study-1")
    assert (study.record["format_version"], study.origin, study.protocol) == (
        1,
        "generated",
        "nested",
    )
    assert study.features.pairs("V1", 2).shape == (30, 2, 16)
    assert (len(study.accuracy), len(study.best)) == (50, 2)


def test_format_1_gets_a_patient_for_each_subject_and_the_dalhousie_rises():
    study = load_study(STORED / "study-1")
    assert (study.n_patients, study.rise_mm("V1", 2), study.ranking) == (30, 95, [])


def test_a_stored_study_of_format_2_opens_whole():
    """It was run on generated signals, given as a vest's files."""
    study = load_study(STORED / "study-2")
    assert (len(study.patients), study.n_patients, study.rise_mm("V2", 2)) == (18, 12, 67)
    assert study.settings.elimination == "compact"
    assert study.feature_label("p_amplitude") == "P amplitude"
    for name in TABLES[: TABLES.index("validation") + 1]:
        lines = (STORED / "study-2" / f"{name}.csv").read_text(encoding="utf-8").splitlines()
        assert len(getattr(study, name)) == len(lines) - 1 > 0
    assert (study.predictions[1]["label"], study.curve[-1]["n_features"]) == (1, 33)


def test_a_stored_study_of_format_3_opens_whole():
    """It was run on generated signals, given as a vest's files with a named site."""
    study = load_study(STORED / "study-3")
    judged = [(lead, move.name) for lead, move in study.features.judged]
    assert judged == [("V1", "V1,V2:up:45"), ("V2", "V1,V2:up:45"), ("V4", "low")]
    assert [(row["ics"], row["rise_mm"]) for row in study.best] == [(3, 45), (3, 45), (None, -50)]
    assert set(study.features.groups) == {"=first", "second"}
    for name in set(TABLES) - {"curve", "ranking"}:
        lines = (STORED / "study-3" / f"{name}.csv").read_text(encoding="utf-8").splitlines()
        assert len(getattr(study, name)) == len(lines) - 1 > 0


def test_the_rows_of_older_formats_name_their_move():
    assert {row["move"] for row in load_study(STORED / "study-1").best} == {"V1,V2:up:95"}
    assert {row["move"] for row in load_study(STORED / "study-2").curve} == {"V1,V2:up:67"}


def test_only_an_older_study_of_simulated_moves_is_said_to_flatter():
    assert "run it again" in load_study(STORED / "study-1").warnings[-1]
    assert load_study(STORED / "study-2").warnings == []


def test_tables_that_were_saved_on_windows_still_open(folder):
    for path in folder.glob("*.csv"):
        path.write_text(path.read_text("utf-8").rstrip(), encoding="utf-8-sig", newline="\r\n")
    assert load_study(folder).predictions == load_study(STORED / "study-2").predictions


@pytest.mark.parametrize("name", ["kept", "ranking", "predictions", "curve"])
def test_a_table_that_lost_its_last_row_is_refused(folder, name):
    path = folder / f"{name}.csv"
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:-1]))
    with pytest.raises(ReadError, match=f"{name}.csv does not have its"):
        load_study(folder)


def test_the_predictions_may_be_left_out(folder):
    (folder / "predictions.csv").unlink()
    assert load_study(folder).predictions == []


def test_a_newer_format_is_refused(folder):
    (folder / "study.json").write_text(json.dumps({"format_version": 4}), encoding="utf-8")
    with pytest.raises(ReadError, match=r"format version 4.*upgrade"):
        load_study(folder)


@pytest.mark.parametrize("name", ["study.json", "features.csv", "best.csv"])
def test_a_cut_off_file_is_refused(folder, name):
    content = (folder / name).read_bytes()
    (folder / name).write_bytes(content[: len(content) * 2 // 3])
    with pytest.raises(ReadError, match="damaged"):
        load_study(folder)


def test_another_folder_is_refused(tmp_path):
    with pytest.raises(ReadError, match="no finished study"):
        load_study(tmp_path)


def test_a_folder_that_cannot_be_written_is_refused(folder):
    for out in (folder / "best.csv", folder / "best.csv" / "below"):
        with pytest.raises(WriteError, match="--out"), holding(out):
            pass


def test_a_run_that_writes_nothing_leaves_no_folder(tmp_path):
    with holding(tmp_path / "new" / "study"):
        assert (tmp_path / "new" / "study").is_dir()
    assert not list(tmp_path.iterdir())


def test_a_run_that_is_killed_while_files_move_in_leaves_no_study(folder, monkeypatch):
    replace = Path.replace

    def killed(source, target):
        replace(source, target)
        raise SystemExit

    monkeypatch.setattr(Path, "replace", killed)
    with pytest.raises(SystemExit), replacing(folder) as scratch:
        for name in ("best.csv", "study.json"):
            shutil.copy(folder / name, scratch)
    with pytest.raises(ReadError, match="no finished study"):
        load_study(folder)


def test_an_interrupt_while_files_move_in_leaves_one_whole_study(folder, monkeypatch):
    replace = Path.replace

    def interrupted(source, target):
        replace(source, target)
        monkeypatch.undo()
        raise KeyboardInterrupt

    monkeypatch.setattr(Path, "replace", interrupted)
    names = ["best.csv", "features.csv", "study.json"]
    with pytest.raises(KeyboardInterrupt), replacing(folder) as scratch:
        for name in names:
            (scratch / name).write_bytes(b"new")
    assert {(folder / name).read_bytes() for name in names} == {b"new"}
    assert not (folder / "comparison.csv").exists()
