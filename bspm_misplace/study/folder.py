"""A finished study, and the folder that stores it."""

import csv
import json
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from bspm_misplace.core import ReadError
from bspm_misplace.study.data.table import ROW_LABELS, Column, FeatureTable
from bspm_misplace.study.settings import StudySettings

FORMAT_VERSION = 2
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
)
_WHOLE_COLUMNS = {
    "ics", "rise_mm", "n_features", "n_tested", "n_tested_patients", "kept", "out_of", "rank",
    "best_rank", "worst_rank", "fold", "label", "predicted", "n_maps", "n_patients",
    "format_version",
}  # fmt: skip
_REAL_COLUMNS = {
    "accuracy", "sensitivity", "specificity", "ci_low", "ci_high", "share", "difference",
    "versus_accuracy", "paper_accuracy", "named_accuracy", "auc", "auc_low", "auc_high",
    "mean_rank", "score", "value",
}  # fmt: skip

TableRow = dict[str, Any]


@dataclass(frozen=True, repr=False)
class Study:
    """The result of a study. Each table is a list of rows, as in the CSV file of its name.

    Accuracies and other shares run from 0 to 1. A study of format 1 has no tables after
    ``comparison``.

    Attributes:
        record: the data, settings, versions and notes, as in ``study.json``.
        features: the feature table.
        accuracy: each ranker with each classifier, for each protocol, lead and space.
        best: each protocol, lead and space.
        kept: how often each feature was kept.
        comparison: each feature set against each other one; empty for a single set.
        ranking: each ranker's order of the features.
        groups: ``best`` in each diagnostic group.
        predictions: the held-out predictions behind ``best``.
        curve: accuracy against the number of features; empty unless elimination is "compact".
        validation: this package's models on the study's maps; empty without maps.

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
        return "nested" if "nested" in self.settings.protocols else "paper"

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
        if "warnings" in self.record:
            return self.record["warnings"]
        return [note for note in self.record["notes"] if "the same features as another" in note]

    def rise_mm(self, lead: str, ics: int) -> int:
        """How far above its right place the lead is at that space."""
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
            _write_csv(folder / f"{name}.csv", list(rows[0]), (row.values() for row in rows))
    table = study.features
    places = product(zip(table.subjects, table.groups, strict=True), table.leads, table.spaces)
    values = table.values.reshape(-1, len(table.columns))
    lines = (
        [*subject, lead, ics, study.origin, FORMAT_VERSION]
        + ["" if np.isnan(value) else value for value in row.tolist()]
        for (subject, lead, ics), row in zip(places, values, strict=True)
    )
    _write_csv(folder / FEATURES, [*ROW_LABELS, *table.names], lines)
    text = json.dumps(study.record, indent=1) + "\n"
    (folder / RECORD).write_text(text, encoding="utf-8", newline="\n")


def _write_csv(path: Path, header: list[str], lines: Iterable[Iterable[Any]]) -> None:
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(lines)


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
        tables = {name: _read_rows(root / f"{name}.csv") for name in TABLES}
        study = Study(record, _read_features(root / FEATURES, record), **tables)
        _check_lengths(study)
    except (
        OSError,
        ValueError,
        KeyError,
        TypeError,
        IndexError,
        AttributeError,
        csv.Error,
    ) as error:
        raise ReadError(f"the study in {root} is damaged ({error}): run it again") from None
    return study


def _check_lengths(study: Study) -> None:
    """A table that format 2 added may be absent, for a user may not want to pass it on."""
    settings, n_features = study.settings, len(study.features.columns)
    n_best = len(settings.protocols) * len(settings.leads) * len(settings.spaces)
    n_accuracies = n_best * len(settings.combinations)
    expected_lengths = {
        "best": n_best,
        "accuracy": n_accuracies,
        "kept": n_best * n_features,
        "ranking": n_best * len(settings.rankers) * n_features,
        "predictions": 2 * sum(row["n_tested"] for row in study.best),
        "curve": n_accuracies * n_features,
    }
    for name, expected in expected_lengths.items():
        rows = getattr(study, name)
        if (rows or name in _REQUIRED_TABLES) and len(rows) != expected:
            raise ValueError(f"{name}.csv does not have its {expected} rows")


def _read_rows(path: Path) -> list[TableRow]:
    if path.stem not in _REQUIRED_TABLES and not path.exists():
        return []
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    if any(None in row.values() for row in rows):
        raise ValueError(f"{path.name} is cut short")
    return [{column: _parsed(column, text) for column, text in row.items()} for row in rows]


def _parsed(column: str, text: str) -> object:
    if column not in _WHOLE_COLUMNS and column not in _REAL_COLUMNS:
        return text
    if not text and column not in ("accuracy", "ics"):
        return None
    return int(text) if column in _WHOLE_COLUMNS else float(text)


def _read_features(path: Path, record: dict[str, Any]) -> FeatureTable:
    with path.open(encoding="utf-8-sig", newline="") as file:
        _, *lines = csv.reader(file)
    n_labels = len(ROW_LABELS)
    labels = [dict(zip(ROW_LABELS, line[:n_labels], strict=True)) for line in lines]
    values = np.array([[float(text or "nan") for text in line[n_labels:]] for line in lines])
    columns = [Column(**column) for column in record["columns"]]
    leads = tuple(dict.fromkeys(label["lead"] for label in labels))
    spaces = tuple(dict.fromkeys(int(label["ics"]) for label in labels))
    one_a_subject = labels[:: len(leads) * len(spaces)]
    subjects = [label["subject"] for label in one_a_subject]
    patients = record.get("patients", subjects)
    if len(patients) != len(subjects):
        raise ValueError(f"{RECORD} and {FEATURES} have different numbers of subjects")
    rises_mm = {
        (lead, int(ics)): rise
        for lead, by_space in record.get("rises_mm", {}).items()
        for ics, rise in by_space.items()
    }
    table = FeatureTable(
        subjects,
        [label["group"] for label in one_a_subject],
        leads,
        spaces,
        columns,
        values.reshape(len(subjects), len(leads), len(spaces), len(columns)),
        patients=patients,
        rises_mm=rises_mm,
    )
    if table.fingerprint() != record["fingerprint"]:
        raise ValueError(f"{FEATURES} is not the table that it was run on")
    return table
