"""The text export of Bard's (now Boston Scientific's) LabSystem Pro.

Under [Header] come the file's settings and then each channel's. Under [Data] come the samples.
"""

import re

from bspm_misplace.io.formats.ep_lab.samples import channels_in, length_notes, number_in
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import Recording, Source, damaged
from bspm_misplace.io.steps import units
from bspm_misplace.io.steps.strips import Channel, Strip, choose
from bspm_misplace.io.steps.text import decode, split_lines

_FULL_SCALE = 32768  # The count at which a channel reaches its range.
_PADDING = ' \t,;"'  # What a spreadsheet puts around a line.
_BEGINNING = re.compile(r"\W*\[Header\].*?(?:Channels exported|Channel #)", re.I | re.DOTALL)

Settings = dict[str, str]


def claims(source: Source) -> bool:
    return _BEGINNING.match(decode(source.head[:2048])) is not None


def read(source: Source) -> Recording:
    lines = split_lines(source.whole())
    is_data_mark = (line.strip(_PADDING).lower() == "[data]" for line in lines)
    data_at = next((at for at, found in enumerate(is_data_mark) if found), None)
    if data_at is None:
        raise damaged("Bard export", "it is cut short before its [Data]")
    shared, each = _settings(lines[:data_at])
    rates = {number_in(settings.get("sample rate", "")) for settings in [shared, *each]} - {None}
    # Each line holds a sample of every channel, so the file's own rate is that of the lines.
    fs = number_in(shared.get("sample rate", "")) or (rates.pop() if len(rates) == 1 else None)
    notes: list[str] = []
    # Blank lines stand in for the header, so that a message gives the file's own line numbers.
    signals = channels_in([""] * (data_at + 1) + lines[data_at + 1 :], len(each), notes)
    notes += length_notes(signals.shape[1], number_in(shared.get("samples per channel", "")))
    channels = [
        Channel(settings.get("label", ""), samples, _scale(settings))
        for settings, samples in zip(each, signals, strict=True)
    ]
    return choose([Strip("rhythm", fs, channels, notes=notes)])


def _settings(lines: list[str]) -> tuple[Settings, list[Settings]]:
    """The file's settings, and each channel's."""
    blocks: list[Settings] = [{}]
    for line in lines:
        key, _, value = line.strip(_PADDING).partition(":")
        key = key.strip().lower()
        if key == "channel #":
            limits.check_channels(len(blocks))
            blocks.append({})
        blocks[-1][key] = value.strip(_PADDING)
    return blocks[0], blocks[1:]


def _scale(settings: Settings) -> float | None:
    """mV in a count. The setting called Scale is only the size on the screen."""
    stated = settings.get("range", "")
    full_range = units.millivolts(f"0{stated}" if stated[:1] in (".", ",") else stated)
    return full_range and full_range / _FULL_SCALE
