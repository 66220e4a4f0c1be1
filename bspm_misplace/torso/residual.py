"""Residual noise: the part of a moved lead that the eight standard leads cannot tell.

An expanded lead is an exact mix of the eight, and a recorded one is not. With node covariance C
and lead matrix H, what the eight leave unexplained has the covariance C - C Hᵀ (H C Hᵀ)⁻¹ H C.
The noise is drawn from that. It is smooth in time and follows the strength of the heart's sources,
so it changes the shape of the waves and adds no measurement noise between them.
"""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d

from bspm_misplace.beats import Beat
from bspm_misplace.core import Array
from bspm_misplace.core.nodes import N_NODES
from bspm_misplace.torso.model import WILSON, predictor

# Time is counted in steps: so many in the P wave, the QRS complex and ST-T, however long they last.
_P_STEPS, _QRS_STEPS, _ST_T_STEPS = 8, 16, 8
_SMOOTHNESS_STEPS = np.array([1.0, 1.5, 2.5, 4.0])
_USUAL_P_TO_QRS_SECONDS = 0.16
_SMOOTHING_SECONDS = 0.006


def residual_maps(
    beat: Beat, leads: Array, known: Array, covariances: Sequence[Array], rng: np.random.Generator
) -> list[Array]:
    """For each covariance, nodes × samples of residual noise in mV, against Wilson's terminal.

    ``leads`` are the beat's leads ``known @ nodes``. The noise leaves those as they are.
    """
    n_steps = _P_STEPS + _QRS_STEPS + _ST_T_STEPS
    kernels = _kernels(_steps_of_samples(beat), n_steps, rng.choice(_SMOOTHNESS_STEPS))
    white = rng.standard_normal((N_NODES, len(kernels)))
    maps = []
    for covariance in covariances:
        whole = np.linalg.cholesky(covariance) @ white
        unexplained = whole - predictor(covariance, known) @ (known @ whole)
        unexplained -= WILSON @ unexplained
        # Smoothed first, so that the leads' own measurement noise is not taken for a source.
        smoothing = _SMOOTHING_SECONDS * beat.fs
        sources = _whitener(known @ covariance @ known.T) @ gaussian_filter1d(leads, smoothing / 2)
        strength = gaussian_filter1d(np.sqrt((sources**2).mean(axis=0)), smoothing)
        maps.append(unexplained @ kernels * strength)
    return maps


def _whitener(covariance: Array) -> Array:
    return np.asarray(np.linalg.inv(np.linalg.cholesky(covariance)), float)


def _kernels(times: Array, n_steps: int, widths: Array | float) -> Array:
    """Gaussian bumps × times, scaled so that their sum with white weights has unit variance."""
    distances = np.arange(-6, n_steps + 6, 1.5)[:, None] - times
    kernels = np.exp(-0.5 * (distances / widths) ** 2)
    return np.asarray(kernels / np.linalg.norm(kernels, axis=-2, keepdims=True))


def _steps_of_samples(beat: Beat) -> Array:
    waves = beat.waves
    start = waves.qrs_on - _USUAL_P_TO_QRS_SECONDS * beat.fs if waves.p_on is None else waves.p_on
    steps = np.interp(
        np.arange(beat.n_samples),
        [start, waves.qrs_on, waves.qrs_off, waves.t_off],
        np.cumsum([0, _P_STEPS, _QRS_STEPS, _ST_T_STEPS]),
    )
    return gaussian_filter1d(steps, _SMOOTHING_SECONDS * beat.fs)  # No corner at a boundary.
