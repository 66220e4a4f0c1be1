"""MFER (ISO 22077): a run of definitions, each a tag, a length and a value.

A definition holds until it is replaced, for all channels or for one. Each waveform is a frame of
sequences, and each sequence holds one block of samples of every channel.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from itertools import islice
from typing import Literal, NamedTuple

import numpy as np

from bspm_misplace.core import Array, Note, ReadError
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import Recording, Source, as_samples, cut_short, damaged, with_gaps
from bspm_misplace.io.steps.channels import FEWER_SAMPLES
from bspm_misplace.io.steps.names import CODED_LEADS
from bspm_misplace.io.steps.strips import Channel, Strip, choose, strip_at_one_rate


class Tag(IntEnum):
    BYTE_ORDER = 1
    BLOCK_LENGTH = 4
    CHANNEL_COUNT = 5
    SEQUENCE_COUNT = 6
    POINTER = 7
    WAVEFORM_CLASS = 8
    LEAD = 9
    SAMPLE_TYPE = 10
    INTERVAL = 11
    RESOLUTION = 12
    OFFSET = 13
    COMPRESSION = 14
    NULL_VALUE = 18
    WAVEFORM = 30
    CHANNEL = 63
    GROUP = 103
    END = 128


_SAMPLE_TYPES = {0: "i2", 1: "u2", 2: "i4", 3: "u1", 4: "u2", 5: "i1", 6: "u4", 7: "f4", 8: "f8"}
_STATUS_TYPE, _DOMINANT_BEAT = 4, 9
_IN_HERTZ, _IN_SECONDS, _IN_VOLTS = 0, 1, 0
_DEFAULT_FS, _DEFAULT_MV = 1000.0, 1e-3
_OPEN_LENGTH = 0x80  # The value runs up to two zero bytes.
_MOST_DEFINITIONS = 500_000
# Where a definition's number lies in its value, if that is not all of it.
_NUMBER_AT: dict[int, tuple[int, int]] = {
    Tag.WAVEFORM_CLASS: (0, 2), Tag.LEAD: (0, 2), Tag.INTERVAL: (2, 6), Tag.RESOLUTION: (2, 6),
    Tag.SAMPLE_TYPE: (0, 1), Tag.COMPRESSION: (0, 2),
}  # fmt: skip


class _Definition(NamedTuple):
    tag: int
    channel: int | None  # None for all.
    at: int
    size: int


class _Layout(NamedTuple):
    """How a frame holds one channel."""

    label: str
    dtype: np.dtype
    block_length: int
    n_sequences: int  # 0 where unstated.
    fs: float | None
    scale: float | None
    offset: float
    null_value: float | None
    remarks: tuple[str, ...]


@dataclass
class _Run:
    """Frames of one layout, each with its start in seconds."""

    label: str
    layouts: list[_Layout]
    frames: list[tuple[float, list[Array]]] = field(default_factory=list)
    end: float = 0.0


def claims(source: Source) -> bool:
    head = source.head
    if head[:1] == b"@" and head[2:6] == b"MFR ":
        return True
    if head[:32].isascii() and min(head[:32], default=0) >= ord("\t"):
        return False  # Text.
    # The preamble is optional; the definitions that every ECG needs come before its waveform.
    seen: set[int] = set()
    for tag, _, _, size in islice(_definitions(head[:4096]), 200):
        if tag == Tag.WAVEFORM:
            return {Tag.CHANNEL_COUNT, Tag.INTERVAL} <= seen
        if tag <= Tag.OFFSET and size > 34:
            break
        seen.add(tag)
    return False


def _definitions(data: bytes) -> Iterator[_Definition]:
    """Each definition, also those inside a channel's or a group's."""
    at, channel, channel_ends = 0, None, 0
    while at + 1 < len(data) and data[at] != Tag.END:
        tag, at = data[at], at + 1
        if at > channel_ends or not tag:
            channel = None
        if tag == Tag.CHANNEL:
            channel, at = data[at], at + 1
            if channel >= 0x80 and at < len(data):
                channel, at = (channel & 0x7F) << 7 | data[at], at + 1
        size, is_open = 0, False
        if tag and at < len(data):
            size, is_open, at = data[at], data[at] == _OPEN_LENGTH, at + 1
            if size >= _OPEN_LENGTH:
                width = size - _OPEN_LENGTH
                size, at = int.from_bytes(data[at : at + width], "big"), at + width
        yield _Definition(tag, channel, at, size)
        if tag == Tag.CHANNEL:
            channel_ends = len(data) if is_open else at + size
        elif tag != Tag.GROUP:
            at += size


def read(source: Source) -> Recording:
    data, state, runs = source.whole(), _State(), list[_Run]()
    for count, (tag, channel, at, size) in enumerate(_definitions(data)):
        if count > _MOST_DEFINITIONS:
            raise ReadError(
                f"it is over the limit of {_MOST_DEFINITIONS:,} MFER definitions: export it again"
            )
        if at + size > len(data):
            raise cut_short("it", len(data), at + size)
        if tag == Tag.WAVEFORM:
            _add_frame(runs, state, data[at : at + size])
        elif 0 < tag <= Tag.NULL_VALUE:
            state.define(tag, channel, data[at : at + min(size, 40)])
    return choose([_strip(run) for run in runs], source.series)


class _State:
    """The definitions in force, with their numbers as big-endian.

    A byte order holds for what follows it, and never for the definitions before it.
    """

    def __init__(self) -> None:
        self.order: Literal["big", "little"] = "big"
        self.n_channels = 1
        self.shared: dict[int, bytes] = {}
        self.own: dict[int, dict[int, bytes]] = {}
        self._layouts: list[_Layout] | None = None

    def define(self, tag: int, channel: int | None, value: bytes) -> None:
        if tag != Tag.POINTER:
            self._layouts = None
        if self.order == "little":
            first, stop = _NUMBER_AT.get(tag, (0, len(value)))
            value = value[:first] + value[first:stop][::-1] + value[stop:]
        if tag == Tag.BYTE_ORDER:
            self.order = "little" if any(value) else "big"
        elif tag == Tag.COMPRESSION and any(value[:2]):
            raise _compressed()
        elif tag == Tag.CHANNEL_COUNT:
            self.n_channels, self.own = self.whole_number(value) or 1, {}
            limits.check_channels(self.n_channels)
        else:
            definitions = self.shared if channel is None else self.own.setdefault(channel, {})
            definitions[tag] = value
            if not value:  # An empty value restores the default.
                del definitions[tag]

    def whole_number(self, value: bytes | None, signed: bool = False) -> int:
        return int.from_bytes((value or b"")[-4:], "big", signed=signed)

    def quantity(self, value: bytes) -> tuple[int, float]:
        """The code of a unit, and a number that is stored as an exponent and a mantissa."""
        exponent = int.from_bytes(value[1:2], "big", signed=True)
        return value[0], float(f"{self.whole_number(value[2:6], signed=True)}e{exponent}")

    def rate(self, definitions: dict[int, bytes]) -> float | None:
        if Tag.INTERVAL not in definitions:
            return _DEFAULT_FS
        unit, value = self.quantity(definitions[Tag.INTERVAL])
        if unit not in (_IN_HERTZ, _IN_SECONDS) or not 1e-9 < value < 1e9:
            return None
        return round(value if unit == _IN_HERTZ else 1 / value, 6) or None

    def layouts(self) -> list[_Layout]:
        self._layouts = self._layouts or list(map(self._layout, range(self.n_channels)))
        return self._layouts

    def _layout(self, channel: int) -> _Layout:
        # A lead's name among the shared definitions is that of the first channel only.
        stated = {tag: v for tag, v in self.shared.items() if tag != Tag.LEAD or channel == 0}
        stated |= self.own.get(channel, {})
        sample_type = stated.get(Tag.SAMPLE_TYPE, b"\0")[0]
        if sample_type not in _SAMPLE_TYPES:
            raise _compressed()
        dtype = np.dtype((">" if self.order == "big" else "<") + _SAMPLE_TYPES[sample_type])
        lead = stated.get(Tag.LEAD, b"")
        label = CODED_LEADS.get(self.whole_number(lead[:2])) or lead[2:].decode("latin-1")
        defaults, scale = [], None
        if Tag.INTERVAL not in stated:
            defaults.append(
                Note(
                    "No sampling rate is stated: MFER's default of 1000 Hz is assumed.",
                    "rate-assumed",
                )
            )
        if Tag.RESOLUTION not in stated:
            scale = _DEFAULT_MV
            defaults.append(
                Note(
                    "No unit is stated: MFER's default of 1 µV is assumed (--units).",
                    "unit-guessed",
                )
            )
        elif (resolution := self.quantity(stated[Tag.RESOLUTION]))[0] == _IN_VOLTS:
            scale = 1000 * resolution[1]
        return _Layout(
            label="status" if sample_type == _STATUS_TYPE else label.strip(" \0"),
            dtype=dtype,
            block_length=self.whole_number(stated.get(Tag.BLOCK_LENGTH)) or 1,
            n_sequences=self.whole_number(stated.get(Tag.SEQUENCE_COUNT)),
            fs=self.rate(stated),
            scale=scale,
            offset=_sample(stated.get(Tag.OFFSET), dtype) or 0.0,
            null_value=_sample(stated.get(Tag.NULL_VALUE), dtype),
            remarks=tuple(defaults),
        )


def _compressed() -> ReadError:
    return ReadError("this MFER file uses a compression that is not read: export it uncompressed")


def _sample(value: bytes | None, dtype: np.dtype) -> float | None:
    if value is None or len(value) < dtype.itemsize:
        return None
    number = as_samples(np.frombuffer(value[-dtype.itemsize :], dtype.newbyteorder(">")))[0]
    return float(number) if np.isfinite(number) else None


def _add_frame(runs: list[_Run], state: _State, data: bytes) -> None:
    """A frame starts where its pointer says, or else where the one before it ends."""
    layouts = state.layouts()
    is_beat = state.whole_number(state.shared.get(Tag.WAVEFORM_CLASS, b"")[:2]) == _DOMINANT_BEAT
    label = "median" if is_beat else ""
    start = runs[-1].end if runs else 0.0
    if (pointer := state.shared.pop(Tag.POINTER, None)) is not None:
        start = state.whole_number(pointer, signed=True) / (state.rate(state.shared) or _DEFAULT_FS)
    alike = (
        runs and runs[-1].label == label and _channels_of(runs[-1].layouts) == _channels_of(layouts)
    )
    if not alike or start < runs[-1].end - 1e-6:
        runs.append(_Run(label, layouts))
        limits.check_channels(len(runs))
    rows = _frame_samples(data, layouts)
    runs[-1].frames.append((start, rows))
    runs[-1].end = start + len(rows[0]) / (layouts[0].fs or _DEFAULT_FS)


def _channels_of(layouts: list[_Layout]) -> list[tuple[str, float | None, float | None]]:
    return [(layout.label, layout.fs, layout.scale) for layout in layouts]


def _frame_samples(data: bytes, layouts: list[_Layout]) -> list[Array]:
    """Each channel's samples. A channel with fewer sequences than the others stops early."""
    block_bytes = [layout.block_length * layout.dtype.itemsize for layout in layouts]
    if sum(block_bytes) > len(data):
        raise damaged("MFER file", "its frame promises more samples than it holds")
    counts = [layout.n_sequences or len(data) // sum(block_bytes) for layout in layouts]
    blocks: list[list[bytes]] = [[] for _ in layouts]
    at = done = 0
    for last in sorted(set(counts)):
        running = [row for row, count in enumerate(counts) if count >= last]
        width = sum(block_bytes[row] for row in running)
        n_sequences = min(last - done, (len(data) - at) // width)
        sequences = np.frombuffer(data, np.uint8, n_sequences * width, at).reshape(-1, width)
        column = 0
        for row in running:
            blocks[row].append(sequences[:, column : column + block_bytes[row]].tobytes())
            column += block_bytes[row]
        at, done = at + n_sequences * width, last
    return [_values(b"".join(own), layout) for own, layout in zip(blocks, layouts, strict=True)]


def _values(data: bytes, layout: _Layout) -> Array:
    stored = np.frombuffer(data, layout.dtype)
    values = as_samples(stored) if layout.dtype.kind == "f" else with_gaps(stored)
    values[values == layout.null_value] = np.nan
    return values + layout.offset


def _strip(run: _Run) -> Strip:
    origin, channels = run.frames[0][0], []
    for row, layout in enumerate(run.layouts):
        pieces = [
            (round((start - origin) * (layout.fs or _DEFAULT_FS)), rows[row])
            for start, rows in run.frames
        ]
        length = max(first + len(samples) for first, samples in pieces)
        gap_bytes = 8 * len(run.layouts) * (length - sum(len(samples) for _, samples in pieces))
        limits.check_bytes(gap_bytes, limits.UNPACKED_BYTES // 16, "gap between frames")
        joined = np.full(length, np.nan)
        for first, samples in pieces:
            joined[first : first + len(samples)] = samples
        is_short = len(pieces[0][1]) < layout.n_sequences * layout.block_length
        found = (*layout.remarks, FEWER_SAMPLES) if is_short else layout.remarks
        channels.append(Channel(layout.label, joined, layout.scale, remarks=found))
    return strip_at_one_rate(run.label, channels, [layout.fs for layout in run.layouts], origin)
