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
from bspm_misplace.study.export import wording
from bspm_misplace.study.export.files import damaged, read_card
from bspm_misplace.study.export.model import Model
from bspm_misplace.study.settings import LEADS, SPACES, one_of


class ExportedClassifier:
    """Tells one lead at the right place from the same lead at a higher space.

    Attributes:
        lead: "V1" or "V2".
        spaces: the spaces that it was trained to tell from the 4th.
        ics, rise_mm: the lowest of those on the chest, and its rise above the right place.
        threshold: the `probability_high` above which `check` flags the lead.
        origin: whether its training data was recorded, expanded or generated.
        notes: what a report that relies on it should say.
        feature_names: the columns that `predict_proba` takes.
        digest: a short text that changes with the model.
        card: all that the file says of its features, data, scores and library versions.
    """

    def __init__(self, card: Mapping[str, Any]) -> None:
        self.card = {key: value for key, value in card.items() if key != "model"}
        self.lead: str = one_of("lead", card["lead"], LEADS)
        self.ics: int = one_of("ics", card["ics"], SPACES)
        self.spaces = tuple(one_of("ics", ics, SPACES) for ics in card.get("spaces", [self.ics]))
        self.rise_mm = round(card["rise_mm"])
        self.threshold = float(card["threshold"]) if "threshold" in card else 0.5
        if not 0 <= self.threshold <= 1:
            raise ValueError("its threshold is no probability")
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
        """Its threshold, the rises that it will miss, and whether one feature set did better."""
        return wording.advice(self.card) if "held_out" in self.card else list(self.notes)

    def predict_proba(self, features: ArrayLike) -> Array:
        """For rows of `feature_names`, the probabilities of (right, too high) at equal priors."""
        rows = np.asarray(features, dtype=np.float64)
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
        """The probability that the lead is too high, if both places are equally likely beforehand.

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
