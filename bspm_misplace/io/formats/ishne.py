"""ISHNE Holter files, read only where the window lies."""

import struct

import numpy as np

from bspm_misplace.core import STANDARD_LEADS
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import Recording, Source, cut_short, damaged, with_gaps

_FIXED_HEADER = 522
_LABELS = dict(enumerate(["X", "Y", "Z", *STANDARD_LEADS, "ES", "AS", "AI"], start=2))


def claims(source: Source) -> bool:
    return source.head.startswith(b"ISHNE1.0")


def read(source: Source) -> Recording:
    head = source.head
    if len(head) < _FIXED_HEADER:
        raise cut_short("its header", len(head), _FIXED_HEADER)
    declared, _, offset = struct.unpack_from("<3I", head, 14)
    n_leads, *fields = struct.unpack_from("<37h", head, 156)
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
    return Recording(
        with_gaps(np.frombuffer(data, "<i2").reshape(-1, n_leads).T),
        float(fs),
        [_LABELS.get(code, "") for code in fields[:n_leads]],
        [nanovolts / 1e6 if nanovolts > 0 else None for nanovolts in fields[24 : 24 + n_leads]],
        windowed=True,
    )
