"""de Bie, Mortara and Clark, J Electrocardiol 2014;47:794: rules for the 11 reversals of Table 1.

Paced ECGs are left alone. The paper names what its rules look at but gives no thresholds, so each
is set for its 99.8 % specificity a type.

Choices where the paper is silent or cut off:
- RA-LA, RA-LL and LA-LL add up points from its three signs, each asking whether the ECG looks more
  normal with the swap undone: the QRS axis, the P amplitudes, and lead I's likeness to V6. The
  points' weights come from logistic regression, the simplest fit that leaves one threshold a type.
  Without a P wave that sign gives no points, for the paper excludes only paced rhythms.
- The paper gives no rule for the three right-leg swaps. Each leaves one of I, II and III flat, so
  the rule is that lead's swing over the largest of the three.
- A chest lead is the point made of its P, Q, R and S amplitudes and, as the "additional waveform
  data", samples at equal steps through the QRS complex and the ST-T wave. Distances are Euclidean.
- V3-V4 needs D23 > D24 and D45 > D35, so its sign is the smaller of the two log ratios, and the
  threshold says by how much both must hold. V1-V2 and V5-V6 have one ratio.
- Every rule's signs are weighted into log-odds, so that the clearest of several gives the name.
"""

import numpy as np

from bspm_misplace.beats import Beat
from bspm_misplace.beats.measurements import Measurements, frontal_axis, measure
from bspm_misplace.core import CHEST_LEADS, INDEPENDENT_LEADS, Array
from bspm_misplace.core.faults import CHEST_NEIGHBOURS, FLATTENED_LEAD, fault_matrix
from bspm_misplace.detectors import fitted
from bspm_misplace.detectors.registry import detector

LIMB_SWAPS = ("RA-LA", "RA-LL", "LA-LL")
_NORMAL_QRS_AXIS, _NORMAL_P_AXIS = 30.0, 55.0  # The middles of the usual ranges, in degrees.
_QRS_SAMPLES, _ST_T_SAMPLES = 16, 8


@detector
class DeBie(fitted.FittedDetector):
    name = "de-bie"
    faults = (*LIMB_SWAPS, *FLATTENED_LEAD, *CHEST_NEIGHBOURS)

    def score(self, beat: Beat, previous: Beat | None = None) -> dict[str, float]:
        if not (found := signs(beat)):
            fitted.require_leads(beat, INDEPENDENT_LEADS)
        fitted.require_unpaced(beat)
        weights = fitted.weights("de_bie")
        return {fault: float(weights[fault] @ [*values, 1]) for fault, values in found.items()}


def signs(beat: Beat) -> dict[str, list[float]]:
    """What each rule looks at, higher for a swap. A rule whose leads are lacking is left out."""
    table, found = measure(beat), {}
    if fitted.has_leads(beat, ("I", "II")):
        if beat.has_lead("V6") and not fitted.flat_limb_lead(beat):
            found |= _limb_signs(beat, table)
        swings = dict(zip(fitted.TRIANGLE, fitted.limb_swings(beat), strict=True))
        found |= {f: [-float(np.log(swings[lead] + 0.01))] for f, lead in FLATTENED_LEAD.items()}
    return found | _chest_signs(beat, table)


def _limb_signs(beat: Beat, table: Measurements) -> dict[str, list[float]]:
    areas, p_amplitudes = table.select(("qrs_area", "p_sum"), ("I", "II")).T
    waves = beat.stack(("I", "II", "V6"))[:, beat.waves.qrs_on : beat.waves.t_off + 1]
    waves -= waves.mean(axis=1, keepdims=True)

    def normality(mix: Array) -> Array:
        qrs = np.cos(np.radians(frontal_axis(*mix @ areas) - _NORMAL_QRS_AXIS))
        p = np.cos(np.radians(frontal_axis(*mix @ p_amplitudes) - _NORMAL_P_AXIS))
        likeness = (fitted.unit_scaled(mix[0] @ waves[:2]) * fitted.unit_scaled(waves[2])).mean()
        return np.array([qrs, p if beat.waves.has_p else 0, np.arctanh(0.95 * likeness)])

    recorded = normality(np.eye(2))
    return {f: (normality(fault_matrix(f)[:2, :2]) - recorded).tolist() for f in LIMB_SWAPS}


def _chest_signs(beat: Beat, table: Measurements) -> dict[str, list[float]]:
    present = [lead for lead in CHEST_LEADS if lead in table.leads]
    waves, signals = beat.waves, beat.stack(present)
    steps = np.r_[
        np.linspace(waves.qrs_on, waves.qrs_off, _QRS_SAMPLES + 1)[1:],
        np.linspace(waves.qrs_off, waves.t_off, _ST_T_SAMPLES + 2)[1:-1],
    ]
    samples = signals[:, steps.round().astype(int)] - signals[:, waves.qrs_on, None]
    points = np.hstack([np.nan_to_num(table.select(("p", "q", "r", "s"), present)), samples])
    distances = np.log(np.linalg.norm(points[:, None] - points, axis=2) + 1e-12)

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
