"""Faster stand-ins for the paper's classifiers. A test holds each equal to its estimator."""

from bspm_misplace.study.methods.fast.by_name import FAST_FITTERS
from bspm_misplace.study.methods.fast.coarse_tree import CoarseTreeFitter

__all__ = ["FAST_FITTERS", "CoarseTreeFitter"]
