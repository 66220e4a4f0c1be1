"""What a worker does with one recording of an archive."""

import hashlib
from dataclasses import astuple, dataclass, field, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple

from bspm_misplace.archive.table import Row, as_message, as_source
from bspm_misplace.core import ECG, BspmError, NotAnECGError
from bspm_misplace.core.workers import WorkerError
from bspm_misplace.detectors.swaps import weights_id
from bspm_misplace.io import read_ecg
from bspm_misplace.report.calibration import Calibration
from bspm_misplace.report.checking import WINDOW_SECONDS, Checker
from bspm_misplace.report.files import read_with_fallback
from bspm_misplace.report.result import Report


class Task(NamedTuple):
    """``path`` is absolute, for a worker elsewhere. A ``named`` file gets a row whatever it is."""

    source: str
    path: str
    previous: str | None = None
    named: bool = False


@dataclass(frozen=True)
class Settings:
    """All that a row depends on, besides the recording."""

    alarm_rate: float | None = None
    calibration: Calibration | None = None
    fs: float | None = None
    units: str | None = None
    uses_previous: bool = False
    weights: str = field(default_factory=weights_id)

    @property
    def checker(self) -> Checker:
        return _checker(self.alarm_rate, self.calibration)

    @property
    def digest(self) -> str:
        thresholds = (
            round(self.checker.detector.alarm_threshold, 6),
            self.checker.height_threshold,
        )
        text = repr((thresholds, self.fs and float(self.fs), astuple(self)[3:]))
        return "s" + hashlib.sha256(text.encode()).hexdigest()[:11]  # A letter keeps it text.

    def read(self, path: str) -> ECG:
        read = partial(read_ecg, duration=WINDOW_SECONDS)
        return read_with_fallback(read, path, self.fs, self.units)

    def report(self, path: str, previous: str | None) -> Report:
        """A previous ECG that cannot be read is left out; its own row says why."""
        ecg = self.read(path)
        try:
            earlier = self.read(previous) if previous else None
        except BspmError:
            earlier = None
        return self.checker(ecg, earlier)

    def rows(self, tasks: list[Task]) -> list[Row | None]:
        """A row for each task, or None for a file that is plainly no ECG."""
        if self.weights != weights_id():
            raise WorkerError("a worker has other weights: install one release on every machine")
        digest = self.digest
        return [row and replace(row, settings=digest) for row in map(self._row, tasks)]

    def _row(self, task: Task) -> Row | None:
        try:
            report = self.report(task.path, task.previous)
        except BspmError as error:
            expected = task.named or Path(task.path).suffix.lower() == ".hea"
            if isinstance(error, NotAnECGError) and not expected:
                return None
            message = str(error).removeprefix(f"{task.path}: ")
            return Row(task.source, "unusable", error=as_message(message))
        except Exception as error:  # One odd file among a million must not end the run.
            # Only the type, because the message might quote the file.
            message = f"an unexpected {type(error).__name__}: please report it, with this format"
            return Row(task.source, "unusable", error=message)
        height = list((report.height or {}).values())
        return Row(
            task.source,
            report.status,
            swaps=";".join(swap.fault for swap in report.swaps),
            v1_ics=height[0].ics if height else None,
            v2_ics=height[1].ics if height else None,
            probabilities=";".join(f"{swap.probability:.3f}" for swap in report.swaps),
            swap_score=None if report.swap_score is None else round(report.swap_score, 2),
            probability_high=max((round(h.probability_high, 3) for h in height), default=None),
            quality=";".join(f"{bad.lead} {bad.problem}" for bad in report.quality),
            previous=as_source(task.previous) if task.previous else "",
        )


@lru_cache(maxsize=4)
def _checker(alarm_rate: float | None, calibration: Calibration | None) -> Checker:
    return Checker(alarm_rate=alarm_rate, calibration=calibration)
