"""Each recording's previous one, from a table of patients and dates."""

import re
from collections.abc import Iterable
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from bspm_misplace.core import ReadError
from bspm_misplace.datasets import ptbxl
from bspm_misplace.io.containers import names_a_part
from bspm_misplace.io.formats import wfdb
from bspm_misplace.io.source import PathLike, as_path, naming
from bspm_misplace.io.user_tables import as_identifier, numbered_rows, parse_dates, read_rows
from bspm_misplace.io.walk import place

_COLUMNS = {
    "source": ("source", "file", "path", "record", "filename", "file_name", "recording"),
    "patient": ("patient", "patient_id", "patientid", "subject", "subject_id"),
    "date": ("date", "recording_date", "datetime", "date_time", "timestamp", "ecg_time", "time"),
}
_GROUP = {"group": ("group", "diagnosis", "diagnostic_group", "class")}
_ISO = "write dates as 2024-02-01 or 2024-02-01 13:45"

Visit = tuple[str, datetime, Path]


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


def previous_recordings(table_path: PathLike) -> dict[str, str]:
    """From the `key` of a recording to the path of the same patient's one before it.

    The table is PTB-XL's own, or has the columns source, patient and date. A source is relative
    to the table's folder, or else to the current one. Files that are absent are passed over, and
    the table's order settles equal dates.
    """
    table = as_path(table_path)
    if table.name == ptbxl.TABLE:
        series = _ptbxl_visits(table)
    else:
        with naming(table):
            series = [_listed_visits(table)]
    return {
        key(later): str(earlier)
        for visits in series
        for (patient, _, earlier), (same, _, later) in pairwise(sorted(visits, key=lambda v: v[:2]))
        if patient == same
    }


def _ptbxl_visits(table: Path) -> Iterable[list[Visit]]:
    rows = ptbxl.read_table(table.parent)
    if rows and not any(row.date for row in rows):
        raise ReadError(f"{table}: its recording_date is missing or ambiguous: {_ISO}")
    for fs in (100, 500):
        yield [
            (str(row.patient), row.date, path)
            for row in rows
            if row.date and (path := row.path(fs)).is_file()
        ]


def _listed_visits(table: Path) -> list[Visit]:
    rows = [row for row in read_rows(table, _COLUMNS) if row["source"]]
    dates = parse_dates([row["date"] for row in rows])
    if dates is None:
        raise ReadError(f"its dates do not show whether the day or the month comes first: {_ISO}")
    visits: dict[str, Visit] = {}
    any_present = False
    for number, (row, date) in enumerate(zip(rows, dates, strict=True), start=1):
        if date is None and re.search(r"\d", row["date"]):
            raise ReadError(f"the date in its row {number} cannot be read: {_ISO}")
        file = _located(row["source"], table.parent)
        any_present |= file is not None
        patient = as_identifier(row["patient"])
        if file and date and patient:
            visits[key(file)] = (patient, date, file)
    if not any_present:
        raise ReadError(
            "none of the files that it lists exists: give paths relative to the table's folder"
        )
    if not visits:
        raise ReadError("none of its files has both a patient and a date: fill in those columns")
    return list(visits.values())


def _located(source: str, folder: Path) -> Path | None:
    for name in dict.fromkeys([source, source.replace("\\", "/")]):
        for path in (folder / name, Path(name)):
            file = wfdb.header_of(path) or path
            if file.is_file() or names_a_part(file):
                return file
    return None
