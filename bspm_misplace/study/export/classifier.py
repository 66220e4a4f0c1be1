"""An exported classifier, loaded and ready to judge an ECG."""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bspm_misplace.beats import Beat, assess
from bspm_misplace.core import (
    ECG,
    INDEPENDENT_LEADS,
    Array,
    InputError,
    ReadError,
    SignalError,
)
from bspm_misplace.features import FeatureError, FeatureSet, get_feature_set
from bspm_misplace.study.analysis.overlap import check_training
from bspm_misplace.study.export import wording
from bspm_misplace.study.export.card import (
    least_move,
    raises_v1_or_v2,
    trained_moves,
)
from bspm_misplace.study.export.files import damaged, read_card
from bspm_misplace.study.export.model import Model


class ExportedClassifier:
    """Tells one lead at the right place from the same lead after a move.

    Attributes:
        lead: the chest lead that it judges.
        moves: the names of the moves that it was trained to tell from the right place.
        spaces: the intercostal spaces that those moves lead to, if any.
        move, ics, rise_mm: the least of those moves, its space or None, and its rise or None.
        judges_height: whether it is for a raised V1 or V2, as `check` needs.
        threshold: the `probability_high` above which it flags the lead.
        origin: whether its training data was recorded, expanded or generated.
        notes: what a report that relies on it should say.
        feature_names: the columns that `predict_proba` takes.
        digest: a short text that changes with the model.
        card: all that the file says of its features, data, scores and library versions.
    """

    def __init__(self, card: Mapping[str, Any]) -> None:
        self.card = {key: value for key, value in card.items() if key != "model"}
        moves, self.lead = trained_moves(card), str(card["lead"])
        least = least_move(moves, self.lead)
        self.moves = tuple(str(move.name) for move in moves)
        self.spaces = tuple(move.ics for move in moves if move.ics)
        self.move, self.ics, self.rise_mm = least.name, least.ics, least.rise_mm(self.lead)
        self.judges_height = raises_v1_or_v2(least, self.lead)
        self.threshold = float(card["threshold"]) if "threshold" in card else 0.5
        if not 0 <= self.threshold <= 1:
            raise ValueError("its threshold is no probability")
        if "training" in card:
            check_training(card["training"])
        self.origin = str(card["origin"])
        self.notes = wording.notes(card)
        self.feature_names = [str(column["name"]) for column in card["columns"]]
        self._model = Model.from_json(card["model"], len(self.feature_names))
        model = json.dumps([self.lead, self.threshold, card["model"]])
        self.digest = hashlib.sha256(model.encode()).hexdigest()[:12]
        self._settings = dict(card["feature_sets"])
        self._keys: dict[str, list[str]] = {}
        for column in card["columns"]:
            self._keys.setdefault(str(column["feature_set"]), []).append(str(column["key"]))
        self._description = wording.description(card, int(self._model.kept.sum()))

    def describe(self) -> str:
        """One line for a report."""
        return self._description

    def advice(self) -> list[str]:
        """Its threshold, the moves that it will miss, and whether one feature set did better."""
        return wording.advice(self.card) if "held_out" in self.card else list(self.notes)

    def predict_proba(self, features: ArrayLike) -> Array:
        """For each row, the probabilities of (right, moved) at equal priors.

        Columns that have names, as in a data frame or a dict of arrays, are taken by name, and any
        others are ignored. Plain rows must be in the order of `feature_names`. NaN is a missing
        value. Raises `InputError` for a column that is absent, given twice or not of numbers.
        """
        try:
            rows = np.asarray(_in_order(features, self.feature_names), dtype=np.float64)
        except InputError:
            raise
        except (ValueError, TypeError) as error:
            raise InputError(
                f"features must be a table of numbers, with NaN for a missing one ({error})"
            ) from None
        if rows.ndim != 2 or rows.shape[1] != len(self.feature_names):
            raise InputError(
                f"features must be rows × {len(self.feature_names)}, got shape {rows.shape}"
            )
        high = self._model.probability(rows)
        return np.column_stack([1 - high, high])

    def measure(self, ecg: ECG) -> Array:
        """The row of features of an ECG or averaged beat, with NaN for a missing value."""
        beat = _beat_of(ecg)
        absent = [name for name in INDEPENDENT_LEADS if not beat.has_lead(name)]
        lacking = SignalError(
            f"the classifier for {self.lead} needs a usable {', '.join(absent)}: record it again"
        )
        if self.lead in absent:
            raise lacking
        present = [name for name in INDEPENDENT_LEADS if name not in absent]
        beat = beat.with_signals(beat.stack(present), present)
        values: list[float] = []
        try:
            for found in self.feature_sets():
                values += found.measure(
                    beat, self.lead, "this ECG", self._keys[found.name]
                ).values()
        except FeatureError as error:
            if absent:
                raise lacking from error
            raise
        row = np.array(values)
        if absent and np.isnan(row[self._model.kept]).any():
            raise lacking
        return row

    def probability_high(self, ecg: ECG) -> float:
        """The probability that the lead was moved, if both places are equally likely beforehand.

        Raises `SignalError` where the ECG has no heartbeat, or lacks a lead that is needed.
        """
        return float(self.predict_proba([self.measure(ecg)])[0, 1])

    def feature_sets(self) -> list[FeatureSet]:
        """The sets that it was trained on. They must be loaded, with the same settings."""
        sets = [get_feature_set(name) for name in self._keys]
        for found in sets:
            if found.settings != self._settings.get(found.name):
                raise InputError(
                    f"the feature set {found.name!r} has the settings {found.settings}, but the "
                    f"classifier was trained with {self._settings.get(found.name)}: "
                    "load that version, or run the study again"
                )
        return sets

    def __repr__(self) -> str:
        return f"<ExportedClassifier: {self._description}>"


def _in_order(features: Any, wanted: list[str]) -> Any:
    """The wanted columns of a table whose columns have names; any other table as it is."""
    names: list[Any] = list(features) if isinstance(features, Mapping) else []
    for attribute in ("column_names", "columns"):  # Arrow's, and those of pandas and Polars.
        names = names or list(getattr(features, attribute, ()))
    names = list(names or getattr(getattr(features, "dtype", None), "names", None) or ())
    if not any(isinstance(name, str) for name in names):  # pandas numbers unnamed columns.
        return features
    if absent := [name for name in wanted if name not in names]:
        more = f" and {len(absent) - 3} more" if len(absent) > 3 else ""
        raise InputError(
            f"the features lack the column {', '.join(map(repr, absent[:3]))}{more}: "
            "name the columns as in the classifier's feature_names"
        )
    if twice := [name for name in wanted if names.count(name) > 1]:
        raise InputError(f"the features have two columns named {twice[0]!r}: keep one")
    return np.column_stack([np.asarray(features[name], dtype=np.float64) for name in wanted])


def _beat_of(ecg: ECG) -> Beat:
    if not isinstance(ecg, ECG):
        raise InputError(f"give an ECG, not {type(ecg).__name__}: use read_ecg or a map's to_ecg")
    beat = ecg if isinstance(ecg, Beat) else assess(ecg).beat
    if beat is None:
        raise SignalError("no heartbeat was found: check the recording")
    return beat


def load_classifier(path: str | os.PathLike[str]) -> ExportedClassifier:
    """Read a file that ``export`` wrote, in either format and under any name.

    Only numbers and text are read from it. Its feature sets must be loaded first. Returns the
    classifier. Raises `ReadError` for a damaged file, a pickle or a newer format, and `InputError`
    where a feature set is not loaded or has other settings.

    >>> study = bm.reproduce(subjects=12, lead="V2", ics=1, protocol="paper", out=None, jobs=1)
    >>> _ = bm.export_classifier(study, "v2.skops")
    >>> 0 <= bm.load_classifier("v2.skops").probability_high(bm.example_ecg()) <= 1
    True
    """
    card = read_card(Path(path))
    try:
        classifier = ExportedClassifier(card)
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError) as error:
        raise ReadError(f"{path}: {damaged(error)}") from None
    try:
        classifier.feature_sets()
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None
    return classifier
