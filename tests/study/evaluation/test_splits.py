import numpy as np
import pytest

from bspm_misplace.study.evaluation.splits import outer_splits

ONE_EACH = np.arange(453)


def test_folds_test_each_subject_once_and_keep_its_beats_together():
    splits = outer_splits("nested", ONE_EACH, seed=1)
    assert sorted(np.concatenate([split.test for split in splits])) == list(range(453))
    for train, test in (split.rows() for split in splits):
        assert len(train) + len(test) == 906
        assert not set(train // 2) & set(test // 2)
    assert splits[0].test.tolist() != outer_splits("nested", ONE_EACH, seed=2)[0].test.tolist()


def test_the_papers_hold_out_has_298_beats():
    (split,) = outer_splits("paper", ONE_EACH, seed=0)
    assert (len(split.rows().train), len(split.rows().test)) == (608, 298)


@pytest.mark.parametrize(("protocol", "n_tested"), [("paper", 7), ("nested", 4)])
def test_no_patient_is_on_both_sides(protocol, n_tested):
    names = np.repeat([f"patient {n}" for n in range(20)], np.arange(1, 21))
    patients = np.random.default_rng(0).permutation(names)
    for train, test in outer_splits(protocol, patients, seed=0):
        assert not set(patients[train]) & set(patients[test])
        assert (len(set(patients[test])), len(train) + len(test)) == (n_tested, len(patients))
