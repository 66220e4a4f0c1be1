"""Mortara ELI XML, also sold under the names Burdick, Welch Allyn and Hillrom."""

import re
from xml.etree.ElementTree import Element

import numpy as np

from bspm_misplace.core import Array, ReadError
from bspm_misplace.io.guards import xml_tree
from bspm_misplace.io.guards.xml_tree import number
from bspm_misplace.io.source import Recording, Source, with_gaps
from bspm_misplace.io.steps.channels import FEWER_SAMPLES
from bspm_misplace.io.steps.strips import Channel, Strip, choose, strip_at_one_rate
from bspm_misplace.io.steps.text import decode

# Other makers call their root ECG too.
_OWN_WORDS = re.compile(r"UNITS_PER_MV|SAMPLE_FREQ|TYPICAL_CYCLE|ACQUISITION_TIME|DEMOGRAPHIC_")


def claims(source: Source) -> bool:
    return xml_tree.root_name(source.head) == "ECG" and bool(_OWN_WORDS.search(decode(source.head)))


def read(source: Source) -> Recording:
    root = xml_tree.parse(source)
    strips = [_strip("rhythm", root.findall("CHANNEL"), {})]
    strips += [
        _strip("median", cycle.findall("TYPICAL_CYCLE_CHANNEL"), cycle.attrib)
        for cycle in root.iter("TYPICAL_CYCLE")
    ]
    return choose(strips, source.series)


def _strip(label: str, leads: list[Element], shared: dict[str, str]) -> Strip:
    """A rhythm lead carries its own settings, and median beats share theirs."""
    settings = [shared | {"DATA": lead.text or ""} | lead.attrib for lead in leads]
    rates = [number(own.get("SAMPLE_FREQ")) for own in settings]
    channels = [_channel(own, fs or 0.0) for own, fs in zip(settings, rates, strict=True)]
    return strip_at_one_rate(label, channels, rates)


def _channel(settings: dict[str, str], fs: float) -> Channel:
    samples = _samples(settings)
    counts_per_mv = number(settings.get("UNITS_PER_MV"))
    # Exports state the duration in ms or in samples, which at their usual 1000 Hz are the same.
    duration = number(settings.get("DURATION")) or 0
    is_short = len(samples) < min(duration, round(duration * fs / 1000))
    found: list[str] = [FEWER_SAMPLES] if is_short else []
    if offset_ms := number(settings.get("OFFSET")) or 0:
        found.append("The offset of {} is taken as a start in milliseconds.")
    return Channel(
        settings.get("NAME", ""),
        samples,
        counts_per_mv and 1 / counts_per_mv,
        round(offset_ms * fs / 1000),
        tuple(found),
    )


def _samples(settings: dict[str, str]) -> Array:
    bits = number(settings.get("BITS")) or 16
    form = settings.get("FORMAT", "").strip().upper() or "SIGNED"
    encoding = settings.get("ENCODING", "").strip().upper() or "BASE64"
    if bits not in (8, 16, 32) or form not in ("SIGNED", "UNSIGNED") or encoding != "BASE64":
        raise ReadError(
            "its Mortara samples are not plain integers in Base64: export it as aECG or DICOM"
        )
    data, width = xml_tree.packed_bytes(settings["DATA"]), int(bits) // 8
    kind = "i" if form == "SIGNED" else "u"
    return with_gaps(np.frombuffer(data, f"<{kind}{width}", len(data) // width))
