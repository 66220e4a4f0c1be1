"""The text header of a WFDB record. A field that is not needed may hold anything."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from bspm_misplace.core import ReadError
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import Source, damaged, usable_factor
from bspm_misplace.io.steps.text import decode

_LONGEST_LINE = 1000
_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,2})?"
_RECORD_LINE = re.compile(
    rf"\S+?(?:/(?P<segments>\d+))?\s+(?P<signals>\d+)"
    rf"(?:\s+(?P<fs>{_NUMBER})(?:[/(]\S+)?(?:\s+(?P<frames>\d+)(?:\.0*)?(?:\s.*)?)?)?"
)
_FORMAT = re.compile(r"(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?")
_GAIN = re.compile(rf"({_NUMBER})?(?:\(({_NUMBER})\))?(?:/(\S*))?")
_NUMERIC_FIELD = re.compile(rf"{_NUMBER}|nan|none", re.IGNORECASE)
_SEGMENT_LINE = re.compile(r"(\S+)\s+(\d+)")
# The numbers that may follow the gain, before the label.
_NUMERIC_FIELDS = ("resolution", "zero", "first value", "checksum", "block size")


class NotAHeaderError(ReadError):
    """A file does not begin as a WFDB header does."""


class Signal(NamedTuple):
    file: str = ""
    first_value: float = 0
    checksum: int = 0  # 0 where unstated.
    format: int = 16
    per_frame: int = 1
    skew: int = 0
    offset: int = 0
    gain: float = 0  # 0 where unstated.
    baseline: float = 0
    unit: str = "mV"
    label: str = ""


@dataclass
class Header:
    fs: float | None
    n_frames: int  # 0 where unstated.
    signals: list[Signal]
    segments: list[tuple[str, int]]
    comments: list[str]


def header_bytes(source: Source) -> bytes:
    limits.check_bytes(source.size, limits.HEADER_BYTES, "header size")
    return source.whole()


def lines_and_comments(data: bytes) -> tuple[list[str], list[str]]:
    lines: list[str] = []
    comments: list[str] = []
    for line in decode(data).splitlines():
        if line := line.strip(" \t\0\x1a"):
            (comments if line[0] == "#" else lines).append(line[:_LONGEST_LINE])
    return lines, comments


def lists_segments(lines: list[str]) -> bool:
    """Tells "name/3", a record of three segments, from "folder/3", a record named 3."""
    record = _RECORD_LINE.fullmatch(lines[0])
    return bool(record and record["segments"] and all(map(_SEGMENT_LINE.fullmatch, lines[1:2])))


def begins_as_header(lines: list[str]) -> bool:
    if len(lines) < 2 or not _RECORD_LINE.fullmatch(lines[0]):
        return False
    signal = _parse_signal(lines[1])
    return lists_segments(lines) or bool(signal and re.search(r"\.[A-Za-z]\w*$", signal.file))


def read_header(source: Source) -> Header:
    lines, comments = lines_and_comments(header_bytes(source))
    record = _RECORD_LINE.fullmatch(lines[0]) if lines else None
    if record is None:
        cause = "its first line is not 'name signals rate samples'"
        raise NotAHeaderError(*damaged("WFDB header", cause).args)
    limits.check_channels(int(record["signals"]))
    segmented = bool(record["segments"]) and lists_segments(lines)
    kind = "segments" if segmented else "signals"
    count = int(record[kind])
    described = lines[1 : count + 1]
    signals = [] if segmented else list(filter(None, map(_signal, described)))
    segments = list(filter(None, map(_SEGMENT_LINE.fullmatch, described))) if segmented else []
    if (found := len(signals) + len(segments)) < count or not count:
        raise damaged("WFDB header", f"it announces {count} {kind} and describes {found}")
    return Header(
        fs=float(record["fs"] or 0) or None,
        n_frames=int(record["frames"] or 0),
        signals=signals,
        segments=[(match[1], int(match[2])) for match in segments],
        comments=comments,
    )


def _signal(line: str) -> Signal | None:
    """Without its file, first value and checksum, a line is the same throughout an archive."""
    try:
        file, code, gain, bits, zero, first, checksum, block, label = line.split(None, 8)
        own = (file, int(first), int(checksum))
    except ValueError:
        return _parse_signal(line)
    if not (block.isdigit() and bits.isdigit() and zero.lstrip("-").isdigit()):
        return _parse_signal(line)
    shared = _parse_signal(f"- {code} {gain} {bits} {zero} 0 0 0 {label}")
    return shared and Signal._make(own + shared[len(own) :])


@lru_cache(maxsize=256)
def _parse_signal(line: str) -> Signal | None:
    file, *words = line.split()
    storage = _FORMAT.fullmatch(words.pop(0)) if words else None
    if storage is None:
        return None
    calibration = _GAIN.fullmatch(words[0]) if words else None
    if calibration:
        words.pop(0)
    elif words and words[0][0] in "-.0123456789":
        return None  # A garbled gain would otherwise pass for the start of the label.
    gain, baseline, unit = calibration.groups() if calibration else (None, None, None)
    numbers: dict[str, float] = {}
    for name in _NUMERIC_FIELDS:
        if not words or not _NUMERIC_FIELD.fullmatch(words[0]):
            break
        if not (word := words.pop(0)).isalpha():
            numbers[name] = usable_factor(float(word)) or 0
    code, per_frame, skew, offset = (int(number or 0) for number in storage.groups())
    zero = numbers.get("zero", 0)
    return Signal(
        file=file,
        first_value=numbers.get("first value", zero),
        checksum=int(numbers.get("checksum", 0)),
        format=code,
        per_frame=per_frame or 1,
        skew=skew,
        offset=offset,
        gain=usable_factor(float(gain or 0)) or 0,
        baseline=(usable_factor(float(baseline)) or 0) if baseline else zero,
        unit=unit or "mV",
        label=" ".join(words),
    )
