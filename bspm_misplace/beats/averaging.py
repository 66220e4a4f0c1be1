"""Averaging the beats of the dominant shape, lead by lead."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from bspm_misplace.beats import filters
from bspm_misplace.beats.beat import BEAT_FS, SAMPLES_AFTER, SAMPLES_BEFORE
from bspm_misplace.beats.detection import (
    DETECTION_FS,
    energy_levels,
    lead_weights,
    qrs_energy,
    qrs_peaks,
)
from bspm_misplace.core import Array, SignalError

SECONDS_BEFORE, SECONDS_AFTER = SAMPLES_BEFORE / BEAT_FS, SAMPLES_AFTER / BEAT_FS
NO_BEAT = "no heartbeat was found: check the electrodes, the sampling rate and the start time"

_SAME_SHAPE = 0.8  # Correlation between the QRS complexes of one kind of beat.
_MOST_COMPARED = 40  # Bounds the work of finding the dominant shape in a long recording.
_MOST_EXCHANGED = 20  # With more beats than this, np.sort is faster than exchanging whole rows.


@dataclass(frozen=True)
class Average:
    """The median beat at BEAT_FS before its boundaries are known, and how far to trust each lead.

    ``scatter`` is the typical RMS distance of one beat from the median, in mV. ``restlessness`` is
    the amplitude between beats over that of a QRS complex, in the QRS band. ``simultaneous`` is
    False for a printout, whose leads are averaged over different beats.
    """

    signals: Array
    scatter: Array
    restlessness: Array
    rr: float | None
    times: Array
    simultaneous: bool = True


def average_beats(signals: Array, fs: float) -> Average:
    """Average leads × samples, skipping gaps. A lead with no beat outside its gaps is NaN."""
    # Half the work, where the recording holds nothing faster.
    rate = BEAT_FS / 2 if fs <= BEAT_FS / 4 else BEAT_FS
    filled = filters.fill_gaps(signals)
    resampler = filters.Resampler((filled - filled[:, :1]).astype(np.float32), fs)
    energy = qrs_energy(resampler.at(DETECTION_FS))
    floor, peak = energy_levels(energy)
    peaks = qrs_peaks(energy, (floor, peak))
    if not len(peaks):
        raise SignalError(NO_BEAT)
    rr = float(filters.median(np.diff(peaks))) / DETECTION_FS if len(peaks) > 1 else None

    level = without_wander(resampler.at(rate, remove_mains=True), rr, rate)
    rough = np.round(peaks * rate / DETECTION_FS).astype(np.intp)
    centres = aligned_centres(level * lead_weights(floor, peak)[:, None], rough, rate)

    offsets = np.arange(-round(SECONDS_BEFORE * rate), round(SECONDS_AFTER * rate))
    times = offsets[:, None] + centres
    beats = level.take(times.T, axis=1, mode="clip").mT  # Each beat lies together in memory.
    outside = (times < 0) | (times >= level.shape[1])
    if filled is not signals:
        outside = outside | np.isnan(signals).take(
            (times * fs / rate).astype(np.intp), axis=1, mode="clip"
        )
    np.copyto(beats, np.nan, where=outside)
    middle = median_of_present(beats)

    core = slice(round((SECONDS_BEFORE - 0.2) * rate), round((SECONDS_BEFORE + 0.25) * rate))
    beat = filters.resample(filters.fill_gaps(middle.astype(np.float64)), rate, BEAT_FS)
    beat[np.isnan(middle[:, core]).mean(axis=1) > 0.5] = np.nan
    return Average(
        beat,
        scatter(beats[:, core], middle[:, core]),
        restlessness(floor, peak),
        rr,
        centres / rate,
    )


def scatter(beats: Array, middle: Array) -> Array:
    """Each lead's median distance of a whole beat from ``middle``; zero where none is whole."""
    distances = beats - middle[:, :, None]
    mean = np.full(beats.shape[1], 1 / beats.shape[1], beats.dtype)
    variances = np.maximum(mean @ distances**2 - (mean @ distances) ** 2, 0)
    return np.fmax(median_of_present(np.sqrt(variances)), 0)


def restlessness(floor: Array, peak: Array) -> Array:
    return np.sqrt(floor / np.maximum(peak, 1e-30))


def without_wander(signals: Array, rr: float | None, rate: float) -> Array:
    """A mean over whole heart cycles follows the baseline, and takes nothing from the beat."""
    cycle = 2.0 if rr is None else rr * np.ceil(0.9 / rr)
    span = min(round(cycle * rate), signals.shape[1] - 1)
    total = filters.running_sum(signals)
    mean = (total[:, span:] - total[:, :-span]) / span
    before = (span + 1) // 2
    baseline = np.empty_like(signals)
    baseline[:, :before] = mean[:, :1]
    baseline[:, before : before + mean.shape[1]] = mean
    baseline[:, before + mean.shape[1] :] = mean[:, -1:]
    return signals - baseline


def aligned_centres(signals: Array, rough: NDArray[np.intp], rate: float) -> NDArray[np.intp]:
    """The centres of the beats of the dominant shape, in step with one another."""
    half, reach = round(0.08 * rate), round(0.04 * rate)
    speed = filters.slope(signals, round(0.008 * rate))
    window = np.arange(-half, half + 1, round(rate / 125))

    template = _dominant_shape(_shapes(speed, rough, window), rough, rate)
    centres = rough + _best_shifts(speed, rough, template, window, reach)
    shapes = _shapes(speed, centres, window)
    alike = shapes @ template > _SAME_SHAPE
    if np.count_nonzero(alike) < max(2, 0.3 * len(rough)):
        alike[:] = True  # Nothing repeats. Keep all, and let the scatter show it.
    power = (shapes[alike].mean(axis=0).reshape(len(signals), -1) ** 2).sum(axis=0)
    to_energy_centre = round(float(power @ window / (power.sum() + 1e-30)))
    return centres[alike] + to_energy_centre


def _shapes(speed: Array, centres: NDArray[np.intp], window: NDArray[np.intp]) -> Array:
    """A row of unit length for each complex, with its leads end to end."""
    cuts = speed.take(centres[:, None] + window, axis=1, mode="clip")
    rows = cuts.transpose(1, 0, 2).reshape(len(centres), -1)
    return rows / (np.sqrt((rows * rows).sum(axis=1, keepdims=True)) + 1e-30)


def _dominant_shape(shapes: Array, centres: NDArray[np.intp], rate: float) -> Array:
    """The shape that most complexes resemble. Of two as common, the premature one is ectopic."""
    waits = np.concatenate([[rate], centres[1:] - centres[:-1]])
    usual_wait = waits[0] = filters.median(waits)  # The first beat is taken to be on time.
    votes = np.minimum(np.maximum(waits / usual_wait, 0.6), 1.2)
    candidates = shapes[:: math.ceil(len(shapes) / _MOST_COMPARED)]
    likeness = np.minimum(np.maximum(candidates @ shapes.T, 0), _SAME_SHAPE)
    support = likeness**3 @ votes
    return candidates[support.argmax()]


def _best_shifts(
    speed: Array, centres: NDArray[np.intp], template: Array, window: NDArray[np.intp], reach: int
) -> NDArray[np.intp]:
    """How far to move each complex, by at most ``reach``, to match the template best."""
    lags, widest = np.arange(-reach, reach + 1), reach - window[0]
    around = speed.take(centres[:, None] + np.arange(-widest, widest + 1), axis=1, mode="clip")
    # Beats × samples around them × samples of the template, summed over the leads.
    products = around.transpose(1, 2, 0) @ template.reshape(len(speed), -1)
    terms = products[:, lags[:, None] + window + widest, np.arange(len(window))]
    return lags[terms.sum(axis=2).argmax(axis=1)]


def median_of_present(values: Array) -> Array:
    """The median over the last axis without NaN; NaN where there is no other."""
    ordered = _sorted(values).reshape(values.shape[-1], -1)
    count = len(ordered) - np.isnan(ordered).sum(axis=0, dtype=np.intp)
    columns = np.arange(ordered.shape[1])
    lower, upper = np.maximum(count - 1, 0) // 2, count // 2
    middle = ordered.take(lower * len(columns) + columns)
    middle += ordered.take(upper * len(columns) + columns)
    return middle.reshape(values.shape[:-1]) / 2


def _sorted(values: Array) -> Array:
    """Sorted along the last axis, which becomes the first. NaN comes last."""
    if values.shape[-1] > _MOST_EXCHANGED or values.ndim < 3:
        return np.moveaxis(np.sort(values), -1, 0)
    rows = list(np.moveaxis(values, -1, 0))
    for low, high in _exchanges(len(rows)):
        rows[low], rows[high] = np.fmin(rows[low], rows[high]), np.maximum(rows[low], rows[high])
    return np.array(rows)


@cache
def _exchanges(count: int) -> list[tuple[int, int]]:
    """The pairs of Batcher's odd-even merge sort."""
    pairs = []
    for run in (2**power for power in range((count - 1).bit_length())):
        for gap in (run >> shift for shift in range(run.bit_length())):
            for first in range(gap % run, count - gap, 2 * gap):
                lows = range(first, min(first + gap, count - gap))
                pairs += [(i, i + gap) for i in lows if i // (2 * run) == (i + gap) // (2 * run)]
    return pairs
