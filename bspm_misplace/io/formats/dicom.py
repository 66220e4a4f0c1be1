"""DICOM waveforms, parsed by pydicom."""

import io
import re
import struct
from dataclasses import replace
from typing import Any

import numpy as np

from bspm_misplace.core import INDEPENDENT_LEADS, NotAnECGError, ReadError
from bspm_misplace.io.formats import pdf
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import (
    Recording,
    Source,
    cut_short,
    damaged,
    foreign_code,
    usable_factor,
    with_gaps,
)
from bspm_misplace.io.steps import units
from bspm_misplace.io.steps.channels import marked_as
from bspm_misplace.io.steps.names import CODED_LEADS, coded_lead, lead_of, safe_to_show
from bspm_misplace.io.steps.strips import Channel, Strip, choose

_BARE_START = re.compile(rb"[\x02\x08]\x00[\x00-\x18]\x00(?:[A-Z]{2}|[\x00-\x40]\x00\x00\x00)")
_STATUSES = ("TEST DATA", "DISCONNECTED", "QUESTIONABLE", "INVALID", "UNCALIBRATED")
_ECG_CLASSES = "1.2.840.10008.5.1.4.1.1.9.1."
_DEFLATED = b"1.2.840.10008.1.2.1.99"
_WITH_LONG_LENGTH = (b"OB", b"UN", b"OW", b"UT", b"UR")
_SAMPLE_TYPES = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4", "SV": "i8"}


def claims(source: Source) -> bool:
    head = source.head
    return head[128:132] == b"DICM" or bool(_BARE_START.match(head) and b"1.2.840.10008" in head)


def read(source: Source) -> Recording:
    import pydicom

    data = source.whole()
    _vet_deflated(data)
    with foreign_code("DICOM file"):
        wanted = ["SOPClassUID", "WaveformSequence", "EncapsulatedDocument"]
        dataset = pydicom.dcmread(io.BytesIO(data), force=True, specific_tags=[*wanted])
    if "WaveformSequence" not in dataset and _ECG_CLASSES.encode() in source.head:
        raise damaged("DICOM ECG", "it is cut short, or its waveform is missing")
    if "WaveformSequence" not in dataset and (recording := _from_pdf(source, dataset)):
        return recording
    return from_dataset(dataset, source.series)


def _from_pdf(source: Source, dataset: Any) -> Recording | None:
    """Many carts send an archive their printout, as a PDF inside a DICOM file."""
    with foreign_code("DICOM file"):
        document = bytes(dataset.get("EncapsulatedDocument") or b"")
    inner = replace(source, data=document, siblings=None)
    return pdf.read(inner) if document.startswith(b"%PDF-") else None


def _vet_deflated(data: bytes) -> None:
    """pydicom inflates a deflated file without bound. Its stream follows the fields of group 2."""
    at = 132 if data[128:132] == b"DICM" else 0
    while data[at : at + 2] == b"\x02\x00" and at + 12 <= len(data):
        if data[at + 4 : at + 6] in _WITH_LONG_LENGTH:
            at += 12 + struct.unpack_from("<I", data, at + 8)[0]
        else:
            at += 8 + struct.unpack_from("<H", data, at + 6)[0]
    if _DEFLATED in data[:at]:
        limits.inflate(data[at:], limits.UNPACKED_BYTES, raw=True, keep=False)


def from_dataset(dataset: Any, series: int = 0) -> Recording:
    with foreign_code("DICOM file"):
        if not dataset.get("WaveformSequence"):
            raise NotAnECGError(
                "it is DICOM without a waveform, such as a picture or a report: "
                "export the ECG as a DICOM 12-lead waveform, or as XML"
            )
        order = ">" if getattr(dataset, "original_encoding", (None, None))[1] is False else "<"
        # A group of sound or pressure beside the ECG may be stored in a way that is not read.
        groups = [group for group in dataset.WaveformSequence if _has_leads(group)]
        return choose(
            [_strip(group, order) for group in groups or dataset.WaveformSequence], series
        )


def _has_leads(group: Any) -> bool:
    return any(lead_of(label) for label, _ in _labels(group.get("ChannelDefinitionSequence") or ()))


def _strip(group: Any, order: str) -> Strip:
    n_channels, n_samples = int(group.NumberOfWaveformChannels), int(group.NumberOfWaveformSamples)
    limits.check_channels(n_channels)
    kind = _SAMPLE_TYPES.get(group.get("WaveformSampleInterpretation", "SS"))
    if kind is None:
        raise ReadError("its DICOM samples are not plain integers: export them as 16-bit integers")
    dtype, data = np.dtype(order + kind), group.get("WaveformData") or b""
    if len(data) < (promised := n_channels * n_samples * dtype.itemsize):
        raise cut_short("its waveform", len(data), promised)
    if len(group.ChannelDefinitionSequence) != n_channels:
        raise damaged("DICOM file", "it does not define each of its channels once")
    rows = with_gaps(np.frombuffer(data, dtype, n_channels * n_samples).reshape(-1, n_channels).T)
    padding = group.get("WaveformPaddingValue")
    # Zero is also an ordinary sample, so it never marks a gap here.
    if isinstance(padding, bytes) and len(padding) >= dtype.itemsize and any(padding):
        rows[rows == np.frombuffer(padding, dtype, 1)[0]] = np.nan
    fs = _number(group, "SamplingFrequency")
    definitions = group.ChannelDefinitionSequence
    channels, notes = [], []
    for definition, samples, (label, disputed) in zip(
        definitions, rows, _labels(definitions), strict=True
    ):
        step = _number(definition, "ChannelSensitivity")
        step *= _number(definition, "ChannelSensitivityCorrectionFactor") or 1
        if step:
            samples += _number(definition, "ChannelBaseline") / step
        scale, first = step * (_unit(definition) or 0), _first_sample(definition, fs)
        channels.append(Channel(label, samples, scale or None, first, _statuses(definition)))
        if disputed:
            named = lead[0] if (lead := lead_of(label)) else label  # Free of any other words.
            notes.append(
                f"The channel coded as {named} is labelled as another lead: its code holds."
            )
    timed = group.get("MultiplexGroupTimeOffset") not in (None, "")
    start = _number(group, "MultiplexGroupTimeOffset") / 1000 if timed else None
    return Strip(str(group.get("MultiplexGroupLabel", "")), fs or None, channels, start, notes)


def _coded(definition: Any, name: str) -> tuple[str, str]:
    for item in definition.get(name) or ():
        return str(item.get("CodeValue", "")), str(item.get("CodeMeaning", ""))
    return "", ""


def _unit(definition: Any) -> float | None:
    code, meaning = _coded(definition, "ChannelSensitivityUnitsSequence")
    return units.millivolts(code) or units.millivolts(meaning)


def _labels(definitions: Any) -> list[tuple[str, bool]]:
    """Each channel's name, and whether its display label names another lead. The code decides."""
    sources = [_coded(definition, "ChannelSourceSequence") for definition in definitions]
    coded = [coded_lead(code) for code, _ in sources]
    # Some converters merely count their channels from 1, and mean what they write beside that.
    counted = coded == [CODED_LEADS.get(n + 1) for n in range(len(coded))]
    if counted and len(coded) > len(INDEPENDENT_LEADS) and lead_of(sources[2][1]) == ("III", 1):
        coded = [None] * len(coded)
    labels = []
    for definition, (code, meaning), lead in zip(definitions, sources, coded, strict=True):
        shown = str(definition.get("ChannelLabel") or "")
        other = meaning.removeprefix("Lead ")
        name = lead or (other if safe_to_show([other]) else "")
        name = name or next(filter(lead_of, [meaning, shown, code]), meaning or shown)
        is_disputed = any(lead_of(text) not in (None, lead_of(name)) for text in (meaning, shown))
        labels.append((name, is_disputed))
    return labels


def _first_sample(definition: Any, fs: float) -> int:
    seconds = sum(_number(definition, name) for name in ("ChannelOffset", "ChannelTimeSkew"))
    skew = 0 if definition.get("ChannelTimeSkew") else _number(definition, "ChannelSampleSkew")
    return round(seconds * fs + skew)


def _number(item: Any, name: str) -> float:
    return usable_factor(float(item.get(name) or 0)) or 0.0


def _statuses(definition: Any) -> tuple[str, ...]:
    stated = definition.get("ChannelStatus") or ()
    stated = [stated] if isinstance(stated, str) else list(stated)
    return tuple(marked_as(status.lower()) for status in _STATUSES if status in stated)
