import sys

import numpy as np
import pytest
from sklearn.metrics import mutual_info_score
from sklearn.utils.estimator_checks import check_estimator

from bspm_misplace.core import InputError, MissingExtraError
from bspm_misplace.selection import JMI, MIFS, MRMR, Entropy, Relief
from bspm_misplace.selection.information import entropy, quantile_bins


def table(seed, n_rows=200, n_columns=8):
    rng = np.random.default_rng(seed)
    labels = rng.integers(2, size=n_rows)
    values = rng.normal(size=(n_rows, n_columns)) @ rng.normal(size=(n_columns, n_columns))
    return values + 2 * labels[:, None] * rng.normal(size=n_columns), labels


@pytest.mark.parametrize("ranker", [MIFS, MRMR, JMI, Entropy, Relief])
def test_scikit_learns_estimator_checks(ranker):
    results = check_estimator(ranker(), on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 30


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("ranker", [MIFS(), MIFS(beta=0.5), MRMR(), JMI()], ids=repr)
def test_scikit_feature_ranks_the_same(ranker, seed):
    pytest.importorskip("skfeature")
    ours = ranker.set_params(backend="numpy").fit(*table(seed)).order_
    assert ours.tolist() == ranker.set_params(backend="skfeature").fit(*table(seed)).order_.tolist()


def test_the_missing_back_end_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "skfeature.function.information_theoretical_based.JMI", None)
    with pytest.raises(MissingExtraError, match="pip install"):
        JMI(backend="skfeature").fit(*table(0))


def test_the_papers_mifs_is_plain_mutual_information():
    values, labels = table(1)
    scores = [mutual_info_score(column, labels) for column in quantile_bins(values, 10).T]
    assert MIFS().fit(values, labels).order_.tolist() == np.argsort(scores)[::-1].tolist()


def test_mrmr_passes_over_a_copy_and_mifs_does_not():
    rng = np.random.default_rng(0)
    labels = rng.integers(2, size=500)
    strong, weak = rng.normal(size=(2, 500)) + np.outer([3, 1], labels)
    values = np.column_stack([strong, 2 * strong, weak])
    assert MIFS().fit(values, labels).order_.tolist() == [0, 1, 2]
    assert MRMR().fit(values, labels).order_.tolist() == [0, 2, 1]


def test_jmi_finds_a_feature_that_tells_only_with_another():
    rng = np.random.default_rng(0)
    first, second, noise = rng.random((3, 2000)) < [[0.5], [0.2], [0.5]]
    labels = first ^ second
    hint = np.where(rng.random(2000) < 0.3, labels, noise)
    values = np.column_stack([first, hint, second])
    assert MIFS().fit(values, labels).order_.tolist() == [0, 1, 2]
    assert JMI().fit(values, labels).order_.tolist() == [0, 2, 1]


def test_entropy_is_in_bits_and_prefers_an_even_spread():
    assert entropy(np.array([[0, 0, 0], [1, 0, 0], [2, 1, 0], [3, 1, 0]])) == pytest.approx(
        [2, 1, 0]
    )
    even = np.linspace(0, 1, 100)
    values = np.column_stack([np.ones(100), even**8, even])
    assert Entropy().fit(values, even > 0.5).ranking_.tolist() == [3, 2, 1]


@pytest.mark.parametrize("rare", [0, 1])
def test_a_rare_flag_keeps_its_own_bin(rare):
    flag = np.where(np.arange(100) < 3, rare, 1 - rare)[:, None]
    np.testing.assert_array_equal(quantile_bins(flag.astype(float), 10), flag)


def test_relief_is_equation_3():
    values, labels = table(2, n_rows=150)
    scaled = (values - values.min(axis=0)) / np.ptp(values, axis=0)
    weights = np.zeros(8)
    for row, label in zip(scaled, labels, strict=True):
        by_distance = np.argsort(np.linalg.norm(scaled - row, axis=1))[1:]
        hit = next(at for at in by_distance if labels[at] == label)
        miss = next(at for at in by_distance if labels[at] != label)
        weights += (row - scaled[miss]) ** 2 - (row - scaled[hit]) ** 2
    assert Relief().weights(values, labels) == pytest.approx(weights / 150)


def test_a_ranker_keeps_its_best_columns():
    values, labels = table(3)
    ranker = JMI(3).fit(values, labels)
    np.testing.assert_array_equal(ranker.transform(values), values[:, sorted(ranker.order_[:3])])


@pytest.mark.parametrize("ranker", [JMI(0), MRMR(n_bins=1), MIFS(backend="gpu")], ids=repr)
def test_a_bad_parameter_is_named(ranker):
    with pytest.raises(InputError, match="must be"):
        ranker.fit(*table(0))
