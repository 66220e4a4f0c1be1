"""Beats whose features are known by construction."""

import numpy as np

from bspm_misplace.beats import Beat
from bspm_misplace.core import INDEPENDENT_LEADS, Waves

WAVES = Waves(p_on=120, p_off=160, qrs_on=200, qrs_off=250, t_off=400)
NO_P = Waves(None, None, 200, 250, 400)


def polyline(points):
    """A lead through the given {sample: mV} points."""
    return np.interp(np.arange(550), list(points), list(points.values()))


def beat_of(waves=WAVES, **leads):
    signals = [leads.get(name, np.zeros(550)) for name in INDEPENDENT_LEADS]
    return Beat(signals, 500, INDEPENDENT_LEADS, waves=waves)
