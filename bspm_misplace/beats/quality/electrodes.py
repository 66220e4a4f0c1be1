"""From bad leads to the electrodes that they are taken from."""

from collections.abc import Mapping

import numpy as np

from bspm_misplace.beats import filters
from bspm_misplace.core import CHEST_LEADS, ECG, Array

LEADS_OF = {"RA": ("I", "II"), "LA": ("I", "III"), "LL": ("II", "III")} | {
    name: (name,) for name in CHEST_LEADS
}
POOR_CONTACT = ("noisy", "flat", "saturated", "gaps")
_NOT_IN = {"I": "LL", "II": "LA", "III": "RA"}
_AUGMENTED_LEAD = {"RA": "aVR", "LA": "aVL", "LL": "aVF"}
_FAR_QUIETER = 0.5
_NOISE_SECONDS = (0.01, 0.1)  # Changes over these times show fast noise and a jumping baseline.


def loose_limb_electrode(ecg: ECG, problems: Mapping[str, str]) -> str | None:
    """The one of RA, LA and LL that spoils two of I, II and III, and spares the third."""
    bad = [name for name in _NOT_IN if problems.get(name) in POOR_CONTACT]
    if len(bad) == 2:
        return next(_NOT_IN[name] for name in _NOT_IN if name not in bad)
    if not bad or not ecg.has_lead("I") or not ecg.has_lead("II"):
        return None
    if not {problems[name] for name in bad} <= {"noisy", "saturated"}:
        return None
    for noise in _noise(ecg.stack(tuple(_NOT_IN)), ecg.fs):
        quietest, middle, _ = np.argsort(noise)
        electrode = list(_NOT_IN.values())[quietest]
        if noise[quietest] < _FAR_QUIETER * noise[middle] and set(bad) & set(LEADS_OF[electrode]):
            return electrode
    return None


def chest_leads_without(ecg: ECG, electrode: str) -> ECG | None:
    """The chest leads against the other two limbs; None where that does not make them quieter.

    Wilson's terminal carries a third of a loose limb electrode's noise into every chest lead.
    """
    rows = [row for row, name in enumerate(ecg.leads) if name in CHEST_LEADS]
    if not rows or not ecg.has_lead(_AUGMENTED_LEAD[electrode]):
        return None
    signals = ecg.signals.copy()
    signals[rows] += ecg.lead(_AUGMENTED_LEAD[electrode]) / 3
    before, after = (
        filters.median(_noise(version[rows], ecg.fs)) for version in (ecg.signals, signals)
    )
    has_samples = np.isfinite(signals[rows]).sum() > 0.5 * np.isfinite(ecg.signals[rows]).sum()
    is_quieter = (after < _FAR_QUIETER * before).any()
    return ecg.with_signals(signals) if has_samples and is_quieter else None


def _noise(signals: Array, fs: float) -> Array:
    """Each lead's typical change over each of `_NOISE_SECONDS`, which the heart adds little to."""
    there = ~np.isnan(signals).all(axis=0)
    filled = filters.fill_gaps(signals[:, there] if there.any() else signals)
    spans = (max(1, round(seconds * fs / 2)) for seconds in _NOISE_SECONDS)
    return np.array([filters.median(np.abs(filters.slope(filled, span))) for span in spans])
