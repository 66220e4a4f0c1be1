"""The words of a report: `findings` and `variants`, the `signs` behind them, and the `notes`."""

from bspm_misplace.report.explanation.findings import (
    advice,
    evidence,
    height_suspicion,
    named_swaps,
    named_variant,
    wrong_wires,
)
from bspm_misplace.report.explanation.signs import WHOLE_BEAT

__all__ = [
    "WHOLE_BEAT",
    "advice",
    "evidence",
    "height_suspicion",
    "named_swaps",
    "named_variant",
    "wrong_wires",
]
