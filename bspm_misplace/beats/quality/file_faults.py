"""What was done to the leads after they were recorded: miswritten, blurred or normalised."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from bspm_misplace.beats.quality import obstacles
from bspm_misplace.beats.quality.limb_identities import StoredLimbLeads, reconciled, repaired
from bspm_misplace.beats.quality.obstacles import Obstacle
from bspm_misplace.core import CHEST_LEADS, ECG, LIMB_LEADS, notes_of_kind
from bspm_misplace.io.steps.normalised import looks_normalised

_EINTHOVEN = ("I", "II", "III")
# The usual standard deviations in mV, of the largest limb lead and of a chest lead.
_USUAL_LIMB_MV, _USUAL_CHEST_MV = 0.15, 0.2


@dataclass(frozen=True)
class Restored:
    """An ECG as near to its recording as the file allows.

    ``rederived`` leads were derived again from others, and ``left_out`` ones could not be.
    ``reconciled`` limb leads disagreed, but only by noise, rounding or a filter on each.
    """

    ecg: ECG
    obstacles: tuple[Obstacle, ...] = ()
    rederived: tuple[str, ...] = ()
    left_out: tuple[str, ...] = ()
    normalised: bool = False
    reconciled: bool = False


def without_file_faults(ecg: ECG, whole: ECG | None = None) -> Restored:
    """Undo the faults of the file that can be undone, in an ECG of standard leads.

    ``whole`` is the recording that it was cut from, over which the leads may have been normalised.
    """
    limbs = StoredLimbLeads(ecg)
    is_normalised = bool(notes_of_kind(ecg.notes, "normalised")) or any(
        looks_normalised(part.signals, part.leads) for part in (ecg, whole) if part is not None
    )
    if not limbs.contradicting():
        return _at_usual_sizes(ecg, {}) if is_normalised else Restored(ecg)
    if without_empty := _without_empty_leads(ecg, limbs):
        return without_empty

    waves = StoredLimbLeads(ecg, beyond_noise=True)
    if not is_normalised and not waves.contradicting() and not limbs.agreeing(len(limbs.names) - 1):
        return Restored(reconciled(ecg), reconciled=True)
    if found := _with_true_limb_leads(ecg, limbs, is_normalised):
        return found
    # Within noise, a few leads agree too easily: it takes all but one, or a known normalisation.
    if is_normalised and (gains := waves.gains()):
        return _at_usual_sizes(ecg, gains)
    if not is_normalised and (agreeing := waves.agreeing(len(waves.names) - 1)):
        outvoted = _outvoted(ecg, waves.names, agreeing)
        return replace(outvoted, ecg=reconciled(outvoted.ecg), reconciled=True)

    chest = ecg.without(limbs.names)
    rest = _at_usual_sizes(chest, {}) if is_normalised else Restored(chest)
    faults = (obstacles.disagreeing_leads(limbs.names), *rest.obstacles)
    return Restored(rest.ecg, faults, left_out=limbs.names, normalised=is_normalised)


def _with_true_limb_leads(ecg: ECG, limbs: StoredLimbLeads, is_normalised: bool) -> Restored | None:
    """Where gains make the limb leads agree, or those that agree outvote the others."""
    all_but_one = None if is_normalised else limbs.agreeing(len(limbs.names) - 1)
    # Some gains make any three or four leads agree, so those alone show no scaling.
    may_be_scaled = is_normalised or (all_but_one is None and len(limbs.names) > 4)
    if may_be_scaled and (gains := limbs.gains()):
        return _at_usual_sizes(ecg, gains)
    if not is_normalised and (agreeing := all_but_one or limbs.agreeing(4) or limbs.agreeing(3)):
        return _outvoted(ecg, limbs.names, agreeing)
    return None


def _outvoted(ecg: ECG, names: tuple[str, ...], agreeing: tuple[str, ...]) -> Restored:
    odd = tuple(name for name in names if name not in agreeing)
    return Restored(repaired(ecg, odd), (obstacles.outvoted_leads(odd, agreeing),), odd)


def _without_empty_leads(ecg: ECG, limbs: StoredLimbLeads) -> Restored | None:
    """Where several limb leads hold one value: an export left them out, or an electrode is off."""
    empty = limbs.empty()
    alive = tuple(name for name in limbs.names if name not in empty)
    if len(empty) < 2 or not alive:
        return None
    if len(set(empty) & set(_EINTHOVEN)) == 2 and len(alive) == 1:
        # A machine blanks every lead of an electrode that is off, which I, II and III then show.
        return Restored(ecg.without(set(LIMB_LEADS) - set(_EINTHOVEN)))
    if len(alive) < 2 or StoredLimbLeads(ecg.without(empty)).contradicting():
        return None
    rest = without_file_faults(repaired(ecg, empty))
    found = (obstacles.empty_leads(empty, alive), *rest.obstacles)
    return replace(rest, obstacles=found, rederived=empty)


def _at_usual_sizes(ecg: ECG, limb_gains: Mapping[str, float]) -> Restored:
    """Give the limb leads their true ratios where known, and every lead a size that is usual."""
    signals = ecg.signals / (np.fmax.reduce(np.abs(ecg.signals), axis=None, initial=0) or 1)
    signals *= np.array([limb_gains.get(name, 1.0) for name in ecg.leads])[:, None]
    deviations = np.nanstd(signals, axis=1) + 1e-12
    is_limb, is_chest = np.isin(ecg.leads, LIMB_LEADS), np.isin(ecg.leads, CHEST_LEADS)
    signals[is_limb] *= _USUAL_LIMB_MV / deviations[is_limb].max(initial=1e-12)
    signals[is_chest] *= _USUAL_CHEST_MV / deviations[is_chest, None]
    return Restored(ecg.with_signals(signals), (obstacles.NORMALISED,), normalised=True)
