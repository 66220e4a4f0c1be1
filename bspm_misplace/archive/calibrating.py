"""Setting thresholds from a site's own ECGs, some of which are really swapped."""

import math
import os
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from bspm_misplace.archive.batches import in_batches, progress_bar
from bspm_misplace.archive.cleaning.plan import Plan
from bspm_misplace.archive.settings import Settings
from bspm_misplace.archive.sources import Sources
from bspm_misplace.archive.walking import as_paths, files_in, records_of
from bspm_misplace.core import ECG, Array, BspmError, InputError, NotAnECGError, apply_fault
from bspm_misplace.core.faults import COMMON_FAULTS, leads_needed
from bspm_misplace.detectors.height import default_threshold
from bspm_misplace.detectors.swaps import DEFAULT_ALARM_RATE, PREVALENCE, SwapDetector, checked_rate
from bspm_misplace.io.containers import Record
from bspm_misplace.io.source import PathLike
from bspm_misplace.report import Calibration, Report

HEIGHT_FLAG_RATE = 5.0
_CLEAR_SHARE = 0.75  # The swaps that score far above any correctly wired ECG.
_MOST_SWAPPED = 0.3


class _Scores(NamedTuple):
    """One ECG's, with NaN for what could not be judged."""

    source: str
    as_recorded: float
    with_a_swap: float
    probability_high: float


def ecgs_needed(alarm_rate: float = DEFAULT_ALARM_RATE) -> int:
    """The fewest ECGs among which one false alarm is expected, and one high V1 or V2.

    ``alarm_rate`` is in per cent. Raises InputError for one outside the allowed range.

    >>> from bspm_misplace.archive import ecgs_needed
    >>> ecgs_needed(0.5)
    200
    """
    return math.ceil(100 / min(checked_rate(alarm_rate), HEIGHT_FLAG_RATE))


def calibrate(
    paths: PathLike | Iterable[PathLike],
    *,
    alarm_rate: float = DEFAULT_ALARM_RATE,
    jobs: int = 1,
    fs: float | None = None,
    units: str | None = None,
    progress: bool = False,
    reviews: PathLike | None = None,
) -> Calibration:
    """Thresholds at which ``alarm_rate`` per cent of a site's correctly wired ECGs raise an alarm.

    Swaps put into the site's own ECGs show where real ones score. The ECGs that reach such scores
    give the number of real swaps, and that many of the highest are set aside. A few ECGs give an
    erratic percentile, so the shipped threshold is mixed in, with the weight of one false alarm.

    ``reviews`` is a screening table of these ECGs, or its review file. A review replaces the
    estimate for its ECG: a rejected alarm is correctly wired, and the others are set aside.
    The other options are as for `screen`.

    Returns a `Calibration`. Raises InputError for fewer than `ecgs_needed` usable ECGs.

    >>> np.save("site.npy", [bm.example_ecg(seed=seed).signals for seed in range(20)])
    >>> bm.calibrate("site.npy", alarm_rate=5, fs=500).n_ecgs
    20
    """
    settings, decisions = Settings(fs=fs, units=units), _decisions(reviews) if reviews else {}
    files = list(files_in(as_paths(paths)))
    first_records = islice(_records(files, progress_bar(0, False)), ecgs_needed(alarm_rate))
    _require(sum(1 for _ in first_records), "recordings", alarm_rate)
    found = _site_scores(files, settings, jobs, progress)
    _require(len(found), "usable ECGs", alarm_rate)
    decided = np.array([decisions.get(scores.source, "") for scores in found])
    if decisions and not any(decided):
        raise InputError(
            f"no review of {reviews} is of these ECGs: give the paths that it screened"
        )
    recorded, swapped, high = np.array([scores[1:] for scores in found]).T

    unreviewed = np.sort(recorded[decided == ""])
    n_estimated = _real_swaps_among(unreviewed, swapped[~np.isnan(swapped)], len(found))
    correct = np.r_[unreviewed[: len(unreviewed) - n_estimated], recorded[decided == "rejected"]]
    if not len(correct):
        raise InputError("the reviews leave no correctly wired ECG: add the site's routine ECGs")
    weight, shipped = len(correct) * alarm_rate / 100, SwapDetector(alarm_rate).alarm_threshold
    threshold = (weight * _exceeded_by(correct, alarm_rate) + shipped) / (weight + 1)
    n_real, high = n_estimated + int((decided == "confirmed").sum()), high[~np.isnan(high)]
    return Calibration(
        swap_threshold=round(threshold, 4),
        height_threshold=_exceeded_by(high, HEIGHT_FLAG_RATE) if len(high) else default_threshold(),
        alarm_rate=alarm_rate,
        n_ecgs=len(found),
        estimated_swap_rate=round(100 * n_real / len(found), 2),
        weights=settings.weights,
    )


def _decisions(reviews: PathLike) -> Mapping[str, str]:
    """Those on swaps, by the source's real path. One on a height flag says nothing of the wires."""
    plan = Plan(reviews, None)
    if not plan.reviewed:
        raise InputError(f"{plan.review_file} holds no review: make some with `serve`")
    sources = Sources(plan.table)
    return {
        os.path.realpath(sources.path(row.source)): review.decision
        for row, review in plan.reviewed
        if row.swaps or review.fault
    }


def _real_swaps_among(recorded: Array, swapped: Array, n_ecgs: int) -> int:
    usual_swap = np.quantile(swapped, 1 - _CLEAR_SHARE) if len(swapped) else 0.0
    n_clear = int((recorded > max(0.0, usual_swap)).sum())
    if n_clear / _CLEAR_SHARE > _MOST_SWAPPED * n_ecgs:
        raise InputError(
            f"{n_clear} of these {n_ecgs} ECGs look clearly swapped, too many for routine ECGs: "
            "check one, for the files may name their leads wrongly"
        )
    return min(round(n_clear / _CLEAR_SHARE), len(recorded))


def _require(count: int, what: str, alarm_rate: float) -> None:
    if count < (needed := ecgs_needed(alarm_rate)):
        raise InputError(
            f"an alarm rate of {alarm_rate:g} % needs at least {needed} ECGs, and the number "
            f"of {what} is {count}: add ECGs, or raise --alarm-rate"
        )


def _exceeded_by(scores: Array, percent: float) -> float:
    """A new score beats the k-th highest of n with chance k / (n + 1): Weibull's position."""
    return float(np.percentile(scores, 100 - percent, method="weibull"))


def _records(files: list[Path], bar: tqdm) -> Iterator[Record]:
    return (record for file in files for record in records_of(file, bar))


def _site_scores(files: list[Path], settings: Settings, jobs: int, progress: bool) -> list[_Scores]:
    """Raises the first file's error if none can be read, as where all lack their rate."""
    found: list[_Scores] = []
    errors: list[BspmError] = []
    with progress_bar(len(files), progress) as bar:
        records = _records(files, bar)
        work = partial(_batch_scores, settings)
        for scores, unread, count in in_batches(work, records, jobs, size_of=_carried_bytes):
            found += scores
            errors = errors or unread
            bar.update(count)
    if errors and not found:
        raise errors[0]
    return found


def _carried_bytes(record: Record) -> int:
    return record.carried_bytes


def _batch_scores(
    settings: Settings, records: list[Record]
) -> tuple[list[_Scores], list[BspmError], int]:
    """The scores of the usable ECGs, the errors of the unreadable ones, and the batch's size."""
    ecgs, errors = {}, []
    for record in records:
        try:
            with suppress(NotAnECGError):
                ecgs[os.path.realpath(record.source)] = settings.read(record)
        except BspmError as error:
            errors.append(error)
    reports = settings.checker.many(ecgs.values())
    usable = {s: r for s, r in zip(ecgs, reports, strict=True) if r.status != "unusable"}
    swapped = settings.checker.many(_with_a_swap(report) for report in usable.values())
    scores = [
        _Scores(source, _swap_score(report), _swap_score(other), _probability_high(report))
        for (source, report), other in zip(usable.items(), swapped, strict=True)
    ]
    return scores, errors, len(records)


def _with_a_swap(report: Report) -> ECG:
    """A common fault among the usable leads, drawn by its prevalence."""
    ecg, bad = report.ecg, {problem.lead for problem in report.quality}
    faults = [
        fault
        for fault in COMMON_FAULTS
        if all(ecg.has_lead(lead) and lead not in bad for lead in leads_needed(fault))
    ]
    # Seeded by the ECG itself, so that neither the files' order nor their names matter.
    rng = np.random.default_rng(zlib.crc32(ecg.signals.tobytes()))
    chances = np.array([PREVALENCE[fault] for fault in faults])
    with suppress(ValueError):  # No fault is left, or it needs leads that are simultaneous.
        return apply_fault(ecg, str(rng.choice(faults, p=chances / chances.sum())))
    return ecg.with_signals(np.zeros_like(ecg.signals))  # It gets no score.


def _swap_score(report: Report) -> float:
    return math.nan if report.swap_score is None else report.swap_score


def _probability_high(report: Report) -> float:
    return max((found.probability_high for found in (report.height or {}).values()), default=np.nan)
