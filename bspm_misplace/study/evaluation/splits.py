"""Splits by subject. A subject's right and moved beats always stay on the same side."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

OUTER_FOLDS, INNER_FOLDS = 5, 3
HELD_OUT_SHARE = 0.33
FEWEST_SUBJECTS = 2 * OUTER_FOLDS


class Split(NamedTuple):
    """Subjects, by their place in the cohort."""

    train: NDArray[np.intp]
    test: NDArray[np.intp]

    def rows(self) -> "Split":
        """The same split for a table that has each subject's two beats in a row."""
        return Split(*((2 * part[:, None] + np.arange(2)).ravel() for part in self))


def folds(n_subjects: int, n_folds: int, seed: int) -> list[Split]:
    """Each subject is tested once."""
    fold_of = np.random.default_rng(seed).permutation(n_subjects) % n_folds
    return [_split(fold_of == fold) for fold in range(n_folds)]


def outer_splits(protocol: str, n_subjects: int, seed: int) -> list[Split]:
    """Five folds for "nested", and one 67/33 hold-out for "paper"."""
    if protocol == "nested":
        return folds(n_subjects, OUTER_FOLDS, seed)
    place = np.random.default_rng(seed).permutation(n_subjects)
    return [_split(place < round(HELD_OUT_SHARE * n_subjects))]


def _split(is_tested: NDArray[np.bool_]) -> Split:
    return Split(np.flatnonzero(~is_tested), np.flatnonzero(is_tested))
