"""The heart's part of a beat, without the noise of its electrodes.

A simulated move mixes the leads. Were their noise mixed too, it would tell a moved lead from a
right one, as it cannot on a patient. So only the sources are mixed, and each electrode keeps
everything else that it recorded. The sources are zero outside the beat's own waves, no faster than
each wave is, and without the patterns across the leads that are too weak to tell from noise.
"""

import numpy as np
from scipy.linalg import solveh_banded
from scipy.special import comb, ndtr

from bspm_misplace.beats import Beat
from bspm_misplace.core import Array

N_WAVES = 3  # P, QRS and ST-T.
P_HZ, QRS_HZ, ST_T_HZ = 16.0, 55.0, 9.0  # Up to here, the heart outweighs the noise.
USABLE_BAND = 0.4  # Of the recording's rate.
ORDER = 4  # The smoother falls off as a Butterworth filter of this order, run both ways.
RAMP_SECONDS = 0.02  # From the QRS complex's bandwidth to that of the waves beside it.
HANDOVER_SECONDS = 0.008  # The SD of the ramp between two waves' mixes.
NOISE_MARGIN = 2.0  # A pattern of this many times the noise's size is moved by half.
LEAST_NOISE_MV = 0.002
SLOPE_SECONDS = (0.02, 0.008, 0.04)  # Over which each wave changes by about its own size.


def heart_sources(beat: Beat) -> Array:
    """Sources × samples in mV, which `draw_changes` mixes. A lead that is absent gives zeros.

    For each wave there are the eight leads, and then their slopes.
    """
    leads = np.nan_to_num(beat.stack())
    smooth = _smoothed(leads, beat)
    noise_mv = _noise_mv(leads - smooth, beat)
    slopes = np.gradient(smooth, axis=1) * beat.fs
    sources = []
    for share, seconds in zip(wave_shares(beat), SLOPE_SECONDS, strict=True):
        keep = _strong_patterns(smooth, share * smooth.any(axis=0), noise_mv)
        sources += [keep @ smooth * share, keep @ slopes * (seconds * share)]
    return np.vstack(sources)


def wave_shares(beat: Beat) -> Array:
    """3 × samples: how far each sample belongs to P, QRS and ST-T. They add up to 1."""
    waves, samples = beat.waves, np.arange(beat.n_samples)
    spread = HANDOVER_SECONDS * beat.fs
    after_p = ndtr((samples - waves.qrs_on) / spread + 2) if waves.has_p else samples * 0 + 1.0
    after_qrs = ndtr((samples - waves.qrs_off) / spread)
    return np.array([1 - after_p, after_p * (1 - after_qrs), after_p * after_qrs])


def own_waves(beat: Beat) -> slice:
    """From the onset of P, or just before that of the QRS complex, to the end of T."""
    waves = beat.waves
    first = waves.p.start if waves.has_p else waves.qrs_on - round(RAMP_SECONDS * beat.fs)
    return slice(max(first, 0), min(waves.t_off + 1, beat.n_samples))


def _smoothed(leads: Array, beat: Beat) -> Array:
    """A Whittaker smoother, whose bandwidth follows the waves. It is zero outside them."""
    waves, within, ramp = beat.waves, own_waves(beat), RAMP_SECONDS * beat.fs
    n_samples = within.stop - within.start
    centres = within.start - ORDER / 2 + np.arange(n_samples + ORDER)
    qrs_hz = min(QRS_HZ, USABLE_BAND * min(beat.source_fs, beat.fs))
    corners = [waves.qrs_on - ramp, waves.qrs_on, waves.qrs_off - ramp / 2, waves.qrs_off + ramp]
    hz = np.exp(np.interp(centres, corners, np.log([P_HZ, qrs_hz, qrs_hz, ST_T_HZ])))
    stiffness = (2 * np.sin(np.pi * hz / beat.fs)) ** (-2 * ORDER)

    difference = comb(ORDER, np.arange(ORDER + 1)) * (-1) ** np.arange(ORDER + 1)
    bands = np.array(
        [
            np.correlate(stiffness, difference * np.pad(difference, (lag, 0))[: ORDER + 1])
            for lag in range(ORDER + 1)
        ]
    )
    bands[0] += 1
    smooth = np.zeros_like(leads)
    smooth[:, within] = solveh_banded(bands, leads[:, within].T, lower=True, check_finite=False).T
    return smooth


def _noise_mv(rejected: Array, beat: Beat) -> Array:
    """Each lead's noise, from what the smoother leaves in the middle of ST-T."""
    waves = beat.waves
    quarter = (waves.t_off - waves.qrs_off) // 4
    middle = rejected[:, waves.qrs_off + quarter : waves.t_off - quarter + 1]
    return np.hypot(np.sqrt((middle**2).sum(axis=1) / max(middle.shape[1], 1)), LEAST_NOISE_MV)


def _strong_patterns(smooth: Array, weights: Array, noise_mv: Array) -> Array:
    """8 × 8: a Wiener filter across the leads, for one wave."""
    power = (smooth * weights) @ smooth.T / max(weights.sum(), 1)
    return np.asarray(np.linalg.solve(power + np.diag((NOISE_MARGIN * noise_mv) ** 2), power).T)
