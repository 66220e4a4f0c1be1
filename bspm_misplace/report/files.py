"""From a file, ECG or map, to the ECG that `check` judges; and the corrected ECG back to a file."""

from collections.abc import Callable, Iterable

from bspm_misplace import io
from bspm_misplace.core import ECG, PLACEMENTS, InputError, ReadError
from bspm_misplace.report.checking import WINDOW_SECONDS, Checker, PathLike
from bspm_misplace.report.result import Report

# A little more than is judged, so that the report can tell a long recording from a standard one.
READ_SECONDS = WINDOW_SECONDS + 1.5
CORRECTED_SECONDS = 600.0


def check_file(
    path: PathLike,
    previous: PathLike | None = None,
    checker: Checker | None = None,
    *,
    fs: float | None = None,
    units: str | None = None,
    start: float = 0.0,
    record: int | None = None,
    ics: int | None = None,
    subject: int | None = None,
    layout: PathLike | None = None,
    whole: bool = False,
) -> Report:
    """The report on a file. With ``whole``, its corrected ECG is up to ten minutes long."""
    duration = CORRECTED_SECONDS if whole else READ_SECONDS
    ecg = read_for_check(
        path, start=start, duration=duration, fs=fs, units=units, ics=ics, subject=subject
    )
    earlier = None if previous is None else read_with_fallback(read_for_check, previous, fs, units)
    return (checker or Checker())(ecg, earlier)


def read_for_check(
    path: PathLike,
    *,
    start: float = 0.0,
    duration: float = READ_SECONDS,
    fs: float | None = None,
    units: str | None = None,
    ics: int | None = None,
    subject: int | None = None,
) -> ECG:
    """A stretch of an ECG file, or a map file's 12 leads with V1 and V2 at the space ``ics``."""
    if not io.is_map_file(path):
        if ics is not None or subject is not None:
            io.read_ecg(path, duration=duration, fs=fs, units=units)  # Its own error comes first.
            raise InputError(f"{path} is an ECG and no map: leave out --ics and --subject")
        return io.read_ecg(path, start=start, duration=duration, fs=fs, units=units)
    v1, v2, rise_mm = PLACEMENTS[ics or 4]
    ecg = io.read_map(path, fs=fs, units=units, subject=subject).to_ecg(v1, v2)
    place = f"{rise_mm} mm above the right place" if rise_mm else "the right place"
    ecg.notes += (f"Taken from a map, with V1 and V2 at nodes {v1} and {v2}: {place}.",)
    return ecg.window(start, duration)


def read_with_fallback(
    read: Callable[..., ECG], path: PathLike, fs: float | None, units: str | None
) -> ECG:
    """Use ``fs`` and ``units`` only if the file needs them: they were given for other files too."""
    try:
        return read(path)
    except ReadError:
        if fs is None and units is None:
            raise
    return read(path, fs=fs, units=units)


def write_corrected(report: Report, path: PathLike, inputs: Iterable[PathLike]) -> str:
    """Write the corrected ECG if there is one, never over an input, and say what was done."""
    if report.corrected is None:
        why = "a right-leg swap cannot be undone" if report.swaps else "no swap was found"
        return f"{path} was not written: {why}"
    undone = " and ".join(swap.fault for swap in report.swaps)
    io.write_ecg(report.corrected, path, comment=f"corrected: {undone} undone", protect=inputs)
    return f"wrote {report.corrected.duration:g} s to {path}, with {undone} undone"
