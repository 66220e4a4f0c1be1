"""HL7 annotated ECG (aECG)."""

import re
from contextlib import suppress
from datetime import datetime
from xml.etree.ElementTree import Element

from bspm_misplace.core import ReadError
from bspm_misplace.io.guards import xml_tree
from bspm_misplace.io.guards.xml_tree import number
from bspm_misplace.io.source import Recording, Source, damaged, with_gaps
from bspm_misplace.io.steps import units
from bspm_misplace.io.steps.names import coded_lead
from bspm_misplace.io.steps.strips import Channel, Strip, choose

_TIME_STAMP = re.compile(r"(\d{14})(\.\d+)?")


def claims(source: Source) -> bool:
    return xml_tree.root_name(source.head) == "AnnotatedECG"


def read(source: Source) -> Recording:
    return choose(
        [
            _strip(_code(series), sequences)
            for series in xml_tree.parse(source).iter()
            if series.tag in ("series", "derivedSeries")
            for sequences in series.findall("component/sequenceSet")
        ],
        source.series,
    )


def _code(element: Element) -> str:
    code = element.find("code")
    return "" if code is None else code.get("code", "")


def _quantity(sequence: Element, name: str) -> tuple[float | None, str]:
    element = sequence.find(f"value/{name}")
    return (
        (None, "") if element is None else (number(element.get("value")), element.get("unit", ""))
    )


def _strip(label: str, sequences: Element) -> Strip:
    strip = Strip(label, None, [])
    for sequence in sequences.findall("component/sequence"):
        if not _code(sequence).startswith("TIME"):
            strip.channels.append(_channel(sequence))
            continue
        step, unit = _quantity(sequence, "increment")
        if (unit or "s") not in units.SECONDS:
            raise damaged("aECG", "its time step is not in s, ms or us")
        strip.fs = step and round(1 / (step * units.SECONDS[unit or "s"]), 6)
        strip.start = _start(sequence)
    return strip


def _start(sequence: Element) -> float | None:
    """Seconds, from a time stamp or from a relative time. The start never refuses a file."""
    head = sequence.find("value/head")
    value, unit = ("", "") if head is None else (head.get("value", ""), head.get("unit", "s"))
    with suppress(ValueError, KeyError, ReadError):
        if stamp := _TIME_STAMP.match(value):
            elapsed = datetime.strptime(stamp[1], "%Y%m%d%H%M%S") - datetime(2000, 1, 1)
            return elapsed.total_seconds() + float(stamp[2] or 0)
        if (relative := number(value)) is not None:
            return relative * units.SECONDS[unit]
    return None


def _channel(sequence: Element) -> Channel:
    samples = with_gaps(xml_tree.listed_samples(sequence.findtext("value/digits")))
    step, unit = _quantity(sequence, "scale")
    origin, origin_unit = _quantity(sequence, "origin")
    scale = (step or 0) * (units.millivolts(unit) or 0)
    if scale and origin:
        samples += origin * (units.millivolts(origin_unit or unit) or 0) / scale
    return Channel(coded_lead(_code(sequence)) or _code(sequence), samples, scale or None)
