"""GE CardioSoft XML."""

import re
from xml.etree.ElementTree import Element

from bspm_misplace.core import ReadError
from bspm_misplace.io.guards import xml_tree
from bspm_misplace.io.guards.xml_tree import listed_samples, number
from bspm_misplace.io.source import Recording, Source, damaged, with_gaps
from bspm_misplace.io.steps import units
from bspm_misplace.io.steps.strips import Channel, Strip, choose


def claims(source: Source) -> bool:
    return xml_tree.root_name(source.head) == "CardiologyXML"


def read(source: Source) -> Recording:
    root = xml_tree.parse(source)
    blocks = [e for e in root.iter() if e.tag in ("StripData", "Strip", "MedianSamples")]
    has_disclosure = any((block.text or "").strip() for block in root.iter("FullDisclosureData"))
    if has_disclosure and root.find(".//WaveformData") is None:
        raise ReadError("it holds only a full disclosure, which is not read: export a strip too")
    recording = choose([_strip(block, root) for block in blocks], source.series)
    if has_disclosure:
        recording.notes.append("The file's full disclosure is left out: only a strip is read.")
    return recording


def _strip(block: Element, root: Element) -> Strip:
    # An exercise test has several strips, which share the settings of their StripData.
    settings = next(iter(root.iter("StripData")), block) if block.tag == "Strip" else block
    scale = None
    if (resolution := settings.find("Resolution")) is not None:
        unit = units.millivolts(re.sub("(?i)perlsb", "", resolution.get("units", "uV")))
        step = number(resolution.text)
        scale = step and unit and step * unit
    promised = number(settings.findtext("ChannelSampleCountTotal")) or 0
    first = max(0, int(number(block.findtext("FirstValid")) or 0))
    last = number(block.findtext("LastValid"))
    channels = []
    for lead in block.findall("WaveformData"):
        samples = with_gaps(listed_samples(lead.text))
        if len(samples) < promised:
            cause = f"a lead has {len(samples):,} of the {promised:,.0f} samples that it promises"
            raise damaged("CardioSoft XML", cause)
        valid = samples[first : int(last) + 1 if last else None]
        channels.append(Channel(lead.get("lead", ""), valid, scale))
    return Strip(block.tag, number(settings.findtext("SampleRate")), channels)
