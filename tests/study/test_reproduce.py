import threading
from itertools import count
from unittest.mock import Mock

import numpy as np
import pytest

from bspm_misplace.core import InputError
from bspm_misplace.features import feature_set
from bspm_misplace.study import run
from bspm_misplace.study.evaluation.protocols import run_split
from bspm_misplace.study.folder import load_study
from bspm_misplace.study.output import figures, text
from bspm_misplace.study.reproduce import reproduce
from tests.study.samples import QUICK, random_maps

MAPS = random_maps(15)
LOCK = threading.Lock()  # A notebook's function may hold what no worker can be sent.


@feature_set("depth")
def depth(beat, lead):
    with LOCK:
        return {"depth": beat.lead(lead).min(), "gappy": None if beat.lead("V6")[0] > 0 else 1}


@feature_set("unmoved")
def unmoved(beat, lead):
    return {"v6": beat.lead("V6").min()}


def small(**options):
    return reproduce(**{"maps": MAPS, "features": "depth", "out": None} | QUICK | options)


def stop_after(monkeypatch, n_splits):
    """Returns the counter of splits that are run."""
    calls = count()

    def counted(*arguments):
        if next(calls) == n_splits:
            raise KeyboardInterrupt
        return run_split(*arguments)

    monkeypatch.setattr(run, "run_split", counted)
    return calls


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    out = tmp_path_factory.mktemp("study") / "new folder é"
    return small(features=["unmoved", "depth"], out=out), out


def test_nested_scores_chance_where_the_nodes_say_nothing_of_position():
    study = small(maps=random_maps(150, effect=0), features="paper", lead=None)

    def mean(rows, protocol):
        return np.mean([row["accuracy"] for row in rows if row["protocol"] == protocol])

    chance = pytest.approx(0.5, abs=3 * 0.5 / np.sqrt(600))
    assert mean(study.best, "nested") == chance
    assert mean(study.accuracy, "nested") == chance
    assert mean(study.best, "paper") > 0.55  # Choosing by the test score finds skill in noise.


def test_the_same_seed_gives_the_same_tables_with_any_jobs():
    options = {"maps": None, "subjects": 12, "seed": 3}
    one, two, other = small(**options), small(**options, jobs=2), small(**options | {"seed": 4})
    assert (one.record, one.accuracy, one.best) == (two.record, two.accuracy, two.best)
    assert one.accuracy != other.accuracy


def test_scikit_feature_gives_the_same_tables(monkeypatch):
    theirs = pytest.importorskip("skfeature.function.information_theoretical_based.JMI")
    monkeypatch.setattr(theirs, "jmi", Mock(wraps=theirs.jmi))
    options = {"maps": random_maps(90), "features": "paper", "protocol": "paper"}
    assert small(**options, backend="skfeature").accuracy == small(**options).accuracy
    assert theirs.jmi.call_count == 1


def test_the_comparison_can_be_left_out(compared):
    study = small(features=["unmoved", "depth"], compare=False)
    assert (study.accuracy, study.comparison) == (compared[0].accuracy, [])


def test_the_folder_holds_the_study(compared):
    study, out = compared
    tables = {"accuracy.csv", "best.csv", "kept.csv", "comparison.csv", "features.csv"}
    views = {
        "table2.md",
        "comparison.md",
        "accuracy.png",
        "kept.png",
        "torso.png",
        "comparison.png",
    }
    assert {path.name for path in out.iterdir()} == {"study.json", *tables, *views}
    loaded = load_study(out)
    for part in ("record", "accuracy", "best", "kept", "comparison"):
        assert getattr(loaded, part) == getattr(study, part)
    np.testing.assert_array_equal(loaded.features.values, study.features.values)
    assert study.record["missing_values"].keys() == {"gappy"}


def test_every_table_and_figure_says_what_its_data_is(compared):
    study, out = compared
    for table in out.glob("*.csv"):
        assert all(",recorded,1" in line for line in table.read_text("utf-8").splitlines()[1:])
    for view in (text.summary, text.table_2, text.comparison_table):
        assert "Data: recorded" in view(study)
    for draw in (figures.accuracy_figure, figures.kept_figure, figures.comparison_figure):
        assert "Data: recorded" in draw(study).get_suptitle()


def test_sets_are_compared_on_the_same_folds(compared):
    alone, joined = text.against_first_set(compared[0])
    assert (alone["feature_set"], alone["versus_accuracy"]) == ("depth", 0.5)
    assert alone["accuracy"] == small(protocol="nested").best[0]["accuracy"]
    assert joined["accuracy"] == compared[0].best[1]["accuracy"]
    assert alone["ci_low"] > 0


def test_an_interrupted_study_keeps_earlier_results_and_goes_on(tmp_path, monkeypatch):
    small(out=tmp_path, protocol="paper", seed=9)
    earlier = {path: path.read_bytes() for path in tmp_path.iterdir()}
    expected = small()
    stop_after(monkeypatch, 4)
    with pytest.raises(KeyboardInterrupt):
        small(out=tmp_path)
    assert {path: path.read_bytes() for path in earlier} == earlier

    for other, cause in [({"seed": 1}, "seed"), ({"maps": MAPS[1:]}, "data")]:
        with pytest.raises(InputError, match=f"different {cause}.*--restart"):
            small(out=tmp_path, **other)

    (tmp_path / "unfinished-study" / "split-1.npz").write_bytes(b"PK\x03\x04 cut off")
    calls = stop_after(monkeypatch, None)
    assert small(out=tmp_path).accuracy == expected.accuracy
    assert next(calls) == 3  # Two were never run, and one was damaged.
    assert set(tmp_path.iterdir()) == set(earlier)


def test_restart_discards_an_interrupted_study(tmp_path, monkeypatch):
    stop_after(monkeypatch, 1)
    with pytest.raises(KeyboardInterrupt):
        small(out=tmp_path)
    options = {"seed": 1, "protocol": "paper"}
    assert small(out=tmp_path, restart=True, **options).accuracy == small(**options).accuracy


@pytest.mark.parametrize(
    "options",
    [{"protocol": "all"}, {"ics": 4}, {"seed": -1}, {"jobs": 0}, {"features": []}, {"maps": [3]}],
    ids=str,
)
def test_a_bad_option_is_named(options):
    with pytest.raises(InputError, match=f"{next(iter(options))}.* must be"):
        small(**options)
