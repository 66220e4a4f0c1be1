"""Our swap detector. `detector` is the way in, and `evidence` says how the networks are joined."""

from bspm_misplace.detectors.swaps.batch import FEWEST_LEADS
from bspm_misplace.detectors.swaps.detector import (
    DEFAULT_ALARM_RATE,
    HIGHEST_ALARM_RATE,
    LOWEST_ALARM_RATE,
    SwapDetector,
    checked_rate,
    expected_alarm_shares,
    judged_faults,
    unjudged_kinds,
    weights_id,
)
from bspm_misplace.detectors.swaps.priors import (
    HEDEN_COUNTS,
    HEDEN_TOTAL,
    PREVALENCE,
    la_ll_is_uncertain,
    prevalence,
    probability,
    swap_score,
)

__all__ = [
    "DEFAULT_ALARM_RATE",
    "FEWEST_LEADS",
    "HEDEN_COUNTS",
    "HEDEN_TOTAL",
    "HIGHEST_ALARM_RATE",
    "LOWEST_ALARM_RATE",
    "PREVALENCE",
    "SwapDetector",
    "checked_rate",
    "expected_alarm_shares",
    "judged_faults",
    "la_ll_is_uncertain",
    "prevalence",
    "probability",
    "swap_score",
    "unjudged_kinds",
    "weights_id",
]
