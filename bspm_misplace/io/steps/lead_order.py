"""Which unnamed channel is which lead, from the limb leads' identities.

A swap of limb electrodes keeps every identity, so it cannot be told from a file that stores its
leads in the matching order. Only orders that devices use are tried, and none of them is another's
image under a swap: a swapped ECG stays swapped.
"""

import re
from collections.abc import Sequence
from functools import cache
from itertools import combinations, permutations

import numpy as np

from bspm_misplace.core import (
    CHEST_LEADS,
    INDEPENDENT_LEADS,
    LIMB_LEADS,
    STANDARD_LEADS,
    Array,
    NotAnECGError,
    ReadError,
)
from bspm_misplace.core.leads import LIMB_MIX
from bspm_misplace.io.source import Recording, usable_factor
from bspm_misplace.io.steps.gaps import printed_stretches
from bspm_misplace.io.steps.names import only_numbered, safe_to_show
from bspm_misplace.io.steps.normalised import complete, has_no_unit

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
        *((*_EINTHOVEN, *CHEST_LEADS, *augmented) for augmented in permutations(_AUGMENTED)),
        ("aVF", "aVL", "aVR", *_EINTHOVEN, *CHEST_LEADS),
    ],
    9: [(*_EINTHOVEN, *CHEST_LEADS)],
    6: _LIMB_ORDERS,
}
_ECG_CHANNEL = re.compile(r"e[ck]g|lead|^ch|signal|^\d*$", re.IGNORECASE)
# Labels that leave open what was recorded, unlike "EEG 3" or the catheter's "CS 3".
_ANY_CHANNEL = re.compile(
    r"(?:e[ck]g|lead|ch(?:an(?:nel)?)?|[ck]anal|col(?:umna?|onne)?|spalte|sig(?:nal)?|var|val(?:ue)?"
    r"|field|data|trace|track|series|feature|unnamed|_c|[vxyl]|\(?[mun]?v\)?|[\W_\d]){0,40}+",
    re.IGNORECASE,
)
_MOST_CHANNELS = 18
_SAMPLES = 20_000
# An identity holds within this share of the limb leads' size, or more where they are noisy.
_TOLERANCE, _NOISY_TOLERANCE = 0.03, 0.4
_FILTERED_TOLERANCE = 0.15  # For leads that were filtered and clipped one by one.
_TIE, _ROUNDING = 0.002, 0.01  # Errors that differ by no more, and one that needs no rival.
_FEWEST_AGREEING = 4
_NAME_THEM = "name them, in a table by a header row such as I,II,III,aVR,aVL,aVF,V1,...,V6"


def leads_of_unnamed(recording: Recording) -> tuple[list[str], str]:
    """As `infer_leads`, once the channels are in one unit."""
    signals, scales = recording.signals, [usable_factor(s) for s in recording.scales or ()]
    if len(set(scales)) > 1 and all(scales):
        thinned = signals[:, :: 1 + signals.shape[1] // _SAMPLES]
        signals = thinned * np.array(scales, np.float64)[:, None]
    return infer_leads(signals, recording.labels or [""])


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
        if stop - first != len(INDEPENDENT_LEADS) and has_no_unit(signals[first:stop]):
            raise ReadError(
                "it names no leads, and they are normalised one by one, which cannot be undone: "
                "give the unnormalised ECG"
            )
        # Empty channels at the edges are a spreadsheet's margin, or leads that were not attached.
        spans = [(first, 12), (0, 12)] + [(first, n) for n in (9, 6) if n == stop - first]
        for begin, count in spans:
            if begin + count > total:
                continue
            covariance = _covariance(signals[begin : begin + count])
            if order := _best_order(covariance):
                _refuse_limb_leads_as_chest(covariance, order)
                labels = [""] * begin + [*order] + [""] * (total - begin - count)
                return labels, _note(order, "inferred from the limb leads' identities")
    if labels := _as_printed(signals):
        return labels, _note(STANDARD_LEADS, "inferred from a printout's columns")
    says_nothing = anonymous and all(map(_ANY_CHANNEL.fullmatch, given))
    if says_nothing and stop - first == 8 and not _has_identity(signals[first:stop]):
        _refuse_limb_leads_as_chest(_covariance(signals[first:stop]), INDEPENDENT_LEADS)
        labels = [""] * first + [*INDEPENDENT_LEADS] + [""] * (total - stop)
        return labels, _note(INDEPENDENT_LEADS, "assumed, as is usual for eight leads")
    as_a_map = "; or, for a body surface map, give --layout TABLE.csv" if total > 24 else ""
    if not anonymous and not any(map(_ECG_CHANNEL.search, given)):
        raise NotAnECGError(
            f"none of its channels is named as an ECG lead: name them I, II, V1...{as_a_map}"
        )
    if stop - first == 8 and anonymous and not says_nothing:
        raise ReadError(f"its 8 channels are only numbered, and may be no ECG leads: {_NAME_THEM}")
    from_a_lab = "; or put a CardioLab export's .inf beside it" if total > 12 else ""
    raise ReadError(
        f"it names no leads, and its {stop - first} channels fit no usual order of 6, 8, 9 or 12 "
        f"leads: {_NAME_THEM}{from_a_lab}{as_a_map}"
    )


def _as_printed(signals: Array) -> list[str]:
    """The labels of a digitiser's rows: the 12 leads in their columns, and any rhythm strips."""
    if (
        not 12 <= len(signals) <= 15
        or (recorded := printed_stretches(signals[:12], STANDARD_LEADS)) is None
    ):
        return []
    signals = np.nan_to_num(signals)
    one, two, three = signals[:3, recorded[:3].all(axis=0)]
    if not np.std(one - two + three) < _NOISY_TOLERANCE * max(one.std(), two.std(), three.std()):
        return []
    labels = list(STANDARD_LEADS)
    for strip in signals[12:]:
        errors = [
            np.std((row - strip)[own]) / (np.std(row[own]) + 1e-12)
            for row, own in zip(signals, recorded, strict=False)
        ]
        labels.append(STANDARD_LEADS[np.argmin(errors)] if min(errors) < _NOISY_TOLERANCE else "")
    return labels


def order_at_any_gains(signals: Array) -> tuple[str, ...] | None:
    """The order of 12 leads whose limb leads obey their identities once each is rescaled."""
    best, least_error = None, _FILTERED_TOLERANCE
    for order in _ORDERS[12] if len(signals) == 12 else ():
        rows = [row for row, name in enumerate(order) if name in _MIX]
        gains, error = fitted_gains(signals[rows], [order[row] for row in rows])
        # A less usual order must fit clearly better.
        if gains is not None and error < least_error:
            best, least_error = order, 0.7 * error - 0.002
    return best


def fitted_gains(limbs: Array, names: Sequence[str]) -> tuple[Array | None, float]:
    """Positive gains that make limb leads obey their identities, if any do, and the error left."""
    limbs = complete(limbs)
    if limbs.shape[1] < 2 or not ((sizes := limbs.std(axis=1)) > 1e-12).all():
        return None, 1.0
    mix = np.array([_MIX[name] for name in names])
    off_the_plane = np.eye(len(names)) - mix @ np.linalg.pinv(mix)
    squared_errors, candidates = np.linalg.eigh(off_the_plane * np.corrcoef(limbs))
    gains, error = candidates[:, 0] / sizes, abs(float(squared_errors[0])) ** 0.5
    if error > _FILTERED_TOLERANCE or not ((gains > 0).all() or (gains < 0).all()):
        return None, error
    return gains / gains.mean(), error


def _refuse_limb_leads_as_chest(covariance: Array, order: tuple[str, ...]) -> None:
    """A channel that is one of the limb leads' own mixes of I and II is no chest lead."""
    one, two = order.index("I"), order.index("II")
    limb_leads = {}
    for row, name in enumerate(order):
        for other, (of_one, of_two) in LIMB_MIX.items() if name in CHEST_LEADS else ():
            difference = np.zeros(len(order))
            difference[[row, one, two]] = 1, -of_one, -of_two
            if difference @ covariance @ difference < _TOLERANCE**2 * covariance[row, row]:
                limb_leads[row + 1] = other
    if len(limb_leads) > 1:
        found = ", ".join(f"channel {number} is {lead}" for number, lead in limb_leads.items())
        raise ReadError(
            f"it names no leads. By the limb leads' identities {found}, so the chest leads cannot "
            f"be told: {_NAME_THEM}"
        )


def _note(order: tuple[str, ...], how: str) -> str:
    return f"No lead names are stated: the order {', '.join(order)} is {how}."


def _covariance(signals: Array) -> Array:
    """Over the instants that all channels have. One that is mostly a gap counts as flat."""
    known = np.isfinite(signals)
    if not known.all():
        is_present = known.mean(axis=1, keepdims=True) > 0.2 * known.mean()
        signals = complete(np.where(is_present, signals, 0.0))
    if signals.shape[1] < 2:
        return np.zeros((len(signals), len(signals)))
    return np.cov(signals - signals[:, :1])


def _has_identity(signals: Array) -> bool:
    """Whether three neighbouring channels are I, II and III, which eight leads would not hold."""
    covariance, signs = _covariance(signals), np.array([1.0, -1.0, 1.0])
    blocks = [covariance[at : at + 3, at : at + 3] for at in (0, len(signals) - 3)]
    return any(signs @ b @ signs < _TOLERANCE**2 * b.diagonal().min() for b in blocks)


def _best_order(covariance: Array) -> tuple[str, ...] | None:
    best, most_agreeing, least_error = None, 0, 0.0
    for order in _ORDERS[len(covariance)]:
        rows = [row for row, name in enumerate(order) if name in _MIX]
        agreeing, error = _fit(covariance[np.ix_(rows, rows)], tuple(order[row] for row in rows))
        # A tie goes to the more usual order.
        if agreeing > most_agreeing or (
            0 < agreeing == most_agreeing and error < least_error - _TIE
        ):
            best, most_agreeing, least_error = order, agreeing, error
        if most_agreeing == 6 and least_error < _ROUNDING:
            break
    return best


@cache
def _residuals(names: tuple[str, ...]) -> tuple[list[list[int]], Array]:
    """Each pair of these limb leads, and the mixes that leave of each lead what it cannot give."""
    mix = np.array([_MIX[name] for name in names])
    pairs = list(map(list, combinations(range(len(names)), 2)))
    residuals = np.tile(np.eye(len(names)), (len(pairs), 1, 1))
    for residual, pair in zip(residuals, pairs, strict=True):
        residual[:, pair] -= mix @ np.linalg.inv(mix[pair])
    return pairs, residuals


def _fit(covariance: Array, names: tuple[str, ...]) -> tuple[int, float]:
    """How many limb channels agree with these names (0 if too few), and their mean error."""
    count, size = len(names), float(np.median(covariance.diagonal()) or covariance.max())
    if size == 0:
        # Flat channels obey any identity, and so speak only for the usual order.
        return (count, 1.0) if names == LIMB_LEADS[:count] else (0, 0.0)
    covariance = covariance / size
    # Limb leads lie in a plane, so all but the two largest components are noise.
    noise = np.median(np.abs(np.linalg.eigvalsh(covariance)[:-2])) ** 0.5
    tolerance = min(max(4 * noise, _TOLERANCE), _NOISY_TOLERANCE if count > 3 else 0.1)
    pairs, residuals = _residuals(names)
    errors = np.abs((residuals @ covariance * residuals).sum(axis=2)) ** 0.5  # Pairs × leads.
    fits = errors < tolerance
    agreeing = fits.sum(axis=1)
    mean_errors = (errors * fits).sum(axis=1) / np.maximum(agreeing - 2, 1)
    for at in np.lexsort((mean_errors, -agreeing)):
        if agreeing[at] < min(count, _FEWEST_AGREEING):
            break
        if agreeing[at] == count or _only_damaged(
            covariance, names, pairs[at], fits[at], tolerance
        ):
            return int(agreeing[at]), float(mean_errors[at])
    return 0, 0.0


def _only_damaged(
    covariance: Array, names: tuple[str, ...], pair: list[int], fits: np.ndarray, tolerance: float
) -> bool:
    """Whether the channels that disagree are dead or faulty, and not limb leads out of place."""
    power = covariance.diagonal()
    is_dead = power < tolerance**2
    if (fits & ~is_dead).sum() < _FEWEST_AGREEING or tolerance > _FILTERED_TOLERANCE:
        return False
    if all(fits[names.index(name)] for name in _EINTHOVEN):
        return True
    shared = covariance[:, pair]
    explained = np.einsum("ij,jk,ik->i", shared, np.linalg.pinv(shared[pair]), shared)
    is_no_limb_lead = power - explained > tolerance**2
    return bool(np.all(fits | is_dead | is_no_limb_lead))
