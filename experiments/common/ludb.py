"""The cardiologists' marks of LUDB (Kalyakulina et al. 2020), joined over leads."""

from pathlib import Path

import numpy as np
import wfdb

from bspm_misplace.core import STANDARD_LEADS, Array

BOUNDARIES = ("P onset", "P end", "QRS onset", "QRS end", "T end")
MATCH_SECONDS = 0.15


def marked_beats(header: Path) -> tuple[Array, Array]:
    """Each marked beat's time, and its five boundaries (NaN where unmarked), in seconds.

    A boundary is the earliest onset or the latest end over the leads.
    """
    waves: dict[str, list[tuple[float, ...]]] = {"p": [], "N": [], "t": []}
    for lead in STANDARD_LEADS:
        marks = wfdb.rdann(str(header.with_suffix("")), lead.lower())
        symbols, times = ["", *marks.symbol, ""], [0, *marks.sample / 500, 0]
        for at, symbol in enumerate(symbols):
            if symbol in waves:
                onset = times[at - 1] if symbols[at - 1] == "(" else np.nan
                end = times[at + 1] if symbols[at + 1] == ")" else np.nan
                waves[symbol].append((onset, times[at], end))
    p, qrs, t = (np.reshape(waves[symbol], (-1, 3)) for symbol in "pNt")
    peaks = np.sort(qrs[:, 1])
    groups = np.split(peaks, np.flatnonzero(np.diff(peaks) > MATCH_SECONDS) + 1)
    beats = np.array([np.median(group) for group in groups])
    rows = []
    for before, beat, after in zip([0, *beats], beats, [*beats[1:], np.inf], strict=False):
        own_p = p[(p[:, 1] > max(before, beat - 0.45)) & (p[:, 1] < beat)]
        own_qrs = qrs[np.abs(qrs[:, 1] - beat) < MATCH_SECONDS]
        own_t = t[(t[:, 1] > beat) & (t[:, 1] < min(after, beat + 0.65))]
        onsets = [np.fmin.reduce(wave[:, 0], initial=np.nan) for wave in (own_p, own_qrs)]
        ends = [np.fmax.reduce(wave[:, 2], initial=np.nan) for wave in (own_p, own_qrs, own_t)]
        rows.append([onsets[0], ends[0], onsets[1], ends[1], ends[2]])
    return beats, np.array(rows)


def reference_boundaries(header: Path, anchors: Array) -> Array:
    """Seconds from the anchor to each boundary: the median over the beats at ``anchors``."""
    beats, boundaries = marked_beats(header)
    nearest = anchors[np.abs(beats[:, None] - anchors).argmin(axis=1)]
    offsets = (boundaries - nearest[:, None])[np.abs(beats - nearest) < MATCH_SECONDS]
    # A wave marked in few of the beats, as in complete heart block, is no part of the median beat.
    marked = [column[~np.isnan(column)] for column in offsets.T]
    return np.array([np.median(m) if len(m) > len(offsets) / 3 else np.nan for m in marked])
