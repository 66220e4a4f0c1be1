"""How far V1 and V2 have moved since a previous ECG of the same patient.

A low heart looks like high electrodes in one ECG, but is the same in both, so a pair of ECGs can
show a move that neither shows alone. The answer is the mean of two measures. The difference between
the two ECGs' own heights varies least from day to day, but is blind below the usual place. A
network that sees both ECGs at once has no such floor.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from bspm_misplace.beats import Beat
from bspm_misplace.core import Array
from bspm_misplace.core.network import Network, load_weights
from bspm_misplace.detectors.height.estimate import probabilities_and_rises
from bspm_misplace.detectors.height.inputs import (
    HEIGHT_LEADS,
    RISE_UNIT_MM,
    Steps,
    beat_steps,
    judge_each,
    pair_inputs,
    require_height_leads,
)
from bspm_misplace.detectors.interface import CannotJudge


@dataclass(frozen=True)
class HeightChange:
    """One lead's move since the previous ECG.

    Attributes:
        flagged: whether it is larger than the moves between most routine repeat ECGs.
        rise_mm: how much higher the lead sits now; negative where it sits lower.
    """

    flagged: bool
    rise_mm: int


def least_flagged_change_mm() -> int:
    """The smallest move, up or down, that is flagged. It was set on PTB-XL's fold 9."""
    return int(_weights()["least_flagged_mm"])


def height_change(beat: Beat, previous: Beat) -> dict[str, HeightChange]:
    """The moves of "V1" and "V2" between two beats of one patient, both without swaps.

    The two may differ in gain and sampling rate. Both need I, II, V1, V2 and the same two of
    V3-V6, or `CannotJudge` is raised.

    >>> from bspm_misplace.beats import median_beat
    >>> from bspm_misplace.detectors.height import height_change
    >>> high, right = median_beat(bm.example_ecg("V1-V2-high")), median_beat(bm.example_ecg())
    >>> change = height_change(right, previous=high)["V1"]
    >>> change.flagged, change.rise_mm < 0
    (True, True)
    """
    (answer,) = height_changes([(beat, previous)])
    if isinstance(answer, CannotJudge):
        raise answer
    return answer


def height_changes(
    pairs: Iterable[tuple[Beat, Beat]],
) -> list[dict[str, HeightChange] | CannotJudge]:
    """`height_change` of many (beat, previous) at once. A `CannotJudge` is returned, not raised."""
    return judge_each(pairs, pair_steps, _changes)


def pair_steps(pair: tuple[Beat, Beat]) -> Steps:
    """Both beats, in the leads and waves that both have."""
    beat, previous = pair
    use_p_wave = beat.waves.has_p and previous.waves.has_p
    now = beat_steps(beat, use_p_wave)
    try:
        before = beat_steps(previous, use_p_wave)
    except CannotJudge as reason:
        raise CannotJudge(f"in the previous ECG, {reason}") from None
    shared = now.present & before.present
    require_height_leads(shared)
    return Steps(np.array([now.values, before.values]), shared)


def rises_mm(network: Network, covariance: Array, pairs: Array, present: np.ndarray) -> Array:
    """Pairs × (V1, V2). Exchanging the two beats changes only the sign."""
    both_ways, present = np.concatenate([pairs, pairs[:, ::-1]]), np.tile(present, (2, 1))
    outputs = network(*pair_inputs(both_ways, present, covariance)).mean(axis=0, dtype=float)
    forwards, backwards = np.split(outputs * RISE_UNIT_MM, 2)
    seen_together = (forwards - backwards) / 2

    probability, rise_if_high = probabilities_and_rises(both_ways[:, 0], present)
    now, before = np.split(probability * rise_if_high, 2)
    return (seen_together + now - before) / 2


def _changes(pairs: Array, present: np.ndarray) -> Iterable[dict[str, HeightChange]]:
    least = least_flagged_change_mm()
    rises = rises_mm(_network(), _weights()["covariance"], pairs, present)
    for of_pair in rises.round().astype(int).tolist():
        yield {
            lead: HeightChange(abs(rise) >= least, rise)
            for lead, rise in zip(HEIGHT_LEADS, of_pair, strict=True)
        }


def _weights() -> dict[str, Any]:
    return load_weights("bspm_misplace.detectors", "height_change")


@cache
def _network() -> Network:
    return Network(_weights())
