"""Cutting a whole ECG as a printout does. Put a simulated swap in before cutting."""

import numpy as np

from bspm_misplace.core import ECG, STANDARD_LEADS

# The number of columns, and the leads that also run as rhythm strips.
_COLUMNS_AND_STRIPS = {"3x4+strip": (4, ("II",)), "3x4": (4, ()), "6x2": (2, ())}
LAYOUTS = tuple(_COLUMNS_AND_STRIPS)


def cut(ecg: ECG, layout: str) -> ECG:
    """The 12 leads of the first 10 s, each over its own column's time, with NaN elsewhere."""
    columns, strips = _COLUMNS_AND_STRIPS[layout]
    signals = ecg.window(0, 10).stack(STANDARD_LEADS)
    edges = np.linspace(0, signals.shape[1], columns + 1).round().astype(int)
    for row, name in enumerate(STANDARD_LEADS):
        if name not in strips:
            column = row * columns // len(STANDARD_LEADS)
            signals[row, : edges[column]] = signals[row, edges[column + 1] :] = np.nan
    return ECG(signals, ecg.fs, STANDARD_LEADS, ecg.notes)


def without_padding(ecg: ECG) -> ECG:
    """SaMi-Trop's shorter recordings are padded, and no printout gives padding a column."""
    present = np.flatnonzero(~np.isnan(ecg.signals).all(axis=0))
    return ecg.with_signals(ecg.signals[:, present[0] : present[-1] + 1])
