"""The tables of every cell's predictions, of the learning curve and of effects, and their files."""

import csv
from itertools import product

import numpy as np
import pandas as pd
import pytest

import bspm_misplace as bm
from bspm_misplace.beats import single_beat
from bspm_misplace.study.evaluation import learning
from bspm_misplace.study.evaluation.protocols import evaluate_split
from bspm_misplace.study.folder import TABLES
from bspm_misplace.torso import generated_beats
from tests.io.maps.vests import FS, save_layout, vest
from tests.study.data.own import saved
from tests.study.samples import small

METHODS = {"rankers": ["jmi", "entropy"], "classifiers": ["coarse_tree", "logistic"]}


@pytest.fixture(autouse=True)
def without_figures(monkeypatch):
    monkeypatch.setattr("bspm_misplace.study.reproduce.write_views", lambda *_: None)


@pytest.fixture(scope="module")
def study():
    return small(subjects=45, ics=3, learning_curve=True, **METHODS)


def test_every_cell_has_the_predictions_behind_its_accuracy(study):
    cells = pd.DataFrame(study.cell_predictions)
    assert list(cells) == [*study.predictions[0], "compared"]
    cells["correct"] = cells.label == cells.predicted
    found = cells.groupby(["protocol", "ranker", "classifier"], sort=False).correct.mean()
    assert found.tolist() == pytest.approx([row["accuracy"] for row in study.accuracy], abs=1e-6)
    every = {tuple(row.values())[:-1] for row in study.cell_predictions}
    assert {tuple(row.values()) for row in study.predictions} < every


def test_the_marked_predictions_give_the_paired_differences(study):
    cells = pd.DataFrame(study.cell_predictions).query("compared == 1")
    accuracy = (cells.label == cells.predicted).groupby([cells.protocol, cells.classifier]).mean()
    assert len(cells) == 2 * len(study.predictions) and len(study.pairs) == 2
    for row in study.pairs:
        own, other = (accuracy[row["protocol"], row[key]] for key in ("classifier", "versus"))
        assert row["difference"] == pytest.approx(own - other, abs=1e-6)


def test_the_cells_are_indexed_as_a_list_is(study):
    cells, rows = study.cell_predictions, list(study.cell_predictions)
    assert cells == rows != rows[1:]
    assert [cells[0], cells[-1], *cells[29:32]] == [rows[0], rows[-1], *rows[29:32]]
    with pytest.raises(IndexError):
        cells[len(rows)]


def test_without_elimination_no_ranker_runs_and_all_features_stay():
    bm.ranker("raising")(lambda X, y: 1 / 0)
    for classifiers in (["logistic"], METHODS["classifiers"]):
        study = small(elimination="none", rankers="raising", classifiers=classifiers)
        assert {(row["ranker"], row["n_features"]) for row in study.accuracy} == {("none", 3)}
        assert (len(study.accuracy), study.ranking) == (2 * len(classifiers), [])


def test_the_learning_curve_ends_at_the_best_result(study):
    assert [row["n_patients"] for row in study.learning] == [4, 7, 13, 18, 27, 36]
    last, best = study.learning[-1], study.best[-1]
    assert all(last[key] == best[key] for key in ("protocol", "accuracy", "ci_low", "auc", "move"))
    assert small().learning == []


def test_the_learning_curve_draws_whole_patients_and_never_tested_ones(tmp_path, monkeypatch):
    sizes = []

    def checked(pairs, patients, split, *arguments):
        train = patients[split.train]
        assert set(np.bincount(train)) <= {0, 2} and not set(train) & set(patients[split.test])
        sizes.append(len(set(train)))
        return evaluate_split(pairs, patients, split, *arguments)

    monkeypatch.setattr(learning, "evaluate_split", checked)
    maps = [bm.expand(beat) for beat in generated_beats(15) for _ in range(2)]
    rows = small(maps=maps, learning_curve=True).learning
    assert sizes == [row["n_patients"] for row in rows[:-1] for _ in range(5)] != []


def test_effects_are_the_patterns_that_come_and_go():
    maps = [bm.expand(beat) for beat in generated_beats(30)]
    right, moved = (
        [bm.patterns(single_beat(one.at_space(ics), one.waves)) for one in maps] for ics in (4, 1)
    )
    rows = small(maps=maps, protocol="paper").effects
    for row in rows:
        shown = np.array([[row["pattern"] in one for one in side] for side in (right, moved)])
        assert row["made"] == pytest.approx(np.mean(shown[1] > shown[0]), abs=1e-6)
        assert row["hidden"] == pytest.approx(np.mean(shown[1] < shown[0]), abs=1e-6)
        assert row["made_low"] <= row["made"] < row["made_high"]
    assert max(row["made"] for row in rows) > 0.1
    assert {(row["group"], row["ics"], row["origin"]) for row in rows} == {("all", 1, "expanded")}


def test_the_groups_effects_add_up_to_the_whole_cohorts(study):
    effects = pd.DataFrame(study.effects).pivot(index="pattern", columns="group", values="made")
    assert set(effects) == {"all", "normal", "hypertrophy", "infarct"} and effects["all"].any()
    np.testing.assert_allclose(effects.drop(columns="all").mean(axis=1), effects["all"], atol=1e-5)


def test_names_stay_text_in_every_file_and_are_read_back_unchanged(tmp_path):
    names = ["=1+1", "+2", "-3", "@SUM(A1)", "'=quoted", "None of", "1e5", '=A1&",;"', "é\nà"]
    keys = ["=key", "move", "patient"]
    bm.feature_set("odd", labels={"move": "+label"})(
        lambda beat, lead: {key: beat.lead(lead)[200 + 20 * n] for n, key in enumerate(keys)}
    )
    maps = saved(tmp_path / "maps", map(vest, range(12)))
    (maps / "00.npy").rename(maps / "=0.npy")
    with (table := tmp_path / "p.csv").open("w", encoding="utf-8", newline="") as file:
        people = [*names, "a", "b", "c"]
        rows = zip(sorted(path.name for path in maps.iterdir()), people, 3 * names[:4], strict=True)
        csv.writer(file).writerows([("source", "patient", "group"), *rows])
    options = {"maps": maps, "fs": FS, "layout": save_layout(tmp_path), "patients": table, "ics": 3}
    out = tmp_path / "out"
    study = small(features=["odd", "three"], learning_curve=True, out=out, **options | METHODS)
    assert set(names[:4]) == set(study.features.groups) < set(study.patients)

    for path in out.glob("*.csv"):
        with path.open(encoding="utf-8", newline="") as file:
            risky = {cell for line in csv.reader(file) for cell in line if cell[:1] in [*"=+-@"]}
        assert all(cell[0] == "-" and float(cell) < 0 and cell != "-3" for cell in risky), path
    loaded = bm.load_study(out)
    for name in TABLES:
        assert getattr(loaded, name) == getattr(study, name), name
    for name in ("subjects", "groups", "patients", "names"):
        assert getattr(loaded.features, name) == getattr(study.features, name)
    features = pd.read_csv(out / "features.csv", keep_default_na=False)
    assert features.patient.nunique() == 12 and set(features.move) == {"V1,V2:up:45", ""}


def test_a_study_of_unlike_leads_and_moves_is_read_back_whole(tmp_path):
    moves = ["V1,V2:up:49", "V4,V5:down:50"]
    options = {"features": ["three", "relations"], "protocol": "paper", "compare": False}
    study = small(lead=None, ics=None, move=moves, elimination="compact", out=tmp_path, **options)
    loaded = bm.load_study(tmp_path)
    assert vars(loaded) | {"features": None} == vars(study) | {"features": None}
    for (lead, move), sets in product(study.features.judged, [None, ["relations"]]):
        pairs = (one.features.pairs(lead, move.name, sets) for one in (loaded, study))
        np.testing.assert_array_equal(*pairs)
    assert len(pd.read_csv(tmp_path / "features.csv")) == 15 * 4 * 2
