"""What a worker does with a batch of an archive's recordings."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from bspm_misplace.archive.settings import Settings
from bspm_misplace.archive.table import FORMAT_VERSION, Row
from bspm_misplace.archive.table.text import as_message, as_source
from bspm_misplace.core import ECG, BspmError, NotAnECGError
from bspm_misplace.core.workers import WorkerError
from bspm_misplace.detectors.swaps import weights_id
from bspm_misplace.io.containers.record import Record, unexpected
from bspm_misplace.report import Checker, Report

# These get a row even if they hold no ECG, so that a scanned printout is not lost in silence.
_MEANT_AS_AN_ECG = re.compile(r"(?:\.hea|\.pdf|#\d+)$", re.IGNORECASE)


class Task(NamedTuple):
    """``previous`` is the patient's earlier ECG, as its row names it and by its absolute path.

    A file that the user ``named`` gets a row whatever it is.
    """

    record: Record
    previous: tuple[str, str] | None = None
    named: bool = False


def rows_for(settings: Settings, tasks: list[Task]) -> list[Row | None]:
    """A row for each task, or None for a file that is plainly no ECG."""
    if settings.weights != weights_id():
        raise WorkerError("a worker has other weights: install one release on every machine")
    read = [_read(settings, task.record) for task in tasks]
    outcomes: list[ECG | Report | Exception] = [outcome for outcome, _ in read]
    ecgs = {at: ecg for at, ecg in enumerate(outcomes) if isinstance(ecg, ECG)}
    earlier = [_previous_ecg(settings, tasks[at]) for at in ecgs]
    reports = _reports(settings.checker, list(ecgs.values()), earlier)
    by_place = dict(zip(ecgs, reports, strict=True))
    cell, rows = settings.as_cell(), []
    for at, task in enumerate(tasks):
        outcome = by_place.get(at, outcomes[at])
        row = _row(task, outcome) if isinstance(outcome, Report) else _error_row(task, outcome)
        row = row and replace(row, digest=read[at][1])
        record_id = as_message(task.record.record_id)
        rows.append(
            row and replace(row, settings=cell, format_version=FORMAT_VERSION, record_id=record_id)
        )
    return rows


def _read(settings: Settings, record: Record) -> tuple[ECG | Exception, str]:
    try:
        return settings.read_with_digest(record)
    except Exception as error:  # One odd file among a million must not end the run.
        return error, ""


def _previous_ecg(settings: Settings, task: Task) -> ECG | None:
    """One that cannot be read is left out; its own row says why."""
    with suppress(Exception):
        return settings.read(task.previous[1]) if task.previous else None
    return None


def _reports(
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
    return [_reports(checker, [ecg], [before])[0] for ecg, before in pairs]


def _error_row(task: Task, error: object) -> Row | None:
    source = task.record.source
    if isinstance(error, NotAnECGError) and not (task.named or _MEANT_AS_AN_ECG.search(source)):
        return None
    said = str(error) if isinstance(error, BspmError) else unexpected(error)
    message = as_message(said.removeprefix(f"{source}: "))
    return Row(as_source(source), "unusable", error=message, verdict="unusable")


def _row(task: Task, report: Report) -> Row:
    height, variant = report.height or {}, report.variant
    return Row(
        as_source(task.record.source),
        report.status,
        swaps=";".join(swap.fault for swap in report.swaps),
        v1_ics=height["V1"].ics if "V1" in height else None,
        v2_ics=height["V2"].ics if "V2" in height else None,
        probabilities=";".join(f"{swap.probability:.3f}" for swap in report.swaps),
        swap_score=None if report.swap_score is None else round(report.swap_score, 2),
        probability_high=max((round(h.probability_high, 3) for h in height.values()), default=None),
        quality=";".join(f"{bad.lead} {bad.problem}" for bad in report.quality),
        previous=as_source(task.previous[0]) if task.previous else "",
        verdict=report.verdict,
        variant=variant.name if variant else "",
        variant_probability=round(variant.probability, 3)
        if variant and not variant.declared
        else None,
        notes=as_message(" ".join(report.notes)),
    )
