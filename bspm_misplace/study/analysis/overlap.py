"""Telling whether a second cohort holds patients whom a classifier was trained on.

An export may be passed on, so it holds hashes and no name or signal.
"""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bspm_misplace.beats import Beat
from bspm_misplace.core import Array
from bspm_misplace.study.data.checks.copies import NEAR, shape_of

SKETCH_BITS = 512
# Two shapes at an angle differ in angle / π of their bits, and `NEAR` is nearly an angle.
MOST_DIFFERENT_BITS = round(SKETCH_BITS * NEAR / np.pi)
_HASH_LETTERS = 16


def sketch_of(beat: Beat) -> str:
    """A hash of a beat's shape that changes little where the shape does, in hexadecimal.

    Each bit tells on which side of a fixed random plane the shape lies.
    """
    shape = np.nan_to_num(shape_of(beat)).ravel()
    return np.packbits(_planes(len(shape)) @ shape > 0).tobytes().hex()


@cache
def _planes(n_values: int) -> Array:
    # Not from numpy's generators, which may change: stored sketches must stay comparable.
    stream = hashlib.shake_128(b"sketch").digest(SKETCH_BITS * n_values)
    return np.frombuffer(stream, np.uint8).reshape(SKETCH_BITS, n_values).astype(float) - 127.5


def training_cohort(patients: Iterable[str], record: Mapping[str, Any]) -> dict[str, Any]:
    """What an export keeps of its study's patients. Sorting unties the hashes from any rows."""
    salt = record["fingerprint"][:_HASH_LETTERS]
    return {
        "salt": salt,
        "patients": sorted({_hashed(patient, salt) for patient in patients}),
        "patients_named": bool(record.get("patients_named")),
        "sketches": sorted(record.get("sketches", ())),
    }


def check_training(training: Mapping[str, Any]) -> None:
    """Raises ValueError, KeyError or TypeError for what `training_cohort` cannot have made."""
    are_text = all(isinstance(one, str) for one in (training["salt"], *training["patients"]))
    if not are_text or len(_as_bytes(training["sketches"])) != len(training["sketches"]):
        raise ValueError("its hashes of the training's patients are not whole")


class Overlap(NamedTuple):
    """``is_shared`` marks the subjects whose patient may have been trained on. Each sentence
    follows the classifier's name."""

    is_shared: NDArray[np.bool_]
    warnings: list[str]
    notes: list[str]


def with_training(
    card: Mapping[str, Any], patients: Sequence[str], sketches: Sequence[str], are_named: bool
) -> Overlap:
    """Which of a cohort's subjects an exported classifier may have met in its training.

    ``patients`` and ``sketches`` have an entry for each subject. ``are_named`` says that the
    patients come from a table or a data set, and are not merely the files' names.
    """
    training = card.get("training", {"salt": "", "patients": [], "sketches": []})
    by_name, by_shape = (
        _have_known_names(patients, training),
        _have_known_shapes(sketches, training),
    )
    warnings, notes = [], []
    if not (are_named or training.get("patients_named")):
        # Two cohorts often number their files alike.
        if namesakes := np.count_nonzero(by_name & ~by_shape):
            notes.append(
                f"knows files named like {namesakes} of these, but with other beats. They are "
                "taken to be other people: if they are not, give --patients"
            )
        by_name = np.zeros_like(by_name)
    shared = {patient for patient, met in zip(patients, by_name | by_shape, strict=True) if met}
    if shared:
        signs = {"the same name": by_name, "nearly the same beat": by_shape}
        why = " or ".join(sign for sign, found in signs.items() if found.any())
        warnings.append(
            f"may have had {len(shared)} of these {len(set(patients))} patients in its training "
            f"({why}), so its figures may be too high: leave them out"
        )
    elif not training["sketches"] and card["origin"] != "generated":
        warnings.append(
            "comes from an earlier release, which kept too little to tell whether its training had "
            "any of these patients: check that yourself, or run its study and export it again"
        )
    return Overlap(np.array([patient in shared for patient in patients]), warnings, notes)


def _have_known_names(patients: Sequence[str], training: Mapping[str, Any]) -> NDArray[np.bool_]:
    """For each patient, whether `training_cohort` has one of that name, in any case."""
    known = set(training["patients"])
    return np.array([_hashed(patient, training["salt"]) in known for patient in patients], bool)


def _have_known_shapes(sketches: Sequence[str], training: Mapping[str, Any]) -> NDArray[np.bool_]:
    """For each sketch, whether `training_cohort` has a near copy of that beat."""
    known = _as_bytes(training["sketches"])
    different = (np.bitwise_count(known ^ one).sum(axis=1) for one in _as_bytes(sketches))
    return np.array([(bits <= MOST_DIFFERENT_BITS).any() for bits in different], bool)


def _as_bytes(sketches: Sequence[str]) -> NDArray[np.uint8]:
    return np.frombuffer(bytes.fromhex("".join(sketches)), np.uint8).reshape(-1, SKETCH_BITS // 8)


def _hashed(patient: str, salt: str) -> str:
    text = f"{salt}:{patient.casefold()}".encode(errors="backslashreplace")
    return hashlib.sha256(text).hexdigest()[:_HASH_LETTERS]
