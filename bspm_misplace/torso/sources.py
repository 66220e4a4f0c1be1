"""The heart's part of a beat, without the noise of its electrodes.

A simulated move mixes the leads. Were their noise mixed too, it would tell a moved lead from a
right one, as it cannot on a patient. So only the sources are mixed, and each electrode keeps
everything else that it recorded. The sources are zero outside the beat's own waves, no faster than
each wave is, and without the patterns across the leads that are too weak to tell from noise.
"""

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.special import comb

from bspm_misplace.beats import Beat
from bspm_misplace.core import Array

# The leads relate differently early and late in a wave, so each wave is cut into phases that fade
# into one another. These are their centres: P is 0 to 1, the QRS complex 1 to 2, and ST-T 2 to 3.
PHASES = np.array([0.3, 0.7, 1.1, 1.28, 1.46, 1.66, 1.9, 2.15, 2.5, 2.8])
WAVE_OF_PHASE = PHASES.astype(int)

P_HZ, QRS_HZ, ST_T_HZ = 16.0, 55.0, 11.0  # Up to here, the heart outweighs the noise.
USABLE_BAND = 0.4  # Of the recording's rate.
ORDER = 4  # The smoother falls off as a Butterworth filter of this order, run both ways.
RAMP_SECONDS = 0.02  # From the QRS complex's bandwidth to that of the waves beside it.
NOISE_MARGIN = 2.0  # A pattern of this many times the noise's size is moved by half.
LEAST_NOISE_MV = 0.002


def heart_sources(beat: Beat) -> Array:
    """Sources × samples in mV, which `draw_changes` mixes: I, II and V1-V6 for each phase.

    A lead that is absent gives zeros.

    >>> from bspm_misplace.torso import heart_sources
    >>> heart_sources(bm.median_beat(bm.example_ecg())).shape
    (80, 552)
    """
    within = own_waves(beat)
    leads, shares = np.nan_to_num(beat.stack()[:, within]), phase_shares(beat)[:, within]
    smoother = (_smoother(beat), True)

    def smoothed(rows: Array) -> Array:
        return np.asarray(cho_solve_banded(smoother, rows.T, check_finite=False).T)

    smooth = smoothed(leads)
    noise_mv = _noise_mv(leads - smooth, shares[-2])
    of_waves = (shares[wave == WAVE_OF_PHASE].sum(axis=0) for wave in range(3))
    strong = np.array([_strong_patterns(smooth, share, noise_mv) @ leads for share in of_waves])
    phases = (strong[WAVE_OF_PHASE] * shares[:, None]).reshape(-1, leads.shape[1])
    sources = np.zeros((len(phases), beat.n_samples))
    sources[:, within] = smoothed(phases)
    return sources


def phase_shares(beat: Beat) -> Array:
    """Phases × samples: how far each sample belongs to each phase. They add up to 1."""
    waves, first = beat.waves, own_waves(beat).start
    p_off = waves.p.stop if waves.has_p else first
    starts = np.array([first, waves.qrs_on, waves.qrs_off])
    lengths = np.array([p_off, waves.qrs_off, waves.t_off]) - starts
    centres = starts[WAVE_OF_PHASE] + PHASES % 1 * lengths[WAVE_OF_PHASE]
    phase = np.interp(np.arange(beat.n_samples), centres, np.arange(len(PHASES)))
    return np.asarray((1 - np.abs(phase - np.arange(len(PHASES))[:, None])).clip(0))


def own_waves(beat: Beat) -> slice:
    """From the onset of P, or just before that of the QRS complex, to the end of T."""
    waves = beat.waves
    first = waves.p.start if waves.has_p else waves.qrs_on - round(RAMP_SECONDS * beat.fs)
    return slice(max(first, 0), min(waves.t_off + 1, beat.n_samples))


def _smoother(beat: Beat) -> Array:
    """The Cholesky bands of a Whittaker smoother, whose bandwidth follows the waves.

    The samples outside `own_waves` count as zeros, so what it gives fades out without a corner.
    """
    waves, within, ramp = beat.waves, own_waves(beat), RAMP_SECONDS * beat.fs
    centres = np.arange(within.start, within.stop + ORDER) - ORDER / 2
    qrs_hz = min(QRS_HZ, USABLE_BAND * min(beat.source_fs, beat.fs))
    corners = [waves.qrs_on - ramp, waves.qrs_on, waves.qrs_off - ramp / 2, waves.qrs_off + ramp]
    hz = np.exp(np.interp(centres, corners, np.log([P_HZ, qrs_hz, qrs_hz, ST_T_HZ])))
    stiffness = (2 * np.sin(np.pi * hz / beat.fs)) ** (-2 * ORDER)

    lags = np.arange(ORDER + 1)
    difference = comb(ORDER, lags) * (-1) ** lags
    products = (difference * np.roll(difference, lag) * (lags >= lag) for lag in lags)
    bands = np.array([np.correlate(stiffness, product) for product in products])
    bands[0] += 1
    return np.asarray(cholesky_banded(bands, lower=True, check_finite=False))


def _noise_mv(rejected: Array, mid_st_t: Array) -> Array:
    """Each lead's noise, from what the smoother rejects in the middle of ST-T."""
    return np.asarray(np.sqrt(rejected**2 @ mid_st_t / max(mid_st_t.sum(), 1) + LEAST_NOISE_MV**2))


def _strong_patterns(smooth: Array, share: Array, noise_mv: Array) -> Array:
    """8 × 8: a Wiener filter across the leads, for the wave that ``share`` marks."""
    power = (smooth * share) @ smooth.T / max(share.sum(), 1)
    return np.asarray(np.linalg.solve(power + np.diag((NOISE_MARGIN * noise_mv) ** 2), power).T)
