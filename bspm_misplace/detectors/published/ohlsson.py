"""Ohlsson, Hedén and Edenbrandt, "High specificity - a necessity for automated detection of lead
reversals in the 12-lead ECG": the mean output of 15 networks with 14 hidden units, for LA-LL.

The 14 inputs are the sine and cosine of the P and QRS axes, and the P and T sums of I, II, III, aVL
and aVF. As in the paper, ECGs without a P wave or with pacing are left out, and each operating
point has its own networks. Amplitudes are in mV, so a wrong gain changes the scores.

Choices where the paper is silent:
- Hidden units are tanh, the usual ones of its time.
- The P axis is measured from the line between the P wave's ends, the P sums from the TP segment,
  and QRS and T from the level at QRS onset. ``explain_la_ll`` compares the zero lines on fold 9.
- The specific networks weigh a right ECG 400 times a swapped one, the middle of the range in the
  same group's paper of 1996. The sensitive networks weigh both alike.
- Thresholds are set for the paper's specificities, because the weighting alone does not fix them.
"""

import numpy as np
from scipy.special import log_expit

from bspm_misplace.beats import Beat
from bspm_misplace.beats.measurements import measure, p_axis_from_its_ends
from bspm_misplace.core import Array
from bspm_misplace.core.network import perceptron
from bspm_misplace.detectors import fitted
from bspm_misplace.detectors.registry import detector

LEADS = ("I", "II", "III", "aVL", "aVF")


@detector
class Ohlsson(fitted.FittedDetector):
    """The paper's network 3, trained for high specificity."""

    name = "ohlsson"
    faults = ("LA-LL",)

    def score(self, beat: Beat, previous: Beat | None = None) -> dict[str, float]:
        fitted.require_leads(beat, ("I", "II"))
        fitted.require_unpaced(beat)
        fitted.require_p_wave(beat)
        members = perceptron(fitted.weights("ohlsson"), self.name, inputs(beat)[None]).ravel()
        # The log-odds of the mean output.
        swapped, right = np.logaddexp.reduce(log_expit([members, -members]), axis=1)
        return {"LA-LL": float(swapped - right)}


class SensitiveOhlsson(Ohlsson):
    """The paper's network 2."""

    name = "ohlsson-sensitive"
    default_specificity = 93.7


def inputs(beat: Beat) -> Array:
    table = measure(beat)
    axes = map(fitted.direction, (p_axis_from_its_ends(beat), table.axes["qrs"]))
    return np.concatenate([*axes, *table.select(("p_sum", "t_sum"), LEADS).T])
