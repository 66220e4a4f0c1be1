"""Setting thresholds from a site's own ECGs, some of which are really swapped."""

import math
import os
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from tqdm import tqdm

from bspm_misplace.archive.arrays import Batch
from bspm_misplace.archive.batches import in_batches, progress_bar
from bspm_misplace.archive.cleaning.plan import Plan, warn
from bspm_misplace.archive.digest import digest_of
from bspm_misplace.archive.judging import reports_on
from bspm_misplace.archive.settings import Settings
from bspm_misplace.archive.sources import Sources
from bspm_misplace.archive.verifying import verified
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
_NO_ALARM = -100.0  # The score of an ECG in which the rules leave no swap to judge.


class _Scores(NamedTuple):
    """One ECG's, with NaN for what could not be judged.

    One from memory has two digests, since its file may have stated its rate or not.
    """

    digests: tuple[str, ...]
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
    paths: PathLike | Iterable[PathLike] | Iterable[ECG] | ArrayLike,
    *,
    alarm_rate: float = DEFAULT_ALARM_RATE,
    jobs: int = 1,
    fs: float | None = None,
    units: str | None = None,
    progress: bool = False,
    reviews: PathLike | None = None,
    leads: Sequence[str] | None = None,
) -> Calibration:
    """Thresholds at which ``alarm_rate`` per cent of a site's correctly wired ECGs raise an alarm.

    Swaps put into the site's own ECGs show where real ones score. The ECGs that reach such scores
    give the number of real swaps, and that many of the highest are set aside. A few ECGs give an
    erratic percentile, so the shipped threshold is mixed in, with the weight of one false alarm.

    ``paths`` are as for `screen`; or a list of ECGs; or an array as for `check_batch`, with its
    ``fs`` and ``leads``.

    ``reviews`` is a screening table of these ECGs, or its review file. A review replaces the
    estimate for its ECG: a rejected alarm is correctly wired, and the others are set aside.
    A review goes by its ECG's samples. The other options are as for `screen`.

    Returns a `Calibration`. Raises InputError for fewer than `ecgs_needed` usable ECGs.

    >>> bm.calibrate([bm.example_ecg(seed=seed) for seed in range(20)], alarm_rate=5).n_ecgs
    20
    """
    settings, needed = Settings(fs=fs, units=units), ecgs_needed(alarm_rate)
    decisions = _decisions(reviews, fs, units) if reviews else {}
    with progress_bar(0, progress) as bar:
        site = _site(paths, fs, leads, units, bar)
        first = list(islice(site, needed))
        _require(len(first), "recordings", alarm_rate)
        found = _site_scores(chain(first, site), settings, jobs, bar)
    _require(len(found), "usable ECGs", alarm_rate)
    decided = np.array([max(decisions.get(d, "") for d in scores.digests) for scores in found])
    if decisions and not any(decided):
        raise InputError(
            f"no review of {reviews} is of these ECGs: give the paths that it screened"
        )
    recorded, swapped, high = np.array([scores[1:] for scores in found]).T
    recorded = np.nan_to_num(recorded, nan=_NO_ALARM)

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


def _decisions(reviews: PathLike, fs: float | None, units: str | None) -> dict[str, str]:
    """Those on swaps, by digest. One on a height flag or a variant says nothing of the wires."""
    plan = Plan(reviews)
    if not (plan.reviewed or plan.warnings):
        raise InputError(f"{plan.review_file} holds no review: make some with `serve`")
    rows = [row for row, review in plan.reviewed if review.decision and (row.swaps or review.fault)]
    decisions = {}
    sources = Sources(plan.table, fs, units)
    for found in chain.from_iterable(in_batches(partial(verified, sources), rows)):
        review = plan.review_of(found.row)
        if found.problem:
            plan.warnings.append(f"a review is set aside: {found.problem}")
        elif review:
            decisions[found.row.digest] = review.decision
    warn(plan.warnings)
    return decisions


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


def _site(
    given: Any, fs: float | None, leads: Sequence[str] | None, units: str | None, bar: tqdm
) -> Iterator[Record | ECG]:
    """The recordings in any of the forms that `calibrate` takes. Their count goes to the bar."""
    is_array = getattr(given, "ndim", 0) > 1
    if not is_array:
        is_one = isinstance(given, str | os.PathLike) or not isinstance(given, Iterable)
        items = iter([given] if is_one else given)
        first = list(islice(items, 1))
        if first and isinstance(first[0], ECG):
            bar.total = len(given) if hasattr(given, "__len__") else 0
            return map(_checked_ecg, chain(first, items))
        given = [*first, *items]
        is_array = any(isinstance(item, list | tuple) or hasattr(item, "ndim") for item in first)
    if is_array:
        if fs is None:
            raise InputError("an array states no sampling rate: give it as fs=", option="fs")
        batch = Batch(given, leads)
        bar.total = len(batch)
        return batch.ecgs(fs, units)
    if leads is not None:
        raise InputError("leads= names the leads of an array: leave it out for files")
    files: list[Path] = list(files_in(as_paths(given)))
    bar.total = len(files)
    return (record for file in files for record in records_of(file, bar))


def _checked_ecg(item: object) -> ECG:
    if not isinstance(item, ECG):
        raise InputError(f"a list of ECGs must hold only ECGs, got a {type(item).__name__}")
    return item


def _site_scores(
    site: Iterable[Record | ECG], settings: Settings, jobs: int, bar: tqdm
) -> list[_Scores]:
    """Raises the first file's error if none can be read, as where all lack their rate."""
    found: list[_Scores] = []
    errors: list[BspmError] = []
    work = partial(_batch_scores, settings)
    for scores, unread, count in in_batches(work, site, jobs, size_of=_held_bytes):
        found += scores
        errors = errors or unread
        bar.update(count)
    if errors and not found:
        raise errors[0]
    return found


def _held_bytes(item: Record | ECG) -> int:
    return item.signals.nbytes if isinstance(item, ECG) else item.held_bytes


def _batch_scores(
    settings: Settings, items: list[Record | ECG]
) -> tuple[list[_Scores], list[BspmError], int]:
    """The scores of the usable ECGs, the errors of the unreadable ones, and the batch's size."""
    read, errors = [], []
    for item in items:
        try:
            with suppress(NotAnECGError):
                read.append(_with_digests(settings, item))
        except BspmError as error:
            errors.append(error)
    checker, ecgs = settings.checker, [ecg for ecg, _ in read]
    usable = [
        (digests, report)
        for (_, digests), report in zip(
            read, reports_on(checker, ecgs, [None] * len(ecgs)), strict=True
        )
        if isinstance(report, Report) and report.status != "unusable"
    ]
    swapped = checker.many(_with_a_swap(report) for _, report in usable)
    scores = [
        _Scores(digests, _swap_score(report), _swap_score(other), _probability_high(report))
        for (digests, report), other in zip(usable, swapped, strict=True)
    ]
    return scores, errors, len(items)


def _with_digests(settings: Settings, item: Record | ECG) -> tuple[ECG, tuple[str, ...]]:
    if isinstance(item, ECG):
        return item, (digest_of(item), digest_of(item, rate_is_stated=False))
    ecg, digest = settings.read_with_digest(item)
    return ecg, (digest,)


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
