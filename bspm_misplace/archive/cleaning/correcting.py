"""Undoing a row's swaps in a recording of any length, with one piece in memory at a time."""

from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from bspm_misplace.archive.sources import Sources, is_whole
from bspm_misplace.archive.table import Row
from bspm_misplace.beats import assess
from bspm_misplace.beats.quality.limb_identities import repaired
from bspm_misplace.core import ECG, ReadError, undo_fault
from bspm_misplace.report import corrected_ecg
from bspm_misplace.report.examined import WINDOW_SECONDS

PIECE_SAMPLES = 300_000  # Ten minutes at 500 Hz, and 29 MB for 12 leads.
# A reader may take the last second of what it reads for a calibration pulse, so more is read.
_OVERLAP_SECONDS = 3.0


def corrected_pieces(sources: Sources, row: Row, faults: Sequence[str]) -> Iterator[ECG]:
    """Consecutive pieces, with the source's own leads in its order.

    Raises InputError for a swap that cannot be undone, and ReadError.
    """
    start, _ = sources.ecg_and_digest(row)
    corrected = corrected_ecg(start, faults)
    if is_whole(start):
        in_order = sorted(corrected.leads, key=(*start.leads, *corrected.leads).index)
        yield corrected.with_signals(corrected.stack(in_order), in_order)
        return
    miswritten = assess(start.window(0, WINDOW_SECONDS), start).file_faults
    for piece in _pieces(sources, row, start):
        yield reduce(undo_fault, faults, repaired(piece, miswritten))


def _pieces(sources: Sources, row: Row, start: ECG) -> Iterator[ECG]:
    """Each piece must begin as the last one went on, since a guessed unit could differ."""
    settings, source, fs = sources.settings(row), sources.path(row.source), start.fs
    second, first, went_on = round(fs), 0, start.signals
    while True:
        piece = settings.read(source, PIECE_SAMPLES / fs + _OVERLAP_SECONDS, first / fs)
        expected, found = (
            np.nan_to_num(signals[:, :second]) for signals in (went_on, piece.signals)
        )
        if piece.leads != start.leads or not np.allclose(expected, found):
            raise ReadError(
                f"{row.source}: its unit or order of leads is inferred otherwise from "
                f"{first / fs:.0f} s on: give --units, or name its leads"
            )
        if piece.n_samples < PIECE_SAMPLES + (_OVERLAP_SECONDS - 1.5) * fs:
            yield piece
            return
        yield piece.with_signals(piece.signals[:, :PIECE_SAMPLES])
        first, went_on = first + PIECE_SAMPLES, piece.signals[:, PIECE_SAMPLES:].copy()
