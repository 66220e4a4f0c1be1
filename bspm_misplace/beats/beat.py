"""The averaged beat, on which every feature and detector works."""

from collections.abc import Iterable, Sequence
from typing import Self

from numpy.typing import ArrayLike

from bspm_misplace.core import ECG, Array, Waves

BEAT_FS = 500.0
SAMPLES_BEFORE, SAMPLES_AFTER = 226, 326  # Of the anchor, in a whole beat: 0.45 s and 0.65 s.


class Beat(ECG):
    """One averaged beat of all usable leads, in mV from the baseline, at 500 Hz.

    A lead that was missing or bad is absent: ask ``has_lead``.

    Attributes:
        waves: the boundaries, shared by all leads.
        anchor: the sample at the centre of the QRS complex's energy.
        rr: the median beat-to-beat interval in seconds, or None where only one beat was given.
        times: where the anchor of each averaged beat lies in the recording, in seconds.
        source_fs: the rate of the recording, which bounds the beat's bandwidth.
        simultaneous: False where the leads come from different stretches, as on a printout.
        variation: how I, II and V1-V6 vary together from beat to beat, as 3 × 8 × 8 covariances in
            mV² (see `beats.variation`), or None where the recording is too short to tell.

    >>> beat = bm.median_beat(bm.example_ecg())
    >>> beat.fs, beat.leads[:3], beat.variation.shape
    (500.0, ('I', 'II', 'V1'), (3, 8, 8))
    """

    def __init__(
        self,
        signals: ArrayLike,
        fs: float,
        leads: Sequence[str],
        notes: Iterable[str] = (),
        *,
        waves: Waves,
        anchor: int | None = None,
        rr: float | None = None,
        times: Iterable[float] | None = None,
        source_fs: float | None = None,
        simultaneous: bool = True,
        variation: Array | None = None,
    ) -> None:
        super().__init__(signals, fs, leads, notes)
        self.waves = waves
        self.anchor = (waves.qrs_on + waves.qrs_off) // 2 if anchor is None else anchor
        self.rr = rr
        self.times = (self.anchor / self.fs,) if times is None else tuple(times)
        self.source_fs = source_fs or self.fs
        self.simultaneous = simultaneous
        self.variation = variation

    @property
    def n_beats(self) -> int:
        return len(self.times)

    def with_signals(self, signals: Array, leads: Sequence[str] | None = None) -> Self:
        """A copy that holds other samples, of which ``variation`` is no longer true."""
        changed = super().with_signals(signals, leads)
        changed.variation = None
        return changed

    def without(self, names: Iterable[str]) -> Self:
        """A copy that does not store the named leads."""
        changed = super().without(names)
        changed.variation = self.variation
        return changed
