"""`check` and its `Report`, the live monitor, and screening of many files."""

from bspm_misplace.report.calibration import Calibration, load_calibration
from bspm_misplace.report.checking import Checker, check
from bspm_misplace.report.result import LeadProblem, Report, Swap

__all__ = ["Calibration", "Checker", "LeadProblem", "Report", "Swap", "check", "load_calibration"]
