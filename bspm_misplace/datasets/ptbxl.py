"""PTB-XL (Wagner et al. 2020): its table of records, and the study's draw from it."""

import hashlib
import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from bspm_misplace.core import InputError, ReadError
from bspm_misplace.io.source import PathLike, leaves_folder, naming
from bspm_misplace.io.user_tables import parse_dates, read_rows

TABLE, STATEMENTS = "ptbxl_database.csv", "scp_statements.csv"
GROUPS = ("normal", "hypertrophy", "infarct")
PER_GROUP = 151
RATES = (100, 500)
_COLUMNS = ("ecg_id", "patient_id", "scp_codes", "filename_lr", "filename_hr")
_STATEMENT_COLUMNS = {"code": ["", "unnamed_0", "code"], "diagnostic_class": ["diagnostic_class"]}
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
        statements = read_rows(root / STATEMENTS, _STATEMENT_COLUMNS)
    class_of = {s["code"]: s["diagnostic_class"] for s in statements}
    with naming(root / TABLE):
        cells = read_rows(
            root / TABLE, {c: [c] for c in _COLUMNS}, ["recording_date", "strat_fold"]
        )
        cells = [cell for cell in cells if cell["ecg_id"][:1].isdigit()]  # No totals or units.
        dates = parse_dates([cell.get("recording_date", "") for cell in cells]) or [None] * len(
            cells
        )
        rows = {}
        for number, (cell, date) in enumerate(zip(cells, dates, strict=True), start=1):
            try:
                row = _row(cell, date, class_of, root)
            except (ValueError, OverflowError):
                raise ReadError(f"its record {number} is damaged: {_AGAIN}") from None
            rows[row.ecg_id] = row
    return [rows[ecg_id] for ecg_id in sorted(rows)]


def _whole(text: str) -> int:
    """A whole number as a spreadsheet may show it: 15709, 15709.0, 15709,0 or 15,709."""
    if text.removesuffix(".0").isdecimal():
        return int(text.removesuffix(".0"))
    grouped = re.fullmatch(r"(\d{1,2})[.,\s'’](\d{3})(?:[.,]0*)?", text)
    return int(grouped[1] + grouped[2]) if grouped else int(float(text.replace(",", ".")))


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


def draw(
    folder: PathLike,
    seed: int = 0,
    per_group: int = PER_GROUP,
    fs: int | None = None,
) -> Draw:
    """The study's patients among the records present. `reproduce` takes the result as ``ecgs``.

    ``fs`` is the rate of the records to take, 100 or 500 Hz. Without a rate it is 500 Hz where
    those records fill the groups, and otherwise the one that gives more patients.
    """
    if fs is not None and fs not in RATES:
        raise InputError(f"PTB-XL's rate must be 100 or 500 Hz, got {fs!r}")
    rows = read_table(folder)

    def at(rate: int) -> Draw:
        with naming(Path(folder) / TABLE):
            return Draw(choose(rows, seed, per_group, lambda r: is_present(r.path(rate))), rate)

    best = at(int(fs or 500))
    if fs is None and len(best.rows) < per_group * len(GROUPS):
        best = max(best, at(100), key=lambda drawn: len(drawn.rows))
    if not best.rows:
        raise ReadError(
            f"{folder} has PTB-XL's table but none of the study's records"
            f"{f' at {fs} Hz' if fs else ''}: "
            "get them with `bspm-misplace download ptbxl DIR --study`"
        )
    return best


def is_present(header: Path) -> bool:
    return header.is_file() and any(header.with_suffix(s).is_file() for s in (".dat", ".mat"))
