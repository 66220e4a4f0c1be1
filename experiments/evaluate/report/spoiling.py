"""Ways to spoil a recorded ECG so that an honest report must say that it cannot tell."""

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from bspm_misplace.beats import assess
from bspm_misplace.core import (
    CHEST_LEADS,
    ECG,
    INDEPENDENT_LEADS,
    LIMB_LEADS,
    PAPER_MOVES,
    STANDARD_LEADS,
)
from bspm_misplace.torso import simulate_move
from bspm_misplace.torso.variants import with_change

ELECTRODES = ("RA", "LA", "LL", *CHEST_LEADS)
MISWRITINGS = ("negated", "zero", "doubled", "copy")
NORMALISATIONS = ("z-score", "range", "peak")
# How much of a limb electrode's potential reaches I, II and each chest lead.
_SHARE_IN_LEADS = {"RA": (-1, -1), "LA": (1, 0), "LL": (0, 1)}
_SHARE_IN_CHEST_LEADS = -1 / 3


def twelve_leads(ecg: ECG) -> ECG:
    """All 12 leads stored, as most files have them."""
    return ECG(ecg.stack(STANDARD_LEADS), ecg.fs, STANDARD_LEADS)


def mixed(ecg: ECG, rng: Generator) -> ECG:
    """Each of the eight leads is a sum of all eight, with Gaussian weights."""
    mix = rng.normal(size=(8, 8)) / np.sqrt(8)
    return twelve_leads(ECG(mix @ ecg.stack(), ecg.fs, INDEPENDENT_LEADS))


def shuffled(ecg: ECG, rng: Generator) -> ECG:
    """The 12 leads in a random order, under the usual names."""
    return ECG(rng.permutation(ecg.stack(STANDARD_LEADS)), ecg.fs, STANDARD_LEADS)


def negated(ecg: ECG) -> ECG:
    return ecg.with_signals(-ecg.signals)


def with_shuffled_limb_leads(ecg: ECG, rng: Generator) -> ECG:
    """The six stored limb leads in a random order. The chest leads are as recorded."""
    ecg = twelve_leads(ecg)
    ecg.signals[: len(LIMB_LEADS)] = rng.permutation(ecg.stack(LIMB_LEADS))
    return ecg


def raised(ecg: ECG, rng: Generator) -> ECG:
    """V1 and V2 in one of the paper's three spaces, by the torso model; if it cannot, as it was."""
    beat = assess(ecg).beat
    if beat is None or len(beat.leads) < len(INDEPENDENT_LEADS):
        return ecg
    _, moved = simulate_move(beat, PAPER_MOVES[int(rng.choice(list(PAPER_MOVES)))], rng)
    return twelve_leads(with_change(ecg, beat, moved.stack() - beat.stack()))


def miswritten(ecg: ECG, lead: str, how: str) -> ECG:
    """One of the six stored limb leads is "negated", "zero", "doubled" or a "copy" of another."""
    ecg = twelve_leads(ecg)
    row = LIMB_LEADS.index(lead)
    gains = {"negated": -1, "zero": 0, "doubled": 2}
    other = ecg.signals[(row + 1) % len(LIMB_LEADS)]
    ecg.signals[row] = other if how == "copy" else gains[how] * ecg.signals[row]
    return ecg


def normalised(ecg: ECG, how: str = "z-score") -> ECG:
    """Each stored lead as a "z-score", from 0 to 1 ("range"), or over its "peak"."""
    signals = ecg.signals
    offsets, sizes = {
        "z-score": (np.nanmean(signals, axis=1), np.nanstd(signals, axis=1)),
        "range": (np.nanmin(signals, axis=1), np.nanmax(signals, 1) - np.nanmin(signals, 1)),
        "peak": (np.zeros(len(signals)), np.nanmax(np.abs(signals), axis=1)),
    }[how]
    return ecg.with_signals((signals - offsets[:, None]) / (sizes[:, None] + 1e-12))


def with_loose_electrode(ecg: ECG, electrode: str, rng: Generator, size: float = 1.0) -> ECG:
    """Broad noise and a restless baseline on one electrode, and so in every lead made from it.

    The noise's standard deviation is ``size`` times the median lead's swing.
    """
    leads = ecg.stack()
    fast = rng.normal(size=ecg.n_samples)
    slow = lfilter([1], [1, -np.exp(-10 / ecg.fs)], rng.normal(size=ecg.n_samples))
    fast_share = rng.uniform(0.2, 0.8)
    noise = np.sqrt(fast_share) * fast + np.sqrt(1 - fast_share) * slow / slow.std()
    swing = np.median(np.nanmax(leads, axis=1) - np.nanmin(leads, axis=1))
    if electrode in CHEST_LEADS:
        shares = np.array(INDEPENDENT_LEADS) == electrode
    else:
        shares = np.array([*_SHARE_IN_LEADS[electrode], *[_SHARE_IN_CHEST_LEADS] * 6])
    leads += np.outer(shares, size * swing * noise)
    return twelve_leads(ECG(leads, ecg.fs, INDEPENDENT_LEADS))
