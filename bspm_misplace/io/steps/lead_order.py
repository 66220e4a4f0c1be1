"""Which unnamed channel is which lead, from the limb leads' identities.

A swap of limb electrodes keeps every identity, so it cannot be told from a file that stores its
leads in the matching order. Only orders that devices use are tried, and none of them is another's
image under a swap: a swapped ECG stays swapped.
"""

import re
from itertools import combinations, permutations

import numpy as np

from bspm_misplace.core import (
    CHEST_LEADS,
    INDEPENDENT_LEADS,
    LIMB_LEADS,
    Array,
    NotAnECGError,
    ReadError,
)
from bspm_misplace.core.leads import LIMB_MIX
from bspm_misplace.io.steps.names import only_numbered, safe_to_show

_MIX = LIMB_MIX | {"-aVR": (0.5, 0.5)}
_EINTHOVEN, _AUGMENTED = LIMB_LEADS[:3], LIMB_LEADS[3:]
_LIMB_ORDERS: list[tuple[str, ...]] = [
    *((*_EINTHOVEN, *augmented) for augmented in permutations(_AUGMENTED)),
    (*_EINTHOVEN, "-aVR", "aVL", "aVF"),
    ("aVL", "I", "-aVR", "II", "aVF", "III"),
    ("aVL", "I", "aVR", "II", "aVF", "III"),
]
_ORDERS: dict[int, list[tuple[str, ...]]] = {
    12: [
        *((*limbs, *CHEST_LEADS) for limbs in _LIMB_ORDERS),
        (*INDEPENDENT_LEADS, "III", *_AUGMENTED),
        (*CHEST_LEADS, *LIMB_LEADS),
        (*_EINTHOVEN, *CHEST_LEADS, "aVF", "aVL", "aVR"),
        ("aVF", "aVL", "aVR", *_EINTHOVEN, *CHEST_LEADS),
    ],
    9: [(*_EINTHOVEN, *CHEST_LEADS)],
    6: _LIMB_ORDERS,
}
_ECG_CHANNEL = re.compile(r"e[ck]g|lead|^ch|signal|^\d*$", re.IGNORECASE)
_MOST_CHANNELS = 18
_SAMPLES = 20_000
# An identity holds within this share of the limb leads' size, or more where they are noisy.
_TOLERANCE, _NOISY_TOLERANCE = 0.03, 0.4


def infer_leads(signals: Array, given: list[str]) -> tuple[list[str], str]:
    """A name for each channel, blank for one to ignore, and a note that says what was inferred."""
    anonymous = only_numbered(tuple(given))
    if not anonymous and (shown := safe_to_show(given)):
        raise ReadError(f"its channels{shown} are none of the 12 leads: export a 12-lead ECG")
    signals = signals[:, :: 1 + signals.shape[1] // _SAMPLES]
    filled = np.flatnonzero(~np.isnan(signals).all(axis=1))
    total = len(signals)
    first, stop = (int(filled[0]), int(filled[-1]) + 1) if filled.size else (0, 0)
    if stop - first <= _MOST_CHANNELS:
        # Empty channels at the edges are a spreadsheet's margin, or leads that were not attached.
        spans = [(first, 12), (0, 12)] + [(first, n) for n in (9, 6) if n == stop - first]
        for begin, count in spans:
            if begin + count <= total and (order := _best_order(signals[begin : begin + count])):
                labels = [""] * begin + [*order] + [""] * (total - begin - count)
                return labels, _note(order, "inferred from the limb leads' identities")
    if anonymous and stop - first == 8 and not _has_identity(signals[first:stop]):
        labels = [""] * first + [*INDEPENDENT_LEADS] + [""] * (total - stop)
        return labels, _note(INDEPENDENT_LEADS, "assumed, as is usual for eight leads")
    if not anonymous and not any(map(_ECG_CHANNEL.search, given)):
        raise NotAnECGError("none of its channels is named as an ECG lead: name them I, II, V1...")
    raise ReadError(
        f"it names no leads, and its {stop - first} channels fit no usual order of 6, 8, 9 or 12 "
        "leads: name them, in a table by a header row such as I,II,III,aVR,aVL,aVF,V1,...,V6"
    )


def _note(order: tuple[str, ...], how: str) -> str:
    return f"No lead names are stated: the order {', '.join(order)} is {how}."


def _covariance(signals: Array) -> Array:
    """Over the instants that all channels have. One that is mostly a gap counts as flat."""
    known = np.isfinite(signals)
    signals = np.where(known.mean(axis=1, keepdims=True) > 0.2 * known.mean(), signals, 0.0)
    signals = signals[:, np.isfinite(signals).all(axis=0)]
    if signals.shape[1] < 2:
        return np.zeros((len(signals), len(signals)))
    return np.cov((signals - signals[:, :1]) / (np.abs(signals).max() or 1.0))


def _has_identity(signals: Array) -> bool:
    """Whether three neighbouring channels are I, II and III, which eight leads would not hold."""
    covariance, signs = _covariance(signals), np.array([1.0, -1.0, 1.0])
    blocks = [covariance[at : at + 3, at : at + 3] for at in (0, len(signals) - 3)]
    return any(signs @ b @ signs < _TOLERANCE**2 * b.diagonal().min() for b in blocks)


def _best_order(signals: Array) -> tuple[str, ...] | None:
    covariance = _covariance(signals)
    best, best_score = None, (0, 0.0)
    for order in _ORDERS[len(signals)]:
        rows = [row for row, name in enumerate(order) if name in _MIX]
        score = _fit(covariance[np.ix_(rows, rows)], [order[row] for row in rows])
        # A tie goes to the more usual order.
        if score[0] and score > (best_score[0], best_score[1] + 0.002):
            best, best_score = order, score
    return best


def _fit(covariance: Array, names: list[str]) -> tuple[int, float]:
    """How many limb channels agree with these names (0 if too few), and minus their error."""
    count, size = len(names), float(np.median(covariance.diagonal()) or covariance.max())
    if size == 0:
        # Flat channels obey any identity, and so speak only for the usual order.
        return (count, -1.0) if tuple(names) == LIMB_LEADS[:count] else (0, 0.0)
    covariance = covariance / size
    noise = np.median(np.abs(np.linalg.eigvalsh(covariance)[:-2])) ** 0.5
    tolerance = np.clip(4 * noise, _TOLERANCE, _NOISY_TOLERANCE if count > 3 else 0.1)
    mix = np.array([_MIX[name] for name in names])
    best = (0, 0.0)
    for pair in map(list, combinations(range(count), 2)):
        residuals = np.eye(count)
        residuals[:, pair] -= mix @ np.linalg.inv(mix[pair])
        errors = np.abs(np.einsum("ij,jk,ik->i", residuals, covariance, residuals)) ** 0.5
        fits = errors < tolerance
        if fits.all() or _only_damaged(covariance, names, pair, fits, tolerance):
            best = max(best, (int(fits.sum()), -float(errors[fits].sum() / (fits.sum() - 2))))
    return best


def _only_damaged(
    covariance: Array, names: list[str], pair: list[int], fits: np.ndarray, tolerance: float
) -> bool:
    """Whether the channels that disagree are dead or faulty, and not limb leads out of place."""
    power = covariance.diagonal()
    if (fits & (power > tolerance**2)).sum() < 4 or tolerance > 0.15:
        return False
    if all(fits[names.index(name)] for name in _EINTHOVEN):
        return True
    shared = covariance[:, pair]
    explained = np.einsum("ij,jk,ik->i", shared, np.linalg.pinv(shared[pair]), shared)
    return bool(np.all(fits | (power < tolerance**2) | (power - explained > tolerance**2)))
