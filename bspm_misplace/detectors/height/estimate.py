"""Whether V1 and V2 sit too high, from the shape of all eight leads of one beat."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.special import expit, logit

from bspm_misplace.beats import Beat
from bspm_misplace.core import PLACEMENTS, Array, InputError
from bspm_misplace.core.network import Network, load_weights
from bspm_misplace.detectors.height.inputs import (
    HEIGHT_LEADS,
    RISE_UNIT_MM,
    beat_steps,
    has_p_wave,
    judge_each,
    network_inputs,
)
from bspm_misplace.detectors.interface import CannotJudge

LEAST_FLAGGED_MM = 25  # From here a lead is nearer to the 3rd space than to the 4th.
PRINTOUT_MARGIN = 1.0  # Added to the threshold's log-odds, since a printout's beat is noisier.
# The network's outputs, each for V1 and V2.
LOG_ODDS, RISE_IF_HIGH = slice(0, 2), slice(2, 4)


@dataclass(frozen=True)
class HeightEstimate:
    """One lead's height.

    Attributes:
        flagged: whether ``probability_high`` is above the threshold (higher for a printout).
        ics: the space nearest to ``rise_mm``: 4 unless flagged. One space is about 48 mm.
        rise_mm: the distance above the right place; under 25 unless flagged.
        probability_high: with a prior of one half, as calibrated on expanded ECGs. It is too sure
            of recorded people: rank by it, and do not quote it as a chance.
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

    >>> from bspm_misplace.beats import median_beat
    >>> from bspm_misplace.detectors.height import estimate_height
    >>> heights = estimate_height(median_beat(bm.example_ecg("V1-V2-high")))
    >>> heights["V1"].flagged, heights["V1"].rise_mm > 25
    (True, True)
    """
    (answer,) = estimate_heights([beat], threshold)
    if isinstance(answer, CannotJudge):
        raise answer
    return answer


def estimate_heights(
    beats: Iterable[Beat], threshold: float | None = None
) -> list[dict[str, HeightEstimate] | CannotJudge]:
    """`estimate_height` of many beats at once. A `CannotJudge` is returned, not raised."""
    limit = default_threshold() if threshold is None else threshold
    if not 0 <= limit <= 1:
        raise InputError(f"threshold must be a probability from 0 to 1, got {threshold!r}")

    beats = list(beats)
    printout_limit = float(expit(logit(limit) + PRINTOUT_MARGIN))

    def judge(steps: Array, present: np.ndarray) -> Array:
        return np.stack(probabilities_and_rises(steps, present), axis=-1)

    def estimates(beat: Beat, outputs: Array) -> dict[str, HeightEstimate]:
        own_limit = limit if beat.simultaneous else printout_limit
        return {
            lead: _estimate(probability, rise, own_limit)
            for lead, (probability, rise) in zip(HEIGHT_LEADS, outputs.tolist(), strict=True)
        }

    return [
        outputs if isinstance(outputs, CannotJudge) else estimates(beat, outputs)
        for beat, outputs in zip(beats, judge_each(beats, beat_steps, judge), strict=True)
    ]


def probabilities_and_rises(steps: Array, present: np.ndarray) -> tuple[Array, Array]:
    """Each is beats × (V1, V2): the probability of being high, and the rise in mm if it is."""
    log_odds, rises_mm = log_odds_and_rises(_network(), _weights(), steps, present)
    return expit(log_odds), rises_mm


def log_odds_and_rises(
    network: Network, weights: Mapping[str, Any], steps: Array, present: np.ndarray
) -> tuple[Array, Array]:
    """As `probabilities_and_rises`, with any weights.

    A P wave mostly speaks for the right place, so without one the network is less sure of it. Those
    log-odds have a line of their own, so that a missing P wave is no sign of height.
    """
    outputs = network(*network_inputs(steps, present, weights["covariance"]))
    outputs = outputs.mean(axis=0, dtype=float)
    slope, offset = weights["line_without_p"]
    log_odds = outputs[:, LOG_ODDS]
    log_odds = np.where(has_p_wave(steps)[:, None], log_odds, slope * log_odds + offset)
    return log_odds, outputs[:, RISE_IF_HIGH] * RISE_UNIT_MM


def _estimate(probability: float, rise_if_high: float, threshold: float) -> HeightEstimate:
    flagged = bool(probability > threshold)
    rise = min(max(round(rise_if_high), LEAST_FLAGGED_MM), PLACEMENTS[1].rise_mm)
    if not flagged:
        rise = min(round(probability * rise), LEAST_FLAGGED_MM - 1)
    ics = min(PLACEMENTS, key=lambda space: abs(PLACEMENTS[space].rise_mm - rise))
    return HeightEstimate(flagged, ics, rise, probability)


def _weights() -> dict[str, Any]:
    return load_weights("bspm_misplace.detectors", "height")


@cache
def _network() -> Network:
    return Network(_weights())
