"""A finished study, and the folder that stores it."""

import csv
import json
import math
import os
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from bspm_misplace.core import ReadError
from bspm_misplace.core.surface.layout import DALHOUSIE, MOVED_LEADS, RIGHT_SPACE
from bspm_misplace.study.data.table import LAST_LABELS, ROW_LABELS, Column, FeatureTable, MoveKey
from bspm_misplace.study.moves import StudiedMove
from bspm_misplace.study.rows import (
    Parser,
    RowBlocks,
    TableRow,
    as_cell,
    parse_cell,
    parse_unmarked_cell,
    read_lines,
    write_lines,
    write_table,
)
from bspm_misplace.study.settings import StudySettings

FORMAT_VERSION = 3
RECORD, FEATURES = "study.json", "features.csv"
_REQUIRED_TABLES = ("accuracy", "best", "kept")
TABLES = (
    *_REQUIRED_TABLES,
    "comparison",
    "ranking",
    "groups",
    "predictions",
    "curve",
    "validation",
    "cell_predictions",
    "pairs",
    "rules",
    "reliability",
    "learning",
    "effects",
)
_OLD_SIMULATION = (
    "the study is of a release before 0.3.0, whose simulated moves could be told by their noise "
    "and were too easy to find: run it again"
)


@dataclass(frozen=True, repr=False)
class Study:
    """The result of a study. Each table is a list of rows, as in the CSV file of its name.

    Accuracies and other shares run from 0 to 1. A study of format 1 has no tables after
    ``comparison``, and one of format 2 none after ``validation``.

    Attributes:
        record: the data, settings, versions and notes, as in ``study.json``.
        features: the feature table.
        accuracy: each ranker with each classifier, for each protocol, lead and move.
        best: each protocol, lead and move.
        kept: how often each feature was kept.
        comparison: each feature set against each other one; empty for a single set.
        ranking: each ranker's order of the features.
        groups: ``best`` in each diagnostic group.
        predictions: the held-out predictions behind ``best``.
        curve: accuracy against the number of features; empty unless elimination is "compact".
        validation: this package's models on the study's maps; empty without maps.
        cell_predictions: as ``predictions``, for every ranker and classifier. It is a sequence
            that makes each row when it is asked for.
        pairs: each classifier against each other one, paired by patient.
        rules: the bedside rules for V1 and V2, and each against ``best``.
        reliability: how true the probabilities behind ``best`` are, and its predictive values.
        learning: accuracy against the number of training patients; empty unless it was asked for.
        effects: the share of subjects in whom each move makes or hides each pattern.

    >>> study = bm.reproduce(subjects=12, protocol="paper", lead="V2", ics=1, jobs=1, out=None)
    >>> study.origin, study.n_patients, len(study.accuracy), study.rise_mm("V2", 1)
    ('generated', 12, 25, 143)
    """

    record: dict[str, Any]
    features: FeatureTable
    accuracy: list[TableRow]
    best: list[TableRow]
    kept: list[TableRow]
    comparison: list[TableRow]
    ranking: list[TableRow] = field(default_factory=list)
    groups: list[TableRow] = field(default_factory=list)
    predictions: list[TableRow] = field(default_factory=list)
    curve: list[TableRow] = field(default_factory=list)
    validation: list[TableRow] = field(default_factory=list)
    cell_predictions: Sequence[TableRow] = field(default_factory=RowBlocks)
    pairs: list[TableRow] = field(default_factory=list)
    rules: list[TableRow] = field(default_factory=list)
    reliability: list[TableRow] = field(default_factory=list)
    learning: list[TableRow] = field(default_factory=list)
    effects: list[TableRow] = field(default_factory=list)

    @property
    def origin(self) -> str:
        """Whether the data is "recorded", "expanded" or "generated"."""
        return self.record["origin"]

    @property
    def origin_statement(self) -> str:
        """The origin in words, with what is only assumed about it."""
        return self.record.get("origin_statement", self.origin)

    @property
    def protocol(self) -> str:
        """The protocol to believe: "nested" where it was run."""
        return self.settings.believed_protocol

    @property
    def settings(self) -> StudySettings:
        """The options that decided the tables."""
        return StudySettings.from_json(self.record["settings"])

    @property
    def patients(self) -> list[str]:
        """The patient of each of ``features.subjects``."""
        return self.features.patients

    @property
    def n_patients(self) -> int:
        return self.features.n_patients

    @property
    def warnings(self) -> list[str]:
        """What a reader of the tables must know about the data and the methods."""
        stored = self.record.get("warnings")
        if stored is None:  # Format 1 kept its one warning among its notes.
            stored = [x for x in self.record["notes"] if "the same features as another" in x]
        is_flattered = self.record["format_version"] < 3 and self.origin != "recorded"
        return [*stored, _OLD_SIMULATION] if is_flattered else stored

    def rise_mm(self, lead: str, ics: MoveKey) -> int | None:
        """How far the lead rises at that space, or under the move of that name; None if unknown."""
        return self.features.rise_mm(lead, ics)

    def method_label(self, kind: str, name: str) -> str:
        """The readable name of a "ranker" or "classifier"."""
        return self._label(kind, name)

    def feature_label(self, name: str) -> str:
        """The readable name of a feature."""
        return self._label("feature", name)

    def _label(self, kind: str, name: str) -> str:
        stored = self.record.get("labels", {}).get(kind, {})
        return stored.get(name, name.replace("_", " ").replace(" svm", " SVM"))

    def __repr__(self) -> str:
        return f"<Study: {self.record['data']}, {self.origin}, {len(self.accuracy)} results>"


def write_study(study: Study, folder: Path) -> None:
    """Write the record and the tables, into a folder that `replacing` gave."""
    for name in TABLES:
        if rows := getattr(study, name):
            write_table(folder / f"{name}.csv", rows)
    header = [*ROW_LABELS, *study.features.names, *LAST_LABELS]
    write_lines(folder / FEATURES, header, _feature_lines(study))
    text = json.dumps(study.record, indent=1) + "\n"
    (folder / RECORD).write_text(text, encoding="utf-8", newline="\n")


def _feature_lines(study: Study) -> Iterator[list[Any]]:
    """A line for each subject's lead under each of its moves, and then in its right place."""
    table = study.features
    placements = [*((move.ics, move.name) for move in table.moves), (RIGHT_SPACE, "")]
    places = np.argwhere(table.is_measured.any(axis=2)).tolist()
    for at, subject in enumerate(table.subjects):
        for lead, placement in places:
            ics, move = placements[placement]
            first = [
                subject,
                table.groups[at],
                table.leads[lead],
                ics,
                study.origin,
                FORMAT_VERSION,
            ]
            values = [
                "" if math.isnan(x) else x for x in table.values[at, lead, placement].tolist()
            ]
            yield [*map(as_cell, first), *values, *map(as_cell, (move, table.patients[at]))]


def load_study(folder: str | os.PathLike[str]) -> Study:
    """Read a study folder of any release. It needs neither the study's data nor its plugins.

    Returns:
        The `Study`, as `reproduce` returned it.

    Raises:
        ReadError: if the folder holds no finished study, a damaged one, or one of a newer format.

    >>> _ = bm.reproduce(subjects=12, protocol="paper", lead="V2", ics=1, rankers="jmi", jobs=1)
    >>> bm.load_study("study").settings.rankers
    ('jmi',)
    """
    root = Path(folder)
    with suppress(OSError):
        if not (root / RECORD).is_file():
            raise ReadError(
                f"{root} holds no finished study (no {RECORD}): "
                "give a folder that `bspm-misplace reproduce` wrote, or let that run finish"
            )
    try:
        record = json.loads((root / RECORD).read_text(encoding="utf-8"))
        if record["format_version"] > FORMAT_VERSION:
            raise ReadError(
                f"{root} has format version {record['format_version']}, newer than the "
                f"{FORMAT_VERSION} that this release reads: upgrade bspm-misplace"
            )
        parse = parse_cell if record["format_version"] >= 3 else parse_unmarked_cell
        features = _read_features(root / FEATURES, record, parse)
        tables = {name: _read_rows(root / f"{name}.csv", parse) for name in TABLES}
        study = Study(record, features, **tables)
        if record["format_version"] < 3:
            _name_the_moves(study)
        _check_lengths(study)
    except (
        OSError,
        ValueError,
        KeyError,
        TypeError,
        IndexError,
        AttributeError,
        StopIteration,
        csv.Error,
    ) as error:
        raise ReadError(f"the study in {root} is damaged ({error}): run it again") from None
    return study


def _check_lengths(study: Study) -> None:
    """A table that format 1 lacked may be absent, for a user may not want to pass it on."""
    settings, table = study.settings, study.features
    n_best = len(settings.protocols) * len(table.judged)
    n_kept = len(settings.protocols) * sum(len(table.columns_of(lead)) for lead, _ in table.judged)
    n_cells, n_predictions = len(settings.combinations), 2 * sum(x["n_tested"] for x in study.best)
    expected_lengths = {
        "best": n_best,
        "accuracy": n_best * n_cells,
        "kept": n_kept,
        "ranking": n_kept * len(settings.rankers),
        "predictions": n_predictions,
        "cell_predictions": n_predictions * n_cells,
        "curve": n_kept * n_cells,
    }
    for name, expected in expected_lengths.items():
        rows = getattr(study, name)
        if (rows or name in _REQUIRED_TABLES) and len(rows) != expected:
            raise ValueError(f"{name}.csv does not have its {expected} rows")
    if not all(isinstance(row["accuracy"], int | float) for row in study.best + study.accuracy):
        raise ValueError("an accuracy is not a number")


def _name_the_moves(study: Study) -> None:
    """Formats 1 and 2 have only the spaces."""
    for name in set(TABLES) - {"validation"}:
        for row in getattr(study, name):
            row["move"] = study.features.move(row["ics"]).name


def _read_rows(path: Path, parse: Parser) -> Any:
    if path.stem not in _REQUIRED_TABLES and not path.exists():
        return []
    with closing(read_lines(path)) as lines:
        header = next(lines)
        if path.stem == "cell_predictions":
            return RowBlocks.of_cells(header, lines, parse)
        return [dict(zip(header, map(parse, header, line), strict=True)) for line in lines]


def _read_features(path: Path, record: dict[str, Any], parse: Parser) -> FeatureTable:
    _, *lines = read_lines(path)
    columns = [Column(**column) for column in record["columns"]]
    features = slice(len(ROW_LABELS), len(ROW_LABELS) + len(columns))
    settings = StudySettings.from_json(record["settings"])
    table = FeatureTable(
        subjects=[],
        groups=[],
        leads=settings.leads,
        moves=_stored_moves(record, settings),
        columns=columns,
        values=np.empty(0),
        names_by_lead=record.get("features_by_lead", {}),
    )
    has_line = table.is_measured.any(axis=2)
    one_a_subject = lines[:: has_line.sum()]
    subjects = [parse("subject", line[0]) for line in one_a_subject]
    patients = record.get("patients", subjects)
    if len(patients) != len(subjects):
        raise ValueError(f"{RECORD} and {FEATURES} have different numbers of subjects")
    stored = np.array([[float(text or "nan") for text in line[features]] for line in lines])
    values = np.full((len(subjects), *table.is_measured.shape), np.nan)
    values[:, has_line] = stored.reshape(len(subjects), -1, len(columns))
    groups = [parse("group", line[1]) for line in one_a_subject]
    table = replace(table, subjects=subjects, groups=groups, values=values, patients=patients)
    if table.fingerprint() != record["fingerprint"]:
        raise ValueError(f"{FEATURES} is not the table that it was run on")
    return table


def _stored_moves(record: dict[str, Any], settings: StudySettings) -> tuple[StudiedMove, ...]:
    if "moves" in record:
        return tuple(map(StudiedMove.from_json, record["moves"]))
    # Formats 1 and 2 have the spaces, and the rises of the judged leads at most.
    moves = []
    for ics in settings.spaces:
        stored = {lead: rises[str(ics)] for lead, rises in record.get("rises_mm", {}).items()}
        usual = next(iter(stored.values()), DALHOUSIE.rises_mm["V1", ics])
        moves.append(StudiedMove.to_space(ics, {x: stored.get(x, usual) for x in MOVED_LEADS}))
    return tuple(moves)
