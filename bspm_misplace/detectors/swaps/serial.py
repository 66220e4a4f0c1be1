"""Sharpening swap scores with a previous ECG of the same patient.

Each wiring is put into the other ECG. The closer that brings the two beats, the likelier it is.
The other ECG may have a swap of its own, or the same one, so each of those accounts is weighed too.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from itertools import compress
from typing import NamedTuple

import numpy as np

from bspm_misplace.beats import Beat
from bspm_misplace.core import INDEPENDENT_LEADS, LIMB_LEADS
from bspm_misplace.core.faults import can_undo, fault_matrix, kind_of, leads_needed, undoing_matrix
from bspm_misplace.core.leads import LIMB_MIX
from bspm_misplace.core.network import Floats, load_weights
from bspm_misplace.detectors.inputs import P_PART, QRS_PART, T_PART, VIEW_SECONDS, framed, sampler
from bspm_misplace.detectors.swaps.batch import CHEST_ROWS, LIMB_ROWS
from bspm_misplace.detectors.swaps.priors import RULED_OUT, log_prior

_LAGS = np.arange(-8, 9) * 0.0025  # Seconds.
_REPEATED = math.log(0.02)  # The chance that the other ECG has the same swap as this one.
_SECOND_LOOK = 0.5  # An odd heart looks swapped every time, so its second ECG counts for half.
_RIVALS = 2  # How many of the other ECG's own swaps are weighed.

_EYE = np.eye(8, dtype=np.float32)
_SIX_LIMB_LEADS = np.array([LIMB_MIX[name] for name in LIMB_LEADS], np.float32)
_V3_TO_V6, _WITHOUT_V1_V2 = slice(4, 8), (0, 1, 4, 5, 6, 7)
_PARTS = np.zeros((len(VIEW_SECONDS), 3), np.float32)
for _column, _part in enumerate((P_PART, QRS_PART, T_PART)):
    _PARTS[_part, _column] = 1


@dataclass(frozen=True)
class Comparison:
    """The scores of both ECGs. They are each ECG's own where the two are not ``alike``."""

    current: dict[str, float]
    previous: dict[str, float]
    alike: bool


class Accounts(NamedTuple):
    """The ways in which two ECGs may be wired, as this one's wiring × the other's.

    The first row is the right wiring, and the others are ``faults``.
    """

    faults: list[str]
    log_odds: Floats  # From each ECG alone.
    distances: Floats  # What is left between the beats; the last axis is that of `distances`.


def compare(
    beat: Beat, previous: Beat, scores: dict[str, float], previous_scores: dict[str, float]
) -> Comparison:
    weights = load_weights("bspm_misplace.detectors", "serial")
    if unlikeness(beat, scores, previous, previous_scores) > weights["most_unlikeness"]:
        return Comparison(scores, previous_scores, alike=False)
    view, earlier = aligned_views(beat, previous)
    current = _sharpened(view, scores, earlier, previous_scores)
    return Comparison(current, _sharpened(earlier, previous_scores, view, scores), alike=True)


def _sharpened(
    view: Floats, scores: Mapping[str, float], other: Floats, other_scores: Mapping[str, float]
) -> dict[str, float]:
    sharpened = dict(scores)
    if all(map(can_undo, _likely_faults(other_scores))):
        for kind in ("limb", "chest", "colour"):
            found = accounts(kind, view, scores, other, other_scores)
            totals = np.logaddexp.reduce(found.log_odds + likeness(found.distances), axis=1)
            sharpened |= zip(found.faults, (totals[1:] - totals[0]).tolist(), strict=True)
    return sharpened


def likeness(apart: Floats) -> Floats:
    """The log likelihood of `distances` between two rightly wired ECGs, up to a constant."""
    return -apart @ load_weights("bspm_misplace.detectors", "serial")["distance_weights"]


def accounts(
    kind: str,
    view: Floats,
    scores: Mapping[str, float],
    other: Floats,
    other_scores: Mapping[str, float],
) -> Accounts:
    """The accounts of one kind of fault, as far as both ECGs have its leads."""
    shared = set(compress(INDEPENDENT_LEADS, map(np.any, view)))

    def comparable(candidates: Mapping[str, float]) -> list[str]:
        possible = (fault for fault, score in candidates.items() if score != RULED_OUT)
        return [f for f in possible if kind_of(f) == kind and leads_needed(f) <= shared]

    faults, likely = comparable(scores), _likely_faults(other_scores)
    undoable = filter(can_undo, comparable(other_scores))
    rivals = sorted(undoable, key=other_scores.__getitem__, reverse=True)[:_RIVALS]
    if kind != "colour" and any(kind_of(fault) == "colour" for fault in likely):
        rivals, other_scores = [], {}  # Its other scores mean nothing.
    other = _undone(other, [fault for fault in likely if kind_of(fault) != kind])

    own = np.array([0.0, *(scores[fault] for fault in faults)])
    theirs = np.array([0.0, *(other_scores[fault] for fault in rivals)])
    seen_again = [other_scores.get(fault, RULED_OUT) - log_prior(fault) for fault in faults]
    in_both = own + np.append(-np.inf, _REPEATED + _SECOND_LOOK * np.array(seen_again))
    log_odds = np.column_stack([own[:, None] + theirs, in_both])
    for column, rival in enumerate(rivals, start=1):
        if rival in faults:  # That is the last column's account.
            log_odds[1 + faults.index(rival), column] = -np.inf

    corrected = np.array([other, *(_undone(other, [fault]) for fault in rivals)])
    apart = distances(view, _wirings(faults)[:, None] @ corrected)
    as_recorded = np.broadcast_to(apart[:1, :1], apart[:, :1].shape)
    return Accounts(faults, log_odds.astype(np.float32), np.hstack([apart, as_recorded]))


def _likely_faults(scores: Mapping[str, float]) -> list[str]:
    best: dict[str, str] = {}
    for fault in sorted(scores, key=scores.__getitem__, reverse=True):
        if scores[fault] > 0:
            best.setdefault(kind_of(fault), fault)
    colour = best.pop("colour", None)
    if colour and scores[colour] > sum(scores[fault] for fault in best.values()):
        return [colour]
    return list(best.values())


def _undone(view: Floats, faults: Iterable[str]) -> Floats:
    matrices = (undoing_matrix(fault).astype(np.float32) for fault in faults if can_undo(fault))
    return reduce(lambda undone, matrix: matrix @ undone, matrices, view)


def _wirings(faults: Sequence[str]) -> Floats:
    return np.array([_EYE, *map(fault_matrix, faults)], np.float32)


def aligned_views(
    beat: Beat, previous: Beat, by: Sequence[int] = range(8)
) -> tuple[Floats, Floats]:
    """Both beats in the leads that both have, in step by a magnitude that no exact swap changes.

    ``by`` are the rows that the magnitude is taken of, I and II first.
    """
    frames = np.array([framed(beat), framed(previous)])
    has_lead = [beat.has_lead(name) and previous.has_lead(name) for name in INDEPENDENT_LEADS]
    frames *= np.outer(has_lead, frames.any(axis=1).all(axis=0))
    view = frames[0] @ _lagged_samplers()[len(_LAGS) // 2]
    lags = _magnitude(frames[1, list(by)] @ _lagged_samplers()[:, :, QRS_PART])
    best_lag = (lags @ _magnitude(view[list(by), QRS_PART])).argmax()
    views = view, frames[1] @ _lagged_samplers()[best_lag]
    for one in views:  # A right-leg swap can leave I or II exactly flat.
        one[has_lead & ~one.any(axis=1)] = 1e-4 * one.std()
    return views


def _magnitude(qrs: Floats) -> Floats:
    return np.sqrt((qrs**2).sum(axis=-2) + (qrs[..., 1, :] - qrs[..., 0, :]) ** 2)


def distances(view: Floats, others: Floats) -> Floats:
    """Log distances of shape from one view to any array of others, in P, QRS and T.

    They are for the limb leads and their slopes, and for the chest leads and their neighbours'
    differences: each set as a whole, and lead by lead.
    """
    columns = []
    for name, signals in _SIGNAL_SETS.items():
        mine, theirs = signals(view), signals(others)
        cross, power, their_power = (x @ _PARTS for x in (mine * theirs, mine**2, theirs**2))
        floor, their_floor = (0.02 * p.mean(axis=-2, keepdims=True) for p in (power, their_power))
        whole = _log_distance(*(x.sum(axis=-2) for x in (cross, power, their_power)))
        each = _log_distance(cross, power + floor, their_power + their_floor)
        # No limb lead is special, but V1 and V2 are often placed otherwise from day to day.
        by_lead = each.mean(axis=-2) if "limb" in name else each.reshape(*each.shape[:-2], -1)
        columns += [whole, by_lead]
    return np.concatenate(columns, axis=-1)


_SIGNAL_SETS = {
    "limb leads": lambda views: _SIX_LIMB_LEADS @ views[..., LIMB_ROWS, :],
    "limb slopes": lambda views: _SIX_LIMB_LEADS @ np.gradient(views[..., LIMB_ROWS, :], axis=-1),
    "chest leads": lambda views: views[..., CHEST_ROWS, :],
    "chest differences": lambda views: np.diff(views[..., CHEST_ROWS, :], axis=-2),
}


def _log_distance(cross: Floats, power: Floats, their_power: Floats) -> Floats:
    return np.log(1.002 - cross / (np.sqrt(power * their_power) + np.float32(1e-20)))


def unlikeness(
    beat: Beat, scores: Mapping[str, float], previous: Beat, other_scores: Mapping[str, float]
) -> float:
    """How far apart the QRS complexes stay under the kindest wiring: high for two people.

    V1 and V2 are left out, so that a change in their height tips only a pair already at the limit.
    """
    view, other = aligned_views(beat, previous, by=_WITHOUT_V1_V2)
    pairs = [
        (view[None], _wirings(list(scores)) @ other),
        (_wirings(list(other_scores)) @ view, other[None]),
        (_undone(view, _likely_faults(scores)), _undone(other, _likely_faults(other_scores))),
    ]

    def least(leads: Floats) -> float:
        qrs = ([leads @ views[..., QRS_PART] for views in pair] for pair in pairs)
        sums = ([x.sum(axis=(-2, -1)) for x in (a * b, a * a, b * b)] for a, b in qrs)
        return min(float(_log_distance(*three).min()) for three in sums)

    sets = (_SIX_LIMB_LEADS[:3] @ _EYE[LIMB_ROWS], _EYE[_V3_TO_V6])
    found = [least(leads) for leads in sets if (leads @ view).any()]
    return float(np.mean(found)) if found else math.inf


@cache
def _lagged_samplers() -> Floats:
    return np.array([sampler(VIEW_SECONDS + lag) for lag in _LAGS])
