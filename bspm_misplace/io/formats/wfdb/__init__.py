"""WFDB: a text header and its signal files, read only where the window lies."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bspm_misplace.core import Array, ReadError
from bspm_misplace.io.formats.wfdb.header import (
    RECORD_LINE,
    SEGMENT_LINE,
    SIGNAL_LINE,
    Header,
    Signal,
    beside,
    header_bytes,
    read_header,
)
from bspm_misplace.io.formats.wfdb.samples import DIFFERENCES, coding_of, read_samples
from bspm_misplace.io.guards import limits
from bspm_misplace.io.marks import marks_in
from bspm_misplace.io.source import Recording, Source, cut_short, damaged, file_size
from bspm_misplace.io.steps import units
from bspm_misplace.io.steps.names import lead_of
from bspm_misplace.io.steps.text import decode

HEADER_SUFFIXES = (".hea", ".HEA")


def claims(source: Source) -> bool:
    lines = [line.strip() for line in decode(source.head).splitlines()]
    lines = [line for line in lines if line and line[0] != "#"]
    record = RECORD_LINE.fullmatch(lines[0]) if len(lines) > 1 else None
    if record is None:
        return False
    if record[1]:
        return SEGMENT_LINE.fullmatch(lines[1]) is not None
    signal = SIGNAL_LINE.fullmatch(lines[1])
    return signal is not None and Path(signal[1]).suffix[1:2].isalpha()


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


def files_of(header: Path) -> set[str]:
    """The names of the signal files or segments of a header, even a damaged one."""
    words = []
    with suppress(OSError, ReadError):
        lines = decode(header_bytes(header)).splitlines()
        words = [first[0] for line in lines if (first := line.split(None, 1))]
        words = [word for word in words if word[0] != "#"]
    if len(words) < 2:
        return {f"{header.stem}.dat", f"{header.stem}.mat"}
    return {f"{word}.hea" for word in words[1:]} if "/" in words[0] else set(words[1:])


class _SignalFile(NamedTuple):
    path: str
    signals: list[Signal]
    width: int  # Samples in a frame.
    n_frames: int


def read(source: Source) -> Recording:
    header = read_header(source.path)
    if header.segments:
        recording = _read_segments(source, header)
    else:
        files = _signal_files(source.path, header)
        signals = [signal for file in files for signal in file.signals]
        fastest = max([signal.per_frame for signal in signals])
        fs = header.fs and header.fs * fastest
        window = source.window(fs, min(file.n_frames for file in files) * fastest)
        recording = calibrated(_read_digital(files, fastest, *window), signals, fs)
    recording.notes += marks_in(header.comments)
    recording.windowed = True
    return recording


def _signal_files(path: Path, header: Header) -> list[_SignalFile]:
    """The files that hold a standard lead, or else all, each seen to be as long as promised."""
    groups = [list(group) for _, group in groupby(header.signals, key=attrgetter("file"))]
    files = []
    for group in [g for g in groups if any(lead_of(s.label) for s in g)] or groups:
        name, offset, coding = group[0].file, group[0].offset, coding_of(group[0].format)
        if len({signal.format for signal in group}) > 1:
            raise damaged("WFDB header", "it gives one signal file two formats")
        try:
            size = file_size(file := beside(path, name))
        except FileNotFoundError:
            raise ReadError(
                f"its signal file {name!r} is missing: put it beside the header"
            ) from None
        width = sum([signal.per_frame for signal in group])
        promised = offset + coding.bytes_for(header.n_frames * width)
        if size < promised:
            raise cut_short(f"its signal file {name!r}", size, promised)
        n_frames = header.n_frames or (size - offset) * coding.samples // coding.size // width
        files.append(_SignalFile(file, group, width, n_frames))
    return files


def _read_digital(files: list[_SignalFile], fastest: int, first: int, stop: int) -> Array:
    """Samples ``first`` to ``stop``, at ``fastest`` samples a frame, with NaN for gaps."""
    limits.check_values(sum(len(file.signals) for file in files), stop - first)
    parts = []
    for path, group, width, n_frames in files:
        coding, summed = coding_of(group[0].format), group[0].format == DIFFERENCES
        skew = max([signal.skew for signal in group])
        begin = 0 if summed else first // fastest
        end = min(n_frames, -(-stop // fastest) + skew)
        samples = read_samples(path, coding, group[0].offset, begin * width, (end - begin) * width)
        values = samples.reshape(-1, width).T.astype(np.float64, order="C")
        if samples.min() == coding.missing:
            values[values == coding.missing] = np.nan
        if summed or skew or fastest > 1:
            values = _aligned(values, group, np.arange(first, stop) / fastest - begin, summed)
        parts.append(values)
    return parts[0] if len(parts) == 1 else np.vstack(parts)


def _aligned(columns: Array, group: list[Signal], times: Array, summed: bool) -> Array:
    """Skewed, differenced or multi-rate signals at common times, counted in frames."""
    rows = []
    ends = np.cumsum([signal.per_frame for signal in group])
    for signal, block in zip(group, np.split(columns, ends[:-1]), strict=True):
        stream = block.T.ravel()
        if summed:
            stream = signal.first_value + np.cumsum(stream)
        at = (times + signal.skew) * signal.per_frame
        row = np.interp(at, np.arange(len(stream)), stream)
        rows.append(np.where(at < len(stream), row, np.nan))
    return np.array(rows)


def calibrated(digital: Array, signals: Sequence[Signal], fs: float | None) -> Recording:
    """Digital values with the header's gains, unless those break the limb leads' identity."""
    labels = [signal.label for signal in signals]
    scales: list[float | None] = []
    for signal in signals:
        unit = units.millivolts(signal.unit)
        scales.append(unit / signal.gain if unit and signal.gain else None)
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
    return Recording(digital, fs, labels, scales)


def _gains_break_identity(digital: Array, labels: list[str], scales: list[float | None]) -> bool:
    row_of = {lead_of(label): row for row, label in enumerate(labels)}
    rows = [row_of.get((name, 1), -1) for name in ("I", "II", "III")]
    if -1 in rows or not all(scales[row] for row in rows):
        return False
    limbs = digital[rows]
    limbs = limbs[:, np.isfinite(limbs).all(axis=0)]
    if not limbs.size:
        return False
    gains = np.array([scales[row] for row in rows], dtype=np.float64)
    signs = np.array([1.0, -1.0, 1.0])
    as_stored, as_scaled = np.std(signs @ limbs), np.std((signs * gains / gains.mean()) @ limbs)
    return bool(as_stored < 1 and as_scaled > 2 * as_stored + 0.25)


def _read_segments(source: Source, header: Header) -> Recording:
    """A multi-segment record. A lead that a segment lacks is a gap there."""
    first, stop = source.window(header.fs, sum(length for _, length in header.segments))
    pieces, end = [], 0
    for name, length in header.segments:
        begin, end = end, end + length
        if name == "~" or max(begin, first) >= min(end, stop):
            continue
        path = Path(beside(source.path, f"{name}.hea"))
        if not path.is_file():
            raise ReadError(f"its segment {path.name!r} is missing: put it beside the header")
        files = _signal_files(path, read_header(path))
        signals = [signal for file in files for signal in file.signals]
        if not files or any(f.n_frames < length or f.width > len(f.signals) for f in files):
            raise damaged("WFDB record", f"its segment {path.name!r} does not fit the header")
        digital = _read_digital(files, 1, max(first - begin, 0), min(stop, end) - begin)
        pieces.append((max(begin - first, 0), calibrated(digital, signals, header.fs)))
    labels = list(dict.fromkeys(label for _, piece in pieces for label in piece.labels or ()))
    if not labels:
        raise ReadError("no segment covers the window: choose another with --start")
    limits.check_values(len(labels), stop - first)
    unfilled = stop - first - sum(piece.signals.shape[1] for _, piece in pieces)
    limits.check_bytes(8 * len(labels) * unfilled, limits.UNPACKED_BYTES, "unpacked size")
    joined = np.full((len(labels), stop - first), np.nan)
    scales: list[float | None] = [1.0] * len(labels)
    for at, piece in pieces:
        rows = zip(piece.labels or (), piece.scales or (), piece.signals, strict=True)
        for label, scale, row in rows:
            joined[labels.index(label), at : at + len(row)] = row * (scale or 1.0)
            if not scale:
                scales[labels.index(label)] = None
    notes = list(dict.fromkeys(note for _, piece in pieces for note in piece.notes))
    return Recording(joined, header.fs, labels, scales, notes)
