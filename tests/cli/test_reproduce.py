import csv
import inspect

import pytest

from bspm_misplace.cli import build_parser, main
from bspm_misplace.study.reproduce import reproduce

PLUGIN = """import bspm_misplace as bm

@bm.feature_set("plugged")
def plugged(beat, lead):
    return {"peak": float(beat.lead(lead).max())}
"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_both_protocols_have_150_cells_and_the_best_are_printed(tmp_path, capsys):
    (tmp_path / "mine.py").write_text(PLUGIN, encoding="utf-8")
    options = "--subjects 10 --plugin mine.py --features plugged --jobs 1"
    assert main(["reproduce", *options.split()]) == 0
    printed = capsys.readouterr()
    assert "Data: generated" in printed.out
    assert printed.out.count("72.8") == 2
    assert "classifiers" in printed.err
    with (tmp_path / "study" / "accuracy.csv").open(encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    assert ",".join(header).startswith(
        "protocol,lead,ics,ranker,classifier,accuracy,sensitivity,specificity,ci_low,ci_high,"
        "n_features,features,"
    )
    assert len({tuple(row[:5]) for row in rows}) == len(rows) == 300


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--maps .", "is empty"),
        ("--ecgs nowhere", "nowhere"),
        ("--subjects 4", "too few subjects"),
        ("--features papr", "paper"),
        ("--plugin nowhere.py", "nowhere.py"),
        ("--classifiers forest", "logistic, "),
        ("--rankers chi2", "jmi, "),
        ("--fs 500", "--maps or --ecgs"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(tmp_path, capsys, options, cause):
    assert main(["reproduce", "--jobs", "1", *options.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not list(tmp_path.iterdir())


def test_python_takes_every_option_of_the_command():
    options = vars(build_parser().parse_args(["reproduce"])).keys() - {"run"}
    assert options == inspect.signature(reproduce).parameters.keys() - {"progress"}
