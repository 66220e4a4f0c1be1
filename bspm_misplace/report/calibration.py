"""A site's own thresholds, and the small JSON file that keeps them."""

import json
import os
from contextlib import suppress
from dataclasses import asdict, dataclass
from numbers import Real
from pathlib import Path

from bspm_misplace.core import InputError, ReadError, WriteError
from bspm_misplace.io import read_ecg
from bspm_misplace.io.guards.atomic import write_text

FORMAT, FORMAT_VERSION = "bspm-misplace calibration", 1
_LARGEST_FILE = 1_000_000
_RANGES = {
    "format_version": (1, FORMAT_VERSION),
    "swap_threshold": (-1e3, 1e3),
    "height_threshold": (0, 1),
    "alarm_rate": (0, 100),
    "n_ecgs": (1, 1e12),
    "estimated_swap_rate": (0, 100),
}


@dataclass(frozen=True)
class Calibration:
    """What `calibrate` found. Rates are per cent.

    Attributes:
        swap_threshold: the score above which a swap is named.
        height_threshold: the probability above which V1 or V2 is flagged.
        alarm_rate: the false alarms that were asked for, among correctly wired ECGs.
        estimated_swap_rate: the real swaps that were allowed for.
        weights: which weights gave the scores.

    >>> strict = bm.Calibration(2.0, 0.9, 0.5, n_ecgs=500, estimated_swap_rate=0.4, weights="")
    >>> bm.check(bm.example_ecg("RA-LA"), calibration=strict).verdict
    'likely'
    """

    swap_threshold: float
    height_threshold: float
    alarm_rate: float
    n_ecgs: int
    estimated_swap_rate: float
    weights: str

    def __post_init__(self) -> None:
        for name in ("swap_threshold", "height_threshold", "alarm_rate"):
            if not isinstance(value := getattr(self, name), Real):
                raise InputError(f"a calibration's {name} must be a number, got {value!r}")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as JSON. Raises `WriteError` where that fails, or would replace an ECG."""
        with suppress(ReadError):
            read_ecg(path, duration=1)
            raise WriteError(f"cannot write {path}: it would replace an ECG: choose another name")
        fields = {"format": FORMAT, "format_version": FORMAT_VERSION, **asdict(self)}
        write_text(path, json.dumps(fields, indent=2) + "\n")


def load_calibration(path: str | os.PathLike[str]) -> Calibration:
    """The `Calibration` in a file that `calibrate` wrote.

    Raises `ReadError` for a file that is absent, damaged, of another kind or of a newer format.

    >>> bm.Calibration(2.0, 0.9, 0.5, 500, 0.4, "").save("site.json")
    >>> bm.load_calibration("site.json").alarm_rate
    0.5
    """
    remedy = "make it again with `bspm-misplace calibrate`"
    try:
        with Path(path).open("rb") as file:
            fields = json.loads(file.read(_LARGEST_FILE))
    except OSError as error:
        raise ReadError(
            f"cannot read the calibration {path} ({error.strerror}): check the path"
        ) from None
    except (ValueError, RecursionError):
        raise ReadError(f"{path} is damaged or is no calibration (not JSON): {remedy}") from None
    if not isinstance(fields, dict) or fields.get("format") != FORMAT:
        raise ReadError(f"{path} is no calibration: {remedy}")
    version = fields.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise ReadError(
            f"{path} has format version {version}, and this release reads up to {FORMAT_VERSION}: "
            "upgrade bspm-misplace"
        )
    for name, (lowest, highest) in _RANGES.items():
        if type(fields.get(name)) not in (int, float) or not lowest <= fields[name] <= highest:
            raise ReadError(f"the calibration {path} is damaged (its {name} is wrong): {remedy}")
    numbers = {name: fields[name] for name in _RANGES if name != "format_version"}
    return Calibration(**numbers, weights=str(fields.get("weights")))
