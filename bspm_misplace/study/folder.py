"""A finished study, and the folder that stores it."""

import csv
import json
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from bspm_misplace.core import ReadError, WriteError
from bspm_misplace.study.data.table import ROW_LABELS, Column, FeatureTable

FORMAT_VERSION = 1
RECORD, FEATURES = "study.json", "features.csv"
TABLES = ("accuracy", "best", "kept", "comparison")
_WHOLE = {"ics", "rise_mm", "n_features", "n_tested", "kept", "out_of", "format_version"}
_REAL = {"accuracy", "sensitivity", "specificity", "ci_low", "ci_high", "share", "difference"}
_REAL |= {"versus_accuracy", "paper_accuracy"}

Row = dict[str, Any]


@dataclass(frozen=True, repr=False)
class Study:
    """The result of a study. Each table is a list of rows, as in the CSV file of its name.

    Attributes:
        record: the data, settings, versions and notes, as in ``study.json``.
        features: the feature table.
        accuracy: each cell.
        best: each protocol, lead and space.
        kept: how often each feature was kept.
        comparison: each feature set against each other one; empty for a single set.
    """

    record: dict[str, Any]
    features: FeatureTable
    accuracy: list[Row]
    best: list[Row]
    kept: list[Row]
    comparison: list[Row]

    @property
    def origin(self) -> str:
        """Whether the data is "recorded", "expanded" or "generated"."""
        return self.record["origin"]

    @property
    def protocol(self) -> str:
        """The protocol to believe: "nested" where it was run."""
        return "nested" if "nested" in self.record["settings"]["protocols"] else "paper"

    def __repr__(self) -> str:
        return f"<Study: {self.record['data']}, {self.origin}, {len(self.accuracy)} cells>"


def ensure_writable(out: Path) -> None:
    """Raise now, rather than after the work. Nothing is left behind."""
    try:
        nearest = next(place for place in (out, *out.absolute().parents) if os.path.lexists(place))
        with tempfile.TemporaryDirectory(dir=nearest):
            pass
        if in_the_way := [name for name in (RECORD, FEATURES, "best.csv") if (out / name).is_dir()]:
            raise IsADirectoryError(0, f"{in_the_way[0]} is a folder")
    except OSError as error:
        raise _cannot_write(out, error) from None


def _cannot_write(out: Path, error: OSError) -> WriteError:
    return WriteError(
        f"cannot write the study to {out} ({error.strerror}): give --out a writable folder"
    )


@contextmanager
def replacing(out: Path) -> Iterator[Path]:
    """Yield an empty folder whose files replace those in ``out`` once all of them are whole."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=out, prefix=".part-") as scratch:
            yield Path(scratch)
            try:
                _move_in(Path(scratch), out)
            except KeyboardInterrupt:
                _move_in(Path(scratch), out)  # Half of one study and half of another is neither.
                raise
    except OSError as error:
        raise _cannot_write(out, error) from None


def _move_in(scratch: Path, out: Path) -> None:
    if (scratch / RECORD).exists() and not any(scratch.glob("comparison.*")):
        for suffix in ("csv", "md", "png"):  # An earlier study's would pass for this one's.
            (out / f"comparison.{suffix}").unlink(missing_ok=True)
    for file in sorted(scratch.iterdir(), key=lambda file: file.name.startswith("comparison")):
        file.replace(out / file.name)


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
    """Read a study folder. It needs neither the study's data nor its plugins."""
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
        if len(study.best) != _n_problems(record) or None in study.best[-1].values():
            raise ValueError("best.csv is cut short")
    except (OSError, ValueError, KeyError, TypeError, IndexError, csv.Error) as error:
        raise ReadError(f"the study in {root} is damaged ({error}): run it again") from None
    return study


def _n_problems(record: dict[str, Any]) -> int:
    settings = record["settings"]
    return len(settings["protocols"]) * len(settings["leads"]) * len(settings["spaces"])


def _read_rows(path: Path) -> list[Row]:
    if path.stem == "comparison" and not path.exists():
        return []
    with path.open(encoding="utf-8-sig", newline="") as file:
        return [
            {
                key: int(text) if key in _WHOLE else float(text) if key in _REAL else text
                for key, text in row.items()
            }
            for row in csv.DictReader(file)
        ]


def _read_features(path: Path, record: dict[str, Any]) -> FeatureTable:
    with path.open(encoding="utf-8-sig", newline="") as file:
        _, *lines = csv.reader(file)
    columns = [Column(**column) for column in record["columns"]]
    leads = tuple(dict.fromkeys(line[2] for line in lines))
    spaces = tuple(dict.fromkeys(int(line[3]) for line in lines))
    values = np.array(
        [[float(text or "nan") for text in line[len(ROW_LABELS) :]] for line in lines]
    )
    firsts = lines[:: len(leads) * len(spaces)]
    table = FeatureTable(
        [line[0] for line in firsts],
        [line[1] for line in firsts],
        leads,
        spaces,
        columns,
        values.reshape(len(firsts), len(leads), len(spaces), len(columns)),
    )
    if table.fingerprint() != record["fingerprint"]:
        raise ValueError(f"{FEATURES} is not the table that it was run on")
    return table
