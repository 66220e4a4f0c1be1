"""Whether the stored limb leads agree with one another, and which to believe where they do not.

Any two of the six limb leads give the other four, whichever wire is on which limb. So leads that
disagree are a fault of the file, and never of the electrodes. Noise, rounding or a filter on each
stored lead is no such fault: those leads are reconciled.
"""

from collections.abc import Iterable
from functools import cache
from itertools import combinations
from typing import TypeVar

import numpy as np

from bspm_misplace.beats import filters
from bspm_misplace.core import ECG, LIMB_LEADS, Array
from bspm_misplace.core.leads import LIMB_MIX, limb_projection

AnyECG = TypeVar("AnyECG", bound=ECG)

# A lead's misfit over the size of I and II. A device's own filters and rounding stay below both.
_CONTRADICTION, _AGREEMENT = 0.25, 0.1
_SMOOTHING_SECONDS = 0.05
_BUSIEST, _QUIETEST = 0.15, 0.5  # Shares of the time: about the QRS complexes, and between waves.


class StoredLimbLeads:
    """The limb leads that an ECG stores, over the samples that all of them have.

    With ``beyond_noise`` only the heart's waves are compared: the leads are smoothed, and what
    they disagree by between the waves is allowed within them too.
    """

    def __init__(self, ecg: ECG, beyond_noise: bool = False) -> None:
        self.names = tuple(name for name in LIMB_LEADS if name in ecg.leads)
        rows = [ecg.leads.index(name) for name in self.names]
        step = max(1, round(0.01 * ecg.fs))
        if beyond_noise:
            leads = ecg.signals[rows]
            smooth = filters.moving_mean(filters.fill_gaps(leads), _SMOOTHING_SECONDS * ecg.fs)
            coarse = np.where(np.isnan(leads), np.nan, smooth)[:, ::step]
        else:
            coarse = ecg.signals[rows, ::step]
        # Slopes, because a device may remove each lead's drift on its own.
        slopes = filters.slope(coarse, 2 if beyond_noise else 1)
        slopes = slopes[:, ~np.isnan(slopes).any(axis=0)]
        slopes /= np.abs(slopes).max(initial=0) or 1  # No square can then overflow.
        self._slopes, self._quiet = slopes, slopes[:, :0]
        if beyond_noise and len(self.names) >= 3:
            by_power = np.argsort(((limb_projection(self.names) @ slopes) ** 2).sum(axis=0))
            self._slopes = slopes[:, by_power[round((1 - _BUSIEST) * len(by_power)) :]]
            self._quiet = slopes[:, by_power[: round(_QUIETEST * len(by_power))]]

    def contradicting(self, gains: Array | None = None) -> list[str]:
        """The leads that do not follow from the first two, each multiplied by its gain."""
        if len(self.names) < 3:
            return []
        misfits = zip(self.names, self._misfits(self.names, gains), strict=True)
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
        off_plane = (np.eye(len(self.names)) - limb_projection(self.names))[alive][:, alive]
        # The true sizes are those that leave the least outside the plane of the limb leads.
        true_sizes = np.linalg.eigh(off_plane * (shapes @ shapes.T))[1][:, 0]
        gains = np.ones(len(self.names))
        gains[alive] = np.abs(true_sizes) / sizes[alive]
        return None if self.contradicting(gains) else dict(zip(self.names, gains, strict=True))

    def _worst_misfit(self, names: tuple[str, ...]) -> float:
        is_alive = self._slopes[[self.names.index(name) for name in names]].any()
        return float(self._misfits(names).max()) if is_alive else np.inf

    def _misfits(self, names: tuple[str, ...], gains: Array | None = None) -> Array:
        """How far each named lead is from what the first two give, over the size of I and II."""
        rows = [self.names.index(name) for name in names]
        to_i_and_ii, to_misfit = _algebra(names)
        if gains is not None:
            to_i_and_ii, to_misfit = to_i_and_ii * gains[rows], to_misfit * gains[rows]
        slopes = self._slopes[rows]
        # Absolute values, not squares: a device may blank or redraw pacemaker spikes lead by lead.
        misfits = np.abs(to_misfit @ slopes).sum(axis=1)
        if self._quiet.size:
            misfits -= np.abs(to_misfit @ self._quiet[rows]).mean(axis=1) * slopes.shape[1]
        return misfits / (np.abs(to_i_and_ii @ slopes).sum() / 2 + 1e-30)


def reconciled(ecg: AnyECG) -> AnyECG:
    """A copy with the nearest limb leads that agree exactly, wherever all of them have a sample."""
    names = tuple(name for name in LIMB_LEADS if name in ecg.leads)
    rows = [ecg.leads.index(name) for name in names]
    signals = ecg.signals.copy()
    nearest = limb_projection(names) @ signals[rows]
    signals[rows] = np.where(np.isnan(nearest), signals[rows], nearest)
    return ecg.with_signals(signals)


def repaired(ecg: AnyECG, odd: Iterable[str]) -> AnyECG:
    """A copy whose ``odd`` limb leads are derived from the others."""
    names = [name for name in odd if name in ecg.leads]
    if not names:
        return ecg
    signals = ecg.signals.copy()
    signals[[ecg.leads.index(name) for name in names]] = ecg.without(names).stack(names)
    return ecg.with_signals(signals)


@cache
def _algebra(names: tuple[str, ...]) -> tuple[Array, Array]:
    """The matrices from the named leads to I and II by the first two, and to each one's misfit."""
    mixes = np.array([LIMB_MIX[name] for name in names])
    to_i_and_ii = np.linalg.inv(mixes[:2]) @ np.eye(2, len(names))
    return to_i_and_ii, np.eye(len(names)) - mixes @ to_i_and_ii
