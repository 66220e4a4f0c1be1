"""The signal files of a WFDB record and their codings, read only where the window lies."""

from collections.abc import Callable
from functools import partial
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bspm_misplace.core import Array, ReadError
from bspm_misplace.io.formats.wfdb.header import Header, Signal
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import (
    MissingCompanionError,
    Source,
    cut_short,
    damaged,
    file_fault,
    leaves_folder,
    outside_its_folder,
)
from bspm_misplace.io.steps.names import leads_among

Integers = NDArray[np.integer]
# A checksum covers the whole file. For a window, only so small a file is read whole.
_LARGEST_FILE_TO_SUM = 4 * limits.MIB


def _signed(values: Integers, bits: int) -> Integers:
    half = 1 << (bits - 1)
    return ((values & (2 * half - 1)) ^ half) - half


def _plain(data: bytes, dtype: str) -> Integers:
    return np.frombuffer(data, dtype)


def _offset_binary(data: bytes, dtype: str, zero: int) -> Integers:
    return np.frombuffer(data, dtype).astype(np.int32) - zero


def int24(data: bytes) -> Integers:
    low, middle, high = np.frombuffer(data, np.uint8).reshape(-1, 3).T.astype(np.int32)
    return _signed(low | middle << 8 | high << 16, 24)


def _format_212(data: bytes) -> Integers:
    first, shared, second = np.frombuffer(data, np.uint8).reshape(-1, 3).T.astype(np.int32)
    pairs = np.column_stack([first | (shared & 15) << 8, second | (shared >> 4) << 8])
    return _signed(pairs.ravel(), 12)


def _format_310(data: bytes) -> Integers:
    first, second = np.frombuffer(data, "<u2").reshape(-1, 2).T.astype(np.int32)
    triples = np.column_stack([first >> 1, second >> 1, first >> 11 | (second >> 11) << 5])
    return _signed(triples.ravel(), 10)


def _format_311(data: bytes) -> Integers:
    return _signed((np.frombuffer(data, "<i4")[:, None] >> [0, 10, 20]).ravel(), 10)


class Coding(NamedTuple):
    """``samples`` samples take ``size`` bytes. ``missing`` is the value that marks a gap."""

    samples: int
    size: int
    missing: int | None
    unpack: Callable[[bytes], Integers]

    def bytes_for(self, count: int) -> int:
        return -(-count * self.size // self.samples)


DIFFERENCES = 8
_CODINGS = {
    DIFFERENCES: Coding(1, 1, None, partial(_plain, dtype="i1")),
    16: Coding(1, 2, -(1 << 15), partial(_plain, dtype="<i2")),
    24: Coding(1, 3, -(1 << 23), int24),
    32: Coding(1, 4, -(1 << 31), partial(_plain, dtype="<i4")),
    61: Coding(1, 2, -(1 << 15), partial(_plain, dtype=">i2")),
    80: Coding(1, 1, -(1 << 7), partial(_offset_binary, dtype="u1", zero=1 << 7)),
    160: Coding(1, 2, -(1 << 15), partial(_offset_binary, dtype="<u2", zero=1 << 15)),
    212: Coding(2, 3, -(1 << 11), _format_212),
    310: Coding(3, 4, -(1 << 9), _format_310),
    311: Coding(3, 4, -(1 << 9), _format_311),
}


def coding_of(code: int) -> Coding:
    if code not in _CODINGS:
        raise ReadError(
            f"WFDB signal format {code} is not read (only {', '.join(map(str, _CODINGS))}): "
            "save it as format 16, or load it with wfdb and use from_wfdb"
        )
    return _CODINGS[code]


def missing_value(code: int) -> int | None:
    return _CODINGS[code].missing if code in _CODINGS else None


def read_samples(file: Source, coding: Coding, offset: int, first: int, count: int) -> Integers:
    """``count`` samples of the interleaved stream, from sample ``first``."""
    block, skipped = divmod(first, coding.samples)
    size = -(-(skipped + count) // coding.samples) * coding.size
    data = file.read(offset + block * coding.size, size)
    return coding.unpack(data.ljust(size, b"\0"))[skipped : skipped + count]


class SignalFile(NamedTuple):
    source: Source
    signals: list[Signal]
    width: int  # Samples in a frame.
    n_frames: int
    has_checksums: bool


def base_name(name: str) -> str:
    return name.replace("\\", "/").rpartition("/")[2]


def named_file(header: Source, name: str, kind: str) -> Source:
    """The file that a header names. A folder in the name may be where the header itself lies."""
    found = None if leaves_folder(name) else header.sibling(name)
    if found is None and base_name(name) not in (name, "", ".."):
        found = header.sibling(base_name(name))
    if found is not None:
        return found
    if leaves_folder(name):
        raise outside_its_folder()
    raise MissingCompanionError(
        f"its {kind} {name!r} is missing: put it beside the header", base_name(name)
    )


def signal_files(source: Source, header: Header) -> list[SignalFile]:
    """The files that hold a standard lead, or else all, each seen to be as long as promised."""
    groups = [list(group) for _, group in groupby(header.signals, key=attrgetter("file"))]
    if len(groups) > 1 and not source.all_channels:
        leads = leads_among(tuple(signal.label for signal in header.signals))
        wanted = {signal.file for signal, lead in zip(header.signals, leads, strict=True) if lead}
        groups = [group for group in groups if group[0].file in wanted] or groups
    files = []
    for group in groups:
        name, offset, coding = group[0].file, group[0].offset, coding_of(group[0].format)
        if len({signal.format for signal in group}) > 1:
            raise damaged("WFDB header", "it gives one signal file two formats")
        file = named_file(source, name, "signal file")
        width = sum([signal.per_frame for signal in group])
        promised = offset + coding.bytes_for(header.n_frames * width)
        if file.size < promised:
            raise cut_short(f"its signal file {name!r}", file.size, promised)
        n_frames = header.n_frames or (file.size - offset) * coding.samples // coding.size // width
        # The format checks sums only where the length is stated, and writers put 0 for none.
        has_checksums = header.n_frames > 0 and any(signal.checksum for signal in group)
        files.append(SignalFile(file, group, width, n_frames, has_checksums))
    return files


def read_digital(
    files: list[SignalFile], per_frame: int, first: int, stop: int, notes: list[str]
) -> Array:
    """Samples ``first`` to ``stop``, at ``per_frame`` samples a frame, with NaN for gaps."""
    limits.check_values(sum([len(file.signals) for file in files]), stop - first)
    parts = []
    for file in files:
        group, code = file.signals, file.signals[0].format
        skew = max([signal.skew for signal in group])
        begin = 0 if code == DIFFERENCES else first // per_frame
        end = min(file.n_frames, -(-stop // per_frame) + skew)
        values = _read_frames(file, begin, end)
        if file.has_checksums and code != DIFFERENCES:
            if end - begin == file.n_frames:
                notes += _checksum_faults(file, values)
            elif file.source.size <= _LARGEST_FILE_TO_SUM:
                notes += _checksum_faults(file, _read_frames(file, 0, file.n_frames))
        if values.min() == (missing := coding_of(code).missing):
            values[values == missing] = np.nan
        if code == DIFFERENCES or skew or per_frame > 1 or file.width > len(group):
            values = _aligned(values, group, np.arange(first, stop) / per_frame - begin)
        parts.append(values)
    return parts[0] if len(parts) == 1 else np.vstack(parts)


def _read_frames(file: SignalFile, begin: int, end: int) -> Array:
    """One row for each place in a frame."""
    coding, offset = coding_of(file.signals[0].format), file.signals[0].offset
    count = (end - begin) * file.width
    samples = read_samples(file.source, coding, offset, begin * file.width, count)
    return samples.reshape(-1, file.width).T.astype(np.float64, order="C")


def _checksum_faults(file: SignalFile, frames: Array) -> list[str]:
    sums = frames.sum(axis=1)
    if file.width > len(file.signals):
        sums = np.add.reduceat(sums, np.cumsum([0] + [s.per_frame for s in file.signals[:-1]]))
    pairs = zip(file.signals, sums.tolist(), strict=True)
    failed = [s for s, total in pairs if s.checksum and (int(total) - s.checksum) % (1 << 16)]
    if not failed:
        return []
    return [
        file_fault(
            f"{len(failed)} of the {len(file.signals)} signals fail the header's "
            "checksums. The signal file may be damaged, changed since, or another record's."
        )
    ]


def _aligned(frames: Array, group: list[Signal], times: Array) -> Array:
    """Skewed, differenced or multi-rate signals at common times, counted in frames."""
    rows = []
    ends = np.cumsum([signal.per_frame for signal in group])
    for signal, block in zip(group, np.split(frames, ends[:-1]), strict=True):
        stream = block.T.ravel()
        if signal.format == DIFFERENCES:
            stream = signal.first_value + np.cumsum(stream)
        at = (times + signal.skew) * signal.per_frame
        row = np.interp(at, np.arange(len(stream)), stream)
        rows.append(np.where(at < len(stream), row, np.nan))
    return np.array(rows)
