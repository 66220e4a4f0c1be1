"""`read_ecg`: one entry to every format."""

from bspm_misplace.core import ECG
from bspm_misplace.io.formats import reader_for, wfdb
from bspm_misplace.io.formats.wfdb.header import NotAHeaderError
from bspm_misplace.io.source import PathLike, Source, as_path, naming
from bspm_misplace.io.steps.standardise import standardise

# A larger .hea that is no header may be another format under the wrong extension.
_LARGEST_USUAL_HEADER = 4096


def read_ecg(
    path: PathLike,
    *,
    start: float = 0.0,
    duration: float | None = None,
    fs: float | None = None,
    units: str | None = None,
) -> ECG:
    """Read the standard leads of an ECG file, unfiltered and in mV. Its content tells its format.

    ``start`` and ``duration`` choose a window, in seconds. ``fs`` (Hz) and ``units`` ("V", "mV",
    "uV", or a gain such as "200/mV") supply or replace what the file states. Whatever was assumed
    or repaired is in the ECG's ``notes``.

    Raises ReadError for a file that cannot be read without guessing, and its subclass
    NotAnECGError for one that is plainly something else.
    """
    file = as_path(path)
    with naming(path):
        header = wfdb.header_of(file)
        source = Source(header or file, start=start, duration=duration, fs=fs, units=units)
        if header:
            try:
                return standardise(wfdb.read(source), source)
            except NotAHeaderError:
                if source.size < _LARGEST_USUAL_HEADER or not reader_for(source):
                    raise
        reader = reader_for(source)
        if reader is None:
            from bspm_misplace.io.steps.refusal import refusal

            raise refusal(source)
        return standardise(reader.read(source), source)
