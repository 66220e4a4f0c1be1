"""A WFDB record: which files belong to it, and its signals in their units."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bspm_misplace.core import Array, Note, ReadError
from bspm_misplace.io.formats.wfdb.header import (
    Header,
    Signal,
    begins_as_header,
    header_bytes,
    lines_and_comments,
    lists_segments,
    read_header,
)
from bspm_misplace.io.formats.wfdb.signal_files import (
    SignalFile,
    base_name,
    named_file,
    read_digital,
    signal_files,
)
from bspm_misplace.io.guards import limits
from bspm_misplace.io.marks import marks_in
from bspm_misplace.io.source import Recording, Source, as_signals, damaged, leaves_folder
from bspm_misplace.io.steps import units
from bspm_misplace.io.steps.channels import common_rate, interpolation_notes
from bspm_misplace.io.steps.names import leads_among
from bspm_misplace.io.steps.text import decode

HEADER_SUFFIXES = (".hea", ".HEA")
_DEFAULT_FS, _DEFAULT_GAIN = 250.0, 200.0
_INFO_RATE = re.compile(r"Sampling frequency:\s*([\d.]+)")
# Its number, and then its label, gain, baseline and unit.
_INFO_ROW = re.compile(r"^ *\d+[ \t]+(.{1,80}?)[ \t]+(-?[\d.]+)[ \t]+(-?\d+)[ \t]+(\S+)\s*?$", re.M)


def claims(source: Source) -> bool:
    return begins_as_header(lines_and_comments(source.head[:4096])[0])


def header_of(path: Path) -> Path | None:
    """The header, given itself, one of its signal files or the bare record name."""
    if path.suffix.lower() == ".hea":
        return path
    with suppress(OSError, ValueError):
        for suffix in HEADER_SUFFIXES:
            if (header := Path(f"{path}{suffix}")).is_file() and not path.is_file():
                return header
            if (header := path.with_suffix(suffix)).is_file() and path.name in files_of(header):
                return header
    return None


def header_for(source: Source) -> Source | None:
    """As `header_of`, for a file that may be in memory."""
    name = source.path.name
    if name.lower().endswith(".hea"):
        return source
    if not source.in_memory:
        path = header_of(source.path)
        return replace(source, path=path) if path else None
    for suffix in () if leaves_folder(name) else HEADER_SUFFIXES:
        header = source.sibling(source.path.stem + suffix)
        if header and name in (files_named(header_bytes(header)) or {name}):
            return header
    return None


def files_of(header: Path) -> set[str]:
    """The names of the signal files or segments of a header, even a damaged one."""
    names: set[str] = set()
    with suppress(OSError, ReadError):
        names = files_named(header_bytes(Source(header)))
    return names or {f"{header.stem}.dat", f"{header.stem}.mat"}


def files_named(header: bytes) -> set[str]:
    """The files that a header's text names, with and without the folder that it gives them."""
    lines, _ = lines_and_comments(header)
    suffix = ".hea" if lines and lists_segments(lines) else ""
    names = {word + suffix for line in lines[1:] for word in line.split(None, 1)[:1]}
    return names | set(map(base_name, names))


def read(source: Source) -> Recording:
    header = read_header(source)
    notes = marks_in(header.comments)
    if header.fs is None and source.fs is None:
        header.fs = _DEFAULT_FS
        notes.append(
            Note("No sampling rate is stated: WFDB's default of 250 Hz is assumed.", "rate-assumed")
        )
    if header.segments:
        recording = _read_segments(source, header)
    else:
        files = signal_files(source, header)
        per_frame = _samples_a_frame(source, files)
        fs = header.fs and header.fs * per_frame
        first, stop = source.window(fs, min([file.n_frames for file in files]) * per_frame)
        recording = _read_span(files, per_frame, fs, first, stop)
    recording.notes += notes
    recording.windowed = True
    return recording


def _samples_a_frame(source: Source, files: list[SignalFile]) -> int:
    signals = [signal for file in files for signal in file.signals]
    return common_rate([s.label for s in signals], [s.per_frame for s in signals], source)


def _read_span(
    files: list[SignalFile], per_frame: int, fs: float | None, first: int, stop: int
) -> Recording:
    signals = [signal for file in files for signal in file.signals]
    labels, rates = [s.label for s in signals], [s.per_frame for s in signals]
    notes = interpolation_notes(labels, rates, per_frame)
    recording = calibrated(read_digital(files, per_frame, first, stop, notes), signals, fs)
    recording.notes += notes
    return recording


def calibrated(digital: Array, signals: Sequence[Signal], fs: float | None) -> Recording:
    """Digital values with the header's gains, unless those break the limb leads' identity."""
    labels = [signal.label for signal in signals]
    scales: list[float | None] = []
    for signal in signals:
        unit = units.millivolts(signal.unit)
        scales.append(unit and unit / (signal.gain or _DEFAULT_GAIN))
    if len(set(scales)) > 1 and _gains_break_identity(digital, labels, scales):
        size = units.typical_size(digital)
        scale = 1e-3 if 200 < size < 10_000 else float(np.median([s for s in scales if s]))
        note = (
            "The header's gains break III = II - I while the digital values obey it: "
            f"one equal gain of {1 / scale:g} per mV is used for all leads."
        )
        return Recording(digital, fs, labels, [scale] * len(labels), [note])
    if any(signal.baseline for signal in signals):
        digital = digital - np.array([[float(signal.baseline)] for signal in signals])
    return Recording(digital, fs, labels, scales, _default_gain_notes(signals))


def with_info(source: Source, matrix: Any) -> Recording | None:
    """The matrix ``val`` that PhysioNet exports, if the .info that describes it lies beside it."""
    name = f"{source.path.stem}.info"
    if (info := None if leaves_folder(name) else source.sibling(name)) is None:
        return None
    text = decode(header_bytes(info))
    signals = [
        Signal(label=label, gain=float(gain), baseline=float(base), unit=unit)
        for label, gain, base, unit in _INFO_ROW.findall(text)
    ]
    if matrix.ndim != 2 or len(signals) != len(matrix):
        raise ReadError(
            f"{name!r} beside it lists {len(signals)} signals, and its matrix has {len(matrix)} "
            "rows: put the record's own .info there, or remove that one"
        )
    limits.check_values(*matrix.shape)
    rate = _INFO_RATE.search(text)
    return calibrated(as_signals(np.asarray(matrix)), signals, rate and float(rate[1]))


def _default_gain_notes(signals: Sequence[Signal]) -> list[str]:
    if all(signal.gain for signal in signals):
        return []
    leads = leads_among(tuple(signal.label for signal in signals))
    of_leads = [signal for signal, lead in zip(signals, leads, strict=True) if lead] or signals
    if all(signal.gain for signal in of_leads):
        return []
    return [
        Note(
            "No gain is stated: WFDB's default of 200 per mV is assumed (--units sets another).",
            "unit-guessed",
        )
    ]


def _gains_break_identity(digital: Array, labels: list[str], scales: list[float | None]) -> bool:
    row_of = {lead: row for row, lead in enumerate(leads_among(tuple(labels)))}
    rows = [row_of.get((name, 1), -1) for name in ("I", "II", "III")]
    if -1 in rows or not all(scales[row] for row in rows):
        return False
    limbs = digital[rows]
    limbs = limbs[:, np.isfinite(limbs).all(axis=0)]
    if not limbs.size:
        return False
    gains = np.array([scales[row] for row in rows], dtype=np.float64)
    identity = np.array([1.0, -1.0, 1.0])  # I - II + III is zero.
    as_stored = np.std(identity @ limbs)
    as_scaled = np.std((identity * gains / np.abs(gains).mean()) @ limbs)
    return bool(as_stored < 1 and as_scaled > 2 * as_stored + 0.25)


def _read_segments(source: Source, header: Header) -> Recording:
    """A multi-segment record. A lead that a segment lacks is a gap there."""
    opening = next((name for name, length in header.segments if name != "~" and length), None)
    per_frame = _samples_a_frame(source, _segment_files(source, opening, 0)) if opening else 1
    fs = header.fs and header.fs * per_frame
    first, stop = source.window(fs, per_frame * sum(length for _, length in header.segments))
    pieces, end = [], 0
    for name, length in header.segments:
        begin, end = end, end + length * per_frame
        if name != "~" and max(begin, first) < min(end, stop):
            files = _segment_files(source, name, length)
            piece = _read_span(files, per_frame, fs, max(first - begin, 0), min(stop, end) - begin)
            pieces.append((max(begin - first, 0), piece))
    return _joined(pieces, fs, stop - first)


def _segment_files(source: Source, name: str, n_frames: int) -> list[SignalFile]:
    segment = named_file(source, f"{name}.hea", "segment")
    files = signal_files(segment, read_header(segment))
    if not files or any(file.n_frames < n_frames for file in files):
        raise damaged("WFDB record", f"its segment {segment.path.name!r} does not fit the header")
    return files


def _joined(pieces: list[tuple[int, Recording]], fs: float | None, n_samples: int) -> Recording:
    """Segments at their first samples, in mV. Signals of one name, or of none, go by order."""

    def signals_of(piece: Recording) -> list[tuple[str, int]]:
        labels = piece.labels or []
        return [(label, labels[:row].count(label)) for row, label in enumerate(labels)]

    signals = list(dict.fromkeys(signal for _, piece in pieces for signal in signals_of(piece)))
    if not signals:
        raise ReadError("no segment covers the window: choose another with --start", option="start")
    limits.check_values(len(signals), n_samples)
    unfilled = n_samples - sum(piece.signals.shape[1] for _, piece in pieces)
    limits.check_bytes(8 * len(signals) * unfilled, limits.UNPACKED_BYTES, "unpacked size")
    joined = np.full((len(signals), n_samples), np.nan)
    scales: list[float | None] = [1.0] * len(signals)
    for at, piece in pieces:
        rows = zip(signals_of(piece), piece.scales or (), piece.signals, strict=True)
        for signal, scale, samples in rows:
            row = signals.index(signal)
            joined[row, at : at + len(samples)] = samples * (scale or 1.0)
            if not scale:
                scales[row] = None
    notes = list(dict.fromkeys(note for _, piece in pieces for note in piece.notes))
    return Recording(joined, fs, [label for label, _ in signals], scales, notes)
