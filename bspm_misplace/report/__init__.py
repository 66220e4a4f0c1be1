"""`check` and its `Report`: the verdict, its evidence, its text and its page."""

from bspm_misplace.beats.quality.obstacles import Obstacle
from bspm_misplace.report.calibration import Calibration, load_calibration
from bspm_misplace.report.checking import Checker, check, explain
from bspm_misplace.report.examined import corrected_ecg
from bspm_misplace.report.result import Effect, LeadProblem, Report, Swap, Variant

__all__ = [
    "Calibration",
    "Checker",
    "Effect",
    "LeadProblem",
    "Obstacle",
    "Report",
    "Swap",
    "Variant",
    "check",
    "corrected_ecg",
    "explain",
    "load_calibration",
]
