"""ISHNE Holter files, read only where the window lies."""

import binascii
import struct

import numpy as np

from bspm_misplace.core import STANDARD_LEADS
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import Recording, Source, cut_short, damaged, file_fault, with_gaps
from bspm_misplace.io.steps.channels import lead_notes, marked_as

_FIXED_HEADER = 522
_LABELS = dict(enumerate(["X", "Y", "Z", *STANDARD_LEADS, "ES", "AS", "AI"], start=2))
_QUALITIES = {3: "often noisy", 4: "disconnected at times", 5: "often disconnected"}


def claims(source: Source) -> bool:
    return source.head.startswith(b"ISHNE1.0")


def read(source: Source) -> Recording:
    head = source.head
    if len(head) < _FIXED_HEADER:
        raise cut_short("its header", len(head), _FIXED_HEADER)
    declared, _, offset = struct.unpack_from("<3I", head, 14)
    (n_leads,) = struct.unpack_from("<h", head, 156)
    codes, qualities, nanovolts = np.frombuffer(head, "<i2", 36, 158).reshape(3, 12)[:, :n_leads]
    (fs,) = struct.unpack_from("<H", head, 272)
    if not 1 <= n_leads <= 12 or offset < _FIXED_HEADER:
        cause = f"its lead count of {n_leads} is outside the limits of 1 to 12"
        raise damaged("ISHNE file", cause if offset >= _FIXED_HEADER else "it has no data block")
    frame = 2 * n_leads
    n_samples = (source.size - offset) // frame
    # Some writers count the samples of one lead, and some those of all.
    if declared and declared != n_samples * n_leads:
        if declared > n_samples:
            raise cut_short("it", source.size, offset + declared * frame)
        n_samples = declared
    first, stop = source.window(fs, n_samples)
    limits.check_values(n_leads, stop - first)
    data = source.read(offset + first * frame, (stop - first) * frame)
    labels = [_LABELS.get(code, "") for code in codes]
    marks = [[marked_as(_QUALITIES[q])] if q in _QUALITIES else [] for q in qualities]
    return Recording(
        with_gaps(np.frombuffer(data, "<i2").reshape(-1, n_leads).T),
        float(fs),
        labels,
        [step / 1e6 if step > 0 else None for step in nanovolts.tolist()],
        _checksum_faults(head, offset) + lead_notes(labels, marks),
        windowed=True,
    )


def _checksum_faults(head: bytes, data_at: int) -> list[str]:
    """The CRC covers the header, with the rate and the gains. Writers differ in its byte order."""
    stated = head[8:10]
    if not any(stated) or data_at > len(head):
        return []
    crcs = (binascii.crc_hqx(head[10:end], 0xFFFF) for end in (data_at, _FIXED_HEADER))
    if any(crc.to_bytes(2, "little") in (stated, stated[::-1]) for crc in crcs):
        return []
    return [file_fault("its header fails its checksum, so was damaged or changed.")]
