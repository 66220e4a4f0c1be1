"""GE CardioLab (Prucka) exports: a file of bare samples, and an .inf that describes them."""

import re
from dataclasses import dataclass

import numpy as np

from bspm_misplace.core import Array, NotAnECGError
from bspm_misplace.io.formats.ep_lab.samples import channels_in, length_notes, number_in
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import (
    MissingCompanionError,
    Recording,
    Source,
    as_samples,
    damaged,
    leaves_folder,
)
from bspm_misplace.io.steps import units
from bspm_misplace.io.steps.text import decode, split_lines

_DESCRIBES = re.compile(r"Channel Number[ \t]+Channel Label|Points for Each Channel *=", re.I)
_BARE_NUMBERS = re.compile(r"[-+\d\s.,;eE\"]+")
_CHANNEL_LIST = re.compile(r"\W*Channel Number", re.IGNORECASE)
_CHANNEL = re.compile(r"\s*\d+(?:\s+(.*))?")
_SETTING = re.compile(r"([^=:]*)[=:](.*)")
_VOLTAGE = re.compile(r"\b\w?V\b")  # As in "mmHg for pressure and mV for all others".
_LARGEST_INF = 1 << 14  # A larger file with such lines is a table that has them as its header.
_BINARY_SAMPLE = np.dtype("<f8")


class _OnlyADescriptionError(MissingCompanionError, NotAnECGError):
    """In a folder, an .inf is passed over."""


@dataclass
class _Description:
    settings: dict[str, str]
    labels: list[str]


def claims(source: Source) -> bool:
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


def read(source: Source) -> Recording:
    file = None if _is_description(source) else _description_beside(source)
    if file is None:
        raise _OnlyADescriptionError(
            "it only describes a CardioLab export: name the .txt or .bin that lies beside it",
            f"{source.path.stem}.txt or {source.path.stem}.bin",
        )
    described = _parse(file)
    settings, labels = described.settings, described.labels
    stated_count = number_in(settings.get("number of channel", ""))
    if not labels or stated_count not in (None, len(labels)):
        raise damaged("CardioLab export", "its .inf does not list each of its channels once")
    notes: list[str] = []
    if _is_binary(source):
        signals = _binary_channels(source, len(labels))
    else:
        signals = channels_in(split_lines(source.whole()), len(labels), notes)
    notes += length_notes(signals.shape[1], number_in(settings.get("points for each channel", "")))
    unit = _VOLTAGE.search(settings.get("units", ""))
    scales = [units.millivolts(unit[0]) if unit else None] * len(labels)
    fs = number_in(settings.get("data sampling rate", ""))
    return Recording(signals, fs, labels, scales, notes)


def _parse(file: Source) -> _Description:
    """Channels are numbered by the amplifier's inputs, with holes. Their order is the columns'."""
    limits.check_bytes(file.size, limits.HEADER_BYTES, "header size")
    described, in_list = _Description({}, []), False
    for line in split_lines(file.whole()):
        if in_list and (channel := _CHANNEL.fullmatch(line[:200])):
            described.labels.append((channel[1] or "").strip())
        elif setting := _SETTING.match(line[:200]):
            key = setting[1].strip().lower().replace("channels", "channel")
            described.settings[key] = setting[2]
        in_list = in_list or _CHANNEL_LIST.match(line) is not None
    limits.check_channels(len(described.labels))
    return described


def _binary_channels(source: Source, n_channels: int) -> Array:
    data = source.whole()
    n_samples = len(data) // (n_channels * _BINARY_SAMPLE.itemsize)
    values = np.frombuffer(data, _BINARY_SAMPLE, n_samples * n_channels)
    return as_samples(values.reshape(n_samples, n_channels).T)
