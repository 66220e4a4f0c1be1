import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import brier_score_loss

import bspm_misplace as bm
from bspm_misplace.core import InputError, MissingExtraError, WriteError
from bspm_misplace.study.evaluation.splits import as_rows
from bspm_misplace.study.export.exporting import export_classifier
from bspm_misplace.study.export.refit import Recipe, refit
from bspm_misplace.study.folder import load_study
from bspm_misplace.study.settings import CLASSIFIERS
from tests.study.samples import STORED, random_pairs, small

STUDY = load_study(STORED / "study-1")


def refitted(pairs, classifier):
    return refit(pairs, np.arange(len(pairs)), Recipe("jmi", classifier, STUDY.settings))


def study_of(pairs, patients=None):
    """The stored study, with other subjects in its feature table."""
    names = [str(number) for number in range(len(pairs))]
    table = replace(
        STUDY.features,
        subjects=names,
        groups=[""] * len(names),
        patients=patients or names,
        values=pairs[:, None, ::-1],
    )
    return replace(STUDY, features=table)


# Each reader is a function from a file and rows to probabilities, run in a new process.
READERS = {
    "ours": """
from bspm_misplace.study.export import load_classifier
read = lambda path, rows: load_classifier(path).predict_proba(rows)""",
    "skops": """
sys.modules["bspm_misplace"] = None
import skops.io
def read(path, rows):
    asked = skops.io.get_untrusted_types(file=path)
    assert all(name.startswith(("sklearn.", "numpy.")) for name in asked), asked
    return skops.io.load(path, trusted=asked).predict_proba(rows)""",
    "onnxruntime": """
sys.modules["bspm_misplace"] = sys.modules["sklearn"] = sys.modules["onnx"] = None
from onnxruntime import InferenceSession
read = lambda path, rows: InferenceSession(path).run(["probabilities"], {"features": rows})[0]""",
}
SCRIPT = """import json, sys, numpy
{}
rows = numpy.load(sys.argv[1])
print(json.dumps([read(path, rows).tolist() for path in sys.argv[2:]]))"""


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    """Each classifier in both formats, under names that tell nothing, and what it must predict."""
    pytest.importorskip("onnxruntime")
    folder = tmp_path_factory.mktemp("exported")
    pairs = STUDY.features.pairs("V1", 2)
    rng = np.random.default_rng(0)
    rows = (as_rows(pairs)[0] * rng.normal(1, 0.2, (60, 16))).astype(np.float32)
    rows[rng.random(rows.shape) < 0.05] = np.nan
    np.save(folder / "rows.npy", rows)
    expected = []
    for name in CLASSIFIERS:
        for kind in ("skops", "onnx"):
            out = folder / f"{kind}-{name}.bin"
            export_classifier(STUDY, out, format=kind, ranker="jmi", classifier=name)
        expected.append(refitted(pairs, name)[0].predict_proba(rows.astype(float)))
    return folder, expected


@pytest.mark.parametrize(
    ("reader", "kinds"), [("ours", "skops onnx"), ("skops", "skops"), ("onnxruntime", "onnx")]
)
def test_each_classifier_predicts_the_same_in_a_new_process(exported, reader, kinds):
    folder, expected = exported
    paths = [folder / f"{kind}-{name}.bin" for kind in kinds.split() for name in CLASSIFIERS]
    command = [sys.executable, "-c", SCRIPT.format(READERS[reader]), folder / "rows.npy", *paths]
    found = json.loads(subprocess.check_output(command))
    np.testing.assert_allclose(found, expected * len(kinds.split()), atol=1e-5)
    assert np.ptp(np.array(expected)[..., 1], axis=1).min() > 0.1


@pytest.mark.parametrize("classifier", ["fine_tree", "quadratic_svm"])
def test_probabilities_are_calibrated_on_new_subjects(classifier):
    train, test = np.split(random_pairs(2300, shift=0.7), [300])
    rows, labels = as_rows(test)
    high = refitted(train, classifier)[1].probability(rows)
    assert high[high > 0.5].mean() == pytest.approx(labels[high > 0.5].mean(), abs=0.06)
    assert brier_score_loss(labels, high) < 0.24


@pytest.mark.parametrize("classifier", ["logistic", "coarse_tree", "fine_tree"])
def test_the_threshold_keeps_its_specificity_on_new_subjects(classifier, tmp_path):
    train, test = np.split(random_pairs(2400, n_features=16, shift=0.7), [400])
    export_classifier(study_of(train), tmp_path / "model", ranker="jmi", classifier=classifier)
    loaded = bm.load_classifier(tmp_path / "model")
    flagged = loaded.predict_proba(as_rows(test)[0])[:, 1] > loaded.threshold
    assert flagged[::2].mean() < 0.075
    if classifier == "logistic":
        held_out = loaded.card["held_out"]
        assert held_out["specificity"] == pytest.approx(0.95, abs=0.015)
        assert held_out["sensitivity"] == pytest.approx(flagged[1::2].mean(), abs=0.07)


def too_coarse_for_a_tree():
    """An eighth of the right leads share the moved leads' range, so every leaf holds too many."""
    pairs = random_pairs(300, n_features=16, shift=0)
    pairs[:, 1, 0] += 6
    pairs[::8, 0, 0] += 6
    study = study_of(pairs)
    rows = [row | {"accuracy": float(row["classifier"] == "coarse_tree")} for row in study.accuracy]
    best = [row | {"classifier": "coarse_tree"} for row in study.best]
    return replace(study, accuracy=rows, best=best), pairs


def test_the_card_claims_no_more_than_the_exported_tree_finds(tmp_path):
    study, pairs = too_coarse_for_a_tree()
    exported = export_classifier(study, tmp_path / "model", classifier="coarse_tree")
    assert not (exported.predict_proba(pairs[:, 1])[:, 1] > exported.threshold).any()
    assert exported.card["held_out"]["sensitivity"] == 0
    assert "it flags nothing" in " ".join(exported.advice())


def test_a_best_classifier_that_would_flag_nothing_gives_way(tmp_path):
    study, pairs = too_coarse_for_a_tree()
    exported = export_classifier(study, tmp_path / "model")
    assert exported.card["passed_over"][0] == "coarse_tree"
    assert (exported.predict_proba(pairs[:, 1])[:, 1] > exported.threshold).any()
    assert "coarse_tree was more accurate, but flags nothing" in " ".join(exported.advice())


def test_copies_of_a_patient_do_not_flatter_the_stored_sensitivity(tmp_path):
    no_signal = random_pairs(30, n_features=16, shift=0).repeat(5, axis=0)
    study = study_of(no_signal, [str(number // 5) for number in range(150)])
    card = export_classifier(study, tmp_path / "model", classifier="quadratic_svm").card
    assert card["held_out"]["sensitivity"] < 0.3 and card["n_patients"] == 30


@pytest.fixture(scope="module")
def comparison():
    """A set that tells the height, joined with one that is only noise."""
    noise = np.random.default_rng(0)
    bm.feature_set("static")(lambda beat, lead: dict(enumerate_names(noise.normal(size=40))))
    options = {"rankers": ["entropy"], "classifiers": ["logistic"], "jobs": 1, "out": None}
    sets = ["relations", "static"]
    return bm.reproduce(subjects=45, features=sets, lead="V2", protocol="nested", **options)


def enumerate_names(values):
    return ((f"x{number}", value) for number, value in enumerate(values))


def test_any_space_and_one_set_of_a_comparison(comparison, tmp_path):
    exported = export_classifier(comparison, tmp_path / "model", ics="any", features=["relations"])
    assert (exported.spaces, exported.ics, exported.rise_mm) == ((1, 2, 3), 3, 49)
    assert [found.name for found in exported.feature_sets()] == ["relations"]
    assert "1st, 2nd or 3rd space" in exported.describe() and exported.card["better_set"] is None
    assert exported.probability_high(bm.example_ecg("V1-V2-high")) > exported.threshold
    with pytest.raises(InputError, match="one of relations, static; got 'shapes'"):
        export_classifier(comparison, tmp_path / "model", features="shapes")


def test_by_default_it_learns_every_rise(comparison, tmp_path):
    exported = export_classifier(comparison, tmp_path / "model", features="relations")
    assert exported.moves == ("V1,V2:up:143", "V1,V2:up:95", "V1,V2:up:49")
    assert "--ics any" not in " ".join(exported.advice())


@pytest.fixture(scope="module")
def moved():
    moves = ["V1,V2:up:70", "V3:at:V2", "V4,V5,V6:down:50"]
    return small(features="relations", move=moves, lead=None, ics=None, protocol="nested")


def test_any_move_is_exported_and_check_takes_only_rises(moved, tmp_path):
    exported = export_classifier(moved, tmp_path / "v5", move="v6,v5,v4:down:50", lead="V5")
    assert (exported.lead, exported.ics, exported.rise_mm) == ("V5", None, -50)
    assert "V5 under the move V4,V5,V6:down:50" in exported.describe()
    assert 0 < bm.load_classifier(tmp_path / "v5").probability_high(bm.example_ecg()) < 1
    with pytest.raises(InputError, match=r"V4,V5,V6:down:50.*only those for raised V1 and V2"):
        bm.check(bm.example_ecg(), height_model=tmp_path / "v5")
    assert export_classifier(moved, tmp_path / "v3", move="V3:at:V2").rise_mm is None

    raised = export_classifier(moved, tmp_path / "raised")
    assert (raised.move, raised.ics, raised.judges_height) == ("V1,V2:up:70", None, True)
    raised.threshold = 0
    assert bm.check(bm.example_ecg(), height_model=raised).height[raised.lead].rise_mm == 70


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"move": "V4:up:9"}, "one of V1,V2:up:70; V3:at:V2; V4,V5,V6:down:50; got"),
        ({"move": "V3:at:V2", "ics": 3}, "leave one out"),
        ({"move": "V3:at:V2", "lead": "V5"}, "must be one of V4,V5,V6:down:50"),
        ({"ics": 3}, "one of any; got 3"),
        ({"ics": "any", "lead": "V5"}, "use --move"),
    ],
)
def test_a_move_that_the_study_lacks_is_refused(moved, tmp_path, options, cause):
    with pytest.raises(InputError, match=cause):
        export_classifier(moved, tmp_path / "model", **options)


def test_the_network_on_the_waveform_is_the_same_in_both_formats(tmp_path):
    runtime = pytest.importorskip("onnxruntime")
    study = small(features="waveform", classifiers="network", rankers=None, elimination="none")
    rows = as_rows(study.features.pairs("V2", 1))[0].astype(np.float32)
    ours = export_classifier(study, tmp_path / "skops")
    export_classifier(study, tmp_path / "onnx", format="onnx")
    label, both = runtime.InferenceSession(tmp_path / "onnx").run(None, {"features": rows})
    expected = ours.predict_proba(rows)
    np.testing.assert_allclose(both, expected, atol=1e-5)
    np.testing.assert_allclose(bm.load_classifier(tmp_path / "onnx").predict_proba(rows), expected)
    assert label[1::2].mean() > 0.5 > 0.2 > label[::2].mean()


def test_it_says_what_it_will_miss_and_which_set_did_better(comparison, tmp_path):
    exported = export_classifier(comparison, tmp_path / "model", ics=1)
    for row, found in zip(exported.card["held_out"]["by_space"], (0.9, 0.5, 0.4), strict=True):
        row["sensitivity"] = found
    advice = " ".join(exported.advice())
    assert "It will miss most rises of 49 mm (3rd space)" in advice and "--ics any" in advice
    assert "rises of 95 mm" not in advice
    advice = " ".join(export_classifier(comparison, tmp_path / "model", ics=3).advice())
    assert "--features relations" in advice


def test_the_best_is_by_nested_where_it_was_run_and_the_file_says_so(tmp_path):
    paper, nested = STUDY.best
    card = export_classifier(STORED / "study-1", tmp_path / "best").card
    assert (card["ranker"], card["classifier"]) == (nested["ranker"], nested["classifier"])
    assert card["scores"].items() <= nested.items()
    assert (card["origin"], card["format_version"]) == ("generated", 3)
    assert card["feature_sets"]["paper"]["wavelet"] == "sym4"
    assert {"scikit-learn", "skops", "bspm-misplace"} <= card["versions"].keys()

    settings = STUDY.record["settings"] | {"protocols": ["paper"]}
    only_paper = replace(STUDY, record=STUDY.record | {"settings": settings}, best=[paper])
    assert export_classifier(only_paper, tmp_path / "best").card["scores"].items() <= paper.items()


def test_bad_choices_are_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"lead.*one of V1; got 'V2'"):
        export_classifier(STUDY, tmp_path / "model", lead="V2")
    with pytest.raises(WriteError, match="part of the study"):
        export_classifier(tmp_path, tmp_path / "best.csv")
    monkeypatch.setitem(sys.modules, "onnx", None)
    with pytest.raises(MissingExtraError, match="onnx"):
        export_classifier(STUDY, tmp_path / "model", format="onnx")
    assert not list(tmp_path.iterdir())
