"""scikit-feature as a second back end. It is GPL-2, so it is an extra and imported on demand."""

from importlib import import_module
from types import ModuleType

import numpy as np

from bspm_misplace.core import MissingExtraError
from bspm_misplace.selection.information import Indices


def load_method(name: str) -> ModuleType:
    """scikit-feature's module for "MIFS", "MRMR" or "JMI"."""
    try:
        return import_module(f"skfeature.function.information_theoretical_based.{name}")
    except ImportError:
        raise MissingExtraError("ranking with scikit-feature", "skfeature") from None


def rank_with_skfeature(name: str, bins: Indices, labels: Indices, **options: float) -> Indices:
    """All columns, best first."""
    rank = getattr(load_method(name), name.lower())
    order = rank(bins, labels, mode="index", n_selected_features=bins.shape[1], **options)
    return np.asarray(order, dtype=np.intp)
