"""Forwards two names until export has moved."""

from bspm_misplace.study.evaluation.splits import as_rows
from bspm_misplace.study.methods.fast.quadratic import quadratic_form

__all__ = ["as_rows", "quadratic_form"]
