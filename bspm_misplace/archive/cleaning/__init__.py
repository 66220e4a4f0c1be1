"""From a screening table and its reviews to a clean data set: on disk, or one ECG at a time."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from bspm_misplace.archive.batches import progress_bar
from bspm_misplace.archive.cleaning.output import Output
from bspm_misplace.archive.cleaning.plan import Plan, Step
from bspm_misplace.archive.reviews.summary import shares_text
from bspm_misplace.archive.sources import RUN_FROM_THERE, Sources
from bspm_misplace.archive.table.writing import only_writer
from bspm_misplace.core import ECG, BspmError, InputError, ReadError
from bspm_misplace.io.containers import record_at
from bspm_misplace.io.source import PathLike, as_path
from bspm_misplace.report import corrected_ecg


@dataclass
class Cleaning:
    """What `clean` did.

    Attributes:
        actions: the count of "keep", "corrected" and "drop".
        unreviewed_swaps: suspected swaps that were kept as recorded, for lack of a review.
        failures: why each confirmed swap that should have been corrected was dropped instead.
        review_summary: the share of reviewed alarms that were confirmed, as text.
    """

    manifest: Path
    actions: Counter[str] = field(default_factory=Counter)
    unreviewed_swaps: int = 0
    failures: list[str] = field(default_factory=list)
    review_summary: str = ""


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
) -> Cleaning:
    """Write ``out/manifest.csv`` with an action for each row, and the corrected ECGs as WFDB in mV.

    A confirmed swap is corrected, or dropped where it cannot be undone. A file that could not be
    read is dropped, and all else is kept. With ``unreviewed="likely"``, likely swaps without a
    review count as confirmed. ``fs`` (Hz) and ``units`` replace those that the table was screened
    with. No source is changed, and a run that was stopped is finished by the next.

    Returns the counts. Raises ReadError for a table or review that cannot be used, and WriteError.

    >>> bm.write_ecg(bm.example_ecg("RA-LA"), "ward/a.edf")
    >>> screening = bm.screen("ward", "table.csv")
    >>> bm.clean("table.csv", "clean", unreviewed="likely").actions
    Counter({'corrected': 1})
    """
    plan = Plan(table, unreviewed)
    sources = Sources(plan.table, fs, units)
    output = Output(as_path(out), sources)
    corrections = []
    for step in plan:
        output.refuse_to_change(step.row.source)
        if step.action == "corrected":
            corrections.append(step)
    if corrections:
        _require_files(sources, plan)
    cleaning = Cleaning(output.manifest, review_summary=shares_text(plan.reviewed))
    with only_writer(output.manifest, "choose another --out"):
        failures = _correct(corrections, output, sources, progress)
        cleaning.failures = list(failures.values())
        output.write_manifest(_counted(plan, failures, cleaning))
        output.remove_all_but([output.path_of(s) for s in corrections if s not in failures])
    return cleaning


def cleaned_ecgs(
    table: PathLike,
    *,
    unreviewed: str | None = None,
    fs: float | None = None,
    units: str | None = None,
) -> Iterator[CleanedECG]:
    """The ECGs that `clean` keeps or corrects, whole and in mV, in the table's order.

    Each is read from its source when it is due, and nothing is written. Its ``source`` and
    ``record_id`` tie it to its labels. The options are those of `clean`.

    Raises ReadError for a table or review that cannot be used, and at a source that has moved.

    >>> bm.write_ecg(bm.example_ecg("RA-LA"), "ward/a.edf")
    >>> screening = bm.screen("ward", "table.csv")
    >>> for ecg in bm.cleaned_ecgs("table.csv", unreviewed="likely"):
    ...     print(ecg.source, ecg.undone, bm.check(ecg).verdict)
    ward/a.edf ('RA-LA',) clear
    """
    plan = Plan(table, unreviewed)
    sources = Sources(plan.table, fs, units)
    _require_files(sources, plan)
    cleaned = (_cleaned(step, sources) for step in plan if step.action != "drop")
    return (ecg for ecg in cleaned if ecg is not None)


def _cleaned(step: Step, sources: Sources) -> CleanedECG | None:
    ecg = sources.ecg(step.row)
    if step.faults:
        try:
            ecg = corrected_ecg(ecg, step.faults)
        except InputError:  # `clean` drops it too.
            return None
    cleaned = CleanedECG(ecg.signals, ecg.fs, ecg.leads, ecg.notes)
    cleaned.source, cleaned.record_id = step.row.source, step.row.record_id
    cleaned.undone = step.faults
    return cleaned


def _require_files(sources: Sources, plan: Plan) -> None:
    if not sources.are_found:
        raise ReadError(
            f"the files of {plan.table} are not found from here: "
            f"{RUN_FROM_THERE}, or put back those that have moved"
        )


def _correct(
    steps: list[Step], output: Output, sources: Sources, progress: bool
) -> dict[Step, str]:
    """Write those that are not there yet, and give the reason for each that cannot be."""

    def place_in_file(step: Step) -> tuple[str, int]:
        """In this order a compressed tar is gone through once, however the table is sorted."""
        with suppress(BspmError):
            record = record_at(sources.path(step.row.source))
            return record.path, record.position
        return "", 0

    failures = {}
    due = sorted((step for step in steps if not output.is_written(step)), key=place_in_file)
    with progress_bar(len(steps), progress, done=len(steps) - len(due)) as bar:
        for step in due:
            try:
                output.write(step)
            except ReadError as error:
                failures[step] = str(error)
            except InputError as error:
                failures[step] = f"{step.row.source}: {error}"
            bar.update()
    return failures


def _counted(plan: Plan, failures: dict[Step, str], cleaning: Cleaning) -> Iterator[Step]:
    reviewed = {row.source for row, _ in plan.reviewed}
    for step in plan:
        if step.faults and step in failures:
            step = step.dropped(f"it could not be corrected: {failures[step]}")
        cleaning.actions[step.action] += 1
        if step.action == "keep" and step.row.swaps and step.row.source not in reviewed:
            cleaning.unreviewed_swaps += 1
        yield step
