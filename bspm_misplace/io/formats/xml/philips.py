"""Philips Sierra XML, versions 1.03 and 1.04."""

import struct
from xml.etree.ElementTree import Element

import numpy as np

from bspm_misplace.core import LIMB_LEADS, STANDARD_LEADS, Array, ReadError
from bspm_misplace.io.guards import limits, xml_tree
from bspm_misplace.io.guards.xml_tree import number
from bspm_misplace.io.source import Recording, Source, damaged
from bspm_misplace.io.steps.channels import ON_THE_TORSO
from bspm_misplace.io.steps.strips import Channel, Strip, choose

_CHUNK = struct.Struct("<i2xh")
_CODE_BITS, _END_CODE = 10, 1023
_PLACEMENTS = {
    "MOD": ON_THE_TORSO,
    "EASI": "The file states the EASI placement: its 12 leads are computed from five electrodes.",
}


def claims(source: Source) -> bool:
    return xml_tree.root_name(source.head) == "restingecgdata"


def read(source: Source) -> Recording:
    root = xml_tree.parse(source)
    settings = {e.tag: e.text or "" for e in root.iterfind(".//signalcharacteristics/*")}
    strips = [
        _rhythm(element, settings | element.attrib)
        for element in root.iter("parsedwaveforms")
        if (element.text or "").strip()
    ]
    strips += [_beats(element, settings | element.attrib) for element in root.iter("repbeats")]
    recording = choose(strips, source.series)
    placement = settings.get("electrodeplacement", "").strip().upper()
    recording.notes += [note for code, note in _PLACEMENTS.items() if placement.startswith(code)]
    return recording


def _setting(settings: dict[str, str], *names: str) -> float | None:
    return next((number(settings[name]) for name in names if name in settings), None)


def _scale(settings: dict[str, str]) -> float | None:
    microvolts = _setting(settings, "resolution", "signalresolution")
    return microvolts and microvolts / 1000


def _compression(settings: dict[str, str]) -> str:
    method = (settings.get("compression") or settings.get("compressmethod") or "").upper()
    off = settings.get("compressflag", "").lower() == "false" or method in ("UNCOMPRESSED", "NONE")
    return "" if off else method


def _uncompressed(text: str | None, settings: dict[str, str]) -> Array:
    if settings.get("dataencoding", "").lower() == "plain":
        return xml_tree.listed_samples(text)
    kind = "<u2" if settings.get("signalsigned", "").lower() == "false" else "<i2"
    data = xml_tree.packed_bytes(text)
    return np.frombuffer(data, kind, len(data) // 2).astype(np.float64)


def _labels(settings: dict[str, str]) -> list[str]:
    count = int(_setting(settings, "numberofleads", "numberchannelsallocated") or 12)
    limits.check_channels(count)
    if labels := settings.get("leadlabels", "").split():
        return labels[: count if "numberofleads" in settings else None]
    standard = {settings.get("acquisitiontype"), settings.get("leadset")} & {"STD-12", "10-WIRE"}
    named = list(STANDARD_LEADS[:count]) if standard else []
    return named + [""] * (count - len(named))


def _rhythm(element: Element, settings: dict[str, str]) -> Strip:
    fs = _setting(settings, "samplespersecond", "samplingrate")
    n_samples = round((_setting(settings, "durationperchannel") or 0) * (fs or 0) / 1000)
    labels = _labels(settings)
    if n_samples < 1 or not labels:
        raise damaged("Philips XML", "it states no rate, duration or leads")
    limits.check_bytes(8 * len(labels) * n_samples, limits.UNPACKED_BYTES, "unpacked size")
    if _compression(settings) == "XLI":
        rows = _unpack_xli(xml_tree.packed_bytes(element.text), len(labels), n_samples)
        if tuple(labels[:6]) == LIMB_LEADS or not any(labels):
            _restore_limb_leads(rows)
    elif _compression(settings):
        raise ReadError("its Philips compression is not XLI: export it as XLI or uncompressed")
    else:
        values = _uncompressed(element.text, settings)
        if len(values) < len(labels) * n_samples:
            cause = f"it has {len(values):,} of the {len(labels) * n_samples:,} samples it promises"
            raise damaged("Philips XML", cause)
        rows = list(values[: len(labels) * n_samples].reshape(len(labels), -1))
    zero, scale = _setting(settings, "signaloffset") or 0, _scale(settings)
    channels = [Channel(label, row - zero, scale) for label, row in zip(labels, rows, strict=True)]
    return Strip("rhythm", fs, channels)


def _beats(element: Element, settings: dict[str, str]) -> Strip:
    channels = [
        Channel(
            beat.get("leadname", ""),
            _uncompressed(beat.findtext("waveform") or beat.text, settings),
            _scale(settings),
        )
        for beat in element.iter("repbeat")
        if not _compression(element.attrib)
    ]
    return Strip("median", _setting(settings, "samplespersec", "samplingrate"), channels)


def _restore_limb_leads(rows: list[Array]) -> None:
    """XLI keeps only what III, aVR, aVL and aVF differ by from their definitions."""
    if len(rows) >= len(LIMB_LEADS):
        one, two = rows[:2]
        rows[2] = three = two - one - rows[2]
        rows[3] = -rows[3] - (one + two) // 2
        rows[4] = (one - three) // 2 - rows[4]
        rows[5] = (two + three) // 2 - rows[5]


def _unpack_xli(data: bytes, n_leads: int, n_samples: int) -> list[Array]:
    """Each lead is LZW-packed second differences, all high bytes before all low bytes."""
    rows, at = [], 0
    for _ in range(n_leads):
        size, first_difference = _CHUNK.unpack_from(data.ljust(at + _CHUNK.size, b"\0"), at)
        at += _CHUNK.size + size
        if size < 1 or at > len(data):
            raise damaged("Philips XML", "its packed waveform is cut short")
        unpacked = _expand_lzw(data[at - size : at], most=4 * n_samples + 16)
        high, low = np.frombuffer(unpacked + bytes(len(unpacked) % 2), np.uint8).reshape(2, -1)
        codes = (high.astype(np.uint16) << 8 | low).view(np.int16).astype(np.float64)
        if len(codes) < max(n_samples, 3):
            raise damaged("Philips XML", "a packed lead has fewer samples than it promises")
        bends = np.concatenate([[codes[1] - codes[0], -first_difference], 64 - codes[2:-1]])
        rows.append(np.cumsum(np.concatenate([codes[:1], np.cumsum(bends)]))[:n_samples])
    return rows


def _expand_lzw(data: bytes, most: int) -> bytes:
    """LZW with 10-bit codes. Unlike ecgdatakit's, it stops once the output outgrows its header."""
    bits = np.unpackbits(np.frombuffer(data[: 2 * most], np.uint8))
    words = bits[: len(bits) - len(bits) % _CODE_BITS].reshape(-1, _CODE_BITS)
    table = [bytes([value]) for value in range(256)]
    output, previous = bytearray(), b""
    place_values = 1 << np.arange(_CODE_BITS, dtype=np.uint16)[::-1]
    for code in (words @ place_values).tolist():
        if code == _END_CODE:
            break
        if code >= len(table) + bool(previous) or len(output) > most:
            raise damaged(
                "Philips XML", "a packed lead is invalid, or past its unpacked size limit"
            )
        entry = table[code] if code < len(table) else previous + previous[:1]
        if previous and len(table) < _END_CODE:
            table.append(previous + entry[:1])
        output += entry
        previous = entry
    return bytes(output)
