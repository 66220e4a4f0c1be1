"""Screening files and folders into one table, which a later run finishes if this one cannot."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from tqdm import tqdm

from bspm_misplace.archive.batches import in_batches, progress_bar
from bspm_misplace.archive.judging import Outcome, Task, rows_for
from bspm_misplace.archive.rates import Rate, rates_file_of, rates_of, write_rates
from bspm_misplace.archive.resuming import EarlierRows
from bspm_misplace.archive.reviews import review_file_of
from bspm_misplace.archive.settings import Settings, loaded_calibration, names_in, sendable
from bspm_misplace.archive.table import FORMAT_VERSION, Row, Table, open_table, read_screening
from bspm_misplace.archive.table.text import as_message
from bspm_misplace.archive.walking import as_paths, files_in, records_of
from bspm_misplace.core import InputError
from bspm_misplace.datasets import ptbxl
from bspm_misplace.datasets.patients import NoMatchError, Visits, key, read_visits
from bspm_misplace.detectors.swaps import expected_alarm_shares
from bspm_misplace.io.source import PathLike, as_path
from bspm_misplace.io.user_tables import unescape_cell
from bspm_misplace.io.writers import refuse_to_replace
from bspm_misplace.report.calibration import Calibration
from bspm_misplace.report.heights import HeightModels

_MOST_REASONS = 100


@dataclass
class Screening:
    """The counts of a whole table, earlier runs included. `read_screening` gives its rows.

    Attributes:
        statuses: of the recordings that were read.
        high: rows with a height flag, beside another finding or not.
        with_previous: rows whose previous ECG was used.
        failed: files that could not be read.
        not_ecgs: files that are plainly something else, and have no row.
        resumed: rows of an earlier run that still hold.
        verdicts: of the recordings that were read.
        from_earlier_release: rows that a release with other weights judged.
        errors: how often each reason for failing came, for the first hundred reasons.
        swapped: rows with one swap or more.
        variants: those that were recognised, and not declared.
        previous_set_aside: rows whose previous ECG was unusable, or too unlike their own.
        judged_again: rows of an earlier run that were replaced, since their ECG had changed.
        removed: rows of an earlier run whose ECG is no longer in its file.
        notes: those that hold for a whole data set, each with its count of ECGs.
        unmatched: the rows of the table of patients that name no ECG, as "line 2 (a.npy#0)".
        rates: by the columns that ``by`` named.
        warnings: on columns of the table of patients that look misspelt.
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
    swapped: int = 0
    variants: Counter[str] = field(default_factory=Counter)
    previous_set_aside: int = 0
    judged_again: int = 0
    removed: int = 0
    notes: Counter[str] = field(default_factory=Counter)
    unmatched: list[str] = field(default_factory=list)
    rates: list[Rate] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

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
        self.from_earlier_release += row.format_version < FORMAT_VERSION
        if row.error:
            self.failed += 1
            if row.error in self.errors or len(self.errors) < _MOST_REASONS:
                self.errors[row.error] += 1
            return
        self.statuses[row.status] += 1
        self.verdicts[row.verdict] += 1
        self.faults.update(row.faults)
        self.high += row.is_high
        self.swapped += bool(row.swaps)
        self.variants.update(filter(None, [row.recognised_variant]))
        if row.previous:  # An older row does not say whether it was used.
            was_used = row.previous_used or not row.digest
            self.with_previous += was_used
            self.previous_set_aside += not was_used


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
    variant: str | None = None,
    by: str | Sequence[str] = (),
) -> Screening:
    """Check every ECG in files, folders, stacks, zips and tars, and add its row to ``out``.

    An ECG that has a row there is judged again only if its samples have changed. ``alarm_rate``,
    ``calibration``, ``height_model`` and ``variant`` are as for `check`.

    Args:
        jobs: processes on this machine; -1 for one a core.
        scheduler: a Dask scheduler's address, to work on its cluster instead.
        patients: a table that names each ECG by source or record_id. With a patient and a date,
            each ECG meets the patient's previous one, unless ``use_previous`` is false. PTB-XL's
            own table is found by itself.
        by: columns of that table, or "month" or "year" of its dates. The rates of findings in
            each group are written beside ``out``, as ``NAME.rates.csv``.
        fs: the rate in Hz, for files that state none.
        units: "V", "mV", "uV" or a gain such as "200/mV", for files that state none.

    Returns the table's counts. A file that cannot be read gets a row that says why. Raises
    InputError where there is no ECG, and WriteError for a table with rows of other settings.

    >>> np.save("stack.npy", [bm.example_ecg(fault).signals for fault in (None, "RA-LA")])
    >>> bm.screen("stack.npy", "table.csv", fs=500).verdicts
    Counter({'clear': 1, 'likely': 1})
    """
    roots, out = as_paths(paths), as_path(out)
    by = names_in(by, "by")
    settings = Settings(alarm_rate, loaded_calibration(calibration), fs, units, variant=variant)
    n_files = sum(1 for _ in _files(roots, out))
    visits = _visits(roots, out, patients, by, use_previous)
    settings = replace(
        settings, uses_previous=visits.has_patients, height_models=sendable(height_model)
    )
    screening = Screening(out, settings, unmatched=visits.unmatched, warnings=visits.warnings)

    with open_table(out, settings.as_cell()) as table:
        earlier = EarlierRows(table)
        with progress_bar(n_files, progress) as bar:
            tasks = _tasks(roots, out, earlier, visits.previous, bar)
            work = partial(rows_for, settings)
            with closing(in_batches(work, tasks, jobs, scheduler, _held_bytes)) as batches:
                n_added = 0
                for outcomes in batches:
                    n_added += _add(outcomes, table, earlier, screening)
                    bar.update(len(outcomes))
        if not (n_added or earlier):
            where, others = ", ".join(map(str, roots)), screening.not_ecgs
            raise InputError(f"no ECG was found in {where} ({others} other files): check the path")
        table.append([])
        earlier.finish()
        screening.judged_again, screening.removed = earlier.replaced, earlier.removed
        screening.resumed = len(earlier) - earlier.replaced - earlier.removed
        for row in read_screening(out):
            screening.count(row)
        if by:
            screening.rates = rates_of(read_screening(out), visits, by)
            write_rates(screening.rates, rates_file_of(out))
    return screening


def _files(roots: list[Path], out: Path) -> Iterator[Path]:
    """The table, its reviews and its rates may lie among the recordings, and are none of them."""
    ours = {path.name: path.resolve() for path in (out, review_file_of(out), rates_file_of(out))}
    return (p for p in files_in(roots) if p.name not in ours or p.resolve() != ours[p.name])


def _visits(
    roots: list[Path], out: Path, patients: PathLike | None, by: list[str], use_previous: bool
) -> Visits:
    def record_ids() -> Iterator[tuple[str, str]]:
        bar = progress_bar(0, False)
        for file in _files(roots, out):
            yield from ((record.record_id, record.source) for record in records_of(file, bar))

    found = [root / ptbxl.TABLE for root in roots if ptbxl.is_ptbxl(root)]
    tables = found if patients is None else [as_path(patients)]
    if by and not tables:
        raise InputError("--by takes its columns from a table of the ECGs: give one as --patients")
    if by:
        refuse_to_replace(rates_file_of(out), tables)
    visits = Visits()
    for table in tables if by or use_previous else ():
        try:
            visits.add(read_visits(table, by, record_ids, use_previous))
        except NoMatchError:  # PTB-XL's table may lie beside other files than its own.
            if by or patients is not None:
                raise
    return visits


def _tasks(
    roots: list[Path], out: Path, earlier: EarlierRows, previous: Mapping[str, str], bar: tqdm
) -> Iterator[Task]:
    named = {os.path.abspath(root) for root in roots}
    for file in _files(roots, out):
        is_named, last = os.path.abspath(file) in named, None
        for last in records_of(file, bar):
            before = previous.get(key(last.source)) if previous else None
            yield Task(
                last,
                (before, os.path.abspath(before)) if before else None,
                is_named and last.source == str(file),
                earlier.meet(last.source),
            )
        # A damaged file's last record has no part, and more ECGs may lie behind the damage.
        if last and last.part and last.path == str(file):
            earlier.met_all_in(file)


def _held_bytes(task: Task) -> int:
    return task.record.held_bytes


def _add(outcomes: list[Outcome], table: Table, earlier: EarlierRows, screening: Screening) -> int:
    """Write a batch's rows, and return how many are new."""
    rows = []
    for row, known, shared_notes in outcomes:
        unsaid = [note for note in shared_notes if note not in screening.notes]
        screening.notes.update(shared_notes)
        if row and unsaid:
            row = replace(
                row, notes=as_message(" ".join([*unsaid, unescape_cell(row.notes)]).strip())
            )
        if row is None:
            screening.not_ecgs += known is None
        elif known is None:
            rows.append(row)
        else:
            earlier.replace(row)
    if rows:
        table.append(rows)
    return len(rows)
