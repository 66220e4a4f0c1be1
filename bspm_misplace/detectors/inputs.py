"""A beat as the networks see it: eight leads at 100 Hz around the QRS complex."""

from functools import cache

import numpy as np

from bspm_misplace.beats import BEAT_FS, Beat
from bspm_misplace.beats.beat import SAMPLES_AFTER, SAMPLES_BEFORE
from bspm_misplace.core import INDEPENDENT_LEADS, Array
from bspm_misplace.core.network import Floats

VIEW_SECONDS = np.arange(-32, 48) / 100  # From the anchor.
P_PART, QRS_PART, T_PART = slice(6, 25), slice(25, 40), slice(40, 76)
CUTOFF_HZ = 40.0  # What a 100 Hz recording holds, so that every source rate looks alike.


def framed(beat: Beat) -> Floats:
    """I, II and V1-V6 in a whole beat's frame. What the beat lacks, lead or stretch, is zero."""
    frame = np.zeros((8, SAMPLES_BEFORE + SAMPLES_AFTER), np.float32)
    first = max(0, beat.anchor - SAMPLES_BEFORE)
    part = beat.stack()[:, first : beat.anchor + SAMPLES_AFTER]
    start = first - beat.anchor + SAMPLES_BEFORE
    np.copyto(frame[:, start : start + part.shape[1]], part, where=~np.isnan(part))
    return frame


def sampler(seconds: Array, cutoff_hz: float = CUTOFF_HZ) -> Floats:
    """The matrix that low-pass filters a frame and reads it at ``seconds`` from the anchor."""
    lag = np.arange(-SAMPLES_BEFORE, SAMPLES_AFTER)[:, None] / BEAT_FS - seconds
    kernel = np.sinc(2 * cutoff_hz * lag) * np.exp(-((lag * cutoff_hz) ** 2) / 2)
    kernel[np.abs(kernel) < 1e-6] = 0  # Subnormal numbers are slow.
    return (kernel / kernel.sum(axis=0)).astype(np.float32)


def beat_view(beat: Beat) -> Floats:
    """8 leads × 80 samples in mV. Only a lead that the beat lacks is exactly zero."""
    view = framed(beat) @ _plain_sampler()
    for row in np.flatnonzero(~view.any(axis=1)):
        if beat.has_lead(INDEPENDENT_LEADS[row]):  # As a right-leg swap can leave I or II.
            view[row] += 1e-4 * view.std()
    return view


@cache
def _plain_sampler() -> Floats:
    return sampler(VIEW_SECONDS)
