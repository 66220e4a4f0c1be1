"""Hedén et al., Am J Cardiol 1996;78:600: one network each for LA-LL and the five chest neighbours.

The inputs are those of its Table III: 22 with 7 hidden units for LA-LL, and 16 with 4 for each
chest swap. In training a right ECG weighs 400 times a swapped one (the paper: 300 to 500). Paced
ECGs are left out, and amplitudes are in mV, as in the paper: so a wrong gain changes the scores.

Choices where the paper is silent:
- Hidden units are tanh, the usual ones of its time.
- Q, R and S are measured from the TP segment, and the rest from the level at QRS onset. Of the zero
  lines that ``explain_la_ll`` tries on fold 9, these find the most LA-LL swaps.
- Where several chest networks fire, the one with the highest output gives the name.

Departures:
- Weight decay, and the best of a few starts on fold 9, stand in for stopping early.
- Thresholds are set for a specificity, so that methods can be compared at the same one. They come
  from a cross-validation over PTB-XL's folds 1-9, where the paper has eight random parts.
"""

from typing import NamedTuple

import numpy as np

from bspm_misplace.beats import Beat
from bspm_misplace.beats.measurements import Measurements, measure
from bspm_misplace.core import CHEST_LEADS, INDEPENDENT_LEADS, Array
from bspm_misplace.core.network import perceptron
from bspm_misplace.detectors import fitted
from bspm_misplace.detectors.registry import detector


class Inputs(NamedTuple):
    """A row of the paper's Table III."""

    leads: tuple[str, ...]
    qrs_amplitudes: tuple[str, ...]
    others: tuple[str, ...]


TABLE_III = {
    "LA-LL": Inputs(("I", "II", "III", "aVL", "aVF"), ("q", "r", "s"), ("t_sum",)),
    "V1-V2": Inputs(CHEST_LEADS[:4], ("q", "r", "s"), ("t",)),
    "V2-V3": Inputs(CHEST_LEADS[:4], ("r", "s"), ("t", "qrs_area")),
    "V3-V4": Inputs(CHEST_LEADS[1:5], ("r", "s"), ("t", "qrs_area")),
    "V4-V5": Inputs(CHEST_LEADS[2:], ("r", "s"), ("t", "qrs_area")),
    "V5-V6": Inputs(CHEST_LEADS[2:], ("q", "r", "s"), ("t",)),
}


@detector
class Heden(fitted.FittedDetector):
    name = "heden"
    faults = tuple(TABLE_III)

    def score(self, beat: Beat, previous: Beat | None = None) -> dict[str, float]:
        judged = [f for f, row in TABLE_III.items() if not fitted.lead_trouble(beat, row.leads)]
        if not judged:
            fitted.require_leads(beat, INDEPENDENT_LEADS)
        fitted.require_unpaced(beat)
        tables, weights = measurements(beat), fitted.weights("heden")
        return {f: perceptron(weights, f, inputs(f, *tables)[None]).item() for f in judged}


def measurements(beat: Beat) -> tuple[Measurements, Measurements]:
    """From the TP segment, and from QRS onset."""
    return measure(beat, zero_line="tp"), measure(beat)


def inputs(fault: str, from_tp: Measurements, from_onset: Measurements) -> Array:
    row = TABLE_III[fault]
    parts = [
        from_tp.select(row.qrs_amplitudes, row.leads),
        from_onset.select(row.others, row.leads),
    ]
    if fault == "LA-LL":
        parts.append(fitted.direction(from_onset.axes["qrs"]))
    return np.concatenate(parts, axis=None)
