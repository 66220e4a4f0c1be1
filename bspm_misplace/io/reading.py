"""`read_ecg`: one entry to every format."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from bspm_misplace.core import ECG, InputError, ReadError
from bspm_misplace.io.formats import companions, reader_for, wfdb
from bspm_misplace.io.formats.wfdb.header import NotAHeaderError
from bspm_misplace.io.guards.packed import is_gzip, unpack_gzip
from bspm_misplace.io.source import PathLike, Recording, Source, as_path, naming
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
    source = Source(as_path(path), start=start, duration=duration, fs=fs, units=units)
    with naming(path):
        return _read_record(source, record)


def read_recording(source: Source) -> Recording:
    """A file's channels as it stores them, before lead names, units and gaps are worked out."""
    return _read_channels(source, wfdb.header_for(source))


def main_file(files: Mapping[str, bytes]) -> str:
    """Which of the files that were given together is the ECG, the others being its companions."""
    owned = {name for file, data in files.items() for name in companions(file, data) - {file}}
    mains = [name for name in files if name not in owned]
    if len(mains) != 1:
        raise ReadError(
            f"{len(mains)} of the files could each be the ECG: give one ECG at a time, "
            "with its .dat or .inf if it has one"
        )
    return mains[0]


def _read_record(source: Source, record: int | None) -> ECG:
    from bspm_misplace.io import containers  # It reads each of its ECGs through this module.

    is_member = not source.in_memory and containers.names_a_part(source.path)
    header = None if is_member else wfdb.header_for(source)
    if header is None:
        if (ecg := containers.read_record(source, record)) is not None:
            return ecg
        if is_gzip(source.head):
            source = _unpacked(source)
            if (ecg := containers.read_record(source, record)) is not None:
                return ecg
    recording = _read_channels(source, header)
    if record not in (None, 1):
        raise InputError(f"record must be 1, since the file holds one ECG, got {record!r}")
    return standardise(recording, source)


def _read_channels(source: Source, header: Source | None) -> Recording:
    if header:
        try:
            return wfdb.read(header)
        except NotAHeaderError:
            is_other_format = header.size >= _LARGEST_USUAL_HEADER and reader_for(header)
            if not (is_other_format or is_gzip(header.head)):
                raise
    if is_gzip(source.head):
        source = _unpacked(source)
    reader = reader_for(source)
    if reader is None:
        from bspm_misplace.io.formats.refusal import refusal

        raise refusal(source)
    return reader.read(source)


class _PackedSiblings:
    """The files beside a gzipped one, which may be gzipped too."""

    def __init__(self, packed: Source) -> None:
        self.packed = packed

    def get(self, name: str) -> bytes | None:
        if plain := self.packed.sibling(name):
            return plain.whole()
        packed = self.packed.sibling(f"{name}.gz")
        return unpack_gzip(packed) if packed else None


def _unpacked(source: Source) -> Source:
    path = source.path
    inner = Path(path.parent, path.stem) if path.suffix.lower() == ".gz" else path
    return replace(source, path=inner, data=unpack_gzip(source), siblings=_PackedSiblings(source))
