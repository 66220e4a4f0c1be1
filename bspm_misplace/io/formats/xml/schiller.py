"""Schiller SEMA XML."""

from xml.etree.ElementTree import Element

from bspm_misplace.core import ReadError
from bspm_misplace.io.guards import xml_tree
from bspm_misplace.io.guards.xml_tree import number
from bspm_misplace.io.source import Recording, Source, with_gaps
from bspm_misplace.io.steps import units
from bspm_misplace.io.steps.channels import FEWER_SAMPLES
from bspm_misplace.io.steps.strips import Channel, Strip, choose, strip_at_one_rate

_HERTZ = {"hz": 1.0, "khz": 1000.0}


def claims(source: Source) -> bool:
    return (xml_tree.root_name(source.head) or "").lower().endswith("schilleredi")


def read(source: Source) -> Recording:
    return choose(
        [_strip(block) for block in xml_tree.parse(source).iter("wavedata")], source.series
    )


def _strip(block: Element) -> Strip:
    """The block's type is ECG_RHYTHMS, or ECG_AVERAGES for median beats."""
    leads = list(block.iter("channel"))
    channels = [_channel(lead, block) for lead in leads]
    rates = [_rate(lead, block) for lead in leads]
    strip = strip_at_one_rate(block.findtext("type", ""), channels, rates)
    # Exports give 500 Hz the exponent 1, so it is no power of ten.
    if number(block.findtext("resolution/samplerate/exponent")) not in (None, 0, 1):
        strip.notes.append("The sampling rate has an exponent, which is not used (--fs sets one).")
    return strip


def _setting(lead: Element, block: Element, path: str) -> str:
    """A channel's own setting, or else its block's."""
    return (lead.findtext(path) or block.findtext(path) or "").strip()


def _rate(lead: Element, block: Element) -> float | None:
    value = number(_setting(lead, block, "resolution/samplerate/value"))
    unit = _setting(lead, block, "resolution/samplerate/units").lower()
    return value and value * _HERTZ.get(unit, 1.0)


def _channel(lead: Element, block: Element) -> Channel:
    try:
        samples = with_gaps(xml_tree.listed_samples(lead.findtext("data")))
    except ReadError:
        if "SEPARATE" in (_setting(lead, block, "datastype").upper() or "COMMASEPARATE"):
            raise
        raise ReadError(
            "its Schiller samples are not a list of numbers: export them uncompressed, or as DICOM"
        ) from None
    step = number(_setting(lead, block, "resolution/yres/unitperbit"))
    unit = units.millivolts(_setting(lead, block, "resolution/yres/units") or "uV")
    promised = number(_setting(lead, block, "samplecount")) or 0
    return Channel(
        lead.findtext("name", ""),
        samples,
        step and unit and step * unit,
        remarks=(FEWER_SAMPLES,) if len(samples) < promised else (),
    )
