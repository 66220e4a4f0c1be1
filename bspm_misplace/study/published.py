"""The results of Rjoob et al., J Electrocardiol 2019, on 453 recorded maps."""

from bspm_misplace.study.settings import RANKERS

# The best, as its text gives them. Its Table 2 has 68.5 % for V2 at the 3rd space.
PAPER_ACCURACY = {
    ("V1", 1): 0.939,
    ("V1", 2): 0.893,
    ("V1", 3): 0.728,
    ("V2", 1): 0.936,
    ("V2", 2): 0.866,
    ("V2", 3): 0.681,
}

# Its Table 2, in per cent. Each row runs over JMI, MIFS, MRMR, Relief and entropy.
_TABLE_2 = {
    ("V1", 1): {
        "fine_tree": (89.9, 89.9, 91.6, 87.2, 89.3),
        "coarse_tree": (88.3, 84.2, 85.9, 86.6, 89.3),
        "logistic": (87.9, 84.9, 85.2, 83.9, 83.2),
        "linear_svm": (87.6, 82.9, 82.9, 82.6, 83.6),
        "quadratic_svm": (93.9, 90.3, 87.9, 88.9, 91.6),
    },
    ("V1", 2): {
        "fine_tree": (85.2, 88.6, 82.6, 84.9, 84.2),
        "coarse_tree": (83.6, 82.2, 81.9, 85.9, 86.2),
        "logistic": (82.9, 82.9, 81.9, 82.6, 81.5),
        "linear_svm": (84.9, 84.2, 83.6, 84.6, 82.6),
        "quadratic_svm": (85.6, 86.6, 86.2, 86.9, 89.3),
    },
    ("V1", 3): {
        "fine_tree": (63.4, 60.1, 69.1, 65.8, 61.7),
        "coarse_tree": (63.4, 69.5, 68.5, 71.1, 68.5),
        "logistic": (70.1, 72.8, 67.4, 67.8, 70.8),
        "linear_svm": (70.8, 71.1, 66.8, 70.8, 70.1),
        "quadratic_svm": (65.4, 68.1, 69.5, 68.5, 65.1),
    },
    ("V2", 1): {
        "fine_tree": (89.3, 87.2, 87.9, 91.3, 90.9),
        "coarse_tree": (86.2, 87.2, 86.2, 88.3, 86.9),
        "logistic": (91.3, 89.3, 87.6, 85.6, 85.9),
        "linear_svm": (88.6, 88.6, 84.9, 86.9, 84.9),
        "quadratic_svm": (93.6, 93.6, 89.3, 87.2, 92.3),
    },
    ("V2", 2): {
        "fine_tree": (78.2, 86.6, 84.6, 79.5, 83.6),
        "coarse_tree": (75.8, 79.9, 79.2, 79.5, 79.5),
        "logistic": (76.2, 79.5, 79.5, 75.5, 81.9),
        "linear_svm": (77.5, 80.9, 83.2, 76.2, 80.2),
        "quadratic_svm": (80.9, 84.2, 81.9, 77.5, 84.2),
    },
    ("V2", 3): {
        "fine_tree": (58.7, 60.1, 59.1, 60.4, 57.7),
        "coarse_tree": (58.7, 59.1, 61.7, 63.1, 57.0),
        "logistic": (67.1, 66.4, 64.8, 68.5, 62.1),
        "linear_svm": (64.8, 64.4, 61.4, 63.1, 62.4),
        "quadratic_svm": (61.1, 68.1, 65.1, 65.4, 61.1),
    },
}
# The superscripts of that table: one number of features for each ranker.
_FEATURE_COUNTS = {
    ("V1", 1): (15, 16, 13, 16, 15),
    ("V1", 2): (15, 16, 16, 15, 16),
    ("V1", 3): (15, 15, 16, 16, 15),
    ("V2", 1): (15, 13, 13, 16, 15),
    ("V2", 2): (15, 16, 12, 16, 15),
    ("V2", 3): (15, 15, 12, 15, 15),
}
ABBREVIATIONS = {
    "jmi": "JMI", "mifs": "MIFS", "mrmr": "MRMR", "relief": "REL", "entropy": "ENTR",
    "fine_tree": "FTREE", "coarse_tree": "CTREE", "logistic": "LOGT", "linear_svm": "LSVM",
    "quadratic_svm": "QSVM",
}  # fmt: skip


def published_best(lead: str, ics: int | None) -> float | None:
    """From 0 to 1, or None for a move that the paper does not have."""
    return PAPER_ACCURACY.get((lead, ics or 0))


def published_accuracy(lead: str, ics: int | None, ranker: str, classifier: str) -> float | None:
    """From 0 to 1, or None for a move, ranker or classifier that the paper does not have."""
    by_ranker = _TABLE_2.get((lead, ics or 0), {}).get(classifier)
    if by_ranker is None or ranker not in RANKERS:
        return None
    return round(by_ranker[RANKERS.index(ranker)] / 100, 3)


def published_feature_count(lead: str, ics: int, ranker: str) -> int:
    return _FEATURE_COUNTS[lead, ics][RANKERS.index(ranker)]
