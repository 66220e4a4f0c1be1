"""MFER (ISO 22077), decoded by ecgdatakit once its sizes are seen to be honest."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, Literal

from bspm_misplace.core import ReadError
from bspm_misplace.io.guards import limits
from bspm_misplace.io.guards.atomic import on_disk
from bspm_misplace.io.source import Recording, Source, cut_short, damaged, foreign_code
from bspm_misplace.io.steps.strips import Channel, Strip, choose

_BYTE_ORDER, _BLOCK, _CHANNELS, _SEQUENCES, _INTERVAL, _WAVEFORM = 1, 4, 5, 6, 11, 30
_ATTRIBUTES, _SET, _END = 63, 103, 128
_MOST_DEFINITIONS = 200_000


def claims(source: Source) -> bool:
    head = source.head
    if head[:1] == b"@" and head[2:6] == b"MFR ":
        return True
    # The preamble is optional; the definitions that every ECG needs come before its waveform.
    seen: set[int] = set()
    for tag, _, size in islice(_definitions(head), 200):
        if tag == _WAVEFORM:
            return {_CHANNELS, _INTERVAL} <= seen
        if tag <= 13 and size > 34:
            break
        seen.add(tag)
    return False


def _definitions(data: bytes) -> Iterator[tuple[int, int, int]]:
    """Tag, place and size of each value, also of those inside a channel's attributes."""
    at = 0
    while at + 2 < len(data) and data[at] != _END:
        tag, at = data[at], at + 1
        size = 0
        if tag == _ATTRIBUTES:
            at += 1 + (data[at] >= 0x80)
        if tag and at < len(data):
            size, at = data[at], at + 1
            if size >= 0x80:
                size, at = int.from_bytes(data[at : at + size - 0x80], "big"), at + size - 0x80
        yield tag, at, size
        if tag not in (_ATTRIBUTES, _SET):
            at += size


def _vet(data: bytes) -> None:
    order: Literal["big", "little"] = "big"
    channels, blocks = 1, []
    for count, (tag, at, size) in enumerate(_definitions(data)):
        if count > _MOST_DEFINITIONS:
            raise ReadError(
                f"it is over the limit of {_MOST_DEFINITIONS:,} MFER definitions: export it again"
            )
        if at + size > len(data):
            raise cut_short("it", len(data), at + size)
        value = int.from_bytes(data[at : at + min(size, 4)], order)
        if tag == _BYTE_ORDER:
            order = "little" if value else "big"
        elif tag == _CHANNELS:
            limits.check_channels(channels := value)
        elif tag == _BLOCK:
            blocks.append(value)
        elif tag == _WAVEFORM:
            blocks = [max(blocks, default=1)]
            if blocks[0] * channels > 8 * size:
                raise damaged("MFER file", "its frame promises more samples than it holds")


def read(source: Source) -> Recording:
    from ecgdatakit.parsing.parsers.mfer import MFERParser

    _vet(data := source.whole())
    with on_disk(data) as copy, foreign_code("MFER file") as warned:
        record = MFERParser().parse(copy)
    notes = []
    if record.raw_metadata.get("sampling_rate_stated") is False:
        notes.append("No sampling rate is stated: MFER's default of 1000 Hz is assumed.")
    if any("frame" in str(warning.message) for warning in warned):
        notes.append("The file's frames differ from their definitions: what they hold is read.")
    exact = record.raw_metadata.get("sampling_rates", [])
    beats = record.median_beats
    strips = _strips("rhythm", record.leads, exact or [x.sampling_rate for x in record.leads])
    recording = choose(strips + _strips("median", beats, [beat.sampling_rate for beat in beats]))
    recording.notes += notes
    return recording


def _strips(label: str, leads: list[Any], rates: list[float]) -> list[Strip]:
    strips = {rate: Strip(label, round(rate, 6), []) for rate in rates}
    for lead, rate in zip(leads, rates, strict=True):
        scale = lead.resolution / 1000 if lead.resolution_unit == "uV" else None
        samples = lead.samples + (lead.offset / lead.resolution if scale else 0)
        strips[rate].channels.append(Channel(lead.label, samples, scale))
    return list(strips.values())
