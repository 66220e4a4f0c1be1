"""Leads that were normalised one by one, as for machine learning."""

from collections.abc import Iterable, Sequence

import numpy as np

from bspm_misplace.core import Array

SCALE_IS_LOST = "The leads are normalised one by one"
_ALIKE = 0.005  # Sizes that agree so closely in every lead were made to.


def scale_is_lost(notes: Iterable[str]) -> bool:
    """Whether a reader found that an ECG's leads have lost their true sizes."""
    return any(note.startswith(SCALE_IS_LOST) for note in notes)


def complete(signals: Array) -> Array:
    """The instants at which every channel has a sample."""
    known = np.isfinite(signals)
    return signals if known.all() else signals[:, known.all(axis=0)]


def deviations_of(signals: Array) -> Array:
    """Each row's standard deviation; about twice as fast as numpy's."""
    centred = signals - signals.mean(axis=1, keepdims=True)
    return np.sqrt(np.vecdot(centred, centred) / signals.shape[1])


def looks_normalised(signals: Array) -> bool:
    """Whether six or more live channels all have one deviation, one range or one peak."""
    signals = complete(signals)
    if signals.shape[1] < 2:
        return False
    top, bottom = signals.max(axis=1), signals.min(axis=1)
    live, peaks = top > bottom, np.maximum(top, -bottom)
    if live.sum() < 6 or peaks.max() > 100:  # Counts that all reach the rails are clipped.
        return False
    sizes = [deviations_of(signals), top - bottom]
    if not ((bottom > 0.1 * top).any() or (top < 0.1 * bottom).any()):  # Else it is an offset.
        sizes.append(peaks)
    return any(np.ptp(size[live]) < _ALIKE * size[live].max() for size in sizes)


def restore(signals: Array, means: Sequence[float], deviations: Sequence[float]) -> bool:
    """Undo a normalisation in place, unless the numbers only describe the samples as they are."""
    known = complete(signals)
    if known.shape[1] < 2:
        return False
    own, stated = known.std(axis=1), np.asarray(deviations)
    describes = np.allclose(own, stated, rtol=0.1) and not np.allclose(stated, 1, rtol=0.1)
    if describes or not 0.2 < np.median(own) < 5 or not (stated >= 0).all():
        return False
    signals *= stated[:, None]
    signals += np.asarray(means)[:, None]
    return True
