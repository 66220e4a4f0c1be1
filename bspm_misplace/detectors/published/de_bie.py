"""de Bie, Mortara and Clark, J Electrocardiol 2014;47:794: rules for the 11 reversals of Table 1.

Paced ECGs are left alone. The paper names what its rules look at but gives no thresholds, so each
is set for its 99.8 % specificity a type.

Choices where the paper is silent or cut off:
- RA-LA, RA-LL and LA-LL each invert one lead, and add up points from the paper's three signs: how
  far the QRS axis points along that lead, its P amplitudes (overall and terminal), and how much
  more lead I resembles V6 with the swap undone. The points' weights come from logistic regression,
  the simplest fit that leaves one threshold a type.
- Without a P wave its sign gives no points, for the paper excludes only paced rhythms. For LA-LL it
  counts only as far as the P axis points left and down: an ectopic P wave says nothing about III.
- The paper gives no rule for the three right-leg swaps. Each leaves one of I, II and III flat, so
  the rule is that lead's swing over the largest of the three.
- A chest lead is the point made of its P, Q, R and S amplitudes and, as the "additional waveform
  data", samples at equal steps through P, QRS and ST-T. Each coordinate is divided by its spread
  over the chest, so that P counts beside QRS, and each lead is scaled to length 1, so that shape
  counts and size does not. Plain millivolts found far fewer swaps. Distances are Euclidean.
- V3-V4 needs D23 > D24 and D45 > D35, so its sign is the smaller of the two log ratios, and the
  threshold says by how much both must hold. V1-V2 and V5-V6 have one ratio.
- Every rule's signs are weighted into log-odds, so that the clearest of several gives the name.
"""

import numpy as np
from numpy.linalg import norm

from bspm_misplace.beats import Beat
from bspm_misplace.beats.measurements import Measurements, measure
from bspm_misplace.beats.quality.lead_faults import limb_swings
from bspm_misplace.core import CHEST_LEADS, INDEPENDENT_LEADS, Array
from bspm_misplace.core.faults import CHEST_NEIGHBOURS, FLATTENED_LEAD, fault_matrix
from bspm_misplace.detectors import fitted
from bspm_misplace.detectors.registry import detector

LIMB_SWAPS = ("RA-LA", "RA-LL", "LA-LL")  # These invert I, II and III, at 0°, 60° and 120°.
_FAINT_P = 0.05  # Of the QRS swing. A P wave smaller than this gives fewer points.
_SAMPLES = 8  # Of the P wave and of the ST-T wave; the QRS complex has twice as many.


@detector
class DeBie(fitted.FittedDetector):
    name = "de-bie"
    faults = (*LIMB_SWAPS, *FLATTENED_LEAD, *CHEST_NEIGHBOURS)

    def score(self, beat: Beat, previous: Beat | None = None) -> dict[str, float]:
        if not (found := signs(beat)):
            fitted.require_leads(beat, INDEPENDENT_LEADS)
        fitted.require_unpaced(beat)
        weights = fitted.weights("de_bie")
        return {fault: points(weights[fault], values) for fault, values in found.items()}


def points(weights: Array, values: list[float]) -> float:
    """A rule's log-odds from its signs. The last weight is the intercept."""
    return float(weights @ [*values, 1])


def signs(beat: Beat) -> dict[str, list[float]]:
    """What each rule looks at. A rule whose leads are lacking is left out."""
    table = measure(beat)
    found: dict[str, list[float]] = {}
    if fitted.has_leads(beat, ("I", "II")):
        if beat.has_lead("V6") and not fitted.flat_limb_lead(beat):
            found |= _limb_signs(beat, table)
        swings = dict(zip(fitted.TRIANGLE, limb_swings(beat), strict=True))
        found |= {f: [-float(np.log(swings[lead] + 0.01))] for f, lead in FLATTENED_LEAD.items()}
    return found | _chest_signs(beat, table)


def _limb_signs(beat: Beat, table: Measurements) -> dict[str, list[float]]:
    p_waves = np.nan_to_num(table.select(("p_sum", "p_terminal"), fitted.TRIANGLE))
    waves = beat.stack(("I", "II", "V6"))[:, beat.waves.qrs_on : beat.waves.t_off + 1]
    waves -= waves.mean(axis=1, keepdims=True)
    limbs, v6 = waves[:2], waves[2]
    p_waves /= np.abs(p_waves[:, 0]).max() + _FAINT_P * np.ptp(limbs, axis=1).mean() + 1e-12
    p_waves[fitted.TRIANGLE.index("III")] *= np.fmax(np.cos(np.radians(table.axes["p"] - 30)), 0)

    def likeness_to_v6(lead: Array) -> float:
        correlation = lead @ v6 / (norm(lead) * norm(v6) + 1e-24)
        return np.arctanh(0.95 * correlation)

    return {
        fault: [
            np.cos(np.radians(table.axes["qrs"] - 60 * inverted)),
            *p_waves[inverted],
            likeness_to_v6(fault_matrix(fault)[0, :2] @ limbs) - likeness_to_v6(limbs[0]),
        ]
        for inverted, fault in enumerate(LIMB_SWAPS)
    }


def _chest_points(beat: Beat, table: Measurements, leads: list[str]) -> Array:
    waves, signals = beat.waves, beat.stack(leads)

    def sampled(part: slice, count: int) -> Array:
        return signals[
            :, np.linspace(part.start, part.stop - 1, count + 2)[1:-1].round().astype(int)
        ]

    level = signals[:, waves.qrs_on, None]
    parts = [np.nan_to_num(table.select(("p", "q", "r", "s"), leads))]
    parts += [sampled(waves.qrs, 2 * _SAMPLES) - level, sampled(waves.st_t, _SAMPLES) - level]
    points = np.hstack([*parts, sampled(waves.p, _SAMPLES)] if waves.has_p else parts)
    spread = points.std(axis=0)
    points /= spread + 0.1 * spread.mean() + 1e-12
    return points / (norm(points, axis=1, keepdims=True) + 1e-12)


def _chest_signs(beat: Beat, table: Measurements) -> dict[str, list[float]]:
    if not (present := [lead for lead in CHEST_LEADS if lead in table.leads]):
        return {}
    points = _chest_points(beat, table, present)
    distances = np.log(norm(points[:, None] - points, axis=2) + 1e-12)
    found = {}
    for left, fault in enumerate(CHEST_NEIGHBOURS):
        around = CHEST_LEADS[max(left - 1, 0) : left + 3]
        if set(around) <= set(present):
            first, second = (present.index(lead) for lead in CHEST_LEADS[left : left + 2])
            ratios = []
            if left > 0:
                ratios.append(distances[first - 1, first] - distances[first - 1, second])
            if left < len(CHEST_NEIGHBOURS) - 1:
                ratios.append(distances[second + 1, second] - distances[second + 1, first])
            found[fault] = [float(min(ratios))]
    return found
