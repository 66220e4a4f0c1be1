"""Kors and van Herpen, Am J Cardiol 2001;88:396, as de Bie et al. and Gregg and Babaeizadeh
describe it: each of I, II and V1-V6 is correlated with its reconstruction from the other seven.

Each candidate swap is undone in turn. Its score is how much that raises the mean correlation.

Choices where those descriptions are silent:
- The reconstruction is one linear regression for all patients, on beats scaled to one size so that
  large hearts do not dominate. Fitted to the ECG itself, it would fit any wiring equally well.
- Regression and correlation span QRS onset to the end of T, which every beat has.
- Correlations are averaged after Fisher's transform. Most lie near 1, where a plain mean would
  drown a chest lead's change in the limb leads' scatter.
- The candidates are the 15 swaps that can be undone. A right-leg swap cannot.
"""

from collections.abc import Mapping

import numpy as np

from bspm_misplace.beats import Beat
from bspm_misplace.core import INDEPENDENT_LEADS, Array
from bspm_misplace.core.faults import EXACT_FAULTS, fault_matrix
from bspm_misplace.detectors import fitted
from bspm_misplace.detectors.registry import detector

_UNDOINGS = np.linalg.inv([np.eye(8), *map(fault_matrix, EXACT_FAULTS)])


@detector
class Kors(fitted.FittedDetector):
    name = "kors"
    faults = EXACT_FAULTS

    def score(self, beat: Beat, previous: Beat | None = None) -> dict[str, float]:
        fitted.require_leads(beat, INDEPENDENT_LEADS)
        versions = _UNDOINGS @ covariance(beat) @ _UNDOINGS.transpose(0, 2, 1)
        fit = np.arctanh(0.999 * correlations(versions)).mean(axis=1)
        return dict(zip(self.faults, (fit[1:] - fit[0]).tolist(), strict=True))

    def decide(self, scores: Mapping[str, float]) -> tuple[str, ...]:
        """One candidate wins, for a limb swap also upsets the chest leads' reconstructions."""
        return tuple(sorted(super().decide(scores), key=scores.__getitem__)[-1:])


def covariance(beat: Beat) -> Array:
    """Of I, II and V1-V6 over the QT interval, scaled to a trace of 1."""
    matrix = np.cov(beat.stack()[:, beat.waves.qrs_on : beat.waves.t_off + 1])
    return matrix / (matrix.trace() + 1e-30)


def correlations(covariances: Array) -> Array:
    """Each lead's correlation with its reconstruction, from a stack of 8 × 8 covariances."""
    regression = fitted.weights("kors")["regression"]
    cross = regression @ covariances
    sizes = (cross * regression).sum(axis=2) * covariances.diagonal(0, 1, 2)
    return np.clip(cross.diagonal(0, 1, 2) / np.sqrt(np.maximum(sizes, 1e-30)), -1, 1)
