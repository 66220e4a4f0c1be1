"""A table of patients: each recording's previous one, and the groups that it belongs to."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from difflib import get_close_matches
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from bspm_misplace.core import BspmError, ReadError
from bspm_misplace.datasets import ptbxl
from bspm_misplace.io.containers import names_a_part, record_at
from bspm_misplace.io.formats import wfdb
from bspm_misplace.io.source import PathLike, Source, as_path, leaves_folder, naming
from bspm_misplace.io.user_tables import (
    Sheet,
    as_identifier,
    column_key,
    numbered_rows,
    parse_dates,
)
from bspm_misplace.io.walk import place

PERIODS = {"month": "%Y-%m", "year": "%Y"}
_COLUMNS = {
    "source": ("source", "file", "path", "record", "filename", "file_name", "recording"),
    "patient": ("patient", "patient_id", "patientid", "subject", "subject_id"),
    "date": ("date", "recording_date", "datetime", "date_time", "timestamp", "ecg_time", "time"),
}
_RECORD_ID = ("record_id", "ecg_id", "exam_id", "study_id", "recording_id", "id")
_NAMES = {"name": (*_COLUMNS["source"], *_RECORD_ID)}  # A table needs one of these columns.
_GROUP = {"group": ("group", "diagnosis", "diagnostic_group", "class")}
_LEAST_LIKENESS = 0.85  # Enough for "patinet" and "dates"; "patient_age" has less.
_ISO = "write dates as 2024-02-01 or 2024-02-01 13:45"

Cells = dict[str, str]
RecordIds = Callable[[], Iterable[tuple[str, str]]]  # Gives each ECG's record_id and source.


class NoMatchError(ReadError):
    """No row of a table names an ECG."""


class PatientRow(NamedTuple):
    """``source`` is as written. An unknown patient or group is ""; ``line`` counts from 1."""

    source: str
    patient: str
    group: str
    line: int


def read_patients(table_path: PathLike) -> list[PatientRow]:
    """The rows of a table with the columns source, patient and, if wanted, group."""
    table = as_path(table_path)
    with naming(table):
        rows = numbered_rows(
            table, {name: _COLUMNS[name] for name in ("source", "patient")}, _GROUP
        )
    return [
        PatientRow(
            row["source"], as_identifier(row["patient"]), as_identifier(row.get("group", "")), line
        )
        for line, row in rows
        if row["source"]
    ]


def key(path: PathLike) -> str:
    """The same text for each way to name a recording: a WFDB record goes by its header."""
    return place(as_path(path))


@dataclass
class Visits:
    """What a table says of each recording, by its `key`.

    Attributes:
        previous: the path of the same patient's recording before it.
        groups: its value in each column that was asked for; "" where it has none.
        unmatched: the rows that name no ECG, as "line 2 (a.npy#0)".
        has_patients: whether previous recordings were looked for.
        warnings: on columns that look like a misspelt patient or date.
    """

    previous: dict[str, str] = field(default_factory=dict)
    groups: dict[str, tuple[str, ...]] = field(default_factory=dict)
    unmatched: list[str] = field(default_factory=list)
    has_patients: bool = False
    warnings: list[str] = field(default_factory=list)

    def add(self, other: "Visits") -> None:
        self.previous |= other.previous
        self.groups |= other.groups
        self.unmatched += other.unmatched
        self.has_patients |= other.has_patients
        self.warnings += other.warnings


class _Visit(NamedTuple):
    """``series`` keeps PTB-XL's two copies of each ECG apart."""

    file: Path
    line: int
    cells: Cells
    series: str = ""


def read_visits(
    table_path: PathLike,
    by: Sequence[str] = (),
    record_ids: RecordIds = tuple,
    use_previous: bool = True,
) -> Visits:
    """Read PTB-XL's own table, or one that names its ECGs by source or by record_id.

    A source is relative to the table's folder, or else to the current one. Previous recordings
    need the columns patient and date, and the table's order settles equal dates. ``by`` names
    further columns, or "month" or "year" of the dates; with it, patients are optional.

    Raises ReadError for a table that lacks a column, has a bad date, or matches no ECG.
    """
    table = as_path(table_path)
    with naming(table):
        with Source(table).open() as file:
            sheet = Sheet(file, _NAMES, _COLUMNS)
        _require_columns(sheet, by, needs_patients=use_previous and not by)
        rows = _rows(table, by)
        columns = rows[0][1].keys() if rows else set()
        visits = Visits(has_patients=use_previous and {"patient", "date"} <= columns)
        if use_previous:
            misspelt = filter(None, (_misspelling(sheet, name) for name in ("patient", "date")))
            visits.warnings = [f"{table}: {said}, so no previous ECG is used" for said in misspelt]
        found = _in_ptbxl(rows, table.parent) if table.name == ptbxl.TABLE else []
        if not found:
            found, visits.unmatched = _matched(rows, table.parent, record_ids)
        needs_dates = visits.has_patients or any(f"by {name}" not in columns for name in by)
        dates = _dates(rows, {visit.line for visit in found}) if needs_dates else {}
        by_key = {key(visit.file): visit for visit in found}
        dated = {
            name: (visit.series, patient, date)
            for name, visit in by_key.items()
            if (patient := as_identifier(visit.cells.get("patient", "")))
            and (date := dates.get(visit.line))
        }
        if visits.has_patients and not (dated or by):
            raise ReadError(
                "none of its files has both a patient and a date: fill in those columns"
            )
    for earlier, later in pairwise(sorted(dated, key=dated.__getitem__)):
        if visits.has_patients and dated[earlier][:2] == dated[later][:2]:
            visits.previous[later] = str(by_key[earlier].file)
    for name, visit in by_key.items() if by else ():
        visits.groups[name] = tuple(_group(visit.cells, dates.get(visit.line), c) for c in by)
    return visits


def _require_columns(sheet: Sheet, by: Sequence[str], needs_patients: bool) -> None:
    if not sheet.titles:
        raise ReadError(
            "it has no column named source or record_id: give a CSV table with one of them"
        )
    for name in by:
        if column_key(name) in sheet.columns:
            continue
        if column_key(name) not in PERIODS:
            raise ReadError(
                f"it has no column named {name}: give --by month, year, or one of "
                + ", ".join(title[:40] for title in sheet.titles[:30] if title)
            )
        if "date" not in sheet.columns:
            raise ReadError(f"it has no column named date: add one, for --by {name}")
    for name in ("patient", "date") if needs_patients else ():
        if said := _misspelling(sheet, name):
            raise ReadError(f"{said}: rename it")
        if name not in sheet.columns:
            raise ReadError(
                f"it has no column named {name}: add the columns patient and date, "
                "or name the columns to count by with --by"
            )


def _misspelling(sheet: Sheet, name: str) -> str:
    """What to say where a column is absent, and another's title is nearly its own."""
    for title in sheet.titles if name not in sheet.columns else ():
        if get_close_matches(column_key(title), _COLUMNS[name], 1, _LEAST_LIKENESS):
            return f"it has no column named {name}, but has {title[:40]!r}"
    return ""


def _rows(table: Path, by: Sequence[str]) -> list[tuple[int, Cells]]:
    """A column of ``by`` has the key "by NAME"."""
    optional = {
        **_COLUMNS,
        "record_id": _RECORD_ID,
        **{name: [name] for name in ("filename_lr", "filename_hr")},
        **{f"by {name}": [column_key(name)] for name in by},
    }
    rows = numbered_rows(table, _NAMES, optional)
    return [(line, row) for line, row in rows if row.get("source") or row.get("record_id")]


def _in_ptbxl(rows: list[tuple[int, Cells]], folder: Path) -> list[_Visit]:
    """Few have all its files, so rows without one are not counted."""
    return [
        _Visit(file, line, row, series)
        for series in ("filename_lr", "filename_hr")
        for line, row in rows
        if row.get(series)
        and not leaves_folder(row[series])
        and (file := folder / f"{row[series]}.hea").is_file()
    ]


def _matched(
    rows: list[tuple[int, Cells]], folder: Path, record_ids: RecordIds
) -> tuple[list[_Visit], list[str]]:
    """The rows that name one ECG each, and the others."""
    # In this order each file of many ECGs is opened once.
    sources = sorted({row.get("source", "") for _, row in rows} - {""})
    files = {source: _located(source, folder) for source in sources}
    with_id: dict[str, list[str]] = defaultdict(list)
    if any(row.get("record_id") and not files.get(row.get("source", "")) for _, row in rows):
        for record_id, source in record_ids():
            with_id[_id_key(record_id)].append(source)
        with_id.pop("", None)
    found, unmatched = [], []
    for line, row in rows:
        source, record_id = row.get("source", ""), row.get("record_id", "")
        named = [file] if (file := files.get(source)) else with_id.get(_id_key(record_id), [])
        if len(named) == 1:
            found.append(_Visit(Path(named[0]), line, row))
        else:
            name = f"{len(named)} ECGs have the id {record_id}" if named else source or record_id
            unmatched.append(f"line {line} ({name[:200]})")
    if not found and sources:
        raise NoMatchError(
            "none of the files that it lists exists: give paths relative to the table's folder"
        )
    if not found:
        raise NoMatchError(
            "none of its ids is that of one ECG: compare them with the column record_id of a "
            "screening table, or name the ECGs by source"
        )
    return found, unmatched


def _id_key(record_id: str) -> str:
    """A spreadsheet drops leading zeros."""
    text = as_identifier(record_id)
    return text.lstrip("0") or "0" if text.isdecimal() else text


def _located(source: str, folder: Path) -> Path | None:
    for name in dict.fromkeys([source, source.replace("\\", "/")]):
        for path in (folder / name, Path(name)):
            with suppress(BspmError, OSError):
                file = wfdb.header_of(path) or path
                if file.is_file() or (names_a_part(file) and record_at(file)):
                    return file
    return None


def _dates(rows: list[tuple[int, Cells]], used_lines: set[int]) -> dict[int, datetime | None]:
    """By line. All rows help to tell days from months, but only a used one must have a date."""
    dates = parse_dates([row["date"] for _, row in rows])
    if dates is None:
        raise ReadError(f"its dates do not show whether the day or the month comes first: {_ISO}")
    for number, ((line, row), date) in enumerate(zip(rows, dates, strict=True), start=1):
        if date is None and line in used_lines and re.search(r"\d", row["date"]):
            raise ReadError(f"the date in its row {number} cannot be read: {_ISO}")
    return {line: date for (line, _), date in zip(rows, dates, strict=True)}


def _group(cells: Cells, date: datetime | None, column: str) -> str:
    if f"by {column}" in cells:
        return as_identifier(cells[f"by {column}"])
    return date.strftime(PERIODS[column_key(column)]) if date else ""
