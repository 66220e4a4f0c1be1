"""Millivolts as 16-bit integers."""

import numpy as np
from numpy.typing import NDArray

from bspm_misplace.core import Array

LARGEST, MISSING = 32767, -32768


def digitise(signals: Array) -> tuple[NDArray[np.int16], float]:
    """The samples, and their counts per mV: 1000, or fewer where the signal would not fit."""
    peak = max(np.fmax.reduce(np.abs(row), initial=0) for row in signals)
    gain = 1000.0
    while peak * gain > LARGEST:
        gain /= 10
    digital = np.empty(signals.shape, "<i2")
    for counts, row in zip(digital, signals, strict=True):  # By rows, since a Holter's are large.
        counts[:] = np.nan_to_num(np.rint(row * gain), nan=MISSING)
    return digital, gain
