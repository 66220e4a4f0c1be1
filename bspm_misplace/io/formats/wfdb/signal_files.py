"""The signal files of a WFDB record, read only where the window lies."""

from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from bspm_misplace.core import Array
from bspm_misplace.io.formats.wfdb.header import Header, Signal
from bspm_misplace.io.formats.wfdb.samples import DIFFERENCES, coding_of, read_samples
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

# A checksum covers the whole file. For a window, only so small a file is read whole.
_LARGEST_FILE_TO_SUM = 4 * limits.MIB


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
