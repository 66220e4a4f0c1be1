"""Whether V1 and V2 sit too high, from the shape of all eight leads.

The network was trained on ECGs whose V1 and V2 a torso model moved. Its answer is a suspicion to
check at the bedside.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.special import expit

from bspm_misplace.beats import Beat
from bspm_misplace.core import INDEPENDENT_LEADS, PLACEMENTS, Array, InputError, Waves
from bspm_misplace.core.network import Network, load_weights
from bspm_misplace.detectors.interface import CannotJudge

# The network sees each wave in a fixed number of steps, however long the wave lasts.
WAVE_STEPS = (8, 16, 8)  # P, QRS, ST-T
WAVE_OF_STEP = np.repeat(np.arange(3), WAVE_STEPS)
RISE_UNIT_MM = 50.0
LEAST_FLAGGED_MM = 25  # From here a lead is nearer to the 3rd space than to the 4th.
_PHASE = WAVE_OF_STEP + np.concatenate([(np.arange(n) + 0.5) / n for n in WAVE_STEPS])
_WAVE_MEAN = np.eye(3)[WAVE_OF_STEP] / WAVE_STEPS
# In seconds. Means over 16 ms hide what a recording holds above 50 Hz, so its rate does not matter.
_HALF_WINDOW = np.array([0.008, 0.008, 0.014])[WAVE_OF_STEP]


@dataclass(frozen=True)
class HeightEstimate:
    """One lead's height.

    Attributes:
        flagged: whether ``probability_high`` is above the threshold.
        ics: the space nearest to ``rise_mm``: 4 unless flagged. One space is about 48 mm.
        rise_mm: the distance above the right place; under 25 unless flagged.
        probability_high: at even odds beforehand, as learnt from expanded ECGs.
    """

    flagged: bool
    ics: int
    rise_mm: int
    probability_high: float


def default_threshold() -> float:
    """The probability above which 5 % of the ECGs of PTB-XL's fold 9 have a flagged lead."""
    return float(_weights()["threshold"])


def estimate_height(beat: Beat, threshold: float | None = None) -> dict[str, HeightEstimate]:
    """The height of "V1" and "V2" in a beat without swaps. ``threshold`` is a probability.

    Needs I, II, V1, V2 and two of V3-V6, and raises `CannotJudge` without them.
    """
    if threshold is None:
        threshold = default_threshold()
    elif not 0 <= threshold <= 1:
        raise InputError(f"threshold must be a probability from 0 to 1, got {threshold!r}")
    leads = beat.stack()
    present = np.isfinite(leads).all(axis=1) & (np.ptp(leads, axis=1) > 0)
    if not present[:4].all() or present[4:].sum() < 2:
        absent = ", ".join(np.array(INDEPENDENT_LEADS)[~present])
        raise CannotJudge(f"height needs I, II, V1, V2 and two of V3-V6; not usable: {absent}")
    leads[~present] = 0
    steps = wave_steps(leads, beat.waves, beat.fs)
    steps /= np.abs(steps).max() or 1.0  # No unit can then overflow or vanish when squared.
    if not np.abs(steps[:, WAVE_OF_STEP == 1]).max() > 1e-6:
        raise CannotJudge("height needs a QRS complex, and this beat has none")
    inputs = network_inputs(steps[None], present[None], _weights()["covariance"])
    log_odds, rises = _network()(*inputs).mean(axis=0).reshape(2, 2).tolist()
    return {
        lead: _estimate(float(expit(odds)), rise * RISE_UNIT_MM, threshold)
        for lead, odds, rise in zip(("V1", "V2"), log_odds, rises, strict=True)
    }


def _estimate(probability: float, rise_if_high: float, threshold: float) -> HeightEstimate:
    flagged = bool(probability > threshold)
    rise = min(max(round(rise_if_high), LEAST_FLAGGED_MM), PLACEMENTS[1].rise_mm)
    if not flagged:
        rise = min(round(probability * rise), LEAST_FLAGGED_MM - 1)
    ics = min(PLACEMENTS, key=lambda space: abs(PLACEMENTS[space].rise_mm - rise))
    return HeightEstimate(flagged, ics, rise, probability)


def step_samples(waves: Waves) -> Array:
    """Where each step lies in the beat. Without a P wave, its steps lie at QRS onset."""
    p_on, p_off = (waves.p.start, waves.p.stop - 1) if waves.has_p else (waves.qrs_on,) * 2
    ventricular = np.interp(_PHASE, [1, 2, 3], [waves.qrs_on, waves.qrs_off, waves.t_off])
    return np.where(WAVE_OF_STEP == 0, p_on + _PHASE * (p_off - p_on), ventricular)


def wave_steps(leads: Array, waves: Waves, fs: float) -> Array:
    """Leads × steps, from levels that every beat has: those at the onsets of P and QRS."""
    centres = np.append(step_samples(waves), [waves.p.start, waves.qrs_on - 0.004 * fs])
    halves = np.append(_HALF_WINDOW, [0.008, 0.006]) * fs
    n_samples = leads.shape[1]
    first = np.rint(centres - halves).astype(int).clip(0, n_samples - 1)
    stop = np.rint(centres + halves + 1).astype(int).clip(first + 1, n_samples)
    sums = np.zeros((len(leads), n_samples + 1))
    np.cumsum(leads, axis=1, out=sums[:, 1:])
    means = (sums[:, stop] - sums[:, first]) / (stop - first)
    steps, before_p, before_qrs = means[:, :-2], means[:, -2:-1], means[:, -1:]
    if not waves.has_p:
        return (steps - before_qrs) * (WAVE_OF_STEP > 0)
    along = np.interp(centres[:-2], centres[-2:], [0, 1])
    return steps - before_p * (1 - along) - before_qrs * along


def network_inputs(steps: Array, present: np.ndarray, covariance: Array) -> tuple[Array, Array]:
    """Channels and side inputs, free of scale, for a batch × 8 leads × steps.

    An absent lead is predicted from the others by ``covariance``, that of the training ECGs.
    """
    if not present.all():
        both = present[:, :, None] & present[:, None, :]
        inverse = np.linalg.inv(np.where(both, covariance, np.eye(8))) * both
        steps = covariance @ inverse @ steps
    power = (steps**2).mean(axis=1) @ _WAVE_MEAN
    # The floor keeps a wave that is lost in noise from being blown up to full size.
    sizes = np.sqrt(power + 4e-4 * power[:, 1:2])
    scaled = steps / sizes[:, None, WAVE_OF_STEP]
    whitened = np.linalg.inv(np.linalg.cholesky(covariance[::-1, ::-1]))[::-1, ::-1] @ scaled
    channels = np.arcsinh(np.concatenate([scaled, whitened], axis=1), dtype=np.float32)
    relative = np.log(sizes[:, ::2] / sizes[:, 1:2]) + 2
    return channels, np.hstack([relative, power[:, :1] == 0, ~present[:, 4:]])


def _weights() -> dict[str, Any]:
    return load_weights("bspm_misplace.detectors", "height")


@cache
def _network() -> Network:
    return Network(_weights())
