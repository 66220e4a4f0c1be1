"""From a file, ECG or map, to its report; and from a report to its page and its corrected ECG."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from bspm_misplace import io
from bspm_misplace.core import ECG, InputError, ReadError
from bspm_misplace.core.faults import can_undo
from bspm_misplace.io.guards.atomic import write_text
from bspm_misplace.io.maps import check_order
from bspm_misplace.io.maps.reading import read_one_map
from bspm_misplace.io.reading import read_one
from bspm_misplace.io.source import Request
from bspm_misplace.io.walk import expand_wildcards
from bspm_misplace.report.checking import Checker, PathLike
from bspm_misplace.report.examined import LONGEST_PRINTOUT_SECONDS, LOST_LEAD, NEEDS_TRUE_LEADS
from bspm_misplace.report.result import Report

# More than is judged of most ECGs: enough for any printout, and to tell a long recording from one.
READ_SECONDS = LONGEST_PRINTOUT_SECONDS + 1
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
    """The report on a file, as the `check` command gives it. The options are that command's.

    With ``whole``, up to ten minutes are read, for the report's corrected ECG.
    """
    ecg = read_for_check(
        path,
        start=start,
        duration=CORRECTED_SECONDS if whole else READ_SECONDS,
        fs=fs,
        units=units,
        ics=ics,
        subject=subject,
        record=record,
        layout=layout,
    )
    earlier = None if previous is None else _read_previous(previous, fs, units, layout)
    return (checker or Checker())(ecg, earlier)


def read_for_check(
    path: PathLike,
    *,
    start: float = 0.0,
    duration: float | None = READ_SECONDS,
    fs: float | None = None,
    units: str | None = None,
    ics: int | None = None,
    subject: int | None = None,
    record: int | None = None,
    layout: PathLike | None = None,
    fill_in: bool = False,
) -> ECG:
    """A stretch of an ECG file, or a map file's 12 leads with V1 and V2 at the space ``ics``.

    With ``fill_in``, as for a previous ECG, ``fs`` and ``units`` serve only a file that lacks them.
    """
    request = Request(start=start, duration=duration, fs=fs, units=units, fill_in=fill_in)
    path = _one_file(path)
    if layout is None and not io.is_map_file(path):
        ecg = read_one(path, request, record)
        if ics is not None or subject is not None:
            raise InputError(
                f"{path} is an ECG and no map: leave out --ics and --subject, or give --layout"
            )
        return ecg
    if None not in (record, subject) and record != subject:
        raise InputError("--record and --subject both choose a map of the file: give one of them")
    surface = read_one_map(path, request, record if subject is None else subject, layout)
    check_order(surface, str(path))
    return surface.at_space(ics or 4)


def _one_file(path: PathLike) -> PathLike:
    """The path itself, or the file that its wildcards stand for."""
    matches = expand_wildcards([path])
    if matches == [Path(path)]:
        return path
    if len(found := list(io.find_recordings(matches))) != 1:
        raise InputError(f"{path} matches {len(found)} files: name one, or give them to `screen`")
    return found[0]


def _read_previous(
    path: PathLike, fs: float | None, units: str | None, layout: PathLike | None
) -> ECG:
    """The layout is the previous file's too, unless that reads as an ECG or map without it."""
    try:
        return read_for_check(path, fs=fs, units=units, fill_in=True)
    except ReadError:
        if layout is None:
            raise
    return read_for_check(path, fs=fs, units=units, layout=layout, fill_in=True)


@dataclass(frozen=True)
class Outputs:
    """Where a report's page and corrected ECG go. Refuses at once to replace an input.

    ``ecgs`` are the ECG's file and the previous one; ``other_inputs`` are the options' files.
    """

    html: PathLike | None
    corrected: PathLike | None
    ecgs: tuple[PathLike, ...]
    other_inputs: tuple[PathLike | None, ...] = ()

    def __post_init__(self) -> None:
        from bspm_misplace.io.writers import check_target, refuse_to_replace

        if self.html and self.corrected and Path(self.html) == Path(self.corrected):
            raise InputError(f"--html and --corrected are both {self.html}: give two names")
        ecgs = expand_wildcards(self.ecgs)
        for target in filter(None, (self.html, self.corrected)):
            refuse_to_replace(target, [*ecgs, *filter(None, self.other_inputs)])
        if self.corrected:
            check_target(self.corrected, ecgs)

    def write(self, report: Report) -> Iterator[str]:
        """Write what was asked for, and yield what there is to say about it."""
        if self.corrected:
            said = write_corrected(report, self.corrected, self.ecgs)
            if report.corrected and report.corrected.duration >= CORRECTED_SECONDS:
                said += f"; no more than {CORRECTED_SECONDS / 60:g} minutes are written"
            yield said
        if self.html:
            from bspm_misplace.report.views.html import report_html

            write_text(self.html, report_html(report, Path(self.ecgs[0]).name))


def write_corrected(report: Report, path: PathLike, inputs: Iterable[PathLike]) -> str:
    """Write the corrected ECG if there is one, never over an input, and say what was done."""
    if report.corrected is None:
        return f"{path} was not written: {why_not_corrected(report)}"
    undone = " and ".join(swap.fault for swap in report.swaps)
    io.write_ecg(report.corrected, path, comment=f"corrected: {undone} undone", protect=inputs)
    said = f"wrote {report.corrected.duration:g} s to {path}, with {undone} undone"
    if doubtful := [swap.fault for swap in report.swaps if not swap.is_likely]:
        said += f"; {' and '.join(doubtful)} may be a false alarm, so keep the original"
    return said


def why_not_corrected(report: Report) -> str:
    if not report.swaps:
        return "the ECG cannot be judged" if report.status == "unusable" else "no swap was found"
    return NEEDS_TRUE_LEADS if all(can_undo(swap.fault) for swap in report.swaps) else LOST_LEAD
