"""Whether the stored limb leads agree with one another, and which to believe where they do not.

Any two of the six limb leads give the other four, whichever wire is on which limb. So leads that
disagree are a fault of the file, and never of the electrodes.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import combinations
from typing import TypeVar

import numpy as np

from bspm_misplace.beats import filters
from bspm_misplace.core import ECG, LIMB_LEADS, Array
from bspm_misplace.core.leads import LIMB_MIX

AnyECG = TypeVar("AnyECG", bound=ECG)

# A lead's misfit over the size of I and II. Filters and rounding stay far below both.
_CONTRADICTION, _AGREEMENT = 0.25, 0.1


class StoredLimbLeads:
    """The limb leads that an ECG stores, over the samples that all of them have."""

    def __init__(self, ecg: ECG) -> None:
        self.names = tuple(name for name in LIMB_LEADS if name in ecg.leads)
        rows = ecg.signals[[ecg.leads.index(name) for name in self.names]]
        # Slopes, because a device may remove each lead's drift on its own.
        self._slopes = filters.slope(rows[:, :: max(1, round(0.01 * ecg.fs))], 1)
        self._slopes[:, np.isnan(self._slopes).any(axis=0)] = 0
        self._slopes /= np.abs(self._slopes).max(initial=0) or 1  # No square can then overflow.

    def contradicting(self, gains: Array | None = None) -> list[str]:
        """The leads that do not follow from the first two, each multiplied by its gain."""
        if len(self.names) < 3:
            return []
        slopes = self._slopes if gains is None else gains[:, None] * self._slopes
        misfits = zip(self.names, _misfits(slopes, self.names), strict=True)
        return [name for name, misfit in misfits if misfit > _CONTRADICTION]

    def empty(self) -> tuple[str, ...]:
        """The leads that never change."""
        return tuple(n for n, row in zip(self.names, self._slopes, strict=True) if not row.any())

    def agreeing(self, count: int) -> tuple[str, ...] | None:
        """The ``count`` leads that agree best; None if none do, or if all the others do too."""
        if not 3 <= count < len(self.names):
            return None
        best = min(combinations(self.names, count), key=self._worst_misfit)
        others = tuple(name for name in self.names if name not in best)
        is_tied = len(others) >= 3 and self._worst_misfit(others) < _AGREEMENT
        return best if self._worst_misfit(best) < _AGREEMENT and not is_tied else None

    def gains(self) -> dict[str, float] | None:
        """The factors that make leads agree again which were scaled one by one; None if none do."""
        sizes = np.linalg.norm(self._slopes, axis=1)
        if len(self.names) < 3 or np.count_nonzero(sizes) < 3:
            return None
        alive = sizes > 0
        shapes = self._slopes[alive] / sizes[alive, None]
        mixes = np.array([LIMB_MIX[name] for name in self.names])
        off_plane = (np.eye(len(mixes)) - mixes @ np.linalg.pinv(mixes))[alive][:, alive]
        # The true sizes are those that leave the least outside the plane of the limb leads.
        true_sizes = np.linalg.eigh(off_plane * (shapes @ shapes.T))[1][:, 0]
        gains = np.ones(len(mixes))
        gains[alive] = np.abs(true_sizes) / sizes[alive]
        return None if self.contradicting(gains) else dict(zip(self.names, gains, strict=True))

    def _worst_misfit(self, names: tuple[str, ...]) -> float:
        slopes = self._slopes[[self.names.index(name) for name in names]]
        return float(_misfits(slopes, names).max()) if slopes.any() else np.inf


def repaired(ecg: AnyECG, odd: Iterable[str]) -> AnyECG:
    """A copy whose ``odd`` limb leads are derived from the others."""
    names = [name for name in odd if name in ecg.leads]
    if not names:
        return ecg
    signals = ecg.signals.copy()
    signals[[ecg.leads.index(name) for name in names]] = ecg.without(names).stack(names)
    return ecg.with_signals(signals)


def _misfits(slopes: Array, names: Sequence[str]) -> Array:
    mixes, to_i_and_ii = _algebra(tuple(names))
    i_and_ii = to_i_and_ii @ slopes[:2]
    # Absolute values, not squares: a device may blank or redraw pacemaker spikes lead by lead.
    return np.abs(slopes - mixes @ i_and_ii).sum(axis=1) / (np.abs(i_and_ii).sum() / 2 + 1e-30)


@cache
def _algebra(names: tuple[str, ...]) -> tuple[Array, Array]:
    mixes = np.array([LIMB_MIX[name] for name in names])
    return mixes, np.linalg.inv(mixes[:2])
