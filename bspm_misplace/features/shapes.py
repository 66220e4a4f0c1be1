"""Shapes in one lead that change as it moves: the P wave's two parts, rSr' and the T wave."""

import numpy as np

from bspm_misplace.beats.beat import Beat
from bspm_misplace.core import Array
from bspm_misplace.features.arithmetic import extreme, level_p, ratio, rms, s_wave_at
from bspm_misplace.features.registry import feature_set

SMALLEST_WAVE_MV = 0.02
LABELS = {
    "p_positive": "P, positive part",
    "p_negative": "P, negative part",
    "p_early": "P, first half",
    "p_late": "P, second half",
    "p_polarity": "P polarity",
    "p_mean": "P mean level",
    "qrs_rms": "QRS size (RMS)",
    "r_relative": "R / QRS size",
    "r_prime_relative": "r' / QRS size",
    "rsr_prime": "rSr' pattern",
    "qrs_early_relative": "early QRS / QRS size",
    "qrs_late_relative": "late QRS / QRS size",
    "qrs_polarity": "QRS polarity",
    "st_relative": "ST level / QRS size",
    "t_amplitude": "T amplitude",
    "t_relative": "T / QRS size",
    "t_polarity": "T polarity",
}


@feature_set("shapes", settings={"version": 1}, labels=LABELS)
def shape_features(beat: Beat, lead: str) -> dict[str, float]:
    """Amplitudes are in mV, or relative to the QRS complex's RMS where the name says so."""
    signal, waves = beat.lead(lead), beat.waves
    qrs = signal[waves.qrs]
    size = rms(qrs)
    st_t = signal[waves.st_t]
    t = st_t[len(st_t) // 3 :]
    return {
        **_p_shape(signal[waves.p]),
        **_qrs_shape(qrs, size, lead),
        "st_relative": ratio(st_t[: len(st_t) // 3 + 1].mean(), size),
        "t_amplitude": extreme(t),
        "t_relative": ratio(extreme(t), size),
        "t_polarity": _polarity(t),
    }


def _polarity(wave: Array) -> float:
    """From -1 for a wholly negative wave to 1 for a wholly positive one."""
    return ratio(wave.mean(), np.abs(wave).mean(), floor=0.002)


def _p_shape(raw: Array) -> dict[str, float]:
    """All are 0 without a P wave."""
    p = level_p(raw)
    half = len(p) // 2
    return {
        "p_positive": p.max(),
        "p_negative": p.min(),
        "p_early": p[:half].mean(),
        "p_late": p[half:].mean(),
        "p_polarity": _polarity(p),
        "p_mean": raw.mean() if raw.size else 0.0,
    }


def _qrs_shape(qrs: Array, size: float, lead: str) -> dict[str, float]:
    nadir = s_wave_at(qrs, lead)
    r, r_prime = max(qrs[: nadir + 1].max(), 0.0), max(qrs[nadir:].max(), 0.0)
    quarter = len(qrs) // 4 + 1
    return {
        "qrs_rms": size,
        "r_relative": ratio(r, size),
        "r_prime_relative": ratio(r_prime, size),
        # An r' that is a peak, not the climb to a raised ST segment.
        "rsr_prime": float(min(r, -qrs[nadir], r_prime, r_prime - qrs[-1]) > SMALLEST_WAVE_MV),
        "qrs_early_relative": ratio(qrs[:quarter].mean(), size),
        "qrs_late_relative": ratio(qrs[-quarter:].mean(), size),
        "qrs_polarity": _polarity(qrs),
    }
