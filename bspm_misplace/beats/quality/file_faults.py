"""What was done to the leads after they were recorded: one miswritten, or each normalised."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bspm_misplace.beats.quality import obstacles
from bspm_misplace.beats.quality.limb_identities import StoredLimbLeads, repaired
from bspm_misplace.beats.quality.obstacles import Obstacle
from bspm_misplace.core import CHEST_LEADS, ECG, LIMB_LEADS

# How alike in size so many leads must be. No recorded ECG of PTB-XL's folds 1-9 comes near.
_SAME_SIZE = {3: 1.001, 6: 1.02, 8: 1.1}
# The usual standard deviations in mV, of the largest limb lead and of a chest lead.
_USUAL_LIMB_MV, _USUAL_CHEST_MV = 0.15, 0.2


@dataclass(frozen=True)
class Mended:
    """An ECG as near to its recording as the file allows.

    ``rederived`` leads were derived again from others, and ``left_out`` ones could not be.
    """

    ecg: ECG
    obstacles: tuple[Obstacle, ...] = ()
    rederived: tuple[str, ...] = ()
    left_out: tuple[str, ...] = ()
    normalised: bool = False


def mended(ecg: ECG) -> Mended:
    """Undo the faults of the file that can be undone, in an ECG of standard leads."""
    limbs = StoredLimbLeads(ecg)
    is_normalised = _all_have_one_size(ecg)
    if not limbs.contradicting():
        return _at_usual_sizes(ecg, {}) if is_normalised else Mended(ecg)
    agreeing = None if is_normalised else limbs.agreeing(len(limbs.names) - 1)
    if agreeing is None and (is_normalised or len(limbs.names) > 4) and (gains := limbs.gains()):
        return _at_usual_sizes(ecg, gains)
    if agreeing := agreeing or (None if is_normalised else limbs.agreeing(4) or limbs.agreeing(3)):
        odd = tuple(name for name in limbs.names if name not in agreeing)
        return Mended(repaired(ecg, odd), (obstacles.outvoted_leads(odd, agreeing),), odd)
    chest = ecg.without(limbs.names)
    rest = _at_usual_sizes(chest, {}) if is_normalised else Mended(chest)
    found = (obstacles.disagreeing_leads(limbs.names), *rest.obstacles)
    return Mended(rest.ecg, found, left_out=limbs.names, normalised=is_normalised)


def _all_have_one_size(ecg: ECG) -> bool:
    """Whether the live leads share one standard deviation, one range or one largest value."""
    if not ecg.signals.size:
        return False
    top, bottom = np.fmax.reduce(ecg.signals, axis=1), np.fmin.reduce(ecg.signals, axis=1)
    alive = top > bottom
    tolerance = max((t for count, t in _SAME_SIZE.items() if alive.sum() >= count), default=None)
    if tolerance is None:
        return False
    peaks = np.maximum(top, -bottom)[alive]
    signals = ecg.signals[alive] / peaks.max()
    deviations = signals.std(axis=1)
    if np.isnan(deviations).any():
        deviations = np.nanstd(signals, axis=1)
    sizes = [deviations, (top - bottom)[alive]]
    # An offset that all leads share would give them one largest value too.
    if (top[alive] > 0).all() and (bottom[alive] < 0).all():
        sizes.append(peaks)
    return any(size.max() < tolerance * size.min() for size in sizes)


def _at_usual_sizes(ecg: ECG, limb_gains: Mapping[str, float]) -> Mended:
    """Give the limb leads their true ratios where known, and every lead a size that is usual."""
    signals = ecg.signals / (np.fmax.reduce(np.abs(ecg.signals), axis=None, initial=0) or 1)
    signals *= np.array([limb_gains.get(name, 1.0) for name in ecg.leads])[:, None]
    deviations = np.nanstd(signals, axis=1) + 1e-12
    is_limb, is_chest = np.isin(ecg.leads, LIMB_LEADS), np.isin(ecg.leads, CHEST_LEADS)
    signals[is_limb] *= _USUAL_LIMB_MV / deviations[is_limb].max(initial=1e-12)
    signals[is_chest] *= _USUAL_CHEST_MV / deviations[is_chest, None]
    return Mended(ecg.with_signals(signals), (obstacles.NORMALISED,), normalised=True)
