"""Splits by patient. All of a patient's beats, right and moved, stay on the same side."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bspm_misplace.core import Array

OUTER_FOLDS, INNER_FOLDS = 5, 3
HELD_OUT_SHARE = 0.33
FEWEST_SUBJECTS = 2 * OUTER_FOLDS  # Of different patients.


class Split(NamedTuple):
    """Subjects, by their place in the cohort."""

    train: NDArray[np.intp]
    test: NDArray[np.intp]

    def rows(self) -> "Split":
        """The same split for the table that `as_rows` makes."""
        return Split(*((2 * part[:, None] + np.arange(2)).ravel() for part in self))


def as_rows(pairs: Array) -> tuple[Array, NDArray[np.bool_]]:
    """From subjects × (right, moved) × features to one row a beat, and whether it was moved."""
    return pairs.reshape(-1, pairs.shape[2]), np.tile([False, True], len(pairs))


def numbered(patients: ArrayLike) -> NDArray[np.intp]:
    """Each subject's patient as a number from 0, in order of first appearance."""
    numbers: dict[object, int] = {}
    names = np.asarray(patients).tolist()
    return np.array([numbers.setdefault(name, len(numbers)) for name in names], dtype=np.intp)


def folds(patients: ArrayLike, n_folds: int, seed: int) -> list[Split]:
    """Each subject is tested once. ``patients`` holds each subject's patient."""
    fold_of = _shuffled(patients, seed) % n_folds
    return [_split(fold_of == fold) for fold in range(n_folds)]


def outer_splits(protocol: str, patients: ArrayLike, seed: int) -> list[Split]:
    """Five folds for "nested", and one 67/33 hold-out for "paper"."""
    if protocol == "nested":
        return folds(patients, OUTER_FOLDS, seed)
    places = _shuffled(patients, seed)
    n_patients = int(places.max()) + 1
    return [_split(places < round(HELD_OUT_SHARE * n_patients))]


def with_fewer_patients(
    split: Split, patients: NDArray[np.intp], n_patients: int, seed: Sequence[int]
) -> Split:
    """The split with only so many training patients. With one seed, more patients include fewer."""
    drawn = np.random.default_rng(seed).permutation(np.unique(patients[split.train]))[:n_patients]
    return Split(split.train[np.isin(patients[split.train], drawn)], split.test)


def _shuffled(patients: ArrayLike, seed: int) -> NDArray[np.intp]:
    """For each subject, its patient's place in a random order of the patients."""
    numbers = numbered(patients)
    return np.random.default_rng(seed).permutation(int(numbers.max()) + 1)[numbers]


def _split(is_tested: NDArray[np.bool_]) -> Split:
    return Split(np.flatnonzero(~is_tested), np.flatnonzero(is_tested))
