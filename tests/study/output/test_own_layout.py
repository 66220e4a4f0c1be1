"""A vest's own spaces, millimetres and patients reach all that the study writes."""

import csv
import re

import numpy as np
import pytest
from matplotlib.text import Text

import bspm_misplace as bm
from bspm_misplace.cli import main
from bspm_misplace.study.output import figures

LAYOUT = """lead,ics,channel,rise_mm
RA,,1,
LA,,2,
LL,,3,
V1,4,4,0
V2,4,5,0
V1,2,6,61
V2,2,7,67
"""
NODES = [60, 50, 343, 169, 171, 83, 85]
DALHOUSIE_RISES = re.compile(r"\b(49|95|143) mm")


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """The folder, and each figure's text by its file's name. Ten patients have two maps each."""
    root, rng = tmp_path_factory.mktemp("vest"), np.random.default_rng(0)
    (root / "maps").mkdir()
    patients = ["source,patient,group"]
    for patient in range(10):
        surface = bm.expand(bm.example_ecg(seed=patient), seed=patient)
        signals = np.array([surface.node(node) for node in NODES])
        for visit in "ab":
            name = f"maps/Smith {patient}{visit}.npy"
            np.save(root / name, signals + rng.normal(0, 0.003, signals.shape))
            patients.append(f"{name},Smith {patient},{'young' if patient < 4 else 'old'}")
    (root / "layout.csv").write_text(LAYOUT, encoding="utf-8")
    (root / "patients.csv").write_text("\n".join(patients), encoding="utf-8")
    drawn = {}

    def read(figure, path):
        drawn[path.stem] = "\n".join(one.get_text() for one in figure.findobj(Text))

    options = "--maps maps --fs 500 --units mV --layout layout.csv --patients patients.csv"
    options += " --rankers mifs --classifiers logistic --elimination compact --jobs 1"
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(root)
        patch.setattr(figures, "save", read)
        assert main(["reproduce", *options.split()]) == 0
    return root / "study", drawn


def test_every_table_has_the_layouts_space_and_millimetres(written):
    folder, _ = written
    for name in ("accuracy", "best", "kept", "ranking", "groups", "predictions", "curve"):
        with (folder / f"{name}.csv").open(encoding="utf-8") as file:
            places = {(row["lead"], row["ics"], row["rise_mm"]) for row in csv.DictReader(file)}
        assert places == {("V1", "2", "61"), ("V2", "2", "67")}
    assert bm.load_study(folder).rise_mm("V2", 2) == 67


def test_every_page_and_figure_has_them_with_the_count_of_patients(written):
    folder, drawn = written
    pages = [(folder / f"table2.{kind}").read_text(encoding="utf-8") for kind in ("md", "tex")]
    assert len(drawn) == 8
    for text in [*pages, *drawn.values()]:
        words = " ".join(text.split())
        assert "61 mm" in words and "67 mm" in words and not DALHOUSIE_RISES.search(words)
        assert "20 body surface maps of 10 patients" in words
        assert "taken to be recorded" in words
        assert "Smith" not in words


def test_a_patients_maps_are_tested_in_one_fold_and_counted_once(written):
    study = bm.load_study(written[0])
    nested = [row for row in study.predictions if row["protocol"] == "nested"]
    assert len({(row["patient"], row["fold"]) for row in nested}) == 10
    counts = {
        row["group"]: (row["n_tested"], row["n_tested_patients"])
        for row in study.groups
        if row["protocol"] == "nested"
    }
    assert counts == {"young": (8, 4), "old": (12, 6)}


def test_the_table_of_our_models_is_written_and_read_back(written):
    folder, _ = written
    assert {row["n_patients"] for row in bm.load_study(folder).validation} <= {0, 10}
    assert "20 maps of 10 patients" in (folder / "validation.md").read_text(encoding="utf-8")
