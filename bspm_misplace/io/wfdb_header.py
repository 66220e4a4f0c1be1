"""The text header of a WFDB record."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from bspm_misplace.core import ReadError
from bspm_misplace.io import limits
from bspm_misplace.io.source import damaged, file_size
from bspm_misplace.io.text import decode

_LONGEST_LINE = 1000
_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
RECORD_LINE = re.compile(
    rf"[^\s/]+(?:/(\d+))?\s+(\d+)(?:\s+({_NUMBER})(?:/\S+)?(?:\s+(\d+)(?:\s+[\d:./]+){{0,2}})?)?"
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
    count, pattern = (int(segmented), SEGMENT_LINE) if segmented else (int(n_signals), SIGNAL_LINE)
    found = [match for line in lines[1 : count + 1] if (match := pattern.fullmatch(line))]
    if len(found) < count or not count:
        kind = "segments" if segmented else "signals"
        raise damaged("WFDB header", f"it announces {count} {kind} and describes {len(found)}")
    return Header(
        fs=float(fs) if fs else None,
        n_frames=int(n_frames or 0),
        signals=[] if segmented else [_signal(match) for match in found],
        segments=[(match[1], int(match[2])) for match in found] if segmented else [],
        comments=[comment.lstrip("# ") for comment in comments],
    )


def _signal(match: re.Match[str]) -> Signal:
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


def beside(header: Path, name: str) -> Path:
    """The file that a header names, which must lie in the header's own folder."""
    path = header.parent / name
    outside = leaves_folder(name)
    # A link may lead out too, unless the header is itself a link into a store of files.
    if not outside and ("/" in name or "\\" in name or path.is_symlink()):
        inside = path.resolve().is_relative_to(header.parent.resolve())
        outside = not (inside or header.is_symlink())
    if outside:
        raise ReadError(
            "its header names a file outside its own folder: "
            "put the signal files beside the header, under plain names"
        )
    return path
