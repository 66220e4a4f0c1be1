"""The judged lead's beat itself, for a classifier that finds its own features."""

import math

import numpy as np

from bspm_misplace.beats.beat import Beat
from bspm_misplace.core import Array
from bspm_misplace.features.arithmetic import level_p, rms
from bspm_misplace.features.registry import feature_set

STEPS = {"p": 10, "qrs": 20, "t": 10}
# A wave that is no larger than these, in mV, is not blown up to the size of a real one.
SIZE_FLOORS_MV = {"p": 0.02, "qrs": 0.1, "t": 0.05}
_WAVE_LABELS = {"p": "P", "qrs": "QRS", "t": "ST-T"}
LABELS = {
    **{f"{wave}_log_size": f"{label} size (log)" for wave, label in _WAVE_LABELS.items()},
    **{
        f"{wave}_{step}": f"{label}, step {step} of {STEPS[wave]}"
        for wave, label in _WAVE_LABELS.items()
        for step in range(1, STEPS[wave] + 1)
    },
}


@feature_set("waveform", settings={"version": 1, "steps": STEPS}, labels=LABELS)
def waveform_features(beat: Beat, lead: str) -> dict[str, float]:
    """P, QRS and ST-T as means over equal steps, each wave divided by its size; and those sizes.

    Steps between the waves' own boundaries line up beats of any rate and width. The steps of P are
    0 without a P wave.
    """
    signal, waves = beat.lead(lead), beat.waves
    samples = {"p": level_p(signal[waves.p]), "qrs": signal[waves.qrs], "t": signal[waves.st_t]}
    features: dict[str, float] = {}
    for wave, values in samples.items():
        steps = _step_means(values, STEPS[wave])
        size = rms(steps) + SIZE_FLOORS_MV[wave]
        features |= {f"{wave}_{n}": x for n, x in enumerate((steps / size).tolist(), start=1)}
        features[f"{wave}_log_size"] = math.log(size)
    return features


def _step_means(wave: Array, n_steps: int) -> Array:
    """The mean of each of equal parts. A sample on the border of two is shared between them."""
    borders = np.linspace(0, len(wave), n_steps + 1)
    sums = np.interp(borders, np.arange(len(wave) + 1), np.append(0, wave.cumsum()))
    return np.diff(sums) * n_steps / max(len(wave), 1)
