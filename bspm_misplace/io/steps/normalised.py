"""Leads that were normalised one by one, as for machine learning."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from bspm_misplace.core import INDEPENDENT_LEADS, Array, Note

# How alike in size so many leads must be. No recorded ECG of PTB-XL's folds 1-9 comes near.
_SAME_SIZE = {3: 1.001, 6: 1.02, 8: 1.1}
_LARGEST_NORMALISED = 100  # Larger numbers are counts, which are alike when all reach the rails.


def note(consequence: str) -> Note:
    return Note(f"The leads are normalised one by one, {consequence}.", "normalised")


def complete(signals: Array) -> Array:
    """The instants at which every channel has a sample."""
    known = np.isfinite(signals)
    return signals if known.all() else signals[:, known.all(axis=0)]


def looks_normalised(signals: Array, leads: Sequence[str] = ()) -> bool:
    """Whether the live channels share one standard deviation, one range or one largest value.

    With ``leads``, it is enough that I, II and V1-V6 do: the rest may have been derived later.
    """
    if not signals.size:
        return False
    top, bottom = np.fmax.reduce(signals, axis=1), np.fmin.reduce(signals, axis=1)
    alive = top > bottom
    if np.count_nonzero(alive) < min(_SAME_SIZE):
        return False
    top, bottom = top[alive], bottom[alive]
    peaks = np.maximum(top, -bottom)
    sizes = [_deviations(signals if alive.all() else signals[alive], peaks.max())]
    if peaks.max() <= _LARGEST_NORMALISED:
        sizes.append(top - bottom)
        # An offset that all leads share would give them nearly one largest value too.
        if ((top > 0) & (bottom < 0)).all() or np.abs(peaks - 1).max() < 0.001:
            sizes.append(peaks)
    table = np.array(sizes)
    tolerance = max(ratio for count, ratio in _SAME_SIZE.items() if len(peaks) >= count)
    if _are_alike(table, tolerance):
        return True
    independent = [lead in INDEPENDENT_LEADS for lead in compress(leads, alive)]
    return sum(independent) >= 6 and _are_alike(table[:, independent], _SAME_SIZE[6])


def has_no_unit(stored: Array) -> bool:
    """Whether a file's six or more channels are normalised to small numbers, which have no unit."""
    is_alike = len(stored) >= 6 and looks_normalised(stored)
    return is_alike and np.nanmax(np.abs(stored)) <= _LARGEST_NORMALISED


def _are_alike(sizes: Array, tolerance: float) -> bool:
    """Whether any row of sizes lies within a ratio."""
    return bool((sizes.max(axis=1) < tolerance * sizes.min(axis=1)).any())


def _deviations(signals: Array, peak: float) -> Array:
    """Each row's standard deviation, in any one unit; several times as fast as numpy's."""
    if not 1e-9 < peak < 1e9 or signals.dtype != np.float64:
        signals = signals / np.float64(peak)  # No square can then overflow.
    means = signals.mean(axis=1)
    if np.isnan(means).any():
        return np.nanstd(signals, axis=1)
    return np.sqrt(np.maximum(np.vecdot(signals, signals) / signals.shape[1] - means**2, 0))


def restore(signals: Array, means: Array, deviations: Array) -> bool:
    """Undo a normalisation in place, unless the numbers only describe the samples as they are."""
    present = np.isfinite(signals).any(axis=1)  # A lead that is absent has no such numbers.
    known, stated = complete(signals[present]), deviations[present]
    if known.shape[1] < 2 or not len(known) or not np.isfinite([means[present], stated]).all():
        return False
    own = known.std(axis=1)
    describes = np.allclose(own, stated, rtol=0.1) and not np.allclose(stated, 1, rtol=0.1)
    if describes or not 0.2 < np.median(own) < 5 or not (stated >= 0).all():
        return False
    signals *= deviations[:, None]
    signals += means[:, None]
    return True
