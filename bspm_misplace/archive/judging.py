"""What a worker does with a batch of an archive's recordings."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from bspm_misplace.archive.settings import Settings
from bspm_misplace.archive.sources import change_since, system_cause
from bspm_misplace.archive.table import FORMAT_VERSION, Row
from bspm_misplace.archive.table.text import as_message, as_source
from bspm_misplace.core import ECG, BspmError, NotAnECGError, notes_of_kind
from bspm_misplace.core.variants import explains
from bspm_misplace.core.workers import WorkerError
from bspm_misplace.detectors.swaps import weights_id
from bspm_misplace.io.containers.record import Record, unexpected
from bspm_misplace.report import Checker, Report

OUT_OF_MEMORY = "the memory ran out: free some, or give fewer --jobs"
# These get a row even if they hold no ECG, so that a scanned printout is not lost in silence.
_MEANT_AS_AN_ECG = re.compile(r"(?:\.hea|\.pdf|#\d+)$", re.IGNORECASE)
_SAID_ONCE = ("of-data-set", "calibration", "declared-variant")  # Kinds of notes.


class Task(NamedTuple):
    """One recording to screen.

    Attributes:
        previous: the patient's earlier ECG, as its row names it and by its absolute path.
        named: whether the user named the file. It then gets a row whatever it is.
        known: its row from an earlier run.
    """

    record: Record
    previous: tuple[str, str] | None = None
    named: bool = False
    known: Row | None = None


class Outcome(NamedTuple):
    """What became of a task.

    Attributes:
        row: None where the ``known`` row still holds, or the file is plainly no ECG.
        shared_notes: those that hold for its whole data set. They are not in ``row``.
    """

    row: Row | None
    known: Row | None = None
    shared_notes: tuple[str, ...] = ()


@dataclass
class _Case:
    """A task on its way to a row."""

    task: Task
    ecg: ECG | None = None
    digest: str = ""
    previous: ECG | None = None
    previous_digest: str = ""
    report: Report | None = None
    error: Exception | None = None

    @property
    def is_unchanged(self) -> bool:
        known = self.task.known
        if (
            not (known and known.digest)
            or known.error
            or known.previous_digest != self.previous_digest
        ):
            return False
        return not change_since(known, self.digest, self.task.record.record_id)


def rows_for(settings: Settings, tasks: list[Task]) -> list[Outcome]:
    """Read each recording, and judge those that are new or have changed."""
    if settings.weights != weights_id():
        raise WorkerError("a worker has other weights: install one release on every machine")
    cases = [_read(settings, task) for task in tasks]
    due = [(case, case.ecg) for case in cases if case.ecg and not case.is_unchanged]
    ecgs, earlier = [ecg for _, ecg in due], [case.previous for case, _ in due]
    for (case, _), found in zip(due, reports_on(settings.checker, ecgs, earlier), strict=True):
        if isinstance(found, Report):
            case.report = found
        else:
            case.error = found
    cell = settings.as_cell()
    return [_outcome(case, cell) for case in cases]


def reports_on(
    checker: Checker, ecgs: Sequence[ECG], earlier: Sequence[ECG | None]
) -> Sequence[Report | Exception]:
    """Where a batch fails, each ECG is judged alone, so that only the odd one is lost."""
    try:
        return checker.many(ecgs, earlier)
    except BspmError:  # No signal raises these: an option does, such as a height model's plugin.
        raise
    except Exception as error:
        if len(ecgs) <= 1:
            return [error] * len(ecgs)
    pairs = zip(ecgs, earlier, strict=True)
    return [reports_on(checker, [ecg], [before])[0] for ecg, before in pairs]


def row_of(source: str, report: Report) -> Row:
    """The cells that follow from a report, less its notes."""
    height, change, variant = report.height or {}, report.height_change or {}, report.variant
    recognised = None if variant is None or variant.declared else round(variant.probability, 3)
    return Row(
        as_source(source),
        report.status,
        swaps=";".join(swap.fault for swap in report.swaps),
        v1_ics=height["V1"].ics if "V1" in height else None,
        v2_ics=height["V2"].ics if "V2" in height else None,
        probabilities=";".join(f"{swap.probability:.3f}" for swap in report.swaps),
        swap_score=None if report.swap_score is None else round(report.swap_score, 2),
        probability_high=max((round(h.probability_high, 3) for h in height.values()), default=None),
        quality=";".join(f"{bad.lead} {bad.problem}" for bad in report.quality),
        verdict=report.verdict,
        variant=variant.name if variant else "",
        variant_probability=recognised,
        v1_change_mm=change["V1"].rise_mm if "V1" in change else None,
        v2_change_mm=change["V2"].rise_mm if "V2" in change else None,
        previous_used=report.previous_used,
    )


def failed_row(source: str, error: Exception) -> Row:
    message = as_message(why_failed(error).removeprefix(f"{source}: "))
    return Row(as_source(source), "unusable", error=message, verdict="unusable")


def why_failed(error: Exception) -> str:
    if isinstance(error, BspmError):
        return str(error)
    return OUT_OF_MEMORY if isinstance(error, MemoryError) else unexpected(error)


def misfit(row: Row, report: Report) -> str:
    """Why a row without a digest cannot be of the ECG in this report; empty if it can.

    Only likely swaps count, since weaker findings come and go with the weights.
    """
    now = row_of(row.source, report)
    if lost := no_longer_shown(row.likely_faults, now):
        return f"it no longer shows the {lost[0]} swap of its row"
    if gained := [fault for fault in now.likely_faults if fault not in row.faults]:
        return f"it now shows a swap ({gained[0]}) that its row lacks"
    return ""


def no_longer_shown(faults: Sequence[str], now: Row) -> list[str]:
    """Those that a new row neither names nor puts down to a variant."""
    unnamed = (fault for fault in faults if fault not in now.faults)
    return [fault for fault in unnamed if not (now.variant and explains(now.variant, fault))]


def _read(settings: Settings, task: Task) -> _Case:
    case = _Case(task)
    try:
        case.ecg, case.digest = settings.read_with_digest(task.record)
    except Exception as error:  # One odd file among a million must not end the run.
        case.error = error
    if case.ecg and task.previous:
        with suppress(Exception):  # Its own row says why it cannot be read.
            case.previous, case.previous_digest = settings.read_with_digest(task.previous[1])
    return case


def _outcome(case: _Case, settings_cell: str) -> Outcome:
    task = case.task
    notes = case.report.notes if case.report else case.ecg.notes if case.ecg else ()
    shared = tuple(map(str, notes_of_kind(notes, *_SAID_ONCE)))
    row = _failure(task, case.error) if case.error else _finding(case, shared)
    if row is not None:
        record_id = as_message(task.record.record_id)
        row = replace(
            row,
            settings=settings_cell,
            format_version=FORMAT_VERSION,
            record_id=record_id,
            digest=case.digest,
        )
    return Outcome(row, task.known, shared)


def _failure(task: Task, error: Exception) -> Row | None:
    source, known = task.record.source, task.known
    if known:
        # An older table does not say which rate and unit its files need.
        if known.error or not known.digest or system_cause(error):
            return None
    elif isinstance(error, NotAnECGError) and not (task.named or _MEANT_AS_AN_ECG.search(source)):
        return None
    return failed_row(source, error)


def _finding(case: _Case, shared_notes: tuple[str, ...]) -> Row | None:
    (record, previous, _, known), report = case.task, case.report
    if report is None:
        return None
    is_older = known and not (known.digest or known.error)
    if (
        known
        and is_older
        and not (change_since(known, "", record.record_id) or misfit(known, report))
    ):
        return None
    # By their ends, to leave out the previous ECG's copies too.
    notes = [note for note in report.notes if not note.endswith(shared_notes)]
    return replace(
        row_of(record.source, report),
        previous=as_source(previous[0]) if previous else "",
        notes=as_message(" ".join(notes)),
        previous_digest=case.previous_digest,
    )
