import threading
from unittest.mock import Mock

import numpy as np
import pytest

from bspm_misplace.core import InputError
from bspm_misplace.core.workers import Pool
from bspm_misplace.features import feature_set
from bspm_misplace.study.evaluation.scheduling import evaluate
from bspm_misplace.study.folder import load_study
from bspm_misplace.study.output import text
from bspm_misplace.study.progress import no_progress
from tests.study.samples import STORED, small

LOCK = threading.Lock()  # A notebook's function may hold what no worker can be sent.


@feature_set("unmoved")
def unmoved(beat, lead):
    with LOCK:
        return {"v6": beat.lead("V6").min()}


@feature_set("noise")
def noise(beat, lead):
    rng = np.random.default_rng(np.frombuffer(beat.lead(lead).tobytes(), np.uint32))
    return {f"noise_{number}": rng.normal() for number in range(10)}


@pytest.fixture(scope="module")
def compared():
    return small(features=["unmoved", "three"])


def test_a_stored_table_of_features_gives_the_results_that_release_0_1_gave():
    stored = load_study(STORED / "study-1")
    results = evaluate(stored.features, stored.settings, None, no_progress, Pool()).results
    held_out = [by_set["paper"] for by_set in results.values()]
    found = [row for one in held_out for row in one.accuracy_rows()]
    found += [one.best_row() for one in held_out]
    for old, new in zip(stored.accuracy + stored.best, found, strict=True):
        if old["accuracy"] == 1:  # That release gave it an interval of no width.
            assert new.pop("ci_low") < old["ci_low"]
        assert new == {column: old[column] for column in new}


def test_nested_scores_chance_on_features_that_say_nothing_of_position():
    classifiers = ["coarse_tree", "logistic"]
    options = {"rankers": ["mifs", "entropy"], "classifiers": classifiers, "elimination": "compact"}
    study = small(features="noise", subjects=60, lead=None, ics=None, **options)

    def mean(rows, protocol):
        return np.mean([row["accuracy"] for row in rows if row["protocol"] == protocol])

    assert mean(study.best, "nested") == pytest.approx(0.5, abs=0.05)
    assert mean(study.best, "paper") > 0.55  # Choosing by the test score finds skill in noise.


def test_the_same_seed_gives_the_same_tables_with_any_jobs():
    one, two, other = (
        small(features=["unmoved", "three"], seed=seed, jobs=jobs)
        for seed, jobs in [(3, 1), (3, 2), (4, 1)]
    )
    assert vars(one) | {"features": None} == vars(two) | {"features": None}
    assert one.predictions != other.predictions


def test_scikit_feature_gives_the_same_tables(monkeypatch):
    theirs = pytest.importorskip("skfeature.function.information_theoretical_based.JMI")
    monkeypatch.setattr(theirs, "jmi", Mock(wraps=theirs.jmi))
    options = {"subjects": 60, "protocol": "paper"}
    assert small(**options, backend="skfeature").ranking == small(**options).ranking
    assert theirs.jmi.call_count == 1


def test_the_predictions_add_up_to_the_best_and_the_groups_rows(compared):
    for row in [*compared.best, *compared.groups]:
        own = [
            one["predicted"] == one["label"]
            for one in compared.predictions
            if one["protocol"] == row["protocol"] and one["group"] == row.get("group", one["group"])
        ]
        assert len(own) == 2 * row["n_tested"]
        assert np.mean(own) == pytest.approx(row["accuracy"], abs=1e-6)


def test_the_comparison_can_be_left_out(compared):
    study = small(features=["unmoved", "three"], compare=False)
    assert (study.accuracy, study.comparison) == (compared.accuracy, [])


def test_sets_are_compared_on_the_same_folds(compared):
    alone, joined = text.against_first_set(compared)
    assert (alone["feature_set"], alone["versus_accuracy"]) == ("three", 0.5)
    assert alone["accuracy"] == small(protocol="nested").best[0]["accuracy"]
    assert joined["accuracy"] == compared.best[1]["accuracy"]
    assert alone["ci_low"] > 0


def test_it_says_that_the_pr_interval_cannot_help_alone():
    assert "no help alone: PR interval." in text.table_2(small(features="paper", protocol="paper"))


@pytest.mark.parametrize(
    "options",
    [
        {"protocol": "all"},
        {"ics": 4},
        {"seed": -1},
        {"jobs": 0},
        {"features": []},
        {"rankers": []},
        {"classifiers": [len]},
        {"elimination": "short"},
        {"residual_noise": -1},
        {"maps": [3]},
    ],
    ids=lambda options: next(iter(options)),
)
def test_a_bad_option_is_named(options):
    with pytest.raises(InputError, match=f"{next(iter(options))}.* must be"):
        small(**options)
