"""What the published detectors share: thresholds by specificity, and reasons not to judge."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from bspm_misplace.beats import Beat
from bspm_misplace.beats.pacing import is_paced
from bspm_misplace.beats.quality.lead_faults import limb_swings
from bspm_misplace.core import Array, InputError
from bspm_misplace.core.network import load_weights
from bspm_misplace.detectors.interface import CannotJudge, Detector

LOWEST_SPECIFICITY = 90.0
TRIANGLE = ("I", "II", "III")
_FLAT = 0.12  # The smallest swing among I, II and III, over the largest.


class FittedDetector(Detector):
    """A detector whose thresholds come from its scores on ECGs of PTB-XL that it never saw.

    Args:
        specificity: per cent for each fault, among the ECGs that it judges; one number, or one
            for each fault.
    """

    faults: tuple[str, ...]
    default_specificity = 99.8

    def __init__(self, specificity: float | Mapping[str, float] | None = None) -> None:
        if not isinstance(specificity, Mapping):
            wanted = self.default_specificity if specificity is None else specificity
            specificity = dict.fromkeys(self.faults, wanted)
        if specificity.keys() != set(self.faults) or not all(
            LOWEST_SPECIFICITY <= value <= 100 for value in specificity.values()
        ):
            raise InputError(
                f"specificity must be {LOWEST_SPECIFICITY:g} to 100 per cent for each of "
                f"{', '.join(self.faults)}; got {specificity}"
            )
        self.specificity = specificity

    def threshold(self, fault: str) -> float:
        return _threshold(f"{self.name}.{fault}", self.specificity[fault])


@lru_cache(maxsize=256)
def _threshold(key: str, specificity: float) -> float:
    """Midway between the last score that may raise an alarm and the first that may not."""
    stored = weights("published_thresholds")
    allowed = int(stored["settings"]["judged"][key] * (100 - specificity) / 100 + 1e-9)
    return float(stored[key][max(allowed - 1, 0)] + stored[key][allowed]) / 2


def weights(name: str) -> dict[str, Any]:
    return load_weights(__package__, name)


def direction(degrees: float) -> Array:
    """An axis as its sine and cosine."""
    return np.array([np.sin(np.radians(degrees)), np.cos(np.radians(degrees))])


def has_leads(beat: Beat, leads: Iterable[str]) -> bool:
    return all(map(beat.has_lead, leads))


def flat_limb_lead(beat: Beat) -> str | None:
    """The one flat lead that a right-leg swap leaves, if there is one."""
    if not has_leads(beat, TRIANGLE):
        return None
    swings = limb_swings(beat)
    return TRIANGLE[swings.argmin()] if swings.min() < _FLAT else None


def lead_trouble(beat: Beat, leads: Iterable[str]) -> str | None:
    """Why these leads cannot serve a method that knows nothing of right-leg swaps."""
    leads = list(leads)
    if lacking := [lead for lead in leads if not beat.has_lead(lead)]:
        return f"no usable lead {', '.join(lacking)}"
    if "I" in leads and (flat := flat_limb_lead(beat)):
        return f"lead {flat} is flat"
    return None


def require_leads(beat: Beat, leads: Iterable[str]) -> None:
    if trouble := lead_trouble(beat, leads):
        raise CannotJudge(trouble)


def require_p_wave(beat: Beat) -> None:
    if not beat.waves.has_p:
        raise CannotJudge("no P wave")


def require_unpaced(beat: Beat) -> None:
    if is_paced(beat):
        raise CannotJudge("paced rhythm")
