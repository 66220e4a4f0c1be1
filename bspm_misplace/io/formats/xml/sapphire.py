"""GE Sapphire XML, as MAC 2000 and later carts export it.

A field's value is its attribute V, and its unit U. A waveform also has a scale S, and INV for the
values that mark invalid samples. These stand on each lead, or on the group around the leads.
"""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

import numpy as np

from bspm_misplace.io.guards import xml_tree
from bspm_misplace.io.guards.xml_tree import number
from bspm_misplace.io.source import Recording, Source, with_gaps
from bspm_misplace.io.steps import units
from bspm_misplace.io.steps.channels import FEWER_SAMPLES
from bspm_misplace.io.steps.names import coded_lead
from bspm_misplace.io.steps.strips import MEDIAN, Channel, Strip, choose, strip_at_one_rate


def claims(source: Source) -> bool:
    return (xml_tree.root_name(source.head) or "").lower() == "sapphire"


def read(source: Source) -> Recording:
    return choose(list(_strips(xml_tree.parse(source), "", None)), source.series)


def _strips(element: Element, label: str, fs: float | None) -> Iterator[Strip]:
    """Each group of leads. What lies around it says whether they are median beats, and the rate."""
    label = "median" if MEDIAN.search(element.tag) else label
    fs = _rate(element) or fs
    if leads := element.findall("ecgWaveform"):
        channels = [_channel(lead, element.attrib | lead.attrib) for lead in leads]
        yield strip_at_one_rate(label, channels, [_rate(lead) or fs for lead in leads])
    for child in element:
        yield from _strips(child, label, fs)


def _rate(element: Element) -> float | None:
    field = element.find("sampleRate")
    if field is None:
        return None
    value = number(field.get("V") or field.text)
    return value and value * (1000 if field.get("U", "").lower() == "khz" else 1)


def _channel(lead: Element, settings: dict[str, str]) -> Channel:
    samples = with_gaps(xml_tree.listed_samples(lead.get("V") or lead.text))
    for invalid in filter(None, xml_tree.listed_samples(settings.get("INV"))):
        samples[samples == invalid] = np.nan  # But not at zero, which is also an ordinary sample.
    step, unit = number(settings.get("S")), units.millivolts(settings.get("U", ""))
    scale = unit and (step or 1.0) * unit
    promised = number(lead.get("asizeVT") or lead.get("asizeBT")) or 0
    # The lead outranks the label, which is only what the cart prints.
    name = lead.get("lead") or lead.get("label", "")
    return Channel(
        coded_lead(name) or name,
        samples,
        scale,
        remarks=(FEWER_SAMPLES,) if len(samples) < promised else (),
    )
