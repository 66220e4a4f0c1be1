"""The signs by which a reader suspects that V1 and V2 sit too high."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from bspm_misplace.beats import Beat
from bspm_misplace.core import Array

VISIBLE_MV = 0.03  # About the width of the trace on ECG paper.
FLAT_MV = 0.01
R_PRIME_MV = 0.05


def bedside_signs(beat: Beat) -> list[str]:
    """The signs of high V1 and V2 in a beat, in words and with their measured values.

    They are a wholly negative P wave in V1, a negative part of the P wave in V2, and rSr' after a
    negative P wave in either. Each needs a P wave, so a beat without one shows none.
    """
    signs = []
    for lead in ("V1", "V2"):
        if not (beat.waves.has_p and beat.has_lead(lead)):
            continue
        p_wave = _p_wave(beat, lead)
        peak, trough = p_wave.max(), p_wave.min()
        if not trough <= -VISIBLE_MV:
            continue
        if peak < FLAT_MV:
            signs.append(f"the P wave in {lead} is wholly negative ({trough:.2f} mV)")
        elif lead == "V2":
            signs.append(f"the P wave in V2 has a negative part ({trough:.2f} mV)")
        qrs = beat.lead(lead)[beat.waves.qrs]
        if -trough > peak and (r_prime := _r_prime(qrs - qrs[0])) >= R_PRIME_MV:
            signs.append(f"{lead} shows rSr' (r' {r_prime:.2f} mV) after a negative P wave")
    return signs


def _p_wave(beat: Beat, lead: str) -> Array:
    """The smoothed P wave against the line between its ends, as atrial repolarisation sinks PR."""
    wave = uniform_filter1d(beat.lead(lead), max(1, round(0.014 * beat.fs)))[beat.waves.p]
    return wave - np.linspace(wave[0], wave[-1], len(wave))


def _r_prime(qrs: Array) -> float:
    """The height of a second R wave after an r and an S wave, or 0."""
    first_r = np.maximum.accumulate(qrs) >= VISIBLE_MV
    s_wave = np.flatnonzero(first_r & (qrs <= -VISIBLE_MV))
    if not len(s_wave):
        return 0.0
    rest = qrs[s_wave[0] :]
    # A climb into a raised ST segment is no r': the wave must come down again.
    return float(rest.max()) if rest.max() - rest[-1] >= VISIBLE_MV else 0.0
