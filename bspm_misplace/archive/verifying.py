"""Whether a table's rows are still those of the ECGs in their files."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from bspm_misplace.archive.judging import (
    OUT_OF_MEMORY,
    misfit,
    no_longer_shown,
    reports_on,
    row_of,
    why_failed,
)
from bspm_misplace.archive.sources import SCREEN_AGAIN, Sources, system_cause
from bspm_misplace.archive.table import Row
from bspm_misplace.core import ECG, BspmError
from bspm_misplace.report import Report


class Verified(NamedTuple):
    """A row, after its ECG was read again.

    Attributes:
        row: an older one has gained its ECG's digest and variant as they are now.
        problem: why it must not be acted on, with the remedy; empty if it may.
        doubted: the weak swaps of an older row that its ECG does not show now.
    """

    row: Row
    problem: str = ""
    doubted: tuple[str, ...] = ()


def verified(sources: Sources, rows: Sequence[Row]) -> list[Verified]:
    return [found for found, _ in verified_with_ecgs(sources, rows)]


def verified_with_ecgs(sources: Sources, rows: Sequence[Row]) -> list[tuple[Verified, ECG | None]]:
    """Each row is checked by its digest. One without is judged again, and must still fit."""
    found = [_read(sources, row) for row in rows]
    older = {at: ecg for at, (_, ecg) in enumerate(found) if ecg and not rows[at].digest}
    for cell in {rows[at].settings for at in older}:
        alike = [at for at in older if rows[at].settings == cell]
        checker = sources.settings(rows[alike[0]]).checker
        earlier = [_previous_ecg(sources, rows[at]) for at in alike]
        reports = reports_on(checker, [older[at] for at in alike], earlier)
        for at, report in zip(alike, reports, strict=True):
            found[at] = _judged_again(found[at][0].row, report), older[at]
    return found


def _read(sources: Sources, row: Row) -> tuple[Verified, ECG | None]:
    try:
        ecg, digest = sources.ecg_and_digest(row)
    except Exception as error:  # One odd file among a million must not end the run.
        cause = system_cause(error)
        is_bad_file = row.error and (cause is None or isinstance(cause, FileNotFoundError))
        if is_bad_file and row.error != OUT_OF_MEMORY:
            return Verified(row), None
        return Verified(row, problem_with(row, error)), None
    if (
        row.error and row.digest and row.error != OUT_OF_MEMORY
    ):  # Judging it failed, and not reading.
        return Verified(row), None
    if row.error:
        problem = f"{row.source}: it failed when it was screened, and can be read now"
        return Verified(row, f"{problem}: {SCREEN_AGAIN}"), None
    return Verified(replace(row, digest=digest)), ecg


def problem_with(row: Row, error: Exception) -> str:
    """One line that names the source."""
    why = why_failed(error)
    return why if row.source.removeprefix("./").partition("#")[0] in why else f"{row.source}: {why}"


def _previous_ecg(sources: Sources, row: Row) -> ECG | None:
    with suppress(BspmError):
        return sources.settings(row).read(sources.path(row.previous)) if row.previous else None
    return None


def _judged_again(row: Row, report: Report | Exception) -> Verified:
    if isinstance(report, Exception):
        return Verified(row, problem_with(row, report))
    if why := misfit(row, report):
        return Verified(row, f"{row.source}: {why}: {SCREEN_AGAIN}")
    now = row_of(row.source, report)
    with_variant = replace(row, variant=now.variant, variant_probability=now.variant_probability)
    return Verified(with_variant, doubted=tuple(no_longer_shown(row.faults, now)))
