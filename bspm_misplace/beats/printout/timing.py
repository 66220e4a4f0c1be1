"""Bringing the beats of different groups of leads into step, by their QRS complexes alone.

All leads are views of one source, so that in step they are nearly mixes of one another, and speed
up and slow down together. Neither measure changes when a group's leads are reordered or inverted.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from bspm_misplace.beats import filters
from bspm_misplace.core import Array

# In samples at BEAT_FS.
_HALF_QRS = 40
_REACH = 24
_LAGS = np.arange(-_REACH, _REACH + 1)
_WINDOW = np.arange(-_HALF_QRS, _HALF_QRS + 1, 2)

# Chosen on PTB-XL's fold 9 and the tuning sites, where the mean error is under 2 ms.
_NOISE_SHARE = 3e-4
_SPEED_WEIGHT = 0.4


def energy_centre(beat: Array, near: int) -> int:
    """The centre of the QRS complex's energy, by which a whole ECG's beat is framed too."""
    power = (filters.slope(beat, 4) ** 2).sum(axis=0) + 1e-30
    window = np.arange(near - _HALF_QRS, near + _HALF_QRS + 1)
    return round(float(np.average(window, weights=power[window])))


def centres_in_step(
    beats: Sequence[Array], centres: Sequence[int], least_gain: float = 0
) -> list[int]:
    """Where each gap-free beat should be centred, given roughly where its QRS complex is.

    Groups are joined one pair at a time, the best agreeing first. One is moved only if that gains
    ``least_gain`` in agreement, which is a log-likelihood ratio for each sample.
    """
    views = [_views(beat, centre) for beat, centre in zip(beats, centres, strict=True)]
    agreement = {}
    for a, b in combinations(range(len(views)), 2):
        agreement[a, b] = _agreement(views[a], views[b])
        agreement[b, a] = agreement[a, b][::-1]
    lags = np.zeros(len(views), int)

    def joint(fixed: list[int], moved: list[int]) -> Array:
        """The mean agreement of two sets of groups, at each lag of the second."""
        curves = [
            agreement[a, b].take(_REACH + _LAGS + lags[b] - lags[a], mode="clip")
            for a in fixed
            for b in moved
        ]
        return np.mean(curves, axis=0)

    sets = [[number] for number in range(len(views))]
    while len(sets) > 1:
        fixed, moved = max(combinations(sets, 2), key=lambda pair: joint(*pair).max())
        curve = joint(fixed, moved)
        if curve.max() - curve[_REACH] > least_gain:
            lags[moved] += _LAGS[curve.argmax()]
        fixed += moved
        sets.remove(moved)
    lags -= round(float(lags.mean()))
    return (np.array(centres) + lags).tolist()


def _views(beat: Array, centre: int) -> tuple[Array, Array]:
    """At each lag: the leads' slopes made uncorrelated, and the course of their joint speed."""
    slopes = filters.slope(filters.moving_mean(beat, 3), 2)
    cuts = slopes.take(centre + _LAGS[:, None] + _WINDOW, axis=1, mode="clip").transpose(1, 0, 2)
    cuts = cuts / (np.linalg.norm(cuts[_REACH]) + 1e-30)
    products = cuts @ cuts.transpose(0, 2, 1) + _NOISE_SHARE * np.eye(len(beat))
    whitened = np.linalg.solve(np.linalg.cholesky(products), cuts)
    speed = (cuts**2).sum(axis=1) ** 0.25  # The root lifts the complex's slow start and end.
    speed -= speed.mean(axis=1, keepdims=True)
    return whitened, speed / (np.linalg.norm(speed, axis=1, keepdims=True) + 1e-30)


def _agreement(fixed: tuple[Array, Array], moved: tuple[Array, Array]) -> Array:
    """How well two groups agree, at each lag of the second."""
    correlations = moved[0] @ fixed[0][_REACH].T
    unexplained = np.eye(correlations.shape[1]) - correlations @ correlations.transpose(0, 2, 1)
    shared = -np.linalg.slogdet(unexplained)[1]
    return shared - _SPEED_WEIGHT * np.log(1.01 - moved[1] @ fixed[1][_REACH])
