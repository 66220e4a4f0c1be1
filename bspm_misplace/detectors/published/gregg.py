"""Gregg and Babaeizadeh, "Detection of left arm and left leg lead-wire interchange based on serial
ECGs": a convolutional network on the current beat less the previous one, for LA-LL.

The difference is an image of the QT region, 0.6 s of 12 leads in Cabrera order. The previous ST-T
wave is first stretched to the current heart rate by Hodges' correction. Three convolutions and a
dense layer follow, trained with batch normalisation, dropout and a bias against false alarms.

Departures, because PTB-XL has about a twentieth of the paper's pairs, at 100 Hz:
- The image has 60 rows at 100 Hz, not 300 at 500 Hz, and the dense layer 48 units, not 1,000.
- Training takes any two ECGs of a patient in both orders, not only consecutive ones.

Choices where the paper is silent:
- Kernels are 3 × 3, each followed by pooling over time, as in the VGG networks that it cites.
- The beats are aligned on the centre of QRS energy, which no swap moves.
- Each beat is scaled to one size in its chest leads, which LA-LL leaves alone, so that two
  machines' gains drop out.
- A single stored beat has no heart rate; the two measured QT intervals then give the stretch.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import ndimage

from bspm_misplace.beats import BEAT_FS, Beat
from bspm_misplace.beats.measurements import standard_signals
from bspm_misplace.core import CHEST_LEADS, INDEPENDENT_LEADS, STANDARD_LEADS, Array
from bspm_misplace.core.network import convolve_image, dense, pool_rows, relu
from bspm_misplace.detectors import fitted
from bspm_misplace.detectors.interface import CannotJudge
from bspm_misplace.detectors.registry import detector

CABRERA = ("aVL", "I", "aVR", "II", "aVF", "III", *CHEST_LEADS)  # With aVR inverted.
ROWS, CONVOLUTIONS = 60, 3
_STEP = 5  # Samples of the beat to a row of the image.
_HODGES = 1.75e-3 * BEAT_FS  # Samples of QT lost for each beat a minute.
_ORDER = [STANDARD_LEADS.index(lead) for lead in CABRERA]
_SIGNS = np.array([[-1 if lead == "aVR" else 1] for lead in CABRERA])


@detector
class Gregg(fitted.FittedDetector):
    name = "gregg"
    faults = ("LA-LL",)
    needs_previous = True

    def score(self, beat: Beat, previous: Beat | None = None) -> dict[str, float]:
        if previous is None:
            raise CannotJudge("no previous ECG")
        fitted.require_leads(beat, INDEPENDENT_LEADS)
        if trouble := fitted.lead_trouble(previous, INDEPENDENT_LEADS):
            raise CannotJudge(f"{trouble} in the previous ECG")
        return {"LA-LL": network(fitted.weights("gregg"), difference_image(beat, previous))}


def difference_image(beat: Beat, previous: Beat) -> Array:
    """ROWS × 12, from the current QRS onset, and zero after the current T wave."""
    waves, old = beat.waves, previous.waves
    if beat.rr and previous.rr:
        lengthening = _HODGES * (60 / previous.rr - 60 / beat.rr)
    else:
        lengthening = (waves.t_off - waves.qrs_on) - (old.t_off - old.qrs_on)
    stretch = np.clip(1 + lengthening / max(old.t_off - old.qrs_off, 1), 0.5, 2)
    times = waves.qrs_on + _STEP * np.arange(ROWS, dtype=float)
    old_times = times - beat.anchor + previous.anchor
    old_times = old_times + np.maximum(old_times - old.qrs_off, 0) * (1 / stretch - 1)
    inside = times <= waves.t_off
    image = np.zeros((ROWS, len(CABRERA)))
    image[inside] = (_sampled(beat, times[inside]) - _sampled(previous, old_times[inside])).T
    return image


def _sampled(beat: Beat, times: Array) -> Array:
    smooth = ndimage.gaussian_filter1d(standard_signals(beat)[_ORDER] * _SIGNS, _STEP / 2)
    rows = smooth.take(np.round(times).astype(int), axis=1, mode="clip")
    rows -= smooth[:, max(beat.waves.qrs_on - _STEP, 0), None]
    chest = rows[-len(CHEST_LEADS) :]
    return rows / (np.sqrt((chest**2).mean()) + 1e-12)


def network(weights: Mapping[str, Any], image: Array) -> float:
    """The log-odds of LA-LL. Batch normalisation is folded into the weights."""
    x = image[:, :, None]
    for number in range(CONVOLUTIONS):
        x = pool_rows(relu(convolve_image(weights, f"conv{number}", x)))
    features = x.transpose(2, 0, 1).reshape(1, -1)
    return dense(weights, "output", relu(dense(weights, "dense", features))).item()
