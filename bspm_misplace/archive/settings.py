"""All that a row of a screening depends on besides its recording, and how the row keeps it."""

import hashlib
import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from urllib.parse import quote, unquote

from bspm_misplace.archive import digest
from bspm_misplace.core import ECG, InputError
from bspm_misplace.core.ecg import checked_fs
from bspm_misplace.core.variants import checked_variant
from bspm_misplace.detectors.swaps import weights_id
from bspm_misplace.io.containers import Record, record_at
from bspm_misplace.io.source import MissingRateError, PathLike, naming
from bspm_misplace.io.steps.units import given_scale
from bspm_misplace.report.calibration import Calibration, load_calibration
from bspm_misplace.report.checking import Checker
from bspm_misplace.report.files import READ_SECONDS
from bspm_misplace.report.heights import HeightModel, HeightModels, loaded_height_models

_OF_A_CALIBRATION = ("swap_threshold", "height_threshold", "alarm_rate")


@dataclass(frozen=True)
class Settings:
    """It travels to every worker. A height model's file is named by its absolute path."""

    alarm_rate: float | None = None
    calibration: Calibration | None = None
    fs: float | None = None
    units: str | None = None
    uses_previous: bool = False
    weights: str = field(default_factory=weights_id)
    height_models: tuple[HeightModel | str, ...] = ()
    variant: str | None = None
    all_methods: bool = False

    def __post_init__(self) -> None:
        """A wrong option stops the run, and does not become an error in every row."""
        given_scale(self.units)
        object.__setattr__(self, "variant", checked_variant(self.variant))
        if self.fs is not None:
            checked_fs(self.fs)

    @property
    def checker(self) -> Checker:
        models = [_model_in(m) if isinstance(m, str) else m for m in self.height_models]
        return Checker(
            alarm_rate=self.alarm_rate,
            calibration=self.calibration,
            height_model=models,
            variant=self.variant,
            all_methods=self.all_methods,
        )

    @property
    def digest(self) -> str:
        checker = self.checker
        thresholds = round(checker.detector.alarm_threshold, 6), checker.height_threshold
        models = [getattr(m, "digest", m.describe()) for m in checker.height_models.values()]
        options = self.fs and float(self.fs), self.units, self.uses_previous, self.variant
        text = repr((thresholds, options, self.weights, sorted(models)))
        return "s" + hashlib.sha256(text.encode()).hexdigest()[:11]  # A letter keeps it text.

    def as_cell(self) -> str:
        """The digest, and the options with which the row's ECG can be read and judged again."""
        numbers = {"fs": self.fs, "alarm_rate": self.alarm_rate}
        if self.calibration is not None:
            numbers |= {name: getattr(self.calibration, name) for name in _OF_A_CALIBRATION}
        words = [f"{name}={value:.12g}" for name, value in numbers.items() if value is not None]
        names = {"units": self.units, "variant": self.variant}
        words += [f"{name}={quote(value)}" for name, value in names.items() if value]
        return " ".join([self.digest, *words])

    def read(
        self, source: Record | str, duration: float | None = READ_SECONDS, start: float = 0.0
    ) -> ECG:
        record = record_at(source) if isinstance(source, str) else source
        return record.read_filling_in(start=start, duration=duration, fs=self.fs, units=self.units)

    def read_with_digest(self, source: Record | str) -> tuple[ECG, str]:
        """As much of an ECG as is judged, and its digest."""
        record = record_at(source) if isinstance(source, str) else source
        ecg = self.read(record)
        is_short = ecg.duration <= digest.SECONDS and ecg.n_samples <= digest.SAMPLES_AT_ANY_RATE
        if is_short or ecg.fs != self.fs or self._states_rate(record):
            return ecg, digest.digest_of(ecg)
        seconds = digest.SAMPLES_AT_ANY_RATE / ecg.fs
        is_enough = ecg.duration < READ_SECONDS - 1 or seconds <= ecg.duration
        start = ecg if is_enough else self.read(record, seconds)
        return ecg, digest.digest_of(start, rate_is_stated=False)

    def _states_rate(self, record: Record) -> bool:
        try:
            record.read_filling_in(duration=1.0, units=self.units)
        except MissingRateError:
            return False
        return True


@lru_cache(maxsize=8)
def settings_in(cell: str, fs: float | None = None, units: str | None = None) -> Settings:
    """A row's settings, without its height models. ``fs`` and ``units`` replace the row's own."""
    stated = dict(word.split("=", 1) for word in cell.split() if "=" in word)
    with suppress(ValueError, KeyError):  # The defaults stand in for a cell that was edited.
        own_units, variant = unquote(stated.pop("units", "")), stated.pop("variant", None)
        numbers = {name: float(text) for name, text in stated.items()}
        fs, units = fs or numbers.get("fs"), units or own_units or None
        if "swap_threshold" not in numbers:
            return Settings(numbers.get("alarm_rate"), None, fs, units, variant=variant)
        swap, height, rate = (numbers[name] for name in _OF_A_CALIBRATION)
        calibration = Calibration(swap, height, rate, 1, 0.0, weights_id())
        return Settings(None, calibration, fs, units, variant=variant)
    return Settings(fs=fs, units=units)


def names_in(given: str | Iterable[str] | None, option: str) -> list[str]:
    """An option's one name or several, each once."""
    if given is None:
        return []
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"{option} must be a name or a list of names, got {given!r}")
    return list(dict.fromkeys(names))


def loaded_calibration(given: Calibration | PathLike | None) -> Calibration | None:
    return load_calibration(given) if isinstance(given, str | os.PathLike) else given


def sendable(given: HeightModels) -> tuple[HeightModel | str, ...]:
    """Height models as `Settings` holds them."""
    if given is None:
        return ()
    models = given if isinstance(given, Sequence) and not isinstance(given, str) else [given]
    return tuple(os.path.abspath(m) if isinstance(m, str | os.PathLike) else m for m in models)


def _model_in(path: str) -> HeightModel:
    with naming(path):
        changed_at = Path(path).stat().st_mtime_ns
    return _loaded(path, changed_at)


@lru_cache(maxsize=4)
def _loaded(path: str, changed_at: int) -> HeightModel:
    (model,) = loaded_height_models(path).values()
    return model
