"""Rankers and backward elimination, as scikit-learn selectors."""

from bspm_misplace.selection.elimination import BackwardElimination, eliminate
from bspm_misplace.selection.rankers import JMI, MIFS, MRMR, Entropy, Ranker, Relief

__all__ = ["JMI", "MIFS", "MRMR", "BackwardElimination", "Entropy", "Ranker", "Relief", "eliminate"]
