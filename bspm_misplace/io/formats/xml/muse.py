"""GE MUSE XML."""

import re
import zlib
from xml.etree.ElementTree import Element

import numpy as np

from bspm_misplace.io.guards import xml_tree
from bspm_misplace.io.guards.xml_tree import number
from bspm_misplace.io.source import Recording, Source, cut_short, damaged, file_fault, with_gaps
from bspm_misplace.io.steps import units
from bspm_misplace.io.steps.channels import marked_as
from bspm_misplace.io.steps.strips import Channel, Strip, choose


def claims(source: Source) -> bool:
    return xml_tree.root_name(source.head) == "RestingECG"


def read(source: Source) -> Recording:
    return choose(
        [_strip(waveform) for waveform in xml_tree.parse(source).iter("Waveform")], source.series
    )


def _strip(waveform: Element) -> Strip:
    base = number(waveform.findtext("SampleBase"))
    fs = base and base * 10 ** (number(waveform.findtext("SampleExponent")) or 0)
    channels = [_channel(lead, fs or 0) for lead in waveform.findall("LeadData")]
    return Strip(waveform.findtext("WaveformType", ""), fs, channels)


def _channel(lead: Element, fs: float) -> Channel:
    data = xml_tree.packed_bytes(lead.findtext("WaveFormData"))
    width = int(number(lead.findtext("LeadSampleSize")) or 2)
    if width not in (1, 2, 4):
        raise damaged("MUSE XML", "its samples are not of 1, 2 or 4 bytes")
    promised = width * int(number(lead.findtext("LeadSampleCountTotal")) or 0)
    if len(data) < promised:
        raise cut_short("a lead's waveform", len(data), promised)
    samples = with_gaps(np.frombuffer(data, f"<i{width}", len(data) // width))
    step = number(lead.findtext("LeadAmplitudeUnitsPerBit"))
    unit = units.millivolts(lead.findtext("LeadAmplitudeUnits") or "uV")
    first = round((number(lead.findtext("LeadTimeOffset")) or 0) * fs / 1000)
    offset = int(number(lead.findtext("LeadOffsetFirstSample")) or 0)
    # The samples before the first are left out of the waveform, or else stand in it as filling.
    if 1 < offset < len(samples) and not np.nan_to_num(samples[:offset] - samples[0]).any():
        samples = samples[offset:]
    scale = step and unit and step * unit
    return Channel(
        lead.findtext("LeadID", ""), samples, scale, first or offset, _remarks(lead, data)
    )


def _remarks(lead: Element, data: bytes) -> tuple[str, ...]:
    found: list[str] = []
    crc = lead.findtext("LeadDataCRC32", "").strip()
    stated = int(crc) % (1 << 32) if re.fullmatch(r"-?[0-9]{1,10}", crc) else 0
    if stated and stated != zlib.crc32(data):
        found.append(file_fault("the CRC fails for {}. The samples are damaged, or were changed."))
    if lead.findtext("LeadOff", "").strip().upper() == "TRUE":
        found.append(marked_as("disconnected"))
    if lead.findtext("FirstSampleBaseline", "").strip(" \t\r\n0.,-"):
        found.append("The baseline stated for {} is not used: a constant changes no finding.")
    return tuple(found)
