"""Exported classifiers on a second cohort."""

import csv
import json

import numpy as np
import pytest
from scipy.stats import binomtest
from sklearn.metrics import roc_auc_score

import bspm_misplace as bm
from bspm_misplace import torso
from bspm_misplace.study.analysis.overlap import sketch_of, training_cohort, with_training
from tests.command import refusal, run
from tests.io.maps.vests import FS, LAYOUT, noisy, person, save_layout, vest
from tests.study.data.own import patients_table, saved
from tests.study.samples import STORED, small

TRAINING, OTHERS = range(12), range(20, 32)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A classifier of V2 on a vest, with the maps that trained it and those of other people."""
    folder = tmp_path_factory.mktemp("external")
    save_layout(folder)
    saved(folder / "first", map(vest, TRAINING))
    saved(folder / "second", map(vest, OTHERS))
    patients = patients_table(folder / "first.csv", ((f"{n:02}", f"Smith {n}") for n in TRAINING))
    study = small(**on_vest(folder, "first"), patients=patients, features="shapes", ics=2)
    bm.export_classifier(study, folder / "v2.skops")
    return folder


def on_vest(folder, name):
    return {"maps": folder / name, "layout": folder / "layout.csv", "fs": FS, "jobs": 1}


def about_training(result):
    return [warning for warning in result.warnings if "training" in warning]


def test_the_scores_are_those_of_the_classifier_at_its_threshold(folder):
    result = bm.validate(folder / "v2.skops", **on_vest(folder, "second"))
    study = small(**on_vest(folder, "second"), features="shapes", ics=2, protocol="paper")
    classifier = bm.load_classifier(folder / "v2.skops")
    pairs = study.features.pairs("V2", 2)
    right, moved = (classifier.predict_proba(pairs[:, side])[:, 1] for side in (0, 1))
    (row,) = result.external
    assert (row["lead"], row["ics"], row["move"]) == ("V2", 2, "V1,V2:up:90")
    assert abs(classifier.threshold - 0.5) > 0.01
    for name, hits in (
        ("sensitivity", moved > row["threshold"]),
        ("specificity", right <= row["threshold"]),
    ):
        exact = binomtest(int(hits.sum()), 12).proportion_ci()
        found = [row[name + end] for end in ("", "_low", "_high")]
        assert found == pytest.approx([hits.mean(), *exact], abs=1e-5)
    assert row["auc"] == pytest.approx(
        roc_auc_score([0] * 12 + [1] * 12, [*right, *moved]), abs=1e-6
    )
    scores = [one["score"] for one in result.predictions]
    assert scores == pytest.approx(np.column_stack([right, moved]).ravel(), abs=1e-6)
    assert not about_training(result)


def test_repeats_of_a_patient_do_not_narrow_the_intervals(folder, tmp_path):
    twice = saved(tmp_path / "twice", [vest(number) for number in OTHERS for _ in "ab"])
    (once,), (repeated,) = (
        bm.validate(folder / "v2.skops", **on_vest(folder, maps)).external
        for maps in ("second", twice)
    )
    assert (repeated["n_tested"], repeated["n_tested_patients"]) == (24, 12)
    for column in ("sensitivity_low", "specificity_low", "auc_low"):
        assert repeated[column] == pytest.approx(once[column], abs=1e-5)


def test_a_training_patient_is_found_by_their_beat_under_any_name(folder, tmp_path):
    again = [noisy(1.3 * vest(number), 0.003) for number in (3, 4)]
    maps = saved(tmp_path / "maps", [*map(vest, OTHERS), *again])
    result = bm.validate(folder / "v2.skops", **on_vest(folder, maps))
    assert "2 of these 14 patients in its training (nearly the same beat)" in result.warnings[0]
    assert {row["subject"] for row in result.predictions if row["shared"]} == {"12.npy", "13.npy"}


def test_a_training_patient_is_found_by_name_which_the_export_does_not_hold(folder, tmp_path):
    rows = [(f"{n:02}", "SMITH 7" if n == 0 else f"Jones {n}") for n in range(12)]
    patients = patients_table(tmp_path / "patients.csv", rows)
    result = bm.validate(folder / "v2.skops", **on_vest(folder, "second"), patients=patients)
    assert "1 of these 12 patients in its training (the same name)" in result.warnings[0]
    assert "smith" not in json.dumps(bm.load_classifier(folder / "v2.skops").card).lower()


def test_files_that_are_only_numbered_alike_are_noted_and_not_warned_of():
    first, second = (
        [sketch_of(beat) for beat in torso.generated_beats(30, seed)] for seed in (1, 2)
    )
    names = [f"{number}.npy" for number in range(30)]
    training = training_cohort(names, {"fingerprint": "abc", "sketches": first})
    found = with_training({"training": training, "origin": "recorded"}, names, second, False)
    assert not found.warnings and not found.is_shared.any() and "named like 30" in found.notes[0]


def test_an_earlier_format_is_scored_and_says_what_it_cannot_tell():
    result = bm.validate(STORED / "classifier-2.skops", maps=[*map(person, range(4))], jobs=1)
    assert [row["ics"] for row in result.external] == [2] and not about_training(result)
    (warning,) = with_training({"origin": "recorded"}, ["a"], ["0" * 128], False).warnings
    assert "earlier release" in warning


def test_a_vests_rise_is_simulated_at_its_own_millimetres(folder):
    ecgs = torso.generated_beats(4, seed=9)
    (row,) = bm.validate(folder / "v2.skops", ecgs=ecgs, jobs=1).external
    assert (row["move"], row["ics"], row["origin"]) == ("V1,V2:up:90", None, "expanded")


def test_a_classifiers_scores_do_not_depend_on_the_others(folder):
    ecgs, models = torso.generated_beats(4, seed=9), [STORED / "classifier-3.skops"]
    alone = bm.validate(models, ecgs=ecgs, jobs=1).predictions
    assert bm.validate([*models, folder / "v2.skops"], ecgs=ecgs, jobs=1).predictions[:8] == alone


def test_the_command_takes_several_models_and_leaves_a_studys_files(folder, tmp_path, capsys):
    models = [folder / "v2.skops", tmp_path / "=1+1 <b>"]
    models[1].write_bytes((STORED / "classifier-3.skops").read_bytes())
    layout = save_layout(tmp_path, LAYOUT.replace("rise_mm", "rise_mm,move") + "V5,,20,,low\n")
    (tmp_path / "best.csv").write_text("a study's")
    words = ["validate", *models, "--maps", folder / "second", "--layout", layout, "--fs", FS]
    words += ["--out", tmp_path, "--jobs", 1]
    assert "trained on V4,V5,V6:down:50, which this cohort has no sites" in refusal(capsys, *words)
    assert "judges V2, which no --move" in refusal(capsys, *words, "--move", "low")
    code, out, _ = run(capsys, *words, "--move", "low", "V1,V2:up:45")
    with (tmp_path / "external.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [(row["lead"], row["ics"], row["move"]) for row in rows] == [
        ("V2", "3", "V1,V2:up:45"),
        ("V5", "", "low"),
    ]
    assert code == 0 and not rows[1]["model"].startswith("=") and (tmp_path / "best.csv").exists()
    page, latex = ((tmp_path / f"external.{kind}").read_text("utf-8") for kind in ("md", "tex"))
    assert all(f"{float(rows[0]['auc']):.3f} (" in text for text in (out, page, latex))
    assert "<b>" not in page


@pytest.mark.parametrize(
    ("models", "options", "cause"),
    [
        (STORED / "classifier-2.skops", {}, "give --maps or --ecgs"),
        ([], {"maps": []}, "one or more exported classifiers"),
        (3, {"maps": []}, "one or more exported classifiers"),
        (STORED / "classifier-2.skops", {"maps": [person(0)]}, "at least 2"),
    ],
)
def test_bad_input_is_refused(models, options, cause):
    with pytest.raises(bm.InputError, match=cause):
        bm.validate(models, **options, jobs=1)
