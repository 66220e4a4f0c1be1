"""Screening files and folders into one table, which a later run finishes if this one cannot."""

import hashlib
import os
from array import array
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from tqdm import tqdm

from bspm_misplace.archive.batches import in_batches
from bspm_misplace.archive.judging import Settings, Task
from bspm_misplace.archive.table import Row, Table, as_source, open_table
from bspm_misplace.core import InputError
from bspm_misplace.datasets import patients as patient_tables
from bspm_misplace.datasets import ptbxl
from bspm_misplace.detectors.swaps import expected_alarm_shares
from bspm_misplace.io import find_recordings
from bspm_misplace.report.calibration import Calibration, load_calibration
from bspm_misplace.report.checking import PathLike


@dataclass
class Screening:
    """The counts of a whole table, earlier runs included. `read_screening` gives its rows.

    Attributes:
        statuses: of the recordings that were read.
        failed: files that could not be read.
        not_ecgs: files that are plainly something else, and have no row.
        resumed: rows that an earlier run had finished.
    """

    table: Path
    settings: Settings
    statuses: Counter[str] = field(default_factory=Counter)
    faults: Counter[str] = field(default_factory=Counter)
    high: int = 0
    with_previous: int = 0
    failed: int = 0
    not_ecgs: int = 0
    resumed: int = 0

    @property
    def n_rows(self) -> int:
        return self.statuses.total() + self.failed

    @property
    def n_judged(self) -> int:
        return self.statuses["ok"] + self.statuses["misplaced"]

    @property
    def expected_false_alarms(self) -> dict[str, float]:
        """For each fault, the alarms that the alarm rate allows among this many ECGs."""
        total = self.n_judged * self.settings.checker.alarm_rate / 100
        return {fault: total * share for fault, share in expected_alarm_shares().items()}

    def count(self, row: Row) -> None:
        if row.error:
            self.failed += 1
            return
        self.statuses[row.status] += 1
        self.faults.update(filter(None, row.swaps.split(";")))
        self.high += min(row.v1_ics or 4, row.v2_ics or 4) < 4
        self.with_previous += bool(row.previous)


def screen(
    paths: PathLike | Iterable[PathLike],
    out: PathLike,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    alarm_rate: float | None = None,
    calibration: Calibration | PathLike | None = None,
    patients: PathLike | None = None,
    use_previous: bool = True,
    fs: float | None = None,
    units: str | None = None,
    progress: bool = False,
) -> Screening:
    """Check every recording under ``paths``, and add its row to the table ``out``.

    Args:
        jobs: processes on this machine; -1 for one a core.
        scheduler: a Dask scheduler's address, to work on its cluster instead.
        patients: a table of source, patient and date, by which each ECG meets the patient's
            previous one. PTB-XL's own is found by itself, unless ``use_previous`` is false.
    """
    roots = as_paths(paths)
    if isinstance(calibration, str | os.PathLike):
        calibration = load_calibration(calibration)
    total = sum(1 for _ in _candidates(roots, out))
    earlier = _previous_recordings(roots, patients) if use_previous else {}
    settings = Settings(alarm_rate, calibration, fs, units, uses_previous=bool(earlier))
    screening = Screening(Path(out), settings)
    named = {os.path.abspath(root) for root in roots}

    with open_table(out, settings.digest) as table:
        finished = _finished(table, screening)

        def tasks() -> Iterator[Task]:
            for path in _candidates(roots, out):
                source, absolute = as_source(path), os.path.abspath(path)
                if not _holds(finished, _fingerprint(source)):
                    previous = earlier.get(patient_tables.key(path)) if earlier else None
                    yield Task(source, absolute, previous, absolute in named)

        done = min(total, screening.resumed)
        with (
            closing(in_batches(settings.rows, tasks(), jobs, scheduler)) as results,
            progress_bar(total, progress, done) as bar,
        ):
            for batch in results:
                rows = [row for row in batch if row is not None]
                if rows:
                    table.append(rows)
                for row in rows:
                    screening.count(row)
                screening.not_ecgs += len(batch) - len(rows)
                bar.update(len(batch))
        if not screening.n_rows:
            where = ", ".join(map(str, roots))
            raise InputError(f"no ECG was found in {where} ({total} other files): check the path")
        table.append([])
    return screening


def as_paths(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    return [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(p) for p in paths]


def progress_bar(total: int, shown: bool, done: int = 0) -> tqdm:
    """It waits a moment, so that a quick run or an early error prints no bar."""
    return tqdm(
        total=total, initial=done, disable=not shown, unit=" files", delay=1, mininterval=0.5
    )


def _candidates(roots: list[Path], out: PathLike) -> Iterator[Path]:
    """The table may lie among the recordings, and is none of them."""
    table = Path(out).resolve()
    return (p for p in find_recordings(roots) if p.name != table.name or p.resolve() != table)


def _previous_recordings(roots: list[Path], table: PathLike | None) -> Mapping[str, str]:
    tables = [root / ptbxl.TABLE for root in roots if ptbxl.is_ptbxl(root)]
    pairs: dict[str, str] = {}
    for path in tables if table is None else [Path(table)]:
        pairs |= patient_tables.previous_recordings(path)
    return pairs


def _finished(table: Table, screening: Screening) -> memoryview:
    """The sorted fingerprints of the rows already there: 8 bytes a row."""
    fingerprints, found_one = array("Q"), False
    for row in table.finished():
        screening.count(row)
        fingerprints.append(_fingerprint(row.source))
        found_one = found_one or os.path.lexists(row.source) or "\\" in Path(row.source).name
    if fingerprints and not found_one:
        raise InputError(
            f"none of the files in {table.path} is found from here: "
            "run from the folder of the first run, or choose another --out"
        )
    screening.resumed = len(fingerprints)
    return np.sort(np.array(fingerprints, np.uint64)).data


def _fingerprint(source: str) -> int:
    place = os.path.normcase(os.path.abspath(source))
    return int.from_bytes(hashlib.blake2b(os.fsencode(place), digest_size=8).digest())


def _holds(fingerprints: memoryview, fingerprint: int) -> bool:
    at = bisect_left(fingerprints, fingerprint)
    return at < len(fingerprints) and fingerprints[at] == fingerprint
