"""Millivolts as 16-bit integers."""

import numpy as np
from numpy.typing import NDArray

from bspm_misplace.core import Array

LARGEST, MISSING = 32767, -32768


def digitise(signals: Array) -> tuple[NDArray[np.int16], float]:
    """The samples, and their counts per mV: 1000, or fewer where the signal would not fit."""
    peak = float(np.abs(np.nan_to_num(signals)).max())
    gain = 1000.0
    while peak * gain > LARGEST:
        gain /= 10
    return np.nan_to_num(np.rint(signals * gain), nan=MISSING).astype("<i2"), gain
