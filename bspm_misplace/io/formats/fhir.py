"""HL7 FHIR Observations with SampledData, in JSON or XML, alone or inside another resource.

An ECG is one Observation with a component for each lead, or one Observation for each lead.
"""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from bspm_misplace.core import NotAnECGError, ReadError
from bspm_misplace.io.guards import limits, xml_tree
from bspm_misplace.io.source import Recording, Source, damaged, usable_factor
from bspm_misplace.io.steps import units
from bspm_misplace.io.steps.names import coded_lead, lead_of
from bspm_misplace.io.steps.strips import MEDIAN, Channel, choose, strip_at_one_rate
from bspm_misplace.io.steps.text import decode

_XML_ROOTS = ("Observation", "Bundle", "DiagnosticReport")
# A resource that was copied from a page may come with a code fence or a comment.
_JSON = re.compile(
    r'\s*+(?:(?:```|//)[^\n]*+\s*+)?[{\[].*?"(?:resourceType|valueSampledData)"', re.DOTALL
)
_NEXT_RESOURCE = re.compile(r"[{\[]")
_NO_SAMPLE = re.compile(r"\b[ELU]\b")  # An error, or a value below or above the limits.
_LEAD_IN_WORDS = re.compile(r"\blead[ _]+(-?\w+)", re.IGNORECASE)
_MOST_RHYTHM_STRIPS = 3  # Leads that one ECG may hold twice.
_WITHDRAWN = ("entered-in-error", "cancelled")

Node = dict[str, Any]


@dataclass
class _Leads:
    """Channels that were recorded together. ``panel`` numbers the resource that lists them."""

    subject: str
    panel: int
    visit: str
    start: float | None
    label: str
    is_withdrawn: bool
    channels: list[Channel] = field(default_factory=list, compare=False)
    rates: list[float | None] = field(default_factory=list, compare=False)

    def takes(self, other: "_Leads") -> bool:
        """Whether the other holds further leads of the same recording."""
        own = {channel.label for channel in self.channels}
        return self == other and own.isdisjoint(channel.label for channel in other.channels)


def claims(source: Source) -> bool:
    if xml_tree.root_name(source.head) in _XML_ROOTS:
        return "hl7.org/fhir" in decode(source.head)
    return _JSON.match(decode(source.head)) is not None


def read(source: Source) -> Recording:
    is_xml = xml_tree.root_name(source.head) is not None
    document = _from_xml(xml_tree.parse(source)) if is_xml else _from_json(source)
    found = _recordings(document)
    if not found:
        raise NotAnECGError(
            "it is a FHIR resource without SampledData: export the ECG's Observation with its leads"
        )
    # What was withdrawn is read only if alone, and so are other signals than leads.
    valid = [leads for leads in found if not leads.is_withdrawn] or found
    with_ecg = {leads.subject for leads in valid if any(lead_of(c.label) for c in leads.channels)}
    valid = [leads for leads in valid if leads.subject in with_ecg] or valid
    strips = [
        replace(strip_at_one_rate(x.label, x.channels, x.rates, x.start), subject=x.subject)
        for x in valid
    ]
    recording = choose(strips, source.series)
    if valid[0].is_withdrawn:
        recording.notes.append("The Observation is marked as cancelled or entered in error.")
    if len(valid) < len(found) or len({leads.subject for leads in found}) > 1:
        recording.notes.append("Observations of other people, or withdrawn ones, are left out.")
    return recording


def _recordings(document: Any) -> list[_Leads]:
    """Leads of different people, panels, visits or times are never put together."""
    resources = list(_resources(document, ""))
    panels = {
        _key(_text(member, "reference")): (number, resource)
        for listing in ("result", "hasMember")  # A panel says more than the report around it.
        for number, (resource, _) in enumerate(resources)
        for member in _all(resource, listing)
    }
    found: list[_Leads] = []
    mixed: list[_Leads] = []
    for resource, address in resources:
        keys = filter(None, (_key(address), _key(_text(resource, "id"))))
        leads = _leads(resource, *next((panels[key] for key in keys if key in panels), (-1, {})))
        if not leads.channels:
            continue
        alike = [other for other in found if other == leads]
        if earlier := next((other for other in alike if other.takes(leads)), None):
            mixed += [alike[-1]] if earlier is not alike[-1] else []
            earlier.channels += leads.channels
            earlier.rates += leads.rates
            limits.check_channels(len(earlier.channels))
        else:
            found.append(leads)
            limits.check_channels(len(found))
    if any(len(leads.channels) > _MOST_RHYTHM_STRIPS for leads in mixed):
        raise ReadError(
            "it mixes the leads of several ECGs, and does not say which belong together: "
            "export one ECG, or list each one's leads in an Observation's hasMember"
        )
    return sorted(found, key=lambda leads: leads.panel)


def _key(reference: str) -> str:
    """The id in a reference such as Observation/7/_history/2, urn:uuid:7 or #7."""
    return re.split("[/:#]", reference.partition("/_history")[0])[-1]


def _from_json(source: Source) -> list[Any]:
    """One resource, or one a line as in a bulk export."""
    text = decode(source.whole()).strip("\ufeff\0 \t\r\n")
    if sum(map(text.count, "{[,")) > limits.JSON_VALUES:
        raise ReadError(
            f"its size is over the limit of {limits.JSON_VALUES:,} JSON values: export one ECG"
        )
    decoder, resources, at = json.JSONDecoder(strict=False), [], 0
    while start := _NEXT_RESOURCE.search(text, at):
        try:
            resource, at = decoder.raw_decode(text, start.start())
        except json.JSONDecodeError as error:
            raise damaged("JSON", f"cut short or malformed at line {error.lineno}") from None
        resources.append(resource)
    return resources


def _from_xml(element: Element) -> Any:
    """An element as JSON would hold it, but with every field a list."""
    if "value" in element.attrib:
        return element.get("value")
    fields: dict[str, list[Any]] = {}
    for child in element:
        fields.setdefault(child.tag, []).append(_from_xml(child))
    return fields


def _all(node: Any, *path: str) -> list[Any]:
    """Whatever lies at a path of fields, each of which may be absent or repeated."""
    found = node if isinstance(node, list) else [node]
    for name in path:
        values = [item[name] for item in found if isinstance(item, dict) and name in item]
        found = [x for value in values for x in (value if isinstance(value, list) else [value])]
    return found


def _text(node: Any, *path: str) -> str:
    return next((str(x) for x in _all(node, *path) if isinstance(x, str | int | float)), "")


def _number(node: Any, *path: str) -> float | None:
    try:
        return usable_factor(float(_text(node, *path) or 0))
    except ValueError:
        raise damaged("FHIR Observation", "a period, factor or origin is not a number") from None


def _resources(node: Any, address: str, depth: int = 0) -> Iterator[tuple[Node, str]]:
    """Each resource that has samples or members, with the address that its Bundle gives it."""
    if depth > limits.XML_DEPTH:
        raise damaged("FHIR resource", f"its depth is over the limit of {limits.XML_DEPTH} levels")
    if isinstance(node, dict):
        if not node.keys().isdisjoint(("valueSampledData", "component", "hasMember", "result")):
            yield node, address
            address = ""
        address = _text(node, "fullUrl") or address
        node = [value for name, value in node.items() if name != "component"]
    for child in node if isinstance(node, list) else ():
        yield from _resources(child, address, depth + 1)


def _subject(resource: Node) -> str:
    paths = [("reference",), ("identifier", "value"), ("display",)]
    return next(filter(None, (_text(resource, "subject", *path) for path in paths)), "")


def _leads(observation: Node, panel_number: int, panel: Node) -> _Leads:
    start = _start(observation)
    leads = _Leads(
        _subject(observation) or _subject(panel),
        panel_number,
        _text(observation, "encounter", "reference"),
        _start(panel) if start is None else start,
        "median" if any(map(MEDIAN.search, _wordings(observation))) else "",
        any(_text(resource, "status") in _WITHDRAWN for resource in (observation, panel)),
    )
    for part in [observation, *_all(observation, "component")]:
        for sampled in _all(part, "valueSampledData"):
            channels = _channels(sampled, _label(part))
            leads.channels += channels
            leads.rates += [_rate(sampled)] * len(channels)
            limits.check_channels(len(leads.channels))
    return leads


def _start(observation: Node) -> float | None:
    """Seconds. The time never refuses a file."""
    stamp = _text(observation, "effectivePeriod", "start") or _text(observation, "effectiveInstant")
    with suppress(ValueError, OverflowError):
        time = datetime.fromisoformat(stamp or _text(observation, "effectiveDateTime"))
        return (time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp()
    return None


def _wordings(part: Node) -> list[str]:
    paths = [("coding", "display"), ("coding", "code"), ("text",)]
    return [str(x)[:100] for path in paths for x in _all(part, "code", *path) if isinstance(x, str)]


def _label(part: Node) -> str:
    """The lead's code outranks the words beside it."""
    codes = (coded_lead(_text(coding, "code")) for coding in _all(part, "code", "coding"))
    wordings = _wordings(part)
    if any(map(MEDIAN.search, wordings)) and "component" not in part and "status" not in part:
        return "median beat"  # A component beside the rhythm leads.
    in_words = [match[1] for match in map(_LEAD_IN_WORDS.search, wordings) if match]
    named = next(filter(lead_of, [*wordings, *in_words]), None)
    return next(filter(None, codes), None) or named or next(iter(in_words or wordings), "")


def _rate(sampled: Node) -> float | None:
    """Up to release 4 the period is in ms. From release 5 an interval or offsets have a unit."""
    if period := _number(sampled, "period"):
        return round(1000 / period, 6)
    interval, unit = _number(sampled, "interval"), _text(sampled, "intervalUnit") or "ms"
    seconds = units.SECONDS.get(unit)
    if (
        not interval
        and len(offsets := xml_tree.listed_samples(_text(sampled, "offsets"), "FHIR")) > 1
    ):
        interval = float(offsets[-1] - offsets[0]) / (len(offsets) - 1)
        if not np.ptp(offsets - interval * np.arange(len(offsets))) < interval:
            raise ReadError("its samples are not evenly spaced in time: export them at one rate")
        if seconds and abs((fs := 1 / (interval * seconds)) - round(fs)) < fs / len(offsets):
            return round(fs)  # The offsets are rounded.
    return round(1 / (interval * seconds), 6) if interval and seconds else None


def _channels(sampled: Node, label: str) -> list[Channel]:
    """One channel, or several without names where the samples of several take turns."""
    stored = xml_tree.listed_samples(_NO_SAMPLE.sub("nan", _text(sampled, "data")), "FHIR")
    count = max(1, int(_number(sampled, "dimensions") or 1))
    limits.check_channels(count)
    if len(stored) % count:
        raise damaged("FHIR Observation", f"its samples do not fill its {count} dimensions")
    factor = _number(sampled, "factor") or 1.0
    values = stored * factor + (_number(sampled, "origin", "value") or 0.0)
    stated = (units.millivolts(_text(sampled, "origin", name)) for name in ("code", "unit"))
    scale = next(filter(None, stated), None)
    rows = values.reshape(-1, count).T
    return [Channel(label if count == 1 else "", row, scale) for row in rows if len(row)]
