import math
import subprocess
import sys

import numpy as np
import pytest

from bspm_misplace.core import InputError
from bspm_misplace.features import (
    FeatureError,
    FeatureSet,
    feature_set,
    get_feature_set,
    known_feature_sets,
    load_plugin,
)
from tests.features.built import beat_of


def measure(function, keys=None, beat=None):
    return FeatureSet("mine", function, {}).measure(beat or beat_of(), "V1", "subject 7", keys)


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(InputError, match=r"'papr'.*paper, .*relations, .*shapes.*--plugin"):
        get_feature_set("papr")


def test_a_set_may_be_defined_again_unless_it_is_built_in():
    feature_set("again")(lambda beat, lead: {"a": 1})
    second = feature_set("again")(lambda beat, lead: {"a": 2})
    assert get_feature_set("again").function is second
    with pytest.raises(InputError, match="built in"):
        feature_set("paper")


@pytest.mark.parametrize("name", ["", "a+b", "a b", len])
def test_a_bad_name_is_refused(name):
    with pytest.raises(InputError, match="name"):
        feature_set(name)


def test_a_plugin_registers_its_sets_and_imports_its_neighbours(tmp_path):
    (tmp_path / "neighbour_of_plugin.py").write_text("VALUE = 3", encoding="utf-8")
    (tmp_path / "mine é.py").write_text(
        "import bspm_misplace as bm\nfrom neighbour_of_plugin import VALUE\n"
        "bm.feature_set('from-file')(lambda beat, lead: {'µ': VALUE})",
        encoding="utf-8",
    )
    assert load_plugin(tmp_path / "mine é.py") == ["from-file"]
    assert get_feature_set("from-file").measure(beat_of(), "V1", "") == {"µ": 3}


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("\nimport nowhere", "ModuleNotFoundError.*line 2"),
        ("def f(:", "SyntaxError"),
        ("raise SystemExit(3)", "SystemExit"),
        (None, "cannot read"),
    ],
)
def test_a_plugin_that_fails_to_import_is_named(tmp_path, source, cause):
    if source:
        (tmp_path / "broken.py").write_text(source, encoding="utf-8")
    with pytest.raises(FeatureError, match=cause) as caught:
        load_plugin(tmp_path / "broken.py")
    assert "broken.py" in str(caught.value)


def test_another_package_offers_sets_through_entry_points(tmp_path, monkeypatch):
    (tmp_path / "offering.py").write_text("def f(beat, lead): return {'a': 1}", encoding="utf-8")
    about = tmp_path / "offering-1.dist-info"
    about.mkdir()
    (about / "METADATA").write_text("Name: offering\nVersion: 1\n", encoding="utf-8")
    (about / "entry_points.txt").write_text(
        "[bspm_misplace.feature_sets]\nlost = nowhere:f\noffered = offering:f\n", encoding="utf-8"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert "offered" in known_feature_sets()
    assert get_feature_set("offered").measure(beat_of(), "V1", "") == {"a": 1}
    with pytest.raises(FeatureError, match=r"'lost'.*nowhere"):
        get_feature_set("lost")


@pytest.mark.parametrize(
    ("function", "keys", "cause"),
    [
        (lambda beat, lead: {"a": 1 / 0}, None, "ZeroDivisionError"),
        (lambda beat, lead: [1.0], None, "return a dict"),
        (lambda beat, lead: {}, None, "return a dict"),
        (lambda beat, lead: {"a": "1.5"}, None, "feature 'a', which is not a number"),
        (lambda beat, lead: {"a": beat.signals}, None, "feature 'a', which is not a number"),
        (lambda beat, lead: {"a": 1j}, None, "feature 'a', which is not a number"),
        (lambda beat, lead: {"a;b": 1}, None, "'a;b'"),
        (lambda beat, lead: {"b": 1}, ["a"], "lacks 'a', adds 'b'"),
    ],
)
def test_a_bad_set_is_named_with_the_subject_in_one_line(function, keys, cause):
    with pytest.raises(FeatureError, match=f"'mine' on subject 7.*{cause}") as caught:
        measure(function, keys)
    assert "\n" not in str(caught.value)


def test_numbers_of_any_type_come_in_the_order_of_the_keys():
    values = {"c": np.float32(2), "b": np.True_, "a": np.array(3), "d": None, "e": math.inf}
    found = measure(lambda beat, lead: values, list("abcde"))
    np.testing.assert_array_equal(list(found.values()), [3, 1, 2, np.nan, np.nan])


def test_a_set_cannot_alter_the_beat_for_the_next():
    beat = beat_of()
    measure(lambda beat, lead: {"a": beat.signals.fill(1)}, beat=beat)
    assert not beat.signals.any()


def test_features_and_loading_import_no_heavy_library():
    code = "import sys, bspm_misplace.features, bspm_misplace.study.export; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"sklearn", "skops", "matplotlib", "onnx"} & set(modules)
