import numpy as np
import pytest

from bspm_misplace.selection import BackwardElimination, Entropy, Relief
from bspm_misplace.study.evaluation.protocols import (
    SplitResult,
    choose_model,
    combinations_of,
    evaluate_split,
    winner,
)
from bspm_misplace.study.evaluation.splits import INNER_FOLDS, as_rows, folds, outer_splits
from bspm_misplace.study.methods.classifiers import make_pipeline
from bspm_misplace.study.settings import StudySettings
from experiments.benchmark.plain_study import SHARED_RANKERS, plain_split
from tests.study.samples import random_pairs

ELIMINATIONS = ("paper", "compact")
PAIRS = random_pairs()
PATIENTS = np.arange(len(PAIRS))
SPLIT = outer_splits("nested", PATIENTS, 0)[0]


def results(pairs=PAIRS, protocol="nested", patients=PATIENTS, split=SPLIT, **options):
    settings = StudySettings(**options)
    return evaluate_split(pairs, patients, split, protocol, settings, combinations_of(settings))


def test_the_results_are_those_of_the_plain_recipe():
    pytest.importorskip("skfeature")
    both = zip(plain_split(PAIRS, SPLIT, 0), results(rankers=tuple(SHARED_RANKERS)), strict=True)
    assert [plain.agrees_with(ours) for plain, ours in both] == [True] * 15


@pytest.mark.parametrize("rule", ELIMINATIONS)
@pytest.mark.parametrize(("name", "ranker"), [("relief", Relief()), ("entropy", Entropy())])
def test_a_result_is_a_pipeline_of_the_public_selectors(name, ranker, rule):
    pairs = np.nan_to_num(PAIRS)
    inner = [fold.rows() for fold in folds(SPLIT.train, INNER_FOLDS, 0)]
    selector = BackwardElimination(make_pipeline("logistic"), ranker, cv=inner, rule=rule)
    pipeline = make_pipeline("logistic", selector)
    pipeline.fit(*as_rows(pairs[SPLIT.train]), select__groups=np.repeat(SPLIT.train, 2))
    (ours,) = results(pairs, rankers=(name,), classifiers=("logistic",), elimination=rule)
    assert ours.kept.tolist() == selector.support_.tolist()
    expected = pipeline.predict_proba(as_rows(pairs[SPLIT.test])[0])[:, 1]
    np.testing.assert_allclose(ours.scores.ravel(), expected, atol=1e-6)


@pytest.mark.parametrize("elimination", ELIMINATIONS)
@pytest.mark.parametrize(("protocol", "is_blind"), [("nested", True), ("paper", False)])
def test_only_the_papers_protocol_lets_test_subjects_choose(protocol, is_blind, elimination):
    altered = PAIRS.copy()
    altered[SPLIT.test] = 50 * PAIRS[SPLIT.test, ::-1]
    first, second = (
        [
            (result.kept.tolist(), result.selection_accuracy)
            for result in results(pairs, protocol, rankers=("jmi",), elimination=elimination)
        ]
        for pairs in (PAIRS, altered)
    )
    assert (first == second) == is_blind


def test_the_inner_folds_keep_a_patients_copies_together():
    patients = np.repeat(np.arange(40), 5)
    noise = np.random.default_rng(0).normal(size=(40, 2, 4))[patients]
    settings = StudySettings(rankers=("mifs",), classifiers=("fine_tree",))
    assert choose_model(noise, patients, settings).accuracy < 0.65
    assert choose_model(noise, np.arange(200), settings).accuracy > 0.9


def test_compact_elimination_drops_the_random_features_that_the_papers_keeps():
    rng, patients = np.random.default_rng(0), np.arange(300)
    pairs = rng.normal(size=(300, 2, 10))
    pairs[:, 1, :2] += 1.5
    options = {"rankers": ("jmi", "mifs"), "classifiers": ("logistic",), "patients": patients}
    paper, compact = (
        np.mean(
            [
                result.kept
                for split in outer_splits("nested", patients, 0)
                for result in results(pairs, split=split, elimination=rule, **options)
            ],
            axis=0,
        )
        for rule in ELIMINATIONS
    )
    assert compact[:2].tolist() == [1, 1]
    assert compact[2:].mean() <= 0.1
    assert paper[2:].mean() > 0.5


def test_the_curve_passes_through_the_features_that_were_kept():
    for result in results(rankers=("jmi",), elimination="compact"):
        n_kept = result.kept.sum()
        assert result.kept[result.order[:n_kept]].all()
        assert len(result.called_moved_by_length) == PAIRS.shape[2]
        assert np.array_equal(result.called_moved_by_length[n_kept - 1], result.called_moved)


@pytest.mark.parametrize(("tolerance", "expected"), [(0, 1), (0.02, 3), (0.2, 4)])
def test_the_winner_has_the_fewest_features_within_the_tolerance(tolerance, expected):
    rivals = [(0.9, 9), (0.9, 8), (0.885, 3), (0.89, 3), (0.8, 1)]
    found = [
        SplitResult(None, np.arange(9) < n_kept, accuracy, None, None, None, tolerance)
        for accuracy, n_kept in rivals
    ]
    assert winner(found) == expected


@pytest.mark.parametrize("protocol", ["paper", "nested"])
@pytest.mark.parametrize("elimination", ELIMINATIONS)
def test_only_compact_elimination_on_inner_folds_has_a_tolerance(protocol, elimination):
    options = {"rankers": ("mifs",), "classifiers": ("logistic",), "elimination": elimination}
    (result,) = results(protocol=protocol, **options)
    assert (result.tolerance > 0) == ((protocol, elimination) == ("nested", "compact"))
