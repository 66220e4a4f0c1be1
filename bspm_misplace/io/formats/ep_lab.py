"""Exports of electrophysiology labs, which hold surface leads beside catheters and pressures.

Bard's (now Boston Scientific's) LabSystem Pro writes one text file: the settings under [Header],
and the samples under [Data]. GE's CardioLab (Prucka) writes bare samples, and an .inf beside them.
"""

import re

import numpy as np

from bspm_misplace.core import Array, NotAnECGError, ReadError
from bspm_misplace.io.formats.tables.text import find_body
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import (
    MissingCompanionError,
    Recording,
    Source,
    as_samples,
    damaged,
    file_fault,
    leaves_folder,
    no_samples,
)
from bspm_misplace.io.steps import units
from bspm_misplace.io.steps.text import decode, split_lines

_FULL_SCALE = 32768  # The count at which a channel reaches its range.
_PADDING = ' \t,;"'  # What a spreadsheet puts around a line.
_BARD_BEGINNING = re.compile(r"\W*\[Header\].*?(?:Channels exported|Channel #)", re.I | re.DOTALL)

Settings = dict[str, str]
_DESCRIBES = re.compile(r"Channel Number[ \t]+Channel Label|Points for Each Channel *=", re.I)
_BARE_NUMBERS = re.compile(r"[-+\d\s.,;eE\"]+")
_CHANNEL_LIST = re.compile(r"\W*Channel Number", re.IGNORECASE)
_CHANNEL = re.compile(r"\s*\d+(?:\s+(.*))?")
_SETTING = re.compile(r"([^=:]*)[=:](.*)")
_VOLTAGE = re.compile(r"\b\w?V\b")  # As in "mmHg for pressure and mV for all others".
_LARGEST_INF = 1 << 14  # A larger file with such lines is a table that has them as its header.
_BINARY_SAMPLE = np.dtype("<f8")
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?|[.,]\d+")


def claims(source: Source) -> bool:
    return _is_bard(source) or _is_cardiolab(source)


def read(source: Source) -> Recording:
    return _read_bard(source) if _is_bard(source) else _read_cardiolab(source)


def _is_bard(source: Source) -> bool:
    return _BARD_BEGINNING.match(decode(source.head[:2048])) is not None


def _read_bard(source: Source) -> Recording:
    lines = split_lines(source.whole())
    is_data_mark = (line.strip(_PADDING).lower() == "[data]" for line in lines)
    data_at = next((at for at, found in enumerate(is_data_mark) if found), None)
    if data_at is None:
        raise damaged("Bard export", "it is cut short before its [Data]")
    shared, each = _bard_settings(lines[:data_at])
    rates = {_number_in(settings.get("sample rate", "")) for settings in [shared, *each]} - {None}
    # Each line holds a sample of every channel, so the file's own rate is that of the lines.
    fs = _number_in(shared.get("sample rate", "")) or (rates.pop() if len(rates) == 1 else None)
    notes: list[str] = []
    # Blank lines stand in for the header, so that a message gives the file's own line numbers.
    signals = _channels_in([""] * (data_at + 1) + lines[data_at + 1 :], len(each), notes)
    notes += _length_notes(signals.shape[1], _number_in(shared.get("samples per channel", "")))
    labels = [settings.get("label", "") for settings in each]
    return Recording(signals, fs, labels, list(map(_bard_scale, each)), notes)


def _bard_settings(lines: list[str]) -> tuple[Settings, list[Settings]]:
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


def _bard_scale(settings: Settings) -> float | None:
    """mV in a count. The setting called Scale is only the size on the screen."""
    stated = settings.get("range", "")
    full_range = units.millivolts(f"0{stated}" if stated[:1] in (".", ",") else stated)
    return full_range and full_range / _FULL_SCALE


class _OnlyADescriptionError(MissingCompanionError, NotAnECGError):
    """In a folder, an .inf is passed over."""


def _is_cardiolab(source: Source) -> bool:
    if _is_description(source) and source.size <= _LARGEST_INF:
        return True
    return (_is_text(source) or _is_binary(source)) and _description_beside(source) is not None


def _is_description(source: Source) -> bool:
    return _DESCRIBES.search(decode(source.head[:2048])) is not None


def _is_text(source: Source) -> bool:
    return _BARE_NUMBERS.fullmatch(decode(source.head[:256])) is not None


def _is_binary(source: Source) -> bool:
    return source.path.suffix.lower() == ".bin" and not _is_text(source)


def _description_beside(source: Source) -> Source | None:
    names = [source.path.stem + suffix for suffix in (".inf", ".INF")]
    found = (source.sibling(name) for name in names if not leaves_folder(name))
    return next((file for file in found if file and _is_description(file)), None)


def _read_cardiolab(source: Source) -> Recording:
    file = None if _is_description(source) else _description_beside(source)
    if file is None:
        raise _OnlyADescriptionError(
            "it only describes a CardioLab export: name the .txt or .bin that lies beside it",
            f"{source.path.stem}.txt or {source.path.stem}.bin",
        )
    settings, labels = _description(file)
    stated_count = _number_in(settings.get("number of channel", ""))
    if not labels or stated_count not in (None, len(labels)):
        raise damaged("CardioLab export", "its .inf does not list each of its channels once")
    notes: list[str] = []
    if _is_binary(source):
        signals = _binary_channels(source, len(labels))
    else:
        signals = _channels_in(split_lines(source.whole()), len(labels), notes)
    notes += _length_notes(
        signals.shape[1], _number_in(settings.get("points for each channel", ""))
    )
    unit = _VOLTAGE.search(settings.get("units", ""))
    scales = [units.millivolts(unit[0]) if unit else None] * len(labels)
    fs = _number_in(settings.get("data sampling rate", ""))
    return Recording(signals, fs, labels, scales, notes)


def _description(file: Source) -> tuple[Settings, list[str]]:
    """Channels are numbered by the amplifier's inputs, with holes. Their order is the columns'."""
    limits.check_bytes(file.size, limits.HEADER_BYTES, "header size")
    settings: Settings = {}
    labels, in_list = [], False
    for line in split_lines(file.whole()):
        if in_list and (channel := _CHANNEL.fullmatch(line[:200])):
            labels.append((channel[1] or "").strip())
        elif setting := _SETTING.match(line[:200]):
            key = setting[1].strip().lower().replace("channels", "channel")
            settings[key] = setting[2]
        in_list = in_list or _CHANNEL_LIST.match(line) is not None
    limits.check_channels(len(labels))
    return settings, labels


def _binary_channels(source: Source, n_channels: int) -> Array:
    data = source.whole()
    n_samples = len(data) // (n_channels * _BINARY_SAMPLE.itemsize)
    values = np.frombuffer(data, _BINARY_SAMPLE, n_samples * n_channels)
    return as_samples(values.reshape(n_samples, n_channels).T)


def _number_in(text: str) -> float | None:
    """The first number of a field such as "977 points/second" or ".5mv"."""
    match = _NUMBER.search(text[:40])
    return float(match[0].replace(",", ".")) if match else None


def _channels_in(lines: list[str], n_channels: int, notes: list[str]) -> Array:
    """Channels × samples, from one line a sample."""
    _, body = find_body(lines)
    if body.values is None:
        raise no_samples()
    values = body.values
    while len(values) > n_channels and np.isnan(values[-1]).all():  # A separator ends each line.
        values = values[:-1]
    if len(values) == n_channels + 1 and body.counts_rows:
        values = values[1:]
    if len(values) != n_channels:
        raise ReadError(
            f"its header names {n_channels} channels but its rows hold {len(values)}: "
            "export it again"
        )
    notes += body.notes
    return as_samples(values)


def _length_notes(held: int, promised: float | None) -> list[str]:
    if not promised or held >= promised:
        return []
    return [
        file_fault(
            f"it is cut short by {promised - held:,.0f} of the {promised:,.0f} samples "
            "that its header promises. The rest is read."
        )
    ]
