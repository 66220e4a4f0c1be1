"""Sharpening swap scores with a previous ECG of the same patient.

For each fault there are four accounts: neither ECG has it, the current one, the previous one, or
both. A small network weighs them from the two ECGs' own scores, and from how much closer the beats
come when the fault is put into one of them.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from bspm_misplace.beats import Beat
from bspm_misplace.core.faults import COMMON_FAULTS as FAULTS
from bspm_misplace.core.faults import LIMB_FAULTS
from bspm_misplace.core.network import Floats, Network, load_weights
from bspm_misplace.detectors.inputs import P_PART, QRS_PART, T_PART, VIEW_SECONDS, framed, sampler
from bspm_misplace.detectors.swaps.network import FAULT_MATRICES

_WIRINGS = np.vstack([np.eye(8, dtype=np.float32)[None], FAULT_MATRICES])
_IS_LIMB = np.isin(FAULTS, LIMB_FAULTS)
_LAGS = np.arange(-4, 5) * 0.005
_SCORE_LIMIT = 15.0
_PARTS = np.zeros((len(VIEW_SECONDS), 3), np.float32)
for _column, _part in enumerate((P_PART, QRS_PART, T_PART)):
    _PARTS[_part, _column] = 1


@dataclass(frozen=True)
class Comparison:
    """The scores of both ECGs. They are each ECG's own where the two are not ``alike``."""

    current: dict[str, float]
    previous: dict[str, float]
    alike: bool


def compare(
    beat: Beat, previous: Beat, scores: dict[str, float], previous_scores: dict[str, float]
) -> Comparison:
    weights = load_weights("bspm_misplace.detectors", "serial")
    apart = distances(*aligned_views(beat, previous))
    if unlikeness(apart) > weights["most_unlikeness"]:
        return Comparison(scores, previous_scores, alike=False)
    own = np.array([score_array(scores), score_array(previous_scores)])
    logits = _network()(pair_features(apart, own)[:, :, None]).mean(axis=0)
    joint = marginal_scores(logits + own_logits(own))
    shared = scores.keys() & previous_scores.keys() & set(FAULTS)
    current, earlier = ({f: float(row[FAULTS.index(f)]) for f in shared} for row in joint)
    return Comparison(scores | current, previous_scores | earlier, alike=True)


def score_array(scores: Mapping[str, float]) -> Floats:
    return np.array([scores.get(fault, -_SCORE_LIMIT) for fault in FAULTS], np.float32)


def aligned_views(beat: Beat, previous: Beat) -> tuple[Floats, Floats]:
    """Both beats in the leads that both have, in step by a magnitude that no exact swap changes."""
    frames = np.array([framed(beat), framed(previous)])
    frames *= np.outer(frames.any(axis=2).all(axis=0), frames.any(axis=1).all(axis=0))
    shifted = frames[1] @ _lagged_samplers()
    view = frames[0] @ _lagged_samplers()[len(_LAGS) // 2]
    return view, shifted[(_magnitude(shifted) @ _magnitude(view)).argmax()]


def _magnitude(views: Floats) -> Floats:
    qrs = views[..., QRS_PART]
    return np.sqrt((qrs**2).sum(axis=-2) + (qrs[..., 1, :] - qrs[..., 0, :]) ** 2)


def distances(view: Floats, previous: Floats) -> Floats:
    """Log distances of shape, as 2 × 19 wirings × 4 sets of signals × 3 parts of the beat.

    First each wiring, "no swap" first, is put into the previous beat, then into the current one.
    The sets are the limb leads, their slopes, the chest leads and their neighbours' differences.
    """
    first, second = _signal_sets(_WIRINGS @ view), _signal_sets(_WIRINGS @ previous)

    def apart(a: Floats, b: Floats) -> Floats:
        cross, size_a, size_b = ((x * y).sum(axis=-2) @ _PARTS for x, y in ((a, b), (a, a), (b, b)))
        return np.log(1.002 - cross / (np.sqrt(size_a * size_b) + 1e-20))

    pairs = list(zip(first, second, strict=True))
    both_ways = [[apart(a[:1], b) for a, b in pairs], [apart(a, b[:1]) for a, b in pairs]]
    return np.array(both_ways, np.float32).transpose(0, 2, 1, 3)


def _signal_sets(views: Floats) -> list[Floats]:
    limbs = np.concatenate([views[:, :2], views[:, 1:2] - views[:, :1]], axis=1)
    return [limbs, np.gradient(limbs, axis=2), views[:, 2:], np.diff(views[:, 2:], axis=1)]


def unlikeness(apart: Floats) -> float:
    """How far apart the two QRS complexes stay under the kindest wiring: high for strangers."""
    qrs = apart[..., 1].reshape(-1, 2, 2).mean(axis=2)
    return float(qrs.min(axis=0).mean())


def pair_features(apart: Floats, own: Floats) -> Floats:
    """One row for each fault, from `distances` and the 2 × 18 scores of the ECGs alone."""
    limbs, chest = (apart[:, :, sets].reshape(2, len(_WIRINGS), 6) for sets in ([0, 1], [2, 3]))
    is_limb = _IS_LIMB[:, None]
    as_recorded = np.where(is_limb, limbs[0, 0], chest[0, 0])
    gains = np.where(is_limb, limbs[:, 1:], chest[:, 1:]) - as_recorded
    best = np.where(is_limb, limbs.min(axis=(0, 1)), chest.min(axis=(0, 1)))
    elsewhere = np.where(is_limb, chest.min(axis=(0, 1)), limbs.min(axis=(0, 1)))
    held = own.clip(-_SCORE_LIMIT, _SCORE_LIMIT) / 5
    strongest = np.where(is_limb, held[:, _IS_LIMB].max(axis=1), held[:, ~_IS_LIMB].max(axis=1))
    columns = [*gains, as_recorded / 2, best / 2, elsewhere / 2, held.T, strongest]
    return np.hstack([*columns, np.eye(len(FAULTS))], dtype=np.float32)


def own_logits(own: Floats) -> Floats:
    """The four accounts as the ECGs alone would have them. The network adds to these."""
    current, previous = own.clip(-_SCORE_LIMIT, _SCORE_LIMIT)
    return np.stack([0 * current, current, previous, current + previous], axis=-1)


def marginal_scores(logits: Floats) -> Floats:
    """From the four accounts to the log-odds of the fault in the current and the previous ECG."""
    neither, current, previous, both = np.moveaxis(logits, -1, 0)
    return np.array(
        [
            np.logaddexp(current, both) - np.logaddexp(neither, previous),
            np.logaddexp(previous, both) - np.logaddexp(neither, current),
        ]
    )


@cache
def _lagged_samplers() -> Floats:
    return np.array([sampler(VIEW_SECONDS + lag) for lag in _LAGS])


@cache
def _network() -> Network:
    return Network(load_weights("bspm_misplace.detectors", "serial"))
