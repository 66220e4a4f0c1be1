"""`clean` and `cleaned_ecgs`: read each row's ECG again, and act only if it is the same."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, islice
from pathlib import Path

import numpy as np
from tqdm import tqdm

from bspm_misplace.archive.batches import in_batches, progress_bar
from bspm_misplace.archive.cleaning.correcting import corrected_pieces
from bspm_misplace.archive.cleaning.output import NEW_FOLDER, Output
from bspm_misplace.archive.cleaning.plan import Plan, Step, warn
from bspm_misplace.archive.reviews.summary import shares_text
from bspm_misplace.archive.sources import RUN_FROM_THERE, Sources, is_whole
from bspm_misplace.archive.table import Row, read_screening
from bspm_misplace.archive.table.writing import only_writer
from bspm_misplace.archive.verifying import problem_with, verified, verified_with_ecgs
from bspm_misplace.core import ECG, BspmError, InputError, ReadError
from bspm_misplace.io.containers import record_at
from bspm_misplace.io.source import PathLike, as_path

_ROWS_AT_ONCE = 20_000
_MOST_ERRORS = 100


@dataclass
class Cleaning:
    """What `clean` did.

    Attributes:
        actions: the count of "keep", "corrected", "drop" and "error".
        unreviewed_swaps: suspected swaps that were kept as recorded, for lack of a review.
        failures: why each confirmed swap that should have been corrected was not.
        review_summary: the share of reviewed alarms that were confirmed, as text.
        errors: the reasons for the first hundred rows with the action "error".
        warnings: on reviews that were set aside, and columns that look misspelt.
    """

    manifest: Path
    actions: Counter[str] = field(default_factory=Counter)
    unreviewed_swaps: int = 0
    failures: list[str] = field(default_factory=list)
    review_summary: str = ""
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class CleanedECG(ECG):
    """An ECG with its row's ``source`` and ``record_id``, and the faults that were ``undone``."""

    source: str
    record_id: str
    undone: tuple[str, ...]


def clean(
    table: PathLike,
    out: PathLike,
    *,
    unreviewed: str | None = None,
    fs: float | None = None,
    units: str | None = None,
    progress: bool = False,
    drop: str | Iterable[str] = (),
    jobs: int = 1,
) -> Cleaning:
    """Write ``out/manifest.csv`` with an action for each row, and the corrected ECGs as WFDB in mV.

    A confirmed swap is corrected, or dropped where it cannot be undone. A file that is no readable
    ECG is dropped, and all else is kept. A source that is away, or has changed since it was
    screened, gets the action "error", and its earlier output stays. No source is changed, and a
    run that was stopped is finished by the next.

    Args:
        unreviewed: "likely" counts the likely swaps without a review as confirmed.
        fs: the rate in Hz, and ``units`` the unit, in place of those of the screening.
        drop: verdicts whose ECGs are dropped, unless a review confirms or rejects the finding.
        jobs: processes that read the sources again; -1 for one a core.

    Returns the counts: see that ``actions["error"]`` is 0. Raises ReadError for a table or review
    that cannot be used, and WriteError, also for a folder that belongs to another table.

    >>> bm.write_ecg(bm.example_ecg("RA-LA"), "ward/a.edf")
    >>> screening = bm.screen("ward", "table.csv")
    >>> bm.clean("table.csv", "clean", unreviewed="likely").actions
    Counter({'corrected': 1})
    """
    plan = Plan(table, unreviewed, drop)
    sources = Sources(plan.table, fs, units)
    output = Output(as_path(out), plan.table, sources)
    intended: Counter[str] = Counter()
    for row in read_screening(plan.table):
        output.refuse_to_change(row.source)
        intended[plan.intended(row).action] += 1
    if intended["corrected"]:
        _require_files(sources, plan)
    cleaning = Cleaning(output.manifest, warnings=plan.warnings)
    with only_writer(output.manifest, NEW_FOLDER), progress_bar(intended.total(), progress) as bar:
        output.claim()
        output.write_manifest(_done(plan, sources, output, cleaning, jobs, bar))
    cleaning.review_summary = shares_text(pair for pair in plan.reviewed if plan.review_of(pair[0]))
    warn(plan.warnings)
    return cleaning


def cleaned_ecgs(
    table: PathLike,
    *,
    unreviewed: str | None = None,
    fs: float | None = None,
    units: str | None = None,
    drop: str | Iterable[str] = (),
) -> Iterator[CleanedECG]:
    """The ECGs that `clean` keeps or corrects, whole and in mV, in the table's order.

    Each is read from its source when it is due, and nothing is written. Its ``source`` and
    ``record_id`` tie it to its labels. The options are those of `clean`.

    Raises ReadError for a table or review that cannot be used, and at a source that is away or has
    changed since it was screened.

    >>> bm.write_ecg(bm.example_ecg("RA-LA"), "ward/a.edf")
    >>> screening = bm.screen("ward", "table.csv")
    >>> for ecg in bm.cleaned_ecgs("table.csv", unreviewed="likely"):
    ...     print(ecg.source, ecg.undone, bm.check(ecg).verdict)
    ward/a.edf ('RA-LA',) clear
    """
    plan = Plan(table, unreviewed, drop)
    sources = Sources(plan.table, fs, units)
    _require_files(sources, plan)
    warn(plan.warnings)
    cleaned = (_cleaned(row, plan, sources) for row in read_screening(plan.table))
    return (ecg for ecg in cleaned if ecg is not None)


def _cleaned(row: Row, plan: Plan, sources: Sources) -> CleanedECG | None:
    n_warned = len(plan.warnings)
    ((found, ecg),) = verified_with_ecgs(sources, [row])
    step = plan.step(found)
    warn(plan.warnings[n_warned:])
    if step.action == "error":
        raise ReadError(step.reason)
    if step.action == "drop" or ecg is None:
        return None
    if step.faults:
        try:
            pieces = list(corrected_pieces(sources, step.row, step.faults))
        except ReadError:  # It may be an InputError too.
            raise
        except InputError:  # `clean` drops it too.
            return None
        ecg = pieces[0].with_signals(np.hstack([piece.signals for piece in pieces]))
    elif not is_whole(ecg):
        ecg = sources.ecg(step.row)
    cleaned = CleanedECG(ecg.signals, ecg.fs, ecg.leads, ecg.notes)
    cleaned.source, cleaned.record_id, cleaned.undone = row.source, row.record_id, step.faults
    return cleaned


def _require_files(sources: Sources, plan: Plan) -> None:
    if not sources.are_found:
        raise ReadError(
            f"the files of {plan.table} are not found from here: "
            f"{RUN_FROM_THERE}, or put back those that have moved"
        )


def _done(
    plan: Plan, sources: Sources, output: Output, cleaning: Cleaning, jobs: int, bar: tqdm
) -> Iterator[Step]:
    """Verify the rows and write their records, and give the steps in the table's order."""
    table = read_screening(plan.table)
    while rows := list(islice(table, _ROWS_AT_ONCE)):
        order = sorted(range(len(rows)), key=lambda at: _place_in_pack(sources, rows[at]))
        steps = {}
        with closing(
            in_batches(partial(verified, sources), (rows[at] for at in order), jobs)
        ) as read:
            for at, found in zip(order, chain.from_iterable(read), strict=True):
                steps[at] = plan.step(found)
                bar.update()
        for at in order:
            steps[at] = _carried_out(steps[at], plan, output, cleaning)
        yield from (steps[at] for at in range(len(rows)))


def _place_in_pack(sources: Sources, row: Row) -> tuple[str, int]:
    """In this order a compressed tar is gone through once, however the table is sorted."""
    if "!" in row.source:
        with suppress(BspmError):
            record = record_at(sources.path(row.source))
            return record.path, record.position
    return "", 0


def _carried_out(step: Step, plan: Plan, output: Output, cleaning: Cleaning) -> Step:
    row = step.row
    if step.action == "corrected" and not output.is_written(step):
        try:
            output.write(step)
        except (ReadError, MemoryError) as error:
            step = step.failed(problem_with(row, error))
        except InputError as error:
            cleaning.failures.append(f"{row.source}: {error}")
            step = step.dropped(f"it could not be corrected: {error}")
    elif row.error and step.action == "drop" and output.earlier_path(row):
        step = step.failed(
            f"{row.source}: it was corrected before, and can no longer be read: "
            "put the file back, or delete its row and its review"
        )
    cleaning.actions[step.action] += 1
    if step.action == "error" and step.faults:
        cleaning.failures.append(step.reason)
    if step.action == "error" and len(cleaning.errors) < _MOST_ERRORS:
        cleaning.errors.append(step.reason)
    if step.action == "keep" and row.swaps:
        review = plan.review_of(row)
        cleaning.unreviewed_swaps += not (review and review.decision)
    return step
