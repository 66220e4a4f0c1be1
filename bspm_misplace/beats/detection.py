"""Finding QRS complexes from the energy of all leads, which no swap or inversion changes."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from bspm_misplace.beats import filters
from bspm_misplace.core import CHEST_LEADS, ECG, Array

DETECTION_FS = 100.0
# A swap of limb wires only reorders and inverts I, II and III, so all three are used.
ELECTRODE_LEADS = ("I", "II", "III", *CHEST_LEADS)

_REFRACTORY = 20  # Samples at DETECTION_FS, as are the next two.
_T_WAVE_REACH = 36
_STRETCH = 180  # Long enough to hold a beat.
_LEAST_HEIGHT = 0.3  # Of the typical complex.
_CLEAR_BEATS = 30.0  # A beat's energy over that between beats.
_QRS_BAND = np.array([-1, -2, 0, 6, 0, -2, -1]) / 8


def beat_leads(ecg: ECG) -> list[str]:
    """The leads on which beats are found: the standard ones, or whatever there is."""
    return [name for name in ELECTRODE_LEADS if ecg.has_lead(name)] or list(ecg.leads)


def find_beats(ecg: ECG) -> NDArray[np.intp]:
    """The sample number, from 0, of the middle of each QRS complex; none where there is no beat.

    >>> ecg = bm.example_ecg()
    >>> heart_rate = 60 * ecg.fs / np.diff(bm.find_beats(ecg)).mean()
    >>> print(40 < heart_rate < 120)
    True
    """
    if ecg.duration < 0.2 or not ecg.leads:
        return np.zeros(0, np.intp)
    signals = filters.resample(filters.fill_gaps(ecg.stack(beat_leads(ecg))), ecg.fs, DETECTION_FS)
    peaks = qrs_peaks(qrs_energy(signals))
    return np.minimum(np.round(peaks * ecg.fs / DETECTION_FS).astype(np.intp), ecg.n_samples - 1)


def clear_beats(signals: Array, fs: float) -> Array:
    """The seconds at which beats come; none unless they stand well out of the noise."""
    filled = filters.fill_gaps(signals)
    filled = filled / (np.abs(filled).max() + 1e-30)
    energy = qrs_energy(filters.resample(filled, fs, DETECTION_FS))
    floor, peak = energy_levels(energy)
    fewest_leads = 2 if len(signals) > 2 else 1
    if np.count_nonzero(peak > _CLEAR_BEATS * floor) < fewest_leads:
        return np.zeros(0)
    return qrs_peaks(energy, (floor, peak)) / DETECTION_FS


def qrs_energy(signals: Array) -> Array:
    """Each lead's energy at about 10 to 30 Hz, from gap-free signals at DETECTION_FS."""
    band = ndimage.correlate1d(signals, _QRS_BAND, mode="nearest")
    band -= filters.moving_mean(band, 9)
    return np.maximum(filters.moving_mean(band * band + filters.slope(signals, 1) ** 2 / 8, 9), 0)


def energy_levels(energy: Array) -> tuple[Array, Array]:
    """Each lead's energy between beats, and at a typical beat."""
    quiet = energy.shape[1] // 4
    return np.partition(energy, quiet, axis=1)[:, quiet], _typical_peak(energy)


def qrs_peaks(energy: Array, levels: tuple[Array, Array] | None = None) -> NDArray[np.intp]:
    """The samples at which complexes lie. ``levels`` are the `energy_levels`, if they are known."""
    floor, peak = levels or energy_levels(energy)
    if not peak.any():
        peak = energy.max(axis=1)  # Most of the recording is blank.
    if not peak.any():
        return np.zeros(0, np.intp)
    # Clean leads have an equal say. Noisy or faint ones, and artefacts in any one, have little.
    scale = peak + 0.1 * filters.median(peak[peak > 0]) + 30 * floor
    votes = np.minimum(energy / scale[:, None], 1.5).sum(axis=0) / len(energy)
    height = np.sqrt(np.maximum(filters.moving_mean(votes, 5), 0))
    height -= filters.median(height)
    typical = max(float(_typical_peak(height)), 0.3 * height.max())
    is_top = height == ndimage.maximum_filter1d(height, 2 * _REFRACTORY + 1)
    peaks, last = [], -_REFRACTORY - 1
    for top in np.flatnonzero(is_top & (height > _LEAST_HEIGHT * typical)).tolist():
        tallest_near = height[max(0, top - _T_WAVE_REACH) : top + _T_WAVE_REACH + 1].max()
        if height[top] >= 0.6 * tallest_near:
            if top - last > _REFRACTORY:
                peaks.append(top)
            last = top
    return np.array(peaks, np.intp)


def lead_weights(floor: Array, peak: Array) -> Array:
    """From `energy_levels`: weights that make clean leads equal, and faint or noisy ones less."""
    return 1 / np.sqrt(filters.median(peak) + peak + 30 * floor + 1e-30)


def _typical_peak(values: Array) -> Array:
    """The median of the maxima of successive stretches, so that no one artefact sets it."""
    starts = np.arange(0, max(1, values.shape[-1] - _STRETCH // 2), _STRETCH)
    return filters.median(np.maximum.reduceat(values, starts, axis=-1))


def strongest_qrs(signals: Array, fs: float) -> int:
    """The centre of the QRS complex in gap-free rows that hold about one beat."""
    power = (filters.slope(signals, max(1, round(0.008 * fs))) ** 2).sum(axis=0)
    broad = filters.moving_mean(power, 0.08 * fs)
    # Prefer a complex that its P and T waves fit around, to the start of a neighbour.
    seconds = np.arange(len(power)) / fs
    broad *= np.interp(seconds, [0, 0.25], [0.7, 1]) * np.interp(
        seconds[::-1], [0.1, 0.35], [0.2, 1]
    )
    top, half = int(broad.argmax()), round(0.08 * fs)
    near = np.arange(max(0, top - half), min(len(power), top + half + 1))
    return round(float(np.average(near, weights=power[near] + 1e-30)))
