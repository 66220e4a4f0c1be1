"""Averaging the beats of the dominant shape, lead by lead."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bspm_misplace.beats import filters
from bspm_misplace.beats.beat import BEAT_FS, SAMPLES_AFTER, SAMPLES_BEFORE
from bspm_misplace.beats.detection import DETECTION_FS, energy_levels, qrs_energy, qrs_peaks
from bspm_misplace.core import Array, SignalError

SECONDS_BEFORE, SECONDS_AFTER = SAMPLES_BEFORE / BEAT_FS, SAMPLES_AFTER / BEAT_FS
NO_BEAT = "no heartbeat was found: check the electrodes, the sampling rate and the start time"

_SAME_SHAPE = 0.8  # Correlation between the QRS complexes of one kind of beat.
_MOST_COMPARED = 40  # Bounds the work of finding the dominant shape in a long recording.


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
    filled = (filled - filled[:, :1]).astype(np.float32)
    energy = qrs_energy(filters.resample(filled, fs, DETECTION_FS))
    peaks = qrs_peaks(energy)
    if not len(peaks):
        raise SignalError(NO_BEAT)
    rr = float(filters.median(np.diff(peaks))) / DETECTION_FS if len(peaks) > 1 else None

    level = without_wander(filters.resample(filled, fs, rate, remove_mains=True), rr, rate)
    floor, peak = energy_levels(energy)
    trust = 1 / np.sqrt(filters.median(peak) + peak + 30 * floor + 1e-30)
    rough = np.round(peaks * rate / DETECTION_FS).astype(np.intp)
    centres = aligned_centres(level * trust[:, None], rough, rate)

    offsets = np.arange(-round(SECONDS_BEFORE * rate), round(SECONDS_AFTER * rate))
    times = offsets[:, None] + centres
    beats = level.take(times, axis=1, mode="clip")
    outside = (times < 0) | (times >= level.shape[1])
    if (gaps := np.isnan(signals)).any():
        outside = outside | gaps.take((times * fs / rate).astype(np.intp), axis=1, mode="clip")
    np.copyto(beats, np.nan, where=outside)
    middle = median_of_present(beats)

    core = slice(round((SECONDS_BEFORE - 0.2) * rate), round((SECONDS_BEFORE + 0.25) * rate))
    scatter = median_of_present((beats[:, core] - middle[:, core, None]).std(axis=1))
    beat = filters.resample(filters.fill_gaps(middle.astype(np.float64)), rate, BEAT_FS)
    beat[np.isnan(middle[:, core]).mean(axis=1) > 0.5] = np.nan
    return Average(beat, np.nan_to_num(scatter), restlessness(floor, peak), rr, centres / rate)


def restlessness(floor: Array, peak: Array) -> Array:
    return np.sqrt(floor / np.maximum(peak, 1e-30))


def without_wander(signals: Array, rr: float | None, rate: float) -> Array:
    """A mean over whole heart cycles follows the baseline, and takes nothing from the beat."""
    cycle = 2.0 if rr is None else rr * np.ceil(0.9 / rr)
    span = min(round(cycle * rate), signals.shape[1] - 1)
    total = np.cumsum(signals, axis=1)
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
    step = round(rate / 125)
    window = np.arange(-half, half + 1, step)
    lags = np.arange(-reach, reach + 1)
    around = speed.take(rough[:, None] + np.arange(-half - reach, half + reach + 1), 1, mode="clip")

    def shapes(shifts: NDArray[np.intp]) -> Array:
        cut = speed.take((rough + shifts)[:, None] + window, axis=1, mode="clip")
        rows = cut.transpose(1, 0, 2).reshape(len(rough), -1)
        return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-30)

    def best_shifts(template: Array) -> NDArray[np.intp]:
        products = around.transpose(1, 2, 0) @ template.reshape(len(signals), -1)
        match = products[:, lags[:, None] + window + half + reach, np.arange(len(window))]
        return lags[match.sum(axis=2).argmax(axis=1)]

    # Of two shapes that are as common, the premature one is ectopic.
    wait = np.diff(rough, prepend=rough[0] - rate).astype(float)
    wait[0] = filters.median(wait)
    vote = np.clip(wait / wait[0], 0.6, 1.2)

    def dominant(rows: Array) -> Array:
        candidates = rows[:: -(-len(rows) // _MOST_COMPARED)]
        return candidates[(np.clip(candidates @ rows.T, 0, _SAME_SHAPE) ** 3 @ vote).argmax()]

    template = dominant(shapes(np.zeros_like(rough)))
    shifts = best_shifts(template)
    rows = shapes(shifts)
    alike = rows @ template > _SAME_SHAPE
    if alike.sum() < max(2, 0.3 * len(rough)):
        alike[:] = True  # Nothing repeats. Keep all, and let the scatter show it.
    power = (rows[alike].mean(axis=0).reshape(len(signals), -1) ** 2).sum(axis=0)
    return (rough + shifts)[alike] + round(float(power @ window / (power.sum() + 1e-30)))


def median_of_present(values: Array) -> Array:
    """The median over the last axis without NaN, which sorts last; NaN where there is no other."""
    size = values.shape[-1]
    ordered = np.sort(values, axis=-1).reshape(-1, size)
    count = size - (np.isnan(ordered) @ np.ones(size, np.float32)).astype(np.intp)
    first = np.arange(0, ordered.size, size)
    middle = ordered.take(first + np.maximum(count - 1, 0) // 2) + ordered.take(first + count // 2)
    return middle.reshape(values.shape[:-1]) / 2
