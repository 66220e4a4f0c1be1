from bspm_misplace.cli import main
from bspm_misplace.study.export import load_classifier
from tests.study.samples import STORED


def test_export_writes_a_classifier_and_describes_it(tmp_path, capsys):
    out = tmp_path / "any name"
    assert main(["export", str(STORED / "study-1"), "--out", str(out), "--ics", "any"]) == 0
    printed = capsys.readouterr().out
    assert load_classifier(out).describe() in printed and "Held-out sensitivity" in printed


def test_a_folder_without_a_study_gets_one_line(tmp_path, capsys):
    assert main(["export", str(tmp_path), "--out", str(tmp_path / "model")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "no finished study" in line
