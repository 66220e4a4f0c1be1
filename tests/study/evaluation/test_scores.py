import numpy as np

from bspm_misplace.study.data.table import Column, FeatureTable
from bspm_misplace.study.evaluation.protocols import SplitResult
from bspm_misplace.study.evaluation.scores import HeldOutResults
from bspm_misplace.study.evaluation.splits import Split
from bspm_misplace.study.moves import studied_moves
from bspm_misplace.study.rows import RowBlocks
from bspm_misplace.study.settings import StudySettings

SETTINGS = StudySettings(rankers=("jmi",), classifiers=("logistic", "linear_svm", "fine_tree"))
LOGISTIC, SVM, FAULTLESS_TREE = range(3)


def held_out(*winners, n_found=6, orders=None):
    """A fold of ten subjects for each winner. Each patient has two subjects.

    The tree is always right. The others find only the first ``n_found`` moved leads of a fold.
    """
    numbers = np.arange(10 * len(winners))
    table = FeatureTable(
        [f"map {n}" for n in numbers],
        ["early" if n % 10 < 6 else "late" for n in numbers],
        ("V1",),
        studied_moves([3], []),
        [Column(name, "set", name) for name in "abc"],
        np.zeros((len(numbers), 1, 2, 3)),
        patients=[f"patient {n // 2}" for n in numbers],
    )
    splits = [Split(np.setdiff1d(numbers, test), test) for test in numbers.reshape(-1, 10)]
    results = []
    for winner, order in zip(winners, orders or [[0, 2, 1]] * len(winners), strict=True):
        calls = np.zeros((3, 10, 2), dtype=bool)
        calls[:, :n_found, 1] = calls[FAULTLESS_TREE, :, 1] = True
        kept = np.array([True, False, True])
        results.append(
            [
                SplitResult(np.array(order), kept, float(at == winner), one, one * 0.8, one[:0])
                for at, one in enumerate(calls)
            ]
        )
    return HeldOutResults(table, SETTINGS, splits, results, "abc")


def test_a_moved_lead_counts_as_positive():
    row = held_out(LOGISTIC).accuracy_rows()[0]
    assert (row["accuracy"], row["sensitivity"], row["specificity"]) == (0.8, 0.6, 1)
    assert (row["features"], row["n_features"]) == ("a;c", 2)
    assert row["ci_low"] < 0.8 < row["ci_high"]
    assert held_out(LOGISTIC).areas() == [0.8, 0.8, 1]


def test_the_best_row_scores_each_folds_choice_and_not_the_best_combination():
    row = held_out(SVM, FAULTLESS_TREE, SVM, LOGISTIC).best_row()
    assert (row["classifier"], row["accuracy"]) == ("linear_svm", 0.85)
    assert row["chosen"].split(";")[1] == "jmi/fine_tree"


def test_groups_have_their_own_scores_and_counts():
    columns = ("group", "sensitivity", "n_tested", "n_tested_patients")
    rows = [[row[name] for name in columns] for row in held_out(LOGISTIC, SVM).group_rows()]
    assert rows == [["early", 1, 12, 6], ["late", 0, 8, 4]]


def test_a_prediction_names_its_subject_fold_and_classifier():
    *_, right, moved = RowBlocks([held_out(LOGISTIC, FAULTLESS_TREE).best_predictions()])
    common = {"subject": "map 19", "patient": "patient 9", "group": "late", "fold": 2}
    common |= {"ranker": "jmi", "classifier": "fine_tree"}
    assert right == common | {"label": 0, "predicted": 0, "score": 0}
    assert moved == common | {"label": 1, "predicted": 1, "score": 0.8}


def test_ranks_count_from_one_and_show_their_spread():
    rows = held_out(SVM, SVM, orders=[[2, 0, 1], [2, 1, 0]]).ranking_rows()
    columns = ("rank", "feature", "mean_rank", "best_rank", "worst_rank", "fold_ranks")
    assert [[row[name] for name in columns] for row in rows] == [
        [1, "c", 1, 1, 1, "1;1"],
        [2, "a", 2.5, 2, 3, "2;3"],
        [3, "b", 2.5, 2, 3, "3;2"],
    ]


def test_kept_features_are_counted_over_combinations_and_folds():
    assert [row["kept"] for row in held_out(LOGISTIC, SVM).kept_rows()] == [6, 0, 6]
