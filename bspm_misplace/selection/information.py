"""Binning, entropy and the greedy ranking by mutual information (Eqs. 1 and 2 of Rjoob 2019)."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import entr

from bspm_misplace.core import Array

Indices = NDArray[np.intp]


def quantile_bins(values: Array, n_bins: int) -> Indices:
    """Each column's bin numbers, with about as many rows in every bin."""
    return _digitize(values, np.quantile(values, np.arange(1, n_bins) / n_bins, axis=0))


def equal_width_bins(values: Array, n_bins: int) -> Indices:
    """Each column's bin numbers, with its range cut into equal parts."""
    return _digitize(values, np.linspace(values.min(axis=0), values.max(axis=0), n_bins + 1)[1:-1])


def _digitize(values: Array, edges: Array) -> Indices:
    # Neighbouring edges coincide where a value is frequent. Counting from both sides gives that
    # value a bin of its own, so that a rare flag is not merged with its absence.
    bins = np.empty(values.shape, dtype=np.intp)
    for column, (cuts, value) in enumerate(zip(edges.T, values.T, strict=True)):
        below, up_to = np.searchsorted(cuts, value), np.searchsorted(cuts, value, side="right")
        is_frequent = up_to - below > 1
        bins[:, column] = np.unique(2 * up_to - is_frequent, return_inverse=True)[1]
    return bins


def entropy(bins: Indices) -> Array:
    """Each column's entropy in bits."""
    n_rows, n_columns = bins.shape
    width = int(bins.max()) + 1
    counts = np.bincount((bins + width * np.arange(n_columns)).ravel(), minlength=width * n_columns)
    return entr(counts.reshape(n_columns, width) / n_rows).sum(axis=1) / np.log(2)


def best_first(scores: Array) -> Indices:
    """Columns by falling score. Scores that differ by rounding alone keep the columns' order."""
    return np.argsort(-scores.round(12), kind="stable")


def rank_by_information(
    bins: Indices, labels: Indices, *, redundancy: float, synergy: float, average: bool
) -> Indices:
    """Columns in the order in which Eq. 1 picks them.

    A candidate x scores I(x; y) - redundancy · Σ I(x; s) + synergy · Σ I(x; s | y) over the columns
    s picked so far. With ``average`` the sums are means.
    """
    n_columns = bins.shape[1]
    with_label = bins * (labels.max() + 1) + labels[:, None]
    alone, labelled = entropy(bins), entropy(with_label)
    label_entropy = entropy(labels[:, None])
    relevance = alone + label_entropy - labelled
    if not redundancy and not synergy:
        return best_first(relevance)

    width = bins.max() + 1
    penalty = np.zeros(n_columns)
    order: list[int] = []
    while len(order) < n_columns:
        scores = relevance - penalty / (max(len(order), 1) if average else 1)
        scores[order] = -np.inf
        picked = int(best_first(scores)[0])
        order.append(picked)
        penalty += redundancy * (alone + alone[picked] - entropy(bins * width + bins[:, [picked]]))
        if synergy:
            all_three = entropy(with_label * width + bins[:, [picked]])
            penalty -= synergy * (labelled + labelled[picked] - all_three - label_entropy)
    return np.array(order)
