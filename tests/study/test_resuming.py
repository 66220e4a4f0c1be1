import shutil
from itertools import count

import pytest
from sklearn.naive_bayes import GaussianNB

import bspm_misplace as bm
from bspm_misplace.study.evaluation import scheduling
from bspm_misplace.study.evaluation.protocols import evaluate_split
from tests.study.samples import small


@pytest.fixture(autouse=True)
def without_figures(monkeypatch):
    monkeypatch.setattr("bspm_misplace.study.reproduce.write_views", lambda *_: None)


def stop_after(monkeypatch, n_splits):
    """Returns a list that gets the classifiers of each split that is run."""
    calls = []

    def counted(*arguments, where):
        if len(calls) == n_splits:
            raise KeyboardInterrupt
        calls.append([classifier.name for _, classifier in arguments[-1]])
        return evaluate_split(*arguments, where=where)

    monkeypatch.setattr(scheduling, "evaluate_split", counted)
    return calls


@pytest.mark.parametrize("elimination", ["paper", "compact"])
def test_an_interrupted_study_keeps_earlier_results_and_goes_on(tmp_path, monkeypatch, elimination):
    options = {"out": tmp_path, "elimination": elimination}
    expected = small(**options)
    earlier = {path: path.read_bytes() for path in tmp_path.iterdir()}
    stop_after(monkeypatch, 4)
    with pytest.raises(KeyboardInterrupt):
        small(**options)
    assert {path: path.read_bytes() for path in earlier} == earlier

    for other, cause in [({"seed": 1}, "seed"), ({"subjects": 14}, "data")]:
        with pytest.raises(bm.InputError, match=f"different {cause}.*--restart"):
            small(**options, **other)

    (tmp_path / "unfinished-study" / "split-1.npz").write_bytes(b"PK\x03\x04 cut off")
    calls = stop_after(monkeypatch, None)
    resumed = small(**options)
    assert (resumed.predictions, resumed.curve) == (expected.predictions, expected.curve)
    assert len(calls) == 3  # Two were never run, and one was damaged.
    assert set(tmp_path.iterdir()) == set(earlier)


def test_a_second_run_on_one_folder_is_refused(tmp_path, monkeypatch):
    refusals = []

    def with_a_rival(*arguments, where):
        with pytest.raises(bm.WriteError, match=r"another run is writing.*--out") as refusal:
            small(out=tmp_path, seed=1, restart=True)
        refusals.append(refusal)
        return evaluate_split(*arguments, where=where)

    monkeypatch.setattr(scheduling, "evaluate_split", with_a_rival)
    study = small(out=tmp_path, protocol="nested")
    assert len(refusals) == 5 and bm.load_study(tmp_path).best == study.best


def test_a_fold_of_another_study_or_split_is_never_taken(tmp_path, monkeypatch):
    expected = small()
    for name, ics in [("own", 1), ("other", 3)]:
        stop_after(monkeypatch, 4)
        with pytest.raises(KeyboardInterrupt):
            small(out=tmp_path / name, ics=ics)
    own, other = (tmp_path / name / "unfinished-study" for name in ("own", "other"))
    shutil.copy(other / "split-1.npz", own)
    shutil.copy(own / "split-2.npz", own / "split-3.npz")
    calls = stop_after(monkeypatch, None)
    assert small(out=tmp_path / "own").predictions == expected.predictions
    assert len(calls) == 4  # Two were never run.


def test_what_a_killed_run_left_is_cleared(tmp_path):
    for name in (".study.lock", ".part-a1/best.csv", "unfinished-study/.b2.part.npz", ".mine"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    small(out=tmp_path, protocol="paper")
    left = [path.name for path in tmp_path.iterdir() if path.suffix not in (".csv", ".json")]
    assert left == [".mine"]


def test_restart_discards_an_interrupted_study(tmp_path, monkeypatch):
    stop_after(monkeypatch, 1)
    with pytest.raises(KeyboardInterrupt):
        small(out=tmp_path)
    stop_after(monkeypatch, None)
    options = {"seed": 1, "protocol": "paper"}
    assert small(out=tmp_path, restart=True, **options).accuracy == small(**options).accuracy


def test_finished_folds_outlast_a_ranker_that_raises(tmp_path, monkeypatch):
    rankings = count(1)
    bm.ranker("tiring")(lambda X, y: 1 / 0 if next(rankings) == 4 else [0, 1, 2])
    options = {"rankers": "tiring", "protocol": "nested", "out": tmp_path}
    with pytest.raises(bm.InputError, match="fold 4 of 5"):
        small(**options)
    calls = stop_after(monkeypatch, None)
    assert "from its 3 finished splits" in small(**options).record["notes"][-1]
    assert len(calls) == 2


def test_only_a_mended_methods_results_are_computed_again(tmp_path, monkeypatch):
    plugin = tmp_path / "mine.py"
    source = f"import bspm_misplace as bm, {GaussianNB.__module__} as nb\n"
    source += "bm.classifier('mended')(lambda: nb.GaussianNB(var_smoothing={}))"
    options = {"plugin": plugin, "classifiers": ["logistic", "mended"], "protocol": "nested"}
    plugin.write_text(source.format(100), encoding="utf-8")
    stop_after(monkeypatch, 2)
    with pytest.raises(KeyboardInterrupt):
        small(out=tmp_path / "study", **options)
    plugin.write_text(source.format(0.001), encoding="utf-8")
    calls = stop_after(monkeypatch, None)
    resumed = small(out=tmp_path / "study", **options)
    assert calls == 2 * [["mended"]] + 3 * [["logistic", "mended"]]
    assert resumed.accuracy == small(**options).accuracy
