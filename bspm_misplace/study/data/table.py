"""The feature table: every feature of every subject, for V1 and V2 at the four heights."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bspm_misplace.core import Array
from bspm_misplace.core.surface.layout import DALHOUSIE, RIGHT_SPACE
from bspm_misplace.features import FeatureSet
from bspm_misplace.study.data.subjects import Subject
from bspm_misplace.study.settings import StudySettings

ROW_LABELS = ("subject", "group", "lead", "ics", "origin", "format_version")


class Column(NamedTuple):
    """A feature's ``name`` is its ``key``, with its set in front where that would be ambiguous."""

    name: str
    feature_set: str
    key: str


@dataclass(frozen=True)
class FeatureTable:
    """``values`` is subjects × leads × spaces × columns, with NaN for a missing value.

    A subject is one map or ECG. ``patients`` has each subject's patient, by default the subject
    itself, and ``rises_mm`` the height of each lead and space, by default the Dalhousie torso's.
    """

    subjects: list[str]
    groups: list[str]
    leads: tuple[str, ...]
    spaces: tuple[int, ...]
    columns: list[Column]
    values: Array
    patients: list[str] = field(default_factory=list)
    rises_mm: dict[tuple[str, int], int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self.patients:
            object.__setattr__(self, "patients", list(self.subjects))
        if not self.rises_mm:
            object.__setattr__(self, "rises_mm", DALHOUSIE.rises_mm)

    @property
    def n_patients(self) -> int:
        return len(set(self.patients))

    def patient_numbers(self) -> NDArray[np.intp]:
        """Each subject's patient as a number from 0, in order of first appearance."""
        number_of = {patient: n for n, patient in enumerate(dict.fromkeys(self.patients))}
        return np.array([number_of[patient] for patient in self.patients], np.intp)

    def rise_mm(self, lead: str, ics: int) -> int:
        """How far the lead is above its right place at that space."""
        return self.rises_mm[lead, ics]

    def pairs(self, lead: str, ics: int, sets: Sequence[str] | None = None) -> Array:
        """Subjects × (right, moved) × the features of the given sets, by default all."""
        heights = [self.spaces.index(RIGHT_SPACE), self.spaces.index(ics)]
        chosen = [sets is None or column.feature_set in sets for column in self.columns]
        return self.values[:, self.leads.index(lead)][:, heights][:, :, chosen]

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def missing(self) -> dict[str, int]:
        """How many values each feature lacks, for those that lack any."""
        counts = np.isnan(self.values).sum(axis=(0, 1, 2)).tolist()
        return {name: count for name, count in zip(self.names, counts, strict=True) if count}

    def fingerprint(self) -> str:
        """Changes with any value or feature name."""
        values = np.nan_to_num(self.values, nan=np.inf).astype("<f8")
        return hashlib.sha256(";".join(self.names).encode() + values.tobytes()).hexdigest()


class TableBuilder:
    """Measures subjects one at a time, so that only their features stay in memory.

    It runs in the calling process: a feature set need not survive being sent to a worker.
    """

    def __init__(self, sets: Sequence[FeatureSet], settings: StudySettings) -> None:
        self._sets, self._settings = sets, settings
        self._spaces = (*settings.spaces, RIGHT_SPACE)
        self._keys: dict[str, list[str]] = {}
        self._subjects: list[str] = []
        self._groups: list[str] = []
        self._values: list[Array] = []

    def add(self, subject: Subject) -> None:
        leads = self._settings.leads
        rows = [[self._row(subject, lead, ics) for ics in self._spaces] for lead in leads]
        self._subjects.append(subject.name)
        self._groups.append(subject.group)
        self._values.append(np.array(rows))

    def keep(self, wanted: Sequence[bool]) -> None:
        """Let go of the other subjects that were added."""
        self._subjects = list(compress(self._subjects, wanted))
        self._groups = list(compress(self._groups, wanted))
        self._values = list(compress(self._values, wanted))

    def _row(self, subject: Subject, lead: str, ics: int) -> list[float]:
        beat = subject.beat(ics, (lead,)) if self._settings.moved == "alone" else subject.beat(ics)
        where = f"subject {subject.name}, space {ics}"
        row: list[float] = []
        for feature_set in self._sets:
            found = feature_set.measure(beat, lead, where, self._keys.get(feature_set.name))
            self._keys[feature_set.name] = list(found)
            row += found.values()
        return row

    def table(self) -> FeatureTable:
        uses = Counter([*ROW_LABELS, *(key for keys in self._keys.values() for key in keys)])
        columns = [
            Column(key if uses[key] == 1 else f"{owner}.{key}", owner, key)
            for owner, keys in self._keys.items()
            for key in keys
        ]
        values = np.array(self._values)
        return FeatureTable(
            self._subjects, self._groups, self._settings.leads, self._spaces, columns, values
        )
