"""Setting thresholds from a site's own unlabelled ECGs, some of which are really swapped."""

import math
import os
import zlib
from collections.abc import Iterable
from functools import partial

import numpy as np

from bspm_misplace.archive.batches import in_batches
from bspm_misplace.archive.judging import Settings
from bspm_misplace.archive.screening import as_paths, progress_bar
from bspm_misplace.beats import assess
from bspm_misplace.core import ECG, Array, BspmError, InputError, apply_fault, undo_fault
from bspm_misplace.detectors.height import default_threshold, estimate_height
from bspm_misplace.detectors.interface import CannotJudge
from bspm_misplace.detectors.swaps import DEFAULT_ALARM_RATE, PREVALENCE, SwapDetector, checked_rate
from bspm_misplace.io import find_recordings
from bspm_misplace.report.calibration import Calibration
from bspm_misplace.report.checking import PathLike

HEIGHT_FLAG_RATE = 5.0
_CLEAR_SHARE = 0.75  # The swaps that score far above any correctly wired ECG.
_MOST_SWAPPED = 0.3

Scores = tuple[float, float, float]  # As recorded, with a swap put in, and V1/V2's chance of high.


def ecgs_needed(alarm_rate: float = DEFAULT_ALARM_RATE) -> int:
    """The fewest ECGs among which one false alarm is expected, and one high V1 or V2."""
    return math.ceil(100 / min(checked_rate(alarm_rate), HEIGHT_FLAG_RATE))


def calibrate(
    paths: PathLike | Iterable[PathLike],
    *,
    alarm_rate: float = DEFAULT_ALARM_RATE,
    jobs: int = 1,
    fs: float | None = None,
    units: str | None = None,
    progress: bool = False,
) -> Calibration:
    """Thresholds at which ``alarm_rate`` per cent of a site's correctly wired ECGs raise an alarm.

    Swaps put into the site's own ECGs show where real ones score. The ECGs that reach such scores
    give the number of real swaps, and that many of the highest are set aside. A few ECGs give an
    erratic percentile, so the shipped threshold is mixed in, with the weight of one false alarm.
    """
    files = [os.path.abspath(path) for path in find_recordings(as_paths(paths))]
    _require(len(files), "files", alarm_rate)
    settings = Settings(fs=fs, units=units)
    found: list[Scores] = []
    with progress_bar(len(files), progress) as bar:
        for batch in in_batches(partial(_batch_scores, settings), files, jobs):
            found += filter(None, batch)
            bar.update(len(batch))
    _require(len(found), "usable ECGs", alarm_rate)

    recorded, swapped, high = np.array(found).T
    clear = (recorded > max(0.0, np.quantile(swapped, 1 - _CLEAR_SHARE))).sum()
    n_real = round(clear / _CLEAR_SHARE)
    if n_real > _MOST_SWAPPED * len(found):
        raise InputError(
            f"{clear} of these {len(found)} ECGs look clearly swapped, too many for routine ECGs: "
            "check one, for the files may name their leads wrongly"
        )
    correct = np.sort(recorded)[: len(found) - n_real]
    weight, shipped = len(correct) * alarm_rate / 100, SwapDetector(alarm_rate).alarm_threshold
    threshold = (weight * _exceeded_by(correct, alarm_rate) + shipped) / (weight + 1)
    high = high[~np.isnan(high)]
    return Calibration(
        swap_threshold=round(threshold, 4),
        height_threshold=_exceeded_by(high, HEIGHT_FLAG_RATE) if len(high) else default_threshold(),
        alarm_rate=alarm_rate,
        n_ecgs=len(found),
        estimated_swap_rate=round(100 * n_real / len(found), 2),
        weights=settings.weights,
    )


def _require(count: int, what: str, alarm_rate: float) -> None:
    if count < (needed := ecgs_needed(alarm_rate)):
        raise InputError(
            f"an alarm rate of {alarm_rate:g} % needs at least {needed} ECGs, and the number "
            f"of {what} is {count}: add ECGs, or raise --alarm-rate"
        )


def _exceeded_by(scores: Array, percent: float) -> float:
    """A new score beats the k-th highest of n with chance k / (n + 1): Weibull's position."""
    return float(np.percentile(scores, 100 - percent, method="weibull"))


def _batch_scores(settings: Settings, files: list[str]) -> list[Scores | None]:
    results: list[Scores | None] = []
    for file in files:
        try:
            results.append(_scores(settings, settings.read(file)))
        except BspmError:
            results.append(None)
    return results


def _scores(settings: Settings, ecg: ECG) -> Scores | None:
    beat, detector = assess(ecg).beat, settings.checker.detector
    if beat is None:
        return None
    scores = detector.score(beat)
    # Seeded by the ECG itself, so that neither the files' order nor their names matter.
    rng = np.random.default_rng(zlib.crc32(ecg.signals.tobytes()))
    chances = np.array([PREVALENCE[fault] for fault in scores])
    swapped = apply_fault(beat, str(rng.choice(list(scores), p=chances / chances.sum())))
    try:
        for fault in detector.decide(scores):
            beat = undo_fault(beat, fault)
        high = max(found.probability_high for found in estimate_height(beat).values())
    except (CannotJudge, InputError):  # As in the report, a right-leg swap leaves height open.
        high = math.nan
    return max(scores.values()), max(detector.score(swapped).values()), high
