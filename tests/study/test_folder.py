import json
import shutil
from pathlib import Path

import pytest

from bspm_misplace.core import ReadError, WriteError
from bspm_misplace.study.folder import load_study
from bspm_misplace.study.replacing import ensure_writable, replacing
from tests.study.samples import STORED


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED / "study-1", tmp_path / "study")


def test_a_stored_study_of_format_1_opens():
    study = load_study(STORED / "study-1")
    assert (study.record["format_version"], study.origin, study.protocol) == (
        1,
        "generated",
        "nested",
    )
    assert study.features.pairs("V1", 2).shape == (30, 2, 16)
    assert (len(study.accuracy), len(study.best)) == (50, 2)


def test_a_newer_format_is_refused(folder):
    (folder / "study.json").write_text(json.dumps({"format_version": 3}), encoding="utf-8")
    with pytest.raises(ReadError, match=r"format version 3.*upgrade"):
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
        with pytest.raises(WriteError, match="--out"):
            ensure_writable(out)


def test_an_interrupt_while_files_move_in_leaves_one_whole_study(folder, monkeypatch):
    (folder / "comparison.csv").touch()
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
