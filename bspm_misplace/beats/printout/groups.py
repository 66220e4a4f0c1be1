"""The samples and the beats of one group of a printout's leads."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bspm_misplace.beats import filters
from bspm_misplace.beats.averaging import without_wander
from bspm_misplace.beats.beat import BEAT_FS
from bspm_misplace.beats.detection import (
    DETECTION_FS,
    energy_levels,
    lead_weights,
    qrs_energy,
    qrs_peaks,
)
from bspm_misplace.core import Array

Samples = NDArray[np.intp]

_HALF_QRS, _REACH = 40, 20  # Samples at BEAT_FS: what is compared, and how far it may be moved.
_SAME_SHAPE = 0.8
_PREMATURE = 0.8  # Of the usual interval.
_EDGE = 25  # A complex this near an end of the stretch is cut off.


@dataclass
class Tracing:
    """Simultaneous leads over one stretch. Sample numbers are at BEAT_FS, from its own start.

    Attributes:
        signals: leads × samples, without gaps.
        missing: where the recording had a gap.
        start: the stretch's first sample within the whole printout.
        peaks: every QRS complex, roughly.
        floor, peak: each lead's energy between beats, and at a beat.
    """

    leads: tuple[str, ...]
    signals: Array
    missing: NDArray[np.bool_]
    start: int
    peaks: Samples
    floor: Array
    peak: Array

    @classmethod
    def of(cls, signals: Array, leads: tuple[str, ...], fs: float, first: int) -> "Tracing":
        filled = filters.fill_gaps(signals)
        resampler = filters.Resampler(filled - filled[:, :1], fs)
        energy = qrs_energy(resampler.at(DETECTION_FS))
        levels = energy_levels(energy)
        peaks = qrs_peaks(energy, levels) * round(BEAT_FS / DETECTION_FS)
        fine = resampler.at(BEAT_FS, remove_mains=True)
        source_samples = (np.arange(fine.shape[1]) * fs / BEAT_FS).astype(np.intp)
        missing = np.isnan(signals).take(source_samples, axis=1, mode="clip")
        start = round(first * BEAT_FS / fs)
        return cls(leads, fine, missing, start, peaks, *levels)

    @property
    def n_samples(self) -> int:
        return self.signals.shape[1]

    @property
    def weights(self) -> Array:
        return lead_weights(self.floor, self.peak)

    def only(self, names: list[str]) -> "Tracing":
        """Some of the leads, with the beats that were found in all."""
        rows = [self.leads.index(name) for name in names]
        return replace(
            self,
            leads=tuple(names),
            signals=self.signals[rows],
            missing=self.missing[rows],
            floor=self.floor[rows],
            peak=self.peak[rows],
        )

    def inside(self, centres: Samples) -> Samples:
        """Those complexes that the stretch holds whole."""
        return centres[(centres >= _EDGE) & (centres < self.n_samples - _EDGE)]

    def beats(self, centres: Samples, offsets: Samples, rr: float | None) -> Array:
        """Leads × offsets × beats without baseline wander; NaN where nothing was recorded."""
        times = offsets[:, None] + centres
        beats = without_wander(self.signals, rr, BEAT_FS).take(times, axis=1, mode="clip")
        outside = (times < 0) | (times >= self.n_samples)
        beats[outside | self.missing.take(times, axis=1, mode="clip")] = np.nan
        beats[:, self._overrun(centres, times, rr)] = np.nan
        return beats

    def _overrun(self, centres: Samples, times: Samples, rr: float | None) -> NDArray[np.bool_]:
        """Where a premature beat cuts into the one before it, and another beat can stand in.

        The median of two or three beats would not remove it.
        """
        ends = np.full(len(centres), np.inf)
        for number, centre in enumerate(centres):
            later = self.peaks[self.peaks > centre + 2 * _HALF_QRS]
            if rr and len(later) and later[0] - centre < _PREMATURE * rr * BEAT_FS:
                ends[number] = later[0] - _HALF_QRS
        overrun = times >= ends
        return overrun & (~overrun & (times < self.n_samples)).any(axis=1, keepdims=True)

    def dominant_beats(self, rr: float | None) -> Samples:
        """The centres of the complexes of the usual shape, in step with one another.

        Among two or three beats no shape may be in the majority. An ectopic beat is then told by
        coming early, and by being broad.
        """
        peaks = self.inside(self.peaks)
        if len(peaks) < 2:
            return peaks
        speed = filters.slope(self.signals * self.weights[:, None], 4)
        window, lags = np.arange(-_HALF_QRS, _HALF_QRS + 1, 4), np.arange(-_REACH, _REACH + 1)
        cuts = speed.take(peaks[:, None, None] + lags[:, None] + window, axis=1, mode="clip")
        shapes = cuts.transpose(1, 2, 0, 3).reshape(len(peaks), len(lags), -1)
        shapes /= np.linalg.norm(shapes, axis=2, keepdims=True) + 1e-30
        likeness = shapes @ shapes[:, _REACH].T  # Beat × lag × template.
        alike = likeness.max(axis=1) > _SAME_SHAPE

        waits = np.diff(self.peaks, prepend=np.nan)[np.isin(self.peaks, peaks)] / BEAT_FS
        on_time = np.clip(np.nan_to_num(waits / (rr or np.nan), nan=1.0), 0.6, 1.1)
        power = (cuts[:, :, _REACH] ** 2).sum(axis=0)
        narrowness = np.sqrt((power**2).sum(axis=1)) / (power.sum(axis=1) + 1e-30)
        is_whole = np.minimum(peaks, self.n_samples - peaks) > _HALF_QRS + _REACH
        votes = on_time * narrowness * np.where(is_whole, 1.0, 0.7)
        template = int((votes @ alike + 0.1 * votes).argmax())
        centres = peaks + lags[likeness[:, :, template].argmax(axis=1)]
        return centres[alike[:, template]] if alike[:, template].any() else peaks
