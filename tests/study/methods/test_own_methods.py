import threading
import warnings
from importlib.metadata import EntryPoint

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.naive_bayes import GaussianNB
from sklearn.tree import ExtraTreeClassifier

import bspm_misplace as bm
from bspm_misplace.study.methods.registry import get_classifier, get_ranker
from bspm_misplace.study.settings import RANKERS
from tests.study.samples import small

PLUGIN = """
import numpy as np
import bspm_misplace as bm
from sklearn.naive_bayes import GaussianNB

class Bayes(GaussianNB):
    pass

bm.classifier("plugged_bayes")(lambda: Bayes())
bm.ranker("plugged_spread")(lambda X, y: np.argsort(-X.std(axis=0)))
"""
LOCK = threading.Lock()


@bm.feature_set("with_constant")
def with_constant(beat, lead):
    signal = beat.lead(lead)
    return {"always_seven": 7, "lowest": signal.min(), "nearly_lowest": np.sort(signal)[1]}


def test_a_users_copy_of_a_built_in_classifier_gets_its_results():
    bm.classifier("copy")(lambda: LogisticRegression(solver="newton-cholesky", tol=1e-10))
    ours, theirs = small(classifiers=["logistic", "copy"], protocol="nested").accuracy
    assert theirs == ours | {"classifier": "copy", "paper_accuracy": None}


def test_a_plugins_and_a_notebooks_methods_give_the_same_tables_with_any_jobs(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN, encoding="utf-8")
    bm.classifier("unseeded")(lambda: ExtraTreeClassifier())
    options = {"rankers": "plugged_spread", "classifiers": ["plugged_bayes", "unseeded"]}
    one, two = (small(plugin=tmp_path / "mine.py", jobs=jobs, **options) for jobs in (1, 2))
    assert (one.record, one.accuracy, one.predictions) == (
        two.record,
        two.accuracy,
        two.predictions,
    )


def test_a_method_that_cannot_leave_its_process_is_run_there():
    bm.classifier("locked")(lambda lock=LOCK: GaussianNB())
    assert "one ran them all" in small(classifiers="locked", jobs=2).record["notes"][-1]


def test_another_packages_method_is_found_by_its_entry_point(monkeypatch):
    offer = EntryPoint("offered", "sklearn.naive_bayes:GaussianNB", "bspm_misplace.classifiers")
    monkeypatch.setattr("importlib.metadata.entry_points", lambda group: [offer])
    assert isinstance(get_classifier("offered").new(), GaussianNB)


@pytest.mark.parametrize("name", ["random_forest", "gradient_boosting"])
def test_the_further_classifiers_find_a_move(name):
    assert small(classifiers=name, protocol="paper").best[0]["auc"] > 0.7


def test_a_constant_feature_is_named_and_ranked_last_by_every_ranker():
    bm.ranker("as_given")(lambda X, y: range(X.shape[1]))
    study = small(features="with_constant", rankers=[*RANKERS, "as_given"])
    assert {row["best_rank"] for row in study.ranking if row["feature"] == "always_seven"} == {3}
    assert "constant features, which are ranked last: always_seven" in study.warnings


def test_a_ranker_may_write_to_its_table():
    values = np.arange(6.0).reshape(3, 2)
    bm.ranker("wiping")(lambda X, y: X.fill(0) or [1, 0])
    assert get_ranker("wiping").order(values, np.arange(3)).tolist() == [1, 0]
    assert values.sum() == 15


def test_a_methods_warning_is_told_once():
    bm.ranker("anxious")(lambda X, y: warnings.warn("dear me", stacklevel=1) or range(X.shape[1]))
    told = [text for text in small(rankers="anxious").warnings if "anxious" in text]
    assert told == ["the ranker 'anxious' gave a UserWarning: dear me"]


@pytest.mark.parametrize(
    ("kind", "function", "cause"),
    [
        ("ranker", lambda X, y: 1 / 0, r"raised ZeroDivisionError.*test_own_methods.py, line \d+"),
        ("ranker", lambda X, y: None, "returned None, which is not an order"),
        ("ranker", lambda X, y: X.std(axis=0), "returned scores"),
        ("ranker", lambda X, y: [0], "returned 1 values for 3 columns"),
        ("ranker", lambda X, y: [1, 2, 3], "without the index 0"),
        ("ranker", lambda X, y: [0, 1, 1], "without the index 2"),
        ("ranker", lambda X, y: [True, False, True], "not an order"),
        ("classifier", lambda: GaussianNB, "return a new scikit-learn classifier"),
        ("classifier", LinearRegression, "not a regressor"),
        ("classifier", lambda: LogisticRegression(C=-1), "raised InvalidParameterError.*'C'"),
    ],
)
def test_a_faulty_method_is_named_with_its_place_in_one_line(kind, function, cause):
    getattr(bm, kind)("faulty")(function)
    place = r"on V2 at the 1st space \(protocol paper, fold 1 of 1"
    with pytest.raises(bm.InputError, match=f"^the {kind} 'faulty'.* {place}.*{cause}") as error:
        small(**{f"{kind}s": "faulty"})
    assert "\n" not in str(error.value)


@pytest.mark.parametrize("register", [bm.classifier, bm.ranker])
def test_a_decorator_without_its_name_says_how_to_write_it(register):
    with pytest.raises(bm.InputError, match=r'write @bm\.\w+\("mine"\)'):
        register(lambda: None)


def test_a_built_in_name_cannot_be_taken():
    with pytest.raises(bm.InputError, match="built in"):
        bm.classifier("logistic")
