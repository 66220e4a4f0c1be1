import numpy as np
import pytest

from bspm_misplace.selection import BackwardElimination
from bspm_misplace.study.evaluation.protocols import run_split
from bspm_misplace.study.evaluation.splits import INNER_FOLDS, folds, outer_splits
from bspm_misplace.study.evaluation.trial import as_rows
from bspm_misplace.study.methods.classifiers import make_pipeline, make_ranker
from experiments.benchmark.plain_study import SHARED_RANKERS, plain_split
from tests.study.samples import random_pairs

PAIRS = random_pairs()
SPLIT = outer_splits("nested", len(PAIRS), 0)[0]


def test_folds_test_each_subject_once_and_keep_its_beats_together():
    splits = outer_splits("nested", 453, seed=1)
    assert sorted(np.concatenate([split.test for split in splits])) == list(range(453))
    for train, test in (split.rows() for split in splits):
        assert len(train) + len(test) == 906
        assert not set(train // 2) & set(test // 2)
    assert splits[0].test.tolist() != outer_splits("nested", 453, seed=2)[0].test.tolist()


def test_the_papers_hold_out_has_298_beats():
    (split,) = outer_splits("paper", 453, seed=0)
    assert (len(split.rows().train), len(split.rows().test)) == (608, 298)


def test_the_cells_are_those_of_the_plain_recipe():
    pytest.importorskip("skfeature")
    plain, ours = (
        plain_split(PAIRS, SPLIT, 0),
        run_split(PAIRS, SPLIT, "nested", 0, rankers=SHARED_RANKERS),
    )
    for expected, found in zip(plain, ours, strict=True):
        np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize("ranker", ["relief", "entropy"])
def test_a_cell_is_a_pipeline_of_the_public_selectors(ranker):
    pairs = np.nan_to_num(PAIRS)
    inner = [fold.rows() for fold in folds(len(SPLIT.train), INNER_FOLDS, 0)]
    selector = BackwardElimination(make_pipeline("logistic"), make_ranker(ranker), cv=inner)
    pipeline = make_pipeline("logistic", selector).fit(*as_rows(pairs[SPLIT.train]))
    ours = run_split(pairs, SPLIT, "nested", 0, rankers=[ranker], classifiers=["logistic"])
    assert ours.kept[0].tolist() == selector.support_.tolist()
    assert (
        ours.called_moved.ravel().tolist()
        == pipeline.predict(as_rows(pairs[SPLIT.test])[0]).tolist()
    )


@pytest.mark.parametrize(("protocol", "is_blind"), [("nested", True), ("paper", False)])
def test_only_the_papers_protocol_lets_test_subjects_choose(protocol, is_blind):
    altered = PAIRS.copy()
    altered[SPLIT.test] = 50 * PAIRS[SPLIT.test, ::-1]
    first, second = (run_split(pairs, SPLIT, protocol, 0) for pairs in (PAIRS, altered))
    assert np.array_equal(first.kept, second.kept) == is_blind
    assert np.array_equal(first.score, second.score) == is_blind
