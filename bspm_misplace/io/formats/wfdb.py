"""WFDB: a text header and its signal files, read only where the window lies."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import groupby
from pathlib import Path

import numpy as np

from bspm_misplace.core import Array, ReadError
from bspm_misplace.io import limits, units
from bspm_misplace.io.marks import marks_in
from bspm_misplace.io.names import lead_of
from bspm_misplace.io.source import Recording, Source, cut_short, damaged, file_size
from bspm_misplace.io.text import decode
from bspm_misplace.io.wfdb_header import (
    RECORD_LINE,
    SEGMENT_LINE,
    SIGNAL_LINE,
    Header,
    Signal,
    beside,
    header_bytes,
    read_header,
)
from bspm_misplace.io.wfdb_samples import DIFFERENCES, coding_of, read_samples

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


def read(source: Source) -> Recording:
    header = read_header(source.path)
    if header.segments:
        recording = _read_segments(source, header)
    else:
        signals = _wanted(header.signals)
        fastest = max(signal.per_frame for signal in signals)
        fs = header.fs and header.fs * fastest
        n_frames = _checked_length(source.path, header, signals)
        window = source.window(fs, n_frames * fastest)
        digital = _read_digital(source.path, header, signals, n_frames, *window)
        recording = calibrated(digital, signals, fs)
    recording.notes += marks_in(header.comments)
    recording.windowed = True
    return recording


def _wanted(signals: list[Signal]) -> list[Signal]:
    """All signals of the files that hold a standard lead, or else of every file."""
    files = {signal.file for signal in signals if lead_of(signal.label)}
    return [signal for signal in signals if signal.file in files] or signals


def _by_file(signals: Sequence[Signal]) -> list[list[Signal]]:
    return [list(group) for _, group in groupby(signals, key=lambda signal: signal.file)]


def _checked_length(path: Path, header: Header, signals: list[Signal]) -> int:
    """The number of frames, once every signal file is seen to hold them."""
    held = []
    for group in _by_file(signals):
        name, offset, coding = group[0].file, group[0].offset, coding_of(group[0].format)
        if any(signal.format != group[0].format for signal in group):
            raise damaged("WFDB header", "it gives one signal file two formats")
        try:
            size = file_size(beside(path, name))
        except FileNotFoundError:
            raise ReadError(
                f"its signal file {name!r} is missing: put it beside the header"
            ) from None
        width = sum(signal.per_frame for signal in group)
        promised = offset + coding.bytes_for(header.n_frames * width)
        if size < promised:
            raise cut_short(f"its signal file {name!r}", size, promised)
        held.append((size - offset) * coding.samples // coding.size // width)
    return header.n_frames or min(held)


def _read_digital(
    path: Path, header: Header, signals: list[Signal], n_frames: int, first: int, stop: int
) -> Array:
    """Samples ``first`` to ``stop`` at the rate of the fastest signal, with NaN for gaps."""
    limits.check_values(len(signals), stop - first)
    fastest = max(signal.per_frame for signal in signals)
    parts = []
    for group in _by_file(signals):
        coding, width = coding_of(group[0].format), sum(signal.per_frame for signal in group)
        summed = group[0].format == DIFFERENCES
        skew = max(signal.skew for signal in group)
        begin = 0 if summed else first // fastest
        end = min(n_frames, -(-stop // fastest) + skew)
        frames = read_samples(
            path.parent / group[0].file,
            coding,
            group[0].offset,
            begin * width,
            (end - begin) * width,
        ).reshape(-1, width)
        values = frames.T.astype(np.float64, order="C")
        if frames.min() == coding.missing:
            values[values == coding.missing] = np.nan
        if summed or skew or fastest > 1:
            times = np.arange(first, stop) / fastest - begin
            values = _aligned(values, group, times, summed)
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
        path = beside(source.path, f"{name}.hea")
        if not path.is_file():
            raise ReadError(f"its segment {path.name!r} is missing: put it beside the header")
        segment = read_header(path)
        signals = _wanted(segment.signals)
        if {s.per_frame for s in signals} != {1} or _checked_length(
            path, segment, signals
        ) < length:
            raise damaged("WFDB record", f"its segment {path.name!r} does not fit the header")
        window = max(first - begin, 0), min(stop, end) - begin
        digital = _read_digital(path, segment, signals, length, *window)
        pieces.append((max(begin - first, 0), calibrated(digital, signals, header.fs)))
    labels = list(dict.fromkeys(label for _, piece in pieces for label in piece.labels or ()))
    if not labels:
        raise ReadError("no segment covers the window: choose another with --start")
    limits.check_values(len(labels), stop - first)
    joined = np.full((len(labels), stop - first), np.nan)
    for at, piece in pieces:
        rows = zip(piece.labels or (), piece.scales or (), piece.signals, strict=True)
        for label, scale, row in rows:
            joined[labels.index(label), at : at + len(row)] = row * (scale or np.nan)
    return Recording(joined, header.fs, labels, [1.0] * len(labels))
