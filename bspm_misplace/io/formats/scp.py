"""SCP-ECG (EN 1064). ecgdatakit decodes a copy that is mended and holds no patient data."""

import binascii
import struct

from bspm_misplace.io.guards import limits
from bspm_misplace.io.guards.atomic import on_disk
from bspm_misplace.io.source import (
    Recording,
    Source,
    cut_short,
    damaged,
    file_fault,
    foreign_code,
    with_gaps,
)
from bspm_misplace.io.steps.channels import ON_THE_TORSO
from bspm_misplace.io.steps.names import CODED_LEADS
from bspm_misplace.io.steps.strips import Channel, Strip, choose

_ACQUISITION, _HUFFMAN, _LEADS, _BEATS, _MEDIAN, _RHYTHM, _LONG_TERM = 1, 2, 3, 4, 5, 6, 12
_PLACEMENT_TAG, _LAST_TAG = 33, 255
_PLACEMENTS = {
    2: ON_THE_TORSO,
    3: ON_THE_TORSO,
    4: "The file states that all electrodes sit on one pad on the chest.",
    5: "The file states that its 12 leads are computed from Frank's leads.",
    6: "The file states that the electrodes are not in their standard places.",
}
_HEADER, _POINTER, _LEAD = struct.Struct("<HHIBB6s"), struct.Struct("<HII"), struct.Struct("<IIB")
_PREAMBLE = 6
_BEAT_SUBTRACTED = 1  # A flag: the rhythm is stored as its difference from the median beat.


def claims(source: Source) -> bool:
    head = source.head
    # Without the signature: section 0 comes first, and first points to itself, at byte 7.
    first_pointer = head[8:10] + head[22:24] + head[28:32]
    return head[16:22] == b"SCPECG" or first_pointer == b"\0\0\0\0\x07\0\0\0"


def read(source: Source) -> Recording:
    from ecgdatakit.parsing.parsers.scp_ecg import SCPECGParser

    data = source.whole()
    notes: list[str] = []
    sections = _sections(data, notes)
    label = "rhythm" if _RHYTHM in sections else "median"
    if _LEADS not in sections or not sections.keys() & {_MEDIAN, _RHYTHM}:
        raise damaged("SCP-ECG file", "it has no lead list or no waveform")
    listed = _mend(sections, notes)
    interval_us = struct.unpack_from("<H", sections[_RHYTHM], 2)[0]
    with on_disk(_assemble(sections, protocol=data[15])) as copy, foreign_code("SCP-ECG file"):
        leads = SCPECGParser().parse(copy).leads
    channels = []
    for lead, (first, _, code) in zip(leads, listed, strict=True):
        scale = lead.resolution / 1000 if lead.resolution_unit else None
        channels.append(
            Channel(CODED_LEADS.get(code, lead.label), with_gaps(lead.samples), scale, first)
        )
    return choose([Strip(label, 1e6 / interval_us, channels, notes=notes)])


def _sections(data: bytes, notes: list[str]) -> dict[int, bytes]:
    """The bodies of the sections that the waveforms need."""
    if len(data) < (promised := int.from_bytes(data[2:_PREAMBLE], "little")):
        raise cut_short("it", len(data), promised)
    pointers = data[_PREAMBLE + _HEADER.size : _PREAMBLE + _HEADER.unpack_from(data, _PREAMBLE)[2]]
    pointers = pointers[: _POINTER.size * min(len(pointers) // _POINTER.size, 1024)]
    places = {number: (at - 1, size) for number, size, at in _POINTER.iter_unpack(pointers) if size}
    sections = {}
    for number, (at, size) in places.items():
        if _HUFFMAN <= number <= _RHYTHM:
            section = data[at : at + size]
            if len(section) < max(size, _HEADER.size):
                raise damaged("SCP-ECG file", f"its section {number} lies outside it")
            if binascii.crc_hqx(section[2:], 0xFFFF) != _HEADER.unpack_from(section)[0]:
                notes.append(file_fault(f"section {number} fails its checksum, so may be damaged."))
            sections[number] = section[_HEADER.size :]
        elif number == _ACQUISITION:
            notes += _placement_notes(data[at + _HEADER.size : at + min(size, 1 << 16)])
        elif number == _LONG_TERM:
            notes.append("The file's long-term recording is left out: only its strip is read.")
    return sections


def _placement_notes(fields: bytes) -> list[str]:
    """Of the fields on the patient and the cart, only the electrodes' placement is read."""
    at = 0
    while at + 3 < len(fields) and fields[at] != _LAST_TAG:
        size = int.from_bytes(fields[at + 1 : at + 3], "little")
        if fields[at] == _PLACEMENT_TAG and size and fields[at + 3] in _PLACEMENTS:
            return [_PLACEMENTS[fields[at + 3]]]
        at += 3 + size
    return []


def _mend(sections: dict[int, bytes], notes: list[str]) -> list[tuple[int, int, int]]:
    """Make the lead list tell the truth. Returns each lead's first and last sample, and code."""
    count, flags = sections[_LEADS][:2]
    leads = list(_LEAD.iter_unpack(sections[_LEADS][2 : 2 + count * _LEAD.size]))
    if _RHYTHM not in sections:
        beat = sections[_RHYTHM] = sections.pop(_MEDIAN)
        length_ms = int.from_bytes(sections.get(_BEATS, b"")[:2], "little")
        length = round(1000 * length_ms / struct.unpack_from("<H", beat, 2)[0])
        length = length or struct.unpack_from("<H", beat, 6)[0] // 2
        leads, flags = [(1, length, code) for *_, code in leads], flags & ~_BEAT_SUBTRACTED
    is_bimodal = sections[_RHYTHM][5]
    if not flags & _BEAT_SUBTRACTED and not is_bimodal:
        sections.pop(_MEDIAN, None)  # Only subtraction and bimodal compression need it.
    sizes = struct.unpack_from(f"<{count}H", sections[_RHYTHM], 6)
    mended, lost = [], 0
    for (first, last, code), size in zip(leads, sizes, strict=True):
        # Contec counts from 0, and lets a long recording overflow the 16-bit size of a lead.
        first = max(first, 1)
        promised, held = last - first + 1, 8 * size if _HUFFMAN in sections else size // 2
        if promised > held and size < 0xFFFE:
            raise damaged("SCP-ECG file", f"a lead promises {promised:,} samples in {size:,} bytes")
        lost = max(lost, promised - held)
        mended.append((first, first + min(promised, held) - 1, code))
    limits.check_values(count, max((last for _, last, _ in mended), default=0))
    if lost:
        notes.append(f"The file holds {lost:,} fewer samples a lead than it declares.")
    sections[_LEADS] = bytes([count, flags]) + b"".join(_LEAD.pack(*lead) for lead in mended)
    return mended


def _assemble(sections: dict[int, bytes], protocol: int) -> bytes:
    def wrap(number: int, body: bytes) -> bytes:
        return _HEADER.pack(0, number, _HEADER.size + len(body), protocol, protocol, b"") + body

    parts = [wrap(number, body) for number, body in sections.items()]
    index_size = _HEADER.size + _POINTER.size * (len(parts) + 1)
    pointers, at = _POINTER.pack(0, index_size, _PREAMBLE + 1), _PREAMBLE + index_size
    for number, part in zip(sections, parts, strict=True):
        pointers += _POINTER.pack(number, len(part), at + 1)
        at += len(part)
    return struct.pack("<HI", 0, at) + wrap(0, pointers) + b"".join(parts)
