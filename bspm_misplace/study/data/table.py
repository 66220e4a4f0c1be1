"""The feature table: every feature of every subject, for each lead in and out of its place."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bspm_misplace.core import Array, InputError
from bspm_misplace.core.surface.layout import RIGHT_SPACE
from bspm_misplace.features import FeatureSet
from bspm_misplace.study.data.subjects import Subject
from bspm_misplace.study.moves import StudiedMove, judged_under
from bspm_misplace.study.settings import StudySettings

# The columns of features.csv before the features, and after them.
ROW_LABELS = ("subject", "group", "lead", "ics", "origin", "format_version")
LAST_LABELS = ("move", "patient")

MoveKey = StudiedMove | str | int  # A move, its name, or the space that it leads to.


class Column(NamedTuple):
    """A feature's ``name`` is its ``key``, with its set in front where that would be ambiguous."""

    name: str
    feature_set: str
    key: str


@dataclass(frozen=True)
class FeatureTable:
    """``values`` is subjects × leads × placements × columns, with NaN for a missing value.

    The placements are ``moves`` and then the right place. A lead is judged only under the moves
    that move it, and its values under any other are NaN.

    A subject is one map or ECG. ``patients`` has each subject's patient, by default the subject
    itself. ``names_by_lead`` has each lead's features, where the leads do not all have every one.
    """

    subjects: list[str]
    groups: list[str]
    leads: tuple[str, ...]
    moves: tuple[StudiedMove, ...]
    columns: list[Column]
    values: Array
    patients: list[str] = field(default_factory=list)
    names_by_lead: dict[str, list[str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self.patients:
            object.__setattr__(self, "patients", list(self.subjects))

    @property
    def n_patients(self) -> int:
        return len(set(self.patients))

    def patient_numbers(self) -> NDArray[np.intp]:
        """Each subject's patient as a number from 0, in order of first appearance."""
        number_of = {patient: n for n, patient in enumerate(dict.fromkeys(self.patients))}
        return np.array([number_of[patient] for patient in self.patients], np.intp)

    @property
    def judged(self) -> list[tuple[str, StudiedMove]]:
        """Each lead with each move that it is judged under."""
        return judged_under(self.leads, self.moves)

    @property
    def spaces(self) -> tuple[int | None, ...]:
        """Each placement's intercostal space, or None for a move that leads to none."""
        return (*(move.ics for move in self.moves), RIGHT_SPACE)

    @property
    def rises_mm(self) -> dict[tuple[str, int], int | None]:
        """How far each lead is above its right place, by lead and space."""
        raised = {(lead, move.ics): move.rise_mm(lead) for lead, move in self.judged if move.ics}
        return raised | {(lead, RIGHT_SPACE): 0 for lead in self.leads}

    def move(self, key: MoveKey, lead: str | None = None) -> StudiedMove:
        """The move of that name or to that space, which moves ``lead`` if one is given."""
        for move in self.moves:
            if key in (move, move.name, move.ics) and lead in (None, *move.leads):
                return move
        known = "; ".join(move.place_of(lead) for lead, move in self.judged)
        raise InputError(f"the study has no move {key!r} of {lead or 'a lead'}: it has {known}")

    def rise_mm(self, lead: str, ics: MoveKey) -> int | None:
        """How far the lead is above its right place at that space, or under that move."""
        return 0 if ics == RIGHT_SPACE else self.move(ics, lead).rise_mm(lead)

    def pairs(self, lead: str, ics: MoveKey, sets: Sequence[str] | None = None) -> Array:
        """Subjects × (right, moved) × `columns_of` the lead, at that space or under that move."""
        placements = [-1, self.moves.index(self.move(ics, lead))]
        return self.values[:, self.leads.index(lead)][:, placements][:, :, self._has(lead, sets)]

    def columns_of(self, lead: str, sets: Sequence[str] | None = None) -> list[Column]:
        """The lead's features in the given sets, by default all."""
        return list(compress(self.columns, self._has(lead, sets)))

    def _has(self, lead: str, sets: Sequence[str] | None = None) -> list[bool]:
        own = set(self.names_by_lead.get(lead, self.names))
        return [x.name in own and (sets is None or x.feature_set in sets) for x in self.columns]

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def is_measured(self) -> NDArray[np.bool_]:
        """Leads × placements × columns: where ``values`` holds a feature, or a missing one."""
        placed = [[*(lead in move.leads for move in self.moves), True] for lead in self.leads]
        has = np.array([self._has(lead) for lead in self.leads])
        return np.array(placed)[:, :, None] & has[:, None]

    def missing(self) -> dict[str, int]:
        """How many values each feature lacks, for those that lack any."""
        counts = (np.isnan(self.values) & self.is_measured).sum(axis=(0, 1, 2)).tolist()
        return {name: count for name, count in zip(self.names, counts, strict=True) if count}

    def fingerprint(self) -> str:
        """Changes with any value or feature name."""
        values = np.nan_to_num(self.values, nan=np.inf).astype("<f8")
        return hashlib.sha256(";".join(self.names).encode() + values.tobytes()).hexdigest()


class TableBuilder:
    """Measures subjects one at a time, so that only their features stay in memory.

    It runs in the calling process: a feature set need not survive being sent to a worker.
    """

    def __init__(
        self, sets: Sequence[FeatureSet], settings: StudySettings, moves: Sequence[StudiedMove]
    ) -> None:
        self._sets, self._settings, self._moves = sets, settings, tuple(moves)
        self._places = [*judged_under(settings.leads, moves), *((x, None) for x in settings.leads)]
        self._keys: dict[tuple[str, str], list[str]] = {}
        self._subjects: list[str] = []
        self._groups: list[str] = []
        self._rows: list[list[Array]] = []

    def add(self, subject: Subject) -> None:
        self._rows.append([self._row(subject, lead, move) for lead, move in self._places])
        self._subjects.append(subject.name)
        self._groups.append(subject.group)

    def keep(self, wanted: Sequence[bool]) -> None:
        """Let go of the other subjects that were added."""
        self._subjects = list(compress(self._subjects, wanted))
        self._groups = list(compress(self._groups, wanted))
        self._rows = list(compress(self._rows, wanted))

    def _row(self, subject: Subject, lead: str, move: StudiedMove | None) -> Array:
        beat = subject.beat(move, self._settings.moving(lead))
        where = f"subject {subject.name}, {move.words if move else 'right place'}"
        row: list[float] = []
        for feature_set in self._sets:
            owner = _owner_of_keys(feature_set, lead)
            found = feature_set.measure(beat, lead, where, self._keys.get(owner))
            self._keys[owner] = list(found)
            row += found.values()
        return np.array(row)

    def table(self) -> FeatureTable:
        leads, placements = self._settings.leads, [*self._moves, None]
        by_lead = {
            lead: [(x.name, key) for x in self._sets for key in self._keys[_owner_of_keys(x, lead)]]
            for lead in leads
        }
        found = dict.fromkeys(feature for own in by_lead.values() for feature in own)
        features = [feature for one in self._sets for feature in found if feature[0] == one.name]
        uses = Counter([*ROW_LABELS, *LAST_LABELS, *(key for _, key in features)])
        columns = [
            Column(key if uses[key] == 1 else f"{owner}.{key}", owner, key)
            for owner, key in features
        ]
        indices = {lead: [features.index(one) for one in own] for lead, own in by_lead.items()}
        values = np.full((len(self._rows), len(leads), len(placements), len(columns)), np.nan)
        for at, (lead, move) in enumerate(self._places):
            place = values[:, leads.index(lead), placements.index(move)]
            place[:, indices[lead]] = [rows[at] for rows in self._rows]
        names_by_lead = {
            lead: [columns[at].name for at in sorted(own)]
            for lead, own in indices.items()
            if len(own) < len(columns)
        }
        return FeatureTable(
            self._subjects, self._groups, leads, self._moves, columns, values, [], names_by_lead
        )


def _owner_of_keys(feature_set: FeatureSet, lead: str) -> tuple[str, str]:
    """Within what a set's keys must stay the same."""
    return feature_set.name, lead if feature_set.keys_by_lead else ""
