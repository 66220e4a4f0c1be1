"""The text header of a WFDB record."""

import os
import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from bspm_misplace.core import ReadError
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import damaged, file_size
from bspm_misplace.io.steps.text import decode

_LONGEST_LINE = 1000
_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
RECORD_LINE = re.compile(
    rf"\S+?(?:/(\d+))?\s+(\d+)(?:\s+({_NUMBER})(?:[/(]\S+)?(?:\s+(\d+)(?:\s.*)?)?)?"
)
SIGNAL_LINE = re.compile(
    r"(\S+)\s+(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?"
    rf"(?:\s+({_NUMBER})(?:\((-?\d+)\))?(?:/(\S*))?"
    r"(?:\s+\d+(?:\s+(-?\d+)(?:\s+(-?\d+)(?:\s+-?\d+(?:\s+\d+)?)?)?)?)?(?:\s+(.*))?)?"
)
SEGMENT_LINE = re.compile(r"(\S+)\s+(\d+)")
_ESCAPING = re.compile(r"^[/\\]|:|\0|(^|[/\\])\.\.([/\\]|$)")


class NotAHeaderError(ReadError):
    """A file does not begin as a WFDB header does."""


class Signal(NamedTuple):
    file: str
    format: int
    per_frame: int
    skew: int
    offset: int
    gain: float  # 0 where uncalibrated.
    baseline: int
    unit: str
    first_value: int
    label: str


@dataclass
class Header:
    fs: float | None
    n_frames: int  # 0 where unstated.
    signals: list[Signal]
    segments: list[tuple[str, int]]
    comments: list[str]


def header_bytes(path: Path) -> bytes:
    size = file_size(path)
    limits.check_bytes(size, limits.HEADER_BYTES, "header size")
    with path.open("rb", buffering=0) as file:
        return file.read(size)


def read_header(path: Path) -> Header:
    lines: list[str] = []
    comments: list[str] = []
    for line in decode(header_bytes(path)).splitlines():
        if line := line.strip():
            (comments if line[0] == "#" else lines).append(line[:_LONGEST_LINE])
    record = RECORD_LINE.fullmatch(lines[0]) if lines else None
    if record is None:
        cause = "its first line is not 'name signals rate samples'"
        raise NotAHeaderError(*damaged("WFDB header", cause).args)
    segmented, n_signals, fs, n_frames = record.groups()
    limits.check_channels(int(n_signals))
    count = int(segmented or n_signals)
    described = lines[1 : count + 1]
    signals = [] if segmented else list(filter(None, map(_signal, described)))
    segments = list(filter(None, map(SEGMENT_LINE.fullmatch, described))) if segmented else []
    if (found := len(signals) + len(segments)) < count or not count:
        kind = "segments" if segmented else "signals"
        raise damaged("WFDB header", f"it announces {count} {kind} and describes {found}")
    return Header(
        fs=float(fs) if fs else None,
        n_frames=int(n_frames or 0),
        signals=signals,
        segments=[(match[1], int(match[2])) for match in segments],
        comments=comments,
    )


def _signal(line: str) -> Signal | None:
    fields = line.split(None, 8)
    if len(fields) < 9 or fields[7] != "0" or fields[1][0] == "8":
        return _parsed_signal(line)
    # Without its file, first value and checksum, a line is the same throughout an archive.
    file, code, gain, bits, zero, _, _, _, label = fields
    shared = _parsed_signal(f"- {code} {gain} {bits} {zero} 0 0 0 {label}")
    return shared and Signal._make((file, *shared[1:]))


@lru_cache(maxsize=256)
def _parsed_signal(line: str) -> Signal | None:
    match = SIGNAL_LINE.fullmatch(line)
    if match is None:
        return None
    file, code, per_frame, skew, offset, gain, baseline, unit, zero, first, label = match.groups()
    return Signal(
        file,
        int(code),
        int(per_frame or 1) or 1,
        int(skew or 0),
        int(offset or 0),
        float(gain or 0),
        int(baseline or zero or 0),
        unit or "mV",
        int(first or zero or 0),
        label or "",
    )


def leaves_folder(name: str) -> bool:
    """Whether a relative name is absolute after all, or climbs out of its folder."""
    return _ESCAPING.search(name) is not None


def beside(header: Path, name: str) -> str:
    """The file that a header names, which must lie in the header's own folder.

    It is given as text, since building a Path costs a tenth of reading a record.
    """
    folder = os.fspath(header).removesuffix(header.name)
    path = folder + name
    outside = leaves_folder(name)
    # A link may lead out too, unless the header is itself a link into a store of files.
    if not outside and ("/" in name or "\\" in name or os.path.islink(path)):  # noqa: PTH114
        inside = Path(path).resolve().is_relative_to(header.parent.resolve())
        outside = not (inside or header.is_symlink())
    if outside:
        raise ReadError(
            "its header names a file outside its own folder: "
            "put the signal files beside the header, under plain names"
        )
    return path
