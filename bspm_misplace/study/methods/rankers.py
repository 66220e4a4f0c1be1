"""The paper's five rankers."""

from bspm_misplace.core import Array
from bspm_misplace.selection import JMI, MIFS, MRMR, Entropy, Relief
from bspm_misplace.selection.information import Indices
from bspm_misplace.study.methods.registry import ranker


@ranker("jmi", label="JMI")
def jmi(X: Array, y: Indices, backend: str = "numpy") -> Indices:
    return JMI(backend=backend).rank(X, y)


@ranker("mifs", label="MIFS")
def mifs(X: Array, y: Indices, backend: str = "numpy") -> Indices:
    return MIFS(backend=backend).rank(X, y)


@ranker("mrmr", label="MRMR")
def mrmr(X: Array, y: Indices, backend: str = "numpy") -> Indices:
    return MRMR(backend=backend).rank(X, y)


@ranker("relief", label="Relief")
def relief(X: Array, y: Indices) -> Indices:
    return Relief().rank(X, y)


@ranker("entropy")
def entropy(X: Array, y: Indices) -> Indices:
    return Entropy().rank(X, y)
