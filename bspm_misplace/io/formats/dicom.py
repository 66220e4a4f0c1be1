"""DICOM waveforms, parsed by pydicom."""

import io
import re
import struct
from typing import Any

import numpy as np

from bspm_misplace.core import NotAnECGError, ReadError
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import Recording, Source, cut_short, damaged, foreign_code, with_gaps
from bspm_misplace.io.steps import units
from bspm_misplace.io.steps.names import CODED_LEADS, lead_of
from bspm_misplace.io.steps.strips import Channel, Strip, choose

_BARE_START = re.compile(rb"[\x02\x08]\x00[\x00-\x18]\x00(?:[A-Z]{2}|[\x00-\x40]\x00\x00\x00)")
_LEAD_CODE = re.compile(r"(?:5\.6\.3-9-|2:)(\d{1,3})")
_ECG_CLASSES = "1.2.840.10008.5.1.4.1.1.9.1."
_DEFLATED = b"1.2.840.10008.1.2.1.99"
_SAMPLE_TYPES = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4"}


def claims(source: Source) -> bool:
    head = source.head
    return head[128:132] == b"DICM" or bool(_BARE_START.match(head) and b"1.2.840.10008" in head)


def read(source: Source) -> Recording:
    import pydicom

    data = source.whole()
    _vet_deflated(data)
    with foreign_code("DICOM file"):
        wanted = ["SOPClassUID", "WaveformSequence"]
        dataset = pydicom.dcmread(io.BytesIO(data), force=True, specific_tags=[*wanted])
    if "WaveformSequence" not in dataset and _ECG_CLASSES.encode() in source.head:
        raise damaged("DICOM ECG", "it is cut short, or its waveform is missing")
    return from_dataset(dataset)


def _vet_deflated(data: bytes) -> None:
    """pydicom inflates a deflated file without bound."""
    at = 132 if data[128:132] == b"DICM" else 0
    while data[at : at + 2] == b"\x02\x00" and at + 12 <= len(data):
        long = data[at + 4 : at + 6] in (b"OB", b"UN", b"OW", b"UT", b"UR")
        at += 12 + struct.unpack_from("<I", data, at + 8)[0] if long else 8 + data[at + 6]
    if _DEFLATED in data[:at]:
        limits.inflate(data[at:], limits.UNPACKED_BYTES, raw=True, keep=False)


def from_dataset(dataset: Any) -> Recording:
    with foreign_code("DICOM file"):
        if not dataset.get("WaveformSequence"):
            raise NotAnECGError(
                "it is DICOM without a waveform, such as a picture or a PDF report: "
                "export the ECG as a DICOM 12-lead waveform, or as XML"
            )
        order = ">" if getattr(dataset, "original_encoding", (None, None))[1] is False else "<"
        return choose([_strip(group, order) for group in dataset.WaveformSequence])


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
    fs = float(group.get("SamplingFrequency") or 0) or None
    channels = []
    for definition, samples in zip(group.ChannelDefinitionSequence, rows, strict=True):
        step = float(definition.get("ChannelSensitivity") or 0)
        step *= float(definition.get("ChannelSensitivityCorrectionFactor") or 1)
        if step:
            samples += float(definition.get("ChannelBaseline") or 0) / step
        first = max(0, round(float(definition.get("ChannelOffset") or 0) * (fs or 0)))
        scale = step * (_unit(definition) or 0)
        channels.append(Channel(_label(definition), samples, scale or None, first))
    start = group.get("MultiplexGroupTimeOffset")
    return Strip(str(group.get("MultiplexGroupLabel", "")), fs, channels, start)


def _coded(definition: Any, name: str) -> tuple[str, str]:
    for item in definition.get(name) or ():
        return str(item.get("CodeValue", "")), str(item.get("CodeMeaning", ""))
    return "", ""


def _unit(definition: Any) -> float | None:
    code, meaning = _coded(definition, "ChannelSensitivityUnitsSequence")
    return units.millivolts(code) or units.millivolts(meaning)


def _label(definition: Any) -> str:
    code, meaning = _coded(definition, "ChannelSourceSequence")
    coded = CODED_LEADS.get(int(match[1]), "") if (match := _LEAD_CODE.fullmatch(code)) else ""
    spelled = [meaning, str(definition.get("ChannelLabel") or ""), code]
    return next(filter(lead_of, spelled), coded or meaning)
