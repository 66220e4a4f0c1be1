"""Finding subjects that are copies or near copies of one another.

A classifier that was trained on one map of a person recognises the next, so such maps must stay on
one side of every split. They are told by the shape of their standard leads, whatever their gain,
offset, sampling rate or place in the file's frame.
"""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d

from bspm_misplace.beats import Beat
from bspm_misplace.core import Array

# The greatest distance between near copies, as a share of the beat's size, with all eight leads.
# Different people are seldom as near: see ``experiments.evaluate.maps.score_map_checks``.
NEAR = 0.10
_SMOOTHING_SECONDS = 0.006
# From the middle of the QRS complex: densely within it, and sparsely through ST-T.
_SECONDS = np.concatenate([np.arange(-0.064, 0.065, 0.008), np.arange(0.09, 0.34, 0.03)])
_BLOCK = 256


def shape_of(beat: Beat) -> Array:
    """I, II and V1-V6 at fixed times from the middle of the QRS, with NaN for an absent lead."""
    leads = gaussian_filter1d(beat.stack(), _SMOOTHING_SECONDS * beat.fs, mode="nearest")
    samples = np.arange(beat.n_samples)
    # Of I, II, V1 and V2, for a copy may have lost another lead.
    power = np.nansum(np.gradient(leads[:4], axis=1) ** 2, axis=0) + 1e-30
    middle = float(beat.anchor)
    for _ in range(3):  # To a fraction of a sample, wherever the anchor began.
        near = np.exp(-0.5 * ((samples - middle) / (0.05 * beat.fs)) ** 2)
        middle = float(np.average(samples, weights=power * near))
    shape = np.array([np.interp(middle + _SECONDS * beat.fs, samples, lead) for lead in leads])
    return shape - shape.mean(axis=1, keepdims=True)


def _distances(shapes: np.ndarray, others: np.ndarray) -> Array:
    """Shapes × others: the distance at equal size, over the leads that both have.

    With fewer leads different people look more alike, so the distance is stretched to match.
    """
    has, others_have = (np.isfinite(x[:, :, 0]).astype(np.float32) for x in (shapes, others))
    shapes, others = np.nan_to_num(shapes), np.nan_to_num(others)
    products = shapes.reshape(len(shapes), -1) @ others.reshape(len(others), -1).T
    powers = ((shapes**2).sum(axis=2) @ others_have.T) * (has @ (others**2).sum(axis=2).T)
    cosines = products / np.sqrt(powers + 1e-30)
    share_of_leads = np.maximum(has @ others_have.T, 1) / has.shape[1]
    return np.sqrt(np.maximum(2 - 2 * cosines, 0) / share_of_leads)


def first_copies(shapes: Sequence[Array]) -> list[int]:
    """For each shape, the index of the first one that a chain of near copies leads to."""
    stacked, first = np.array(shapes, np.float32), np.arange(len(shapes))
    for start in range(0, len(stacked), _BLOCK):
        stop = start + _BLOCK
        for index, row in enumerate(_distances(stacked[start:stop], stacked[:stop]), start):
            if len(joined := np.unique(first[: index + 1][row[: index + 1] < NEAR])) > 1:
                first[np.isin(first, joined)] = joined[0]
    return first.tolist()
