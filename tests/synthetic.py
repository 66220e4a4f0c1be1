"""An ECG whose beats and boundaries are known by construction, and ways to spoil an ECG."""

import numpy as np
from scipy.signal import resample_poly

import bspm_misplace as bm
from bspm_misplace.core import INDEPENDENT_LEADS

# Seconds from the middle of the QRS complex.
BOUNDARIES = {"p_on": -0.2, "p_off": -0.1, "qrs_on": -0.045, "qrs_off": 0.045, "t_off": 0.35}
_WAVES = [
    ((-0.2, -0.1), [0.08, 0.15, 0.05, 0.06, 0.06, 0.06, 0.06, 0.05]),
    ((-0.045, 0.0), [-0.1, -0.1, 0.3, 0.5, 0.5, 0.2, -0.1, -0.15]),
    ((-0.03, 0.03), [0.8, 1.2, -0.7, -0.8, 0.3, 1.4, 1.6, 1.2]),
    ((0.0, 0.045), [-0.2, -0.2, -0.4, -0.9, -0.9, -0.5, -0.3, -0.1]),
    ((0.13, 0.35), [0.2, 0.3, -0.05, 0.5, 0.5, 0.45, 0.35, 0.25]),
]


def cycle(seconds, p_wave=True):
    """Eight leads at the given seconds from the middle of the QRS complex."""
    return sum(
        np.outer(heights, np.sin(np.pi * np.clip((seconds - on) / (off - on), 0, 1)) ** 1.5)
        for (on, off), heights in _WAVES[0 if p_wave else 1 :]
    )


def known_ecg(beats, fs=500, p_wave=True, noise=0.01):
    seconds = np.arange(10 * fs) / fs
    signals = sum(cycle(seconds - beat, p_wave) for beat in beats)
    signals += np.random.default_rng(0).normal(0, noise, signals.shape)
    return bm.ECG(signals, fs, INDEPENDENT_LEADS)


def with_leads(ecg, **replacements):
    """The eight independent leads, some of them replaced."""
    signals = ecg.stack()
    for name, samples in replacements.items():
        signals[INDEPENDENT_LEADS.index(name)] = samples
    return bm.ECG(signals, ecg.fs, INDEPENDENT_LEADS)


def resampled(ecg, fs):
    signals = resample_poly(ecg.signals, fs, round(ecg.fs), axis=1, padtype="line")
    return bm.ECG(signals, fs, ecg.leads)
