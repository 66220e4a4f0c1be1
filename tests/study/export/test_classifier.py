import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bspm_misplace import torso
from bspm_misplace.beats import median_beat
from bspm_misplace.core import ECG, STANDARD_LEADS, InputError, ReadError, SignalError
from bspm_misplace.features import feature_set
from bspm_misplace.study.evaluation.splits import as_rows
from bspm_misplace.study.export import load_classifier
from bspm_misplace.study.export.files import CARD, read_card
from bspm_misplace.study.folder import load_study
from tests.study.samples import STORED

SKOPS = STORED / "classifier-1.skops"


@pytest.fixture(params=["skops", "onnx"])
def stored(request):
    pytest.importorskip(request.param)
    return STORED / f"classifier-1.{request.param}"


def with_card(folder, **changes):
    with zipfile.ZipFile(folder / "model", "w") as archive:
        archive.writestr(CARD, json.dumps(read_card(SKOPS) | changes))
    return folder / "model"


def with_set(folder, name):
    columns = [column | {"feature_set": name} for column in read_card(SKOPS)["columns"]]
    return with_card(folder, columns=columns, feature_sets={name: {}})


def test_a_stored_classifier_of_format_1_predicts_as_it_did(stored):
    classifier = load_classifier(stored)
    assert (classifier.lead, classifier.ics, classifier.origin) == ("V1", 2, "generated")
    assert "V1 at the 2nd space" in classifier.describe()
    rows, _ = as_rows(load_study(STORED / "study-1").features.pairs("V1", 2))
    assert classifier.predict_proba(rows[:4])[:, 1] == pytest.approx(
        [0.133486, 0.907875, 0.059273, 0.959468], abs=1e-5
    )


def test_a_stored_classifier_of_format_2_predicts_and_flags_as_it_did(stored):
    classifier = load_classifier(stored.with_stem("classifier-2"))
    assert classifier.card["format_version"] == 2 and classifier.spaces == (2,)
    assert classifier.threshold == pytest.approx(0.756027, abs=1e-5) and not classifier.notes
    rows, _ = as_rows(load_study(STORED / "study-1").features.pairs("V1", 2))
    assert classifier.predict_proba(rows[:2])[:, 1] == pytest.approx([0.223647, 0.727214], abs=1e-5)


def test_a_stored_classifier_of_format_3_knows_its_move_and_predicts_as_it_did(stored):
    classifier = load_classifier(stored.with_stem("classifier-3"))
    assert (classifier.lead, classifier.move, classifier.rise_mm) == ("V5", "V4,V5,V6:down:50", -50)
    assert (classifier.ics, classifier.spaces, classifier.judges_height) == (None, (), False)
    assert len(classifier.card["training"]["sketches"]) == 30
    rows = np.outer([0.1, np.nan], np.ones(len(classifier.feature_names)))
    assert classifier.predict_proba(rows)[:, 1] == pytest.approx([0.000991, 0.510961], abs=1e-5)


@pytest.mark.parametrize("version", [1, 2])
def test_earlier_formats_get_the_name_of_their_move(version):
    classifier = load_classifier(STORED / f"classifier-{version}.skops")
    assert classifier.moves == ("V1,V2:up:95",) and classifier.judges_height


def test_columns_with_names_are_taken_by_name():
    classifier = load_classifier(SKOPS)
    rows, _ = as_rows(load_study(STORED / "study-1").features.pairs("V1", 2))
    frame = pd.DataFrame(rows, columns=classifier.feature_names)
    turned = frame.iloc[:, ::-1].assign(subject="anyone")
    for table in (turned, dict(turned), turned.to_records(), pd.DataFrame(rows)):
        np.testing.assert_allclose(classifier.predict_proba(table), classifier.predict_proba(rows))
    first = classifier.feature_names[0]
    for table, cause in (
        (frame.rename(columns={first: "other"}), f"lack the column '{first}'"),
        (pd.concat([frame, frame[[first]]], axis=1), "two columns named"),
        (frame.assign(**{first: "high"}), "table of numbers"),
    ):
        with pytest.raises(InputError, match=cause):
            classifier.predict_proba(table)


def test_format_1_keeps_one_half_and_says_so():
    classifier = load_classifier(SKOPS)
    assert classifier.threshold == 0.5 and "one half" in classifier.notes[0]


def test_a_stored_tree_of_format_1_is_read(tmp_path):
    model = read_card(SKOPS)["model"] | {"kept": [1] + [0] * 15, "kind": "leaves"}
    model["decider"] = {
        "above": [[-1e300], [0]],
        "up_to": [[0], [1e300]],
        "probabilities": [0, 0.8],
    }
    rows = np.array([[-1e9] * 16, [1e9] * 16])
    found = load_classifier(with_card(tmp_path, model=model)).predict_proba(rows)
    assert found[:, 1] == pytest.approx([0, 0.8])


def test_raising_the_lead_raises_the_probability():
    classifier = load_classifier(SKOPS)
    surfaces = [torso.expand(beat) for beat in torso.generated_beats(9, seed=5)]
    right = [classifier.probability_high(surface.to_ecg()) for surface in surfaces]
    high = [classifier.probability_high(surface.to_ecg(83, 85)) for surface in surfaces]
    assert np.mean(high) > np.mean(right) + 0.15


def test_only_a_needed_lead_must_be_there(tmp_path):
    classifier, beat = load_classifier(SKOPS), median_beat(torso.example_ecg())
    assert classifier.probability_high(beat.without(["V3"])) == classifier.probability_high(beat)
    with pytest.raises(SignalError, match="usable V1"):
        classifier.probability_high(beat.without(["V1"]))
    with pytest.raises(SignalError, match="heartbeat"):
        classifier.probability_high(ECG(np.zeros((12, 5000)), 500, STANDARD_LEADS))

    names = classifier.feature_names
    feature_set("asks")(lambda beat, lead: dict.fromkeys(names, beat.lead("V3").max()))
    feature_set("stacks")(lambda beat, lead: dict.fromkeys(names, beat.stack().max()))
    for name in ("asks", "stacks"):
        with pytest.raises(SignalError, match="usable V3"):
            load_classifier(with_set(tmp_path, name)).probability_high(beat.without(["V3"]))


def test_damage_is_refused_or_harmless(stored, tmp_path):
    content, path = stored.read_bytes(), tmp_path / "model"
    refused = 0
    for at in range(0, len(content), len(content) // 60):
        path.write_bytes(content[:at])
        with pytest.raises(ReadError):
            load_classifier(path)
        path.write_bytes(content[:at] + bytes([content[at] ^ 0x55]) + content[at + 1 :])
        try:
            assert read_card(path) == read_card(stored)  # A zip's dates have no checksum.
        except ReadError as error:
            assert "\n" not in str(error)
            refused += 1
    assert refused > 30


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@pytest.mark.parametrize("protocol", [0, 5])
def test_a_pickle_is_never_run(tmp_path, protocol):
    (tmp_path / "model.skops").write_bytes(pickle.dumps(Trap(tmp_path / "ran"), protocol))
    with pytest.raises(ReadError, match="it is a pickle"):
        load_classifier(tmp_path / "model.skops")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"format_version": 4}, "format version 4.*upgrade"),
        ({"moves": []}, "damaged"),
        ({"moves": [{"name": "x", "leads": ["V4"], "ics": None, "rises_mm": [5]}]}, "damaged"),
        ({"training": {"salt": "", "patients": [], "sketches": ["abcd"]}}, "damaged"),
        ({"lead": "V7"}, "damaged"),
        ({"threshold": 7}, "damaged"),
        ({"columns": []}, "damaged"),
        ({"model": {"kind": "os.system"}}, "damaged"),
    ],
)
def test_a_card_that_cannot_be_used_is_refused(tmp_path, changes, cause):
    with pytest.raises(ReadError, match=cause):
        load_classifier(with_card(tmp_path, **changes))


def test_its_feature_set_must_be_loaded_with_the_same_settings(tmp_path):
    with pytest.raises(InputError, match=r"'absent' is not loaded.*--plugin"):
        load_classifier(with_set(tmp_path, "absent"))
    feature_set("changed", settings={"version": 2})(lambda beat, lead: {"a": 1})
    with pytest.raises(InputError, match=r"'changed' has the settings"):
        load_classifier(with_set(tmp_path, "changed"))
