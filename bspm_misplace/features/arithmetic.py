"""Guarded arithmetic that the built-in feature sets share. Amplitudes are in mV."""

import math

import numpy as np

from bspm_misplace.core import Array

# About the noise of an averaged beat: a smaller denominator is not a measurement.
FLOOR_MV = 0.01


def ratio(numerator: float, denominator: float, floor: float = FLOOR_MV) -> float:
    """A quotient whose denominator keeps its sign but is at least ``floor`` in size."""
    return float(
        numerator / (max(denominator, floor) if denominator >= 0 else min(denominator, -floor))
    )


def extreme(wave: Array) -> float:
    """The sample farthest from the baseline, with its sign; 0 for no samples."""
    return float(wave[np.abs(wave).argmax()]) if wave.size else 0.0


def rms(wave: Array) -> float:
    """The root mean square; 0 for no samples."""
    return math.sqrt(np.vdot(wave, wave) / wave.size) if wave.size else 0.0


def cosine(first: Array, second: Array) -> float:
    """Correlation about the baseline rather than the mean; 0 where either wave is empty or flat."""
    scale = math.sqrt((first @ first) * (second @ second))
    return float(first @ second / scale) if scale > 0 else 0.0


def s_wave_at(qrs: Array, lead: str) -> int:
    """The sample of S: the lowest point, but for a q wave before a tall R in V3 to V6.

    In V1 and V2 a tall wave after the lowest point is an R', as in right bundle branch block.
    """
    peak = int(qrs.argmax())
    if lead not in ("V1", "V2") and qrs[peak] > -qrs.min():
        return peak + int(qrs[peak:].argmin())
    return int(qrs.argmin())


def level_p(p: Array) -> Array:
    """P waves above the line between their ends, which is free of baseline error; flat for none."""
    if p.shape[-1] < 3:
        return np.zeros((*p.shape[:-1], 3))
    return p - p[..., :1] - (p[..., -1:] - p[..., :1]) * np.linspace(0, 1, p.shape[-1])
