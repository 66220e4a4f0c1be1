"""PTB-XL (Wagner et al. 2020): its table of records, and the study's draw from it."""

import csv
import hashlib
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from bspm_misplace.core import ReadError
from bspm_misplace.io.source import PathLike, Source, naming
from bspm_misplace.io.text import decode
from bspm_misplace.io.wfdb_header import leaves_folder

TABLE, STATEMENTS = "ptbxl_database.csv", "scp_statements.csv"
GROUPS = ("normal", "hypertrophy", "infarct")
PER_GROUP = 151
_COLUMNS = ("ecg_id", "patient_id", "scp_codes", "filename_lr", "filename_hr")
_CODE = re.compile(r"""['"]([^'"]+)['"]\s*:\s*(\d+(?:\.\d*)?)""")
_AGAIN = "get the publisher's copy with `bspm-misplace download ptbxl DIR`"


@dataclass(frozen=True)
class Row:
    """One ECG. ``codes`` maps SCP codes to likelihoods, and ``classes`` holds NORM, MI, HYP..."""

    ecg_id: int
    patient: int
    date: datetime | None
    fold: int | None
    codes: dict[str, float]
    classes: frozenset[str]
    folder: Path
    name_100: str
    name_500: str

    def path(self, fs: int) -> Path:
        """The record's header at 100 or 500 Hz, which may not be present."""
        return self.folder / f"{self.name_500 if fs == 500 else self.name_100}.hea"

    @property
    def group(self) -> str | None:
        """The study's group, if the ECG falls in one."""
        if self.classes == {"NORM"}:
            return "normal"
        if "LVH" in self.codes and "MI" not in self.classes:
            return "hypertrophy"
        return "infarct" if "MI" in self.classes and "HYP" not in self.classes else None


@dataclass(frozen=True)
class Draw:
    """The drawn records in order of id, and the rate at which they are present."""

    rows: list[Row]
    fs: int

    @property
    def paths(self) -> list[Path]:
        return [row.path(self.fs) for row in self.rows]


def is_ptbxl(folder: PathLike) -> bool:
    return (Path(folder) / TABLE).is_file()


def read_table(folder: PathLike) -> list[Row]:
    """Every row of the table in order of id, also after a spreadsheet has saved it again."""
    root = Path(folder)
    with naming(root / STATEMENTS):
        statements = _read_csv(root / STATEMENTS, ["diagnostic_class"])
    class_of = {next(iter(s.values())): s["diagnostic_class"] for s in statements}
    with naming(root / TABLE):
        cells = _read_csv(root / TABLE, _COLUMNS)
        dates = _dates([cell.get("recording_date", "") for cell in cells])
        rows = {}
        for number, (cell, date) in enumerate(zip(cells, dates, strict=True), start=1):
            try:
                row = _row(cell, date, class_of, root)
            except (ValueError, OverflowError):
                raise ReadError(f"its record {number} is damaged: {_AGAIN}") from None
            rows[row.ecg_id] = row
    return [rows[ecg_id] for ecg_id in sorted(rows)]


def _read_csv(path: Path, needed: Sequence[str]) -> list[dict[str, str]]:
    lines = decode(Source(path).whole()).replace("\r\n", "\n").replace("\r", "\n").split("\n")
    top = next((n for n, line in enumerate(lines) if needed[0] in line.lower()), 0)
    separator = max(",;\t|", key=lines[top].count)
    try:
        names, *rows = csv.reader(lines[top:], delimiter=separator, skipinitialspace=True)
    except csv.Error:
        raise ReadError(f"it is not a well-formed table: {_AGAIN}") from None
    names = [name.strip().lower() for name in names]
    if absent := [name for name in needed if name not in names]:
        raise ReadError(f"it has no column {absent[0]}: {_AGAIN}")
    return [
        dict(zip(names, [*map(str.strip, row), *[""] * (len(names) - len(row))], strict=False))
        for row in rows
        if any(map(str.strip, row)) and not row[0].startswith("#")
    ]


def _whole(text: str) -> int:
    """A whole number as a spreadsheet may show it: 15709, 15709.0, 15709,0 or 15,709."""
    digits = re.sub(r"[.,\s'](?!000$)(?=\d{3}(?!\d))", "", text)
    return int(float(digits.replace(",", ".")))


def _row(cell: dict[str, str], date: datetime | None, class_of: dict[str, str], root: Path) -> Row:
    codes = {code: float(likelihood) for code, likelihood in _CODE.findall(cell["scp_codes"])}
    if not cell["filename_hr"] or not cell["scp_codes"].endswith("}"):
        raise ValueError("the row is cut short")
    if leaves_folder(cell["filename_lr"]) or leaves_folder(cell["filename_hr"]):
        raise ReadError(f"it names a record outside its own folder: {_AGAIN}")
    return Row(
        ecg_id=_whole(cell["ecg_id"]),
        patient=_whole(cell["patient_id"]),
        date=date,
        fold=_whole(cell["strat_fold"]) if cell.get("strat_fold") else None,
        codes=codes,
        classes=frozenset(class_of[code] for code in codes if class_of.get(code)),
        folder=root,
        name_100=cell["filename_lr"].replace("\\", "/"),
        name_500=cell["filename_hr"].replace("\\", "/"),
    )


def _dates(texts: list[str]) -> list[datetime | None]:
    """ISO dates, or a spreadsheet's. The whole column shows whether days or months come first."""
    fields = [[int(part) for part in re.findall(r"\d{1,9}", text)] for text in texts]
    month_first = any(len(f) > 2 and f[1] > 12 for f in fields) or not any(
        len(f) > 2 and (12 < f[0] < 32 or "/" not in text)
        for f, text in zip(fields, texts, strict=True)
    )
    return [_date(text, f, month_first) for text, f in zip(texts, fields, strict=True)]


def _date(text: str, fields: list[int], month_first: bool) -> datetime | None:
    try:
        if len(fields) < 3:
            return datetime(1899, 12, 30) + timedelta(days=float(text.replace(",", ".")))
        year, month, day, hour, minute, second = [*fields, 0, 0, 0][:6]
        if year < 32:
            year, month, day = (day, year, month) if month_first else (day, month, year)
            year += 0 if year > 99 else 1900 if year > 68 else 2000
        if text.upper().endswith(("AM", "PM")):
            hour = hour % 12 + 12 * text.upper().endswith("PM")
        return datetime(year, month, day, hour, minute, second)
    except (ValueError, OverflowError):
        return None


def choose(
    rows: Iterable[Row],
    seed: int = 0,
    per_group: int = PER_GROUP,
    present: Callable[[Row], bool] = lambda row: True,
) -> list[Row]:
    """Up to ``per_group`` patients of each group, one ECG each.

    A record's turn depends on the seed and its id alone, so any folder that holds the records
    chosen from the whole table gives those again.
    """
    chosen: dict[int, Row] = {}
    counts: Counter[str] = Counter()
    for row in sorted(rows, key=lambda r: hashlib.sha256(f"{seed}:{r.ecg_id}".encode()).digest()):
        group = row.group
        if group and counts[group] < per_group and row.patient not in chosen and present(row):
            chosen[row.patient] = row
            counts[group] += 1
    return sorted(chosen.values(), key=lambda row: row.ecg_id)


def draw(folder: PathLike, seed: int = 0, per_group: int = PER_GROUP) -> Draw:
    """The study's patients among the records present, at 500 Hz where those fill the groups.

    Where neither rate fills them, the larger draw is returned.
    """
    rows = read_table(folder)

    def at(fs: int) -> Draw:
        with naming(Path(folder) / TABLE):
            return Draw(choose(rows, seed, per_group, lambda row: _is_present(row.path(fs))), fs)

    best = at(500)
    if len(best.rows) < per_group * len(GROUPS):
        best = max(best, at(100), key=lambda drawn: len(drawn.rows))
    if not best.rows:
        raise ReadError(
            f"{folder} has PTB-XL's table but none of the study's records: "
            "get them with `bspm-misplace download ptbxl DIR --study`"
        )
    return best


def _is_present(header: Path) -> bool:
    return header.is_file() and any(header.with_suffix(s).is_file() for s in (".dat", ".mat"))
