"""`read_ecg`: one ECG of any file.

path -> open (unpack, guard) -> named arrays, a table or a device's format -> records -> ECG
"""

from dataclasses import replace

from bspm_misplace.core import ECG, InputError, Note, ReadError
from bspm_misplace.io.containers.opening import container_at, record_in, single_file, split_source
from bspm_misplace.io.containers.record import check_number
from bspm_misplace.io.formats.registry import main_file as main_file
from bspm_misplace.io.source import PathLike, Request, as_path, naming


def read_ecg(
    path: PathLike,
    *,
    start: float = 0.0,
    duration: float | None = None,
    fs: float | None = None,
    units: str | None = None,
    record: int | None = None,
) -> ECG:
    """Read the standard leads of an ECG file, unfiltered and in mV. Its content tells its format.

    ``start`` and ``duration`` choose a window, in seconds. ``fs`` (Hz) and ``units`` ("V", "mV",
    "uV", or a gain such as "200/mV") supply or replace what the file states. ``record`` chooses
    one ECG of a file that holds many, counted from 1; without it the first is read, and a note
    says how many there are. Whatever was assumed or repaired is in the returned ECG's ``notes``.

    Raises ReadError for a file that cannot be read without guessing, its subclass NotAnECGError
    for one that is plainly something else, and InputError for an option that cannot be used.

    >>> bm.write_ecg(bm.example_ecg(), "ecg.edf")
    >>> bm.read_ecg("ecg.edf", start=2, duration=5)
    <ECG: 12 leads, 5 s, 500 Hz>
    """
    return read_one(path, Request(start=start, duration=duration, fs=fs, units=units), record)


def read_one(source: PathLike, request: Request, number: int | None = None) -> ECG:
    """As `read_ecg`, with the options as one value."""
    path = as_path(source)
    with naming(source):
        file, part = split_source(path)
        if part and number is not None:
            raise InputError(f"{source} names one ECG already: leave out --record", option="record")
        if part:
            return record_in(file, part).answer(request)
        if (container := container_at(file)) is None:
            check_number(number)
            return single_file(path).answer(
                replace(request, series=number - 1) if number else request
            )
        record, count = container.numbered(number)
        try:
            ecg = record.answer(request)
        except ReadError as error:
            if record.part.startswith("!"):
                error.args = (f"its member {record.part[1:]!r}: {error}",)
            raise
    if count > 1:
        which = f"This file holds {count:,} ECGs, and this is number {number or 1:,}"
        note = Note(
            f"{which}: --record N chooses another, and `screen` judges all.", "several-ecgs"
        )
        ecg.notes = (note, *ecg.notes)
    return ecg
