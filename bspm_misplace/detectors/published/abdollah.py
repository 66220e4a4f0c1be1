"""Abdollah and Milliken's P wave rule for LA-LL (Am J Cardiol 1997;80:1247), as given by Ohlsson,
Hedén and Edenbrandt in "High specificity - a necessity for automated detection of lead reversals".

LA-LL is reported if (A) the P wave is taller in I than in II, or (B) the P wave of III ends
positive: the last of 15 equal parts sums to more than zero. Nothing is fitted.

Choices where the paper is silent:
- "P wave amplitude" is the largest deflection with its sign, so an inverted P wave is the smaller.
- The zero line is the TP segment before the P wave, as for every P measurement here.
- The score is by how much a condition holds, over the P wave's size. The rule is score > 0; the
  number only lets a comparison draw a curve.
"""

from bspm_misplace.beats import Beat
from bspm_misplace.beats.measurements import measure
from bspm_misplace.detectors.fitted import TRIANGLE, require_leads, require_p_wave
from bspm_misplace.detectors.interface import Detector
from bspm_misplace.detectors.registry import detector


@detector
class Abdollah(Detector):
    """Either condition."""

    name = "abdollah"
    faults = ("LA-LL",)
    conditions = "AB"

    def score(self, beat: Beat, previous: Beat | None = None) -> dict[str, float]:
        require_leads(beat, ("I", "II"))
        require_p_wave(beat)
        amplitude, terminal = measure(beat).select(("p", "p_terminal"), TRIANGLE).T
        margins = {"A": amplitude[0] - amplitude[1], "B": terminal[2]}
        margin = max(margins[condition] for condition in self.conditions)
        return {"LA-LL": float(margin / (abs(amplitude).max() + 1e-12))}


class ConditionA(Abdollah):
    name = "abdollah-a"
    conditions = "A"


class ConditionB(Abdollah):
    name = "abdollah-b"
    conditions = "B"
