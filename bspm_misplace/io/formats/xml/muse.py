"""GE MUSE XML."""

from xml.etree.ElementTree import Element

import numpy as np

from bspm_misplace.io.guards import xml_tree
from bspm_misplace.io.guards.xml_tree import number
from bspm_misplace.io.source import Recording, Source, cut_short, damaged, with_gaps
from bspm_misplace.io.steps import units
from bspm_misplace.io.steps.strips import Channel, Strip, choose


def claims(source: Source) -> bool:
    return xml_tree.root_name(source.head) == "RestingECG"


def read(source: Source) -> Recording:
    return choose([_strip(waveform) for waveform in xml_tree.parse(source).iter("Waveform")])


def _strip(waveform: Element) -> Strip:
    base = number(waveform.findtext("SampleBase"))
    fs = base and base * 10 ** (number(waveform.findtext("SampleExponent")) or 0)
    leads = waveform.findall("LeadData")
    starts_ms = [number(lead.findtext("LeadTimeOffset")) or 0.0 for lead in leads]
    earliest = min(starts_ms, default=0.0)
    channels = [
        _channel(lead, round((start - earliest) * (fs or 0) / 1000))
        for lead, start in zip(leads, starts_ms, strict=True)
    ]
    return Strip(waveform.findtext("WaveformType", ""), fs, channels)


def _channel(lead: Element, first: int) -> Channel:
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
    return Channel(lead.findtext("LeadID", ""), samples, step and unit and step * unit, first)
