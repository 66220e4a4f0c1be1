"""Hedén et al., Am J Cardiol 1996;78:600: one network each for LA-LL and the five chest neighbours.

The inputs are those of its Table III: 22 with 7 hidden units for LA-LL, and 16 with 4 for each
chest swap. In training a right ECG weighs 400 times a swapped one (the paper: 300 to 500). Paced
ECGs are left out, as in the paper.

Choices where the paper is silent:
- Hidden units are tanh, the usual ones of its time.
- The QRS amplitudes, the T values and the areas are each divided by their root mean square over
  the network's leads, so that the gain drops out.
- Where several chest networks fire, the one with the highest output gives the name.

Departures:
- Weight decay stands in for stopping early by cross-validation.
- Thresholds are set for a specificity, so that methods can be compared at the same one.
"""

import numpy as np

from bspm_misplace.beats import Beat
from bspm_misplace.beats.measurements import Measurements, measure
from bspm_misplace.core import CHEST_LEADS, INDEPENDENT_LEADS, Array
from bspm_misplace.detectors import fitted
from bspm_misplace.detectors.registry import detector

_WITH_Q = (("q", "r", "s"), ("t",))
_WITH_AREA = (("r", "s"), ("t",), ("qrs_area",))
# Each network's leads, and its columns in groups that share a scale.
TABLE_III = {
    "LA-LL": (("I", "II", "III", "aVL", "aVF"), (("q", "r", "s"), ("t_sum",))),
    "V1-V2": (CHEST_LEADS[:4], _WITH_Q),
    "V2-V3": (CHEST_LEADS[:4], _WITH_AREA),
    "V3-V4": (CHEST_LEADS[1:5], _WITH_AREA),
    "V4-V5": (CHEST_LEADS[2:], _WITH_AREA),
    "V5-V6": (CHEST_LEADS[2:], _WITH_Q),
}


@detector
class Heden(fitted.FittedDetector):
    name = "heden"
    faults = tuple(TABLE_III)

    def score(self, beat: Beat, previous: Beat | None = None) -> dict[str, float]:
        judged = [f for f, (leads, _) in TABLE_III.items() if not fitted.lead_trouble(beat, leads)]
        if not judged:
            fitted.require_leads(beat, INDEPENDENT_LEADS)
        fitted.require_unpaced(beat)
        table, weights = measure(beat), fitted.weights("heden")
        return {f: float(fitted.perceptron(weights, f, inputs(table, f))[0]) for f in judged}


def inputs(table: Measurements, fault: str) -> Array:
    leads, groups = TABLE_III[fault]
    parts = [fitted.unit_scaled(table.select(columns, leads)).ravel() for columns in groups]
    if fault == "LA-LL":
        parts.append(fitted.direction(table.axes["qrs"]))
    return np.concatenate(parts)
