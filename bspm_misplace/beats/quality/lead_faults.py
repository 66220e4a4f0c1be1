"""Faults of single leads: stuck, saturated, square, fuzzy, copied, or without heartbeats.

The tests of the samples are ratios, so none depends on the unit, the gain or a constant offset.
"""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from bspm_misplace.beats import filters
from bspm_misplace.beats.averaging import Average
from bspm_misplace.beats.beat import SAMPLES_BEFORE
from bspm_misplace.beats.detection import clear_beats
from bspm_misplace.beats.quality.limb_identities import StoredLimbLeads
from bspm_misplace.core import ECG, LIMB_LEADS, Array

_STUCK_SECONDS = 1.2  # Longer than any pause between the waves of a beating heart's cycle.
_COPY_DISTANCE = 0.005
_FEWEST_LEVELS = 6  # A lead of fewer converter steps is small, and rests on each of them.
_FEWEST_EDGES = 4  # Of a square wave. One or two are a jump of the baseline.
# A limb lead is flat under this swing, or under this share of the largest.
FLAT_MV, FLAT_SHARE = 0.1, 0.2
# Limits of a real beat in one lead. On fold 9 and the tuning sites each loses about 1 in 200.
_MOST_SCATTER, _MOST_STEP, _LEAST_ALIKE = 0.16, 0.46, 0.6
_BESIDE_QRS = 50  # Samples from the anchor.


def stuck(signals: Array, fs: float) -> NDArray[np.bool_]:
    """Where a lead holds one value for long: padding, a blocked amplifier or an electrode off."""
    mask = np.zeros(signals.shape, bool)
    shortest = round(_STUCK_SECONDS * fs)
    # A long run must fill one whole block of half its length, which is quick to rule out.
    block = shortest // 2
    count = signals.shape[1] // block
    blocks = signals[:, : count * block].reshape(len(signals), count, block)
    probes = blocks[:, :, :: block // 8]
    for row in np.flatnonzero((probes == probes[:, :, :1]).all(axis=2).any(axis=1)):
        still = signals[row, 1:] == signals[row, :-1]
        edges = np.flatnonzero(np.diff(still, prepend=False, append=False)).reshape(-1, 2)
        for first, last in edges[edges[:, 1] - edges[:, 0] >= shortest]:
            mask[row, first : last + 1] = True
    return mask


def saturated(signals: Array) -> NDArray[np.bool_]:
    """Which gap-free leads run into a ceiling or a floor, and stay on it."""
    top, bottom = signals.max(axis=1, keepdims=True), signals.min(axis=1, keepdims=True)
    found = np.zeros(len(signals), bool)
    for rail, other in ((top, bottom), (bottom, top)):
        on_rail = signals == rail
        held = on_rail[:, 1:] & on_rail[:, :-1]
        fewest = max(6, 0.004 * signals.shape[1])
        if np.count_nonzero(held) < fewest:
            continue  # The usual case, which needs no count for each lead.
        for row in np.flatnonzero(held.sum(axis=1) >= fewest):
            span = abs(rail - other)[row, 0]
            entries = np.flatnonzero(on_rail[row, 1:] & ~on_rail[row, :-1])
            steps = np.abs(signals[row, entries] - rail[row])
            # A rounded crest repeats a value too, but briefly, and is reached gently.
            abrupt = len(steps) > 0 and steps.mean() > 0.015 * span
            long_held = held[row].mean() > 0.1
            if abrupt or long_held:
                # A coarse converter reaches a crest in one step, or else holds it only briefly.
                step = _converter_step(signals)
                hold = on_rail[row].sum() / max(1, len(entries))
                abrupt = abrupt and (steps.mean() - step) * hold > _FEWEST_LEVELS * step
                long_held = long_held and span > _FEWEST_LEVELS * step
            # A noiseless lead with one-sided waves rests on its extreme; that is its baseline.
            resting = abs(filters.median(signals[row]) - rail[row, 0]) < 0.1 * span
            clipped_both_ways = (signals[row] == other[row]).mean() > 0.05
            if (abrupt or long_held) and (not resting or clipped_both_ways):
                found[row] = True
    return found


def square(signals: Array, fs: float) -> NDArray[np.bool_]:
    """Which gap-free leads jump to and fro between two levels, as a test signal does.

    A heart's waves spend longer on their flanks than at their peaks.
    """
    coarse = np.ascontiguousarray(signals[:, :: max(1, round(fs / 125))])
    bottom = coarse.min(axis=1, keepdims=True)
    quarter = (coarse.max(axis=1, keepdims=True) - bottom) / 4
    high, low = coarse > bottom + 3 * quarter, coarse < bottom + quarter
    n_high, n_low = high.sum(axis=1), low.sum(axis=1)
    found = np.minimum(n_high, n_low) > 2 * (coarse.shape[1] - n_high - n_low)
    for row in np.flatnonzero(found):
        edges = np.count_nonzero(np.diff(high[row, high[row] | low[row]]))
        # A narrow R wave at a low rate is a single sample, with no level to rest on.
        found[row] = _FEWEST_EDGES <= edges < min(n_high[row], n_low[row]) / 2
    return found


def shows_heartbeats(average: Average, row: int) -> bool:
    """Whether one lead proves a heart by itself: most complexes repeat, and end where they began.

    Pops of an electrode repeat too, but leave a step behind.
    """
    if average.rr is None:
        return True  # A single beat has nothing to repeat.
    beat, swing = average.signals[row], np.ptp(average.signals[row])
    step = abs(beat[SAMPLES_BEFORE + _BESIDE_QRS] - beat[SAMPLES_BEFORE - _BESIDE_QRS])
    most_repeat = len(average.times) * average.rr >= _LEAST_ALIKE * np.ptp(average.times)
    return bool(
        most_repeat and average.scatter[row] < _MOST_SCATTER * swing and step < _MOST_STEP * swing
    )


def flat_limb_limit(largest_mv: float) -> float:
    """The swing under which one of I, II and III is flat, given that of the largest."""
    return max(FLAT_SHARE * largest_mv, min(FLAT_MV, largest_mv / 2))


def _converter_step(signals: Array) -> float:
    """The smallest usual change from one sample to the next, in the median lead."""
    changes = (row[row > 0] for row in np.abs(np.diff(signals, axis=1)))
    smallest = [np.partition(row, len(row) // 10)[len(row) // 10] for row in changes if len(row)]
    return float(np.median(smallest)) if smallest else 0.0


def fuzz(signals: Array, fs: float) -> Array:
    """The typical size of what is too fast to be the heart's: hum and muscle noise."""
    filled = filters.fill_gaps(signals)
    half = int(max(3, 0.02 * fs) / 2)
    probes = np.arange(0, filled.shape[1], max(1, filled.shape[1] // 300) | 1)
    around = filled.take(probes + np.arange(-half, half + 1)[:, None], axis=1, mode="clip")
    return filters.median(np.abs(around[:, half] - around.mean(axis=1)))


def is_only_hum(ecg: ECG) -> bool:
    """Whether the leads hold mostly mains hum, and no beats once that is taken out."""
    signals = filters.fill_gaps(ecg.signals)
    signals = signals / (np.abs(signals).max() or 1)
    without_hum = filters.resample(signals, ecg.fs, ecg.fs, remove_mains=True)
    is_mostly_hum = (signals - without_hum).var(axis=1).sum() > without_hum.var(axis=1).sum()
    return bool(is_mostly_hum) and not len(clear_beats(without_hum, ecg.fs))


def copies(leads: Mapping[str, Array]) -> set[str]:
    """Chest leads that repeat another lead. Both of a pair are named: either may be true."""
    if len(leads) < 2:
        return set()
    steps = np.diff([row[:: max(1, len(row) // 1000)] for row in leads.values()], axis=1)
    products = steps @ steps.T
    energy = products.diagonal()
    same = energy[:, None] + energy - 2 * products < _COPY_DISTANCE**2 * energy
    names = list(leads)
    pairs = ((names[a], names[b]) for a, b in combinations(range(len(names)), 2) if same[a, b])
    return {name for pair in pairs for name in pair if name not in LIMB_LEADS}


def limb_swings(ecg: ECG) -> Array:
    """The swing of I, II and III, each over the largest of them."""
    first, second = ecg.lead("I"), ecg.lead("II")
    swings = np.ptp([first, second, second - first], axis=1)
    return swings / (swings.max() + 1e-30)


def contradicting(ecg: ECG) -> list[str]:
    """Stored limb leads that do not follow from the first two, which are usually I and II."""
    return StoredLimbLeads(ecg).contradicting()
