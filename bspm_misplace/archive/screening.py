"""Screening files and folders into one table, which a later run finishes if this one cannot."""

import hashlib
import os
from array import array
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
from tqdm import tqdm

from bspm_misplace.archive.batches import in_batches, progress_bar
from bspm_misplace.archive.judging import Task, rows_for
from bspm_misplace.archive.reviews import review_file_of
from bspm_misplace.archive.settings import Settings
from bspm_misplace.archive.sources import file_of
from bspm_misplace.archive.table import FORMAT_VERSION, Row, Table, open_table
from bspm_misplace.archive.table.text import as_source
from bspm_misplace.archive.walking import as_paths, files_in, records_of
from bspm_misplace.core import InputError
from bspm_misplace.datasets import patients as patient_tables
from bspm_misplace.datasets import ptbxl
from bspm_misplace.detectors.swaps import expected_alarm_shares
from bspm_misplace.io.source import PathLike, as_path
from bspm_misplace.report.calibration import Calibration, load_calibration
from bspm_misplace.report.heights import HeightModel, HeightModels

_MOST_REASONS = 100


@dataclass
class Screening:
    """The counts of a whole table, earlier runs included. `read_screening` gives its rows.

    Attributes:
        statuses: of the recordings that were read.
        failed: files that could not be read.
        not_ecgs: files that are plainly something else, and have no row.
        resumed: rows that an earlier run had finished.
        verdicts: of the recordings that were read.
        from_earlier_release: rows that a release with other weights judged.
        errors: how often each reason for failing came, for the first hundred reasons.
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
    verdicts: Counter[str] = field(default_factory=Counter)
    from_earlier_release: int = 0
    errors: Counter[str] = field(default_factory=Counter)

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
            if row.error in self.errors or len(self.errors) < _MOST_REASONS:
                self.errors[row.error] += 1
            return
        self.statuses[row.status] += 1
        self.verdicts[row.verdict] += 1
        self.faults.update(row.faults)
        self.high += row.is_high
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
    height_model: HeightModels = None,
) -> Screening:
    """Check every ECG in files, folders, stacks, zips and tars, and add its row to ``out``.

    ECGs that have a row there are passed over. ``alarm_rate``, ``calibration`` and
    ``height_model`` are as for `check`.

    Args:
        jobs: processes on this machine; -1 for one a core.
        scheduler: a Dask scheduler's address, to work on its cluster instead.
        patients: a table of source, patient and date, by which each ECG meets the patient's
            previous one. PTB-XL's own is found by itself, unless ``use_previous`` is false.
        fs: the rate in Hz, for files that state none.
        units: "V", "mV", "uV" or a gain such as "200/mV", for files that state none.

    Returns the table's counts. A file that cannot be read gets a row that says why. Raises
    InputError where there is no ECG, and WriteError for a table with rows of other settings.

    >>> np.save("stack.npy", [bm.example_ecg(fault).signals for fault in (None, "RA-LA")])
    >>> bm.screen("stack.npy", "table.csv", fs=500).verdicts
    Counter({'clear': 1, 'likely': 1})
    """
    roots, out = as_paths(paths), as_path(out)
    if isinstance(calibration, str | os.PathLike):
        calibration = load_calibration(calibration)
    n_files = sum(1 for _ in _files(roots, out))
    earlier = _previous_recordings(roots, patients) if use_previous else {}
    models = _as_sent_to_workers(height_model)
    settings = Settings(alarm_rate, calibration, fs, units, bool(earlier), height_models=models)
    screening = Screening(out, settings)

    with open_table(out, settings.as_cell()) as table:
        finished = _Finished(table, screening)
        with progress_bar(n_files, progress, screening.resumed) as bar:
            tasks = _tasks(roots, out, finished, earlier, bar)
            work = partial(rows_for, settings)
            with closing(in_batches(work, tasks, jobs, scheduler, _carried_bytes)) as results:
                for batch in results:
                    _add(batch, table, screening)
                    bar.update(len(batch))
        if not screening.n_rows:
            where, others = ", ".join(map(str, roots)), screening.not_ecgs
            raise InputError(f"no ECG was found in {where} ({others} other files): check the path")
        table.append([])
    return screening


def _as_sent_to_workers(given: HeightModels) -> tuple[HeightModel | str, ...]:
    if given is None:
        return ()
    models = given if isinstance(given, Sequence) and not isinstance(given, str) else [given]
    return tuple(os.path.abspath(m) if isinstance(m, str | os.PathLike) else m for m in models)


def _files(roots: list[Path], out: Path) -> Iterator[Path]:
    """The table and its reviews may lie among the recordings, and are none of them."""
    ours = {path.name: path.resolve() for path in (out, review_file_of(out))}
    return (p for p in files_in(roots) if p.name not in ours or p.resolve() != ours[p.name])


def _previous_recordings(roots: list[Path], table: PathLike | None) -> Mapping[str, str]:
    tables = [root / ptbxl.TABLE for root in roots if ptbxl.is_ptbxl(root)]
    pairs: dict[str, str] = {}
    for path in tables if table is None else [Path(table)]:
        pairs |= patient_tables.previous_recordings(path)
    return pairs


class _Finished:
    """The sources that have a row already, as sorted fingerprints: 8 bytes a row."""

    def __init__(self, table: Table, screening: Screening) -> None:
        fingerprints, found_one = array("Q"), False
        for row in table.finished():
            screening.count(row)
            screening.from_earlier_release += row.format_version < FORMAT_VERSION
            fingerprints.append(_fingerprint(row.source))
            found_one = found_one or _may_exist(row.source)
        if fingerprints and not found_one:
            raise InputError(
                f"none of the files in {table.path} is found from here: "
                "run from the folder of the first run, or choose another --out"
            )
        screening.resumed = len(fingerprints)
        self._sorted = np.sort(np.array(fingerprints, np.uint64)).data

    def __contains__(self, source: PathLike) -> bool:
        if not len(self._sorted):
            return False
        fingerprint = _fingerprint(as_source(source))
        at = bisect_left(self._sorted, fingerprint)
        return at < len(self._sorted) and self._sorted[at] == fingerprint


def _may_exist(source: str) -> bool:
    """A backslash may stand for a letter that cannot be printed."""
    return os.path.lexists(file_of(source)) or "\\" in Path(source).name


def _fingerprint(source: str) -> int:
    """A member's name may climb out of its zip, and must not lose the zip's name by that."""
    path, mark, member = source.rpartition("!") if "!.." in source else (source, "", "")
    place = os.path.normcase(os.path.abspath(path)) + mark + member
    return int.from_bytes(hashlib.blake2b(os.fsencode(place), digest_size=8).digest())


def _tasks(
    roots: list[Path], out: Path, finished: _Finished, earlier: Mapping[str, str], bar: tqdm
) -> Iterator[Task]:
    named = {os.path.abspath(root) for root in roots}
    for file in _files(roots, out):
        if file in finished:
            continue
        is_named = os.path.abspath(file) in named
        for record in records_of(file, bar):
            if record.part and record.source in finished:
                continue
            before = earlier.get(patient_tables.key(record.source)) if earlier else None
            previous = (before, os.path.abspath(before)) if before else None
            yield Task(record, previous, is_named and record.source == str(file))


def _carried_bytes(task: Task) -> int:
    return task.record.carried_bytes


def _add(batch: list[Row | None], table: Table, screening: Screening) -> None:
    rows = [row for row in batch if row is not None]
    if rows:
        table.append(rows)
    for row in rows:
        screening.count(row)
    screening.not_ecgs += len(batch) - len(rows)
