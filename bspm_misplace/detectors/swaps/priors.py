"""How common each wiring is, and the probabilities that follow from a beat's scores."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from bspm_misplace.core.faults import (
    CHEST_NEIGHBOURS,
    COLOUR_FAULTS,
    DISTANT_CHEST_FAULTS,
    FAULTS,
    kind_of,
)
from bspm_misplace.core.network import Floats

# Swaps that Hedén et al. 1996 counted in 11,432 ECGs.
HEDEN_TOTAL = 11_432
HEDEN_COUNTS = {
    "RA-LA": 47, "LA-LL": 12, "RA-RL": 31, "V1-V2": 3, "V2-V3": 16, "V3-V4": 6, "V4-V5": 11,
    "V5-V6": 68,
}  # fmt: skip
# They do not break down their 14 others, so we share those out, with more for the plain exchanges
# of two limb wires. Nobody has counted the rarest wirings: their counts are our assumption.
_COUNTS: dict[str, float] = {
    **dict.fromkeys(FAULTS, 1),
    **dict.fromkeys((*DISTANT_CHEST_FAULTS, *COLOUR_FAULTS), 0.5),
    "RA-LL": 4,
    "LA-RL": 2,
    **HEDEN_COUNTS,
}
_EACH_OTHER_CHEST_ORDER = 1 / 703  # One case among all those that `FAULTS` does not name.
# Hospitals differ in their habits, so the priors even out the counts of chest neighbours.
# Hedén's method found only about half of the LA-LL swaps put to it, so that count is doubled.
_PRIOR_COUNTS = _COUNTS | dict.fromkeys(CHEST_NEIGHBOURS, 20) | {
    "V5-V6": 24, "LA-LL": 24, "RA-LL": 8, "LA-RL": 8,
}  # fmt: skip

PREVALENCE = {fault: count / HEDEN_TOTAL for fault, count in _COUNTS.items()}
LIKELY = 0.5  # From this probability, a swap is worded as found.
RULED_OUT = -30.0  # The score of a fault that the tracing excludes.
# LA-LL's allowance starts at this score, grows by this much for each unit beyond, and ends here.
_ALLOWANCE_FROM, _ALLOWANCE_SLOPE, _MOST_ALLOWANCE = -5.2, 2.5, 4.0
_CLEARLY_AGAINST = -2.0  # A log likelihood ratio: 7 to 1 against.


def prevalence(fault: str) -> float:
    """The share of routine ECGs taken to have the fault, which may be any chest order."""
    return PREVALENCE.get(fault, _EACH_OTHER_CHEST_ORDER / HEDEN_TOTAL)


def log_prior(fault: str) -> float:
    """A fault's score before any signal is seen."""
    return math.log(_PRIOR_COUNTS.get(fault, _EACH_OTHER_CHEST_ORDER) / HEDEN_TOTAL)


def log_priors(faults: Iterable[str]) -> Floats:
    return np.array([log_prior(fault) for fault in faults], np.float32)


def probability(fault: str, scores: Mapping[str, float]) -> float:
    """The fault's chance among all the wirings that were scored, and the right one.

    A limb fault and a chest fault may occur together. A limb wire on the chest excludes both.
    """
    by_kind: dict[str, list[float]] = {"limb": [0.0], "chest": [0.0], "colour": [-math.inf]}
    for rival, score in scores.items():
        by_kind[kind_of(rival)].append(score)
    limb, chest, colour = (np.logaddexp.reduce(group) for group in by_kind.values())
    others = {"limb": chest, "chest": limb, "colour": 0.0}[kind_of(fault)]
    return math.exp(scores[fault] + others - np.logaddexp(limb + chest, colour))


def la_ll_allowance(scores: Mapping[str, float]) -> float:
    """What LA-LL gains when it is held against the alarm threshold.

    Without a P wave the evidence for LA-LL is seldom strong, yet few rightly wired ECGs show any.
    So a little of the budget of false alarms finds many of these swaps. The allowance has no part
    in `probability`. With the limb leads alone, too many rightly wired ECGs do show some evidence,
    and there is no allowance.
    """
    if "LA-LL" in scores and any(kind_of(fault) != "limb" for fault in scores):
        return _allowance(scores["LA-LL"] - _ALLOWANCE_FROM)
    return 0.0


def alarm_scores(scores: Mapping[str, float]) -> dict[str, float]:
    """The log-odds with LA-LL's allowance, for scores that come without their beat."""
    allowance = la_ll_allowance(scores)
    return {**scores, "LA-LL": scores["LA-LL"] + allowance} if allowance else dict(scores)


def swap_score(scores: Mapping[str, float]) -> float:
    """The threshold under which a beat with these scores raises an alarm."""
    return max(alarm_scores(scores).values())


def la_ll_threshold(threshold: float) -> float:
    """The log-odds at which LA-LL's alarm score reaches ``threshold``."""
    return threshold - _allowance((threshold - _ALLOWANCE_FROM) / (1 + _ALLOWANCE_SLOPE))


def _allowance(beyond: float) -> float:
    return min(_ALLOWANCE_SLOPE * max(0.0, beyond), _MOST_ALLOWANCE)


def la_ll_is_uncertain(scores: Mapping[str, float]) -> bool:
    """Whether the tracing itself says little against LA-LL, so that only its rarity does."""
    return scores.get("LA-LL", -math.inf) - log_prior("LA-LL") > _CLEARLY_AGAINST
