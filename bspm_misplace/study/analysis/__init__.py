"""What the held-out predictions say: paired tests, bedside rules and reliability."""

from bspm_misplace.study.analysis.overlap import sketch_of
from bspm_misplace.study.analysis.paired import Calls, corrected, pair_rows, paired_row
from bspm_misplace.study.analysis.reliability import reliability_rows
from bspm_misplace.study.analysis.rules import RULES, rule_rows, rules_shown

__all__ = [
    "RULES",
    "Calls",
    "corrected",
    "pair_rows",
    "paired_row",
    "reliability_rows",
    "rule_rows",
    "rules_shown",
    "sketch_of",
]
