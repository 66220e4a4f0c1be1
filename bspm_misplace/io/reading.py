"""`read_ecg`: one entry to every format."""

from pathlib import Path

from bspm_misplace.core import ECG, ReadError
from bspm_misplace.io.formats import wfdb
from bspm_misplace.io.settle import settle
from bspm_misplace.io.source import PathLike, Source


def read_ecg(
    path: PathLike,
    *,
    start: float = 0.0,
    duration: float | None = None,
    fs: float | None = None,
    units: str | None = None,
) -> ECG:
    """Read an ECG, unfiltered and in mV."""
    try:
        source = Source(wfdb.header_of(Path(path)) or Path(path), start, duration, fs, units)
        return settle(wfdb.read(source), source)
    except ReadError as error:
        raise type(error)(f"{path}: {error}") from None
    except OSError as error:
        raise ReadError(f"{path}: {error.strerror}: check the path") from None
