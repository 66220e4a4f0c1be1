"""Joining the networks' answers into each wiring's log-odds against the right one.

The likeliest wiring of each kind is also tested in reverse: with it undone, the beat should look
right. The chest wires are settled first, so that a wrong order does not pass for a limb swap.
"""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bspm_misplace.core import CHEST_LEADS
from bspm_misplace.core.faults import LOST_CHEST_LEAD, chest_fault, fault_matrix, undoing_matrix
from bspm_misplace.core.network import Floats
from bspm_misplace.detectors.swaps.batch import CHEST_ROWS, BeatBatch
from bspm_misplace.detectors.swaps.network import (
    COLOUR_EXCHANGES,
    COMMON_CHEST_FAULTS,
    LIMB_SHUFFLES,
    RIGHT_LEG_FAULTS,
    SwapNetworks,
    WaveformEvidence,
)
from bspm_misplace.detectors.swaps.order import ORDERS, RIGHT_ORDER, order_number, order_of
from bspm_misplace.detectors.swaps.priors import log_priors
from bspm_misplace.detectors.swaps.right_leg import fit_to_the_leg

# Each kind of recording has its own calibration.
RECORDING_KINDS = ("whole", "single beat", "printout", "limb leads", "single beat of limb leads")
_WORTH_REVERSING = -8.0  # Log-odds. Alarms seldom come from lower down, so spare the second pass.
_CHEST_RARITY = 5.0  # The log-odds against a swap of two chest wires, roughly.

_COMMON_ORDERS = np.array([order_of(fault) for fault in COMMON_CHEST_FAULTS])
_LIMB_PRIOR, _RIGHT_LEG_PRIOR = log_priors(LIMB_SHUFFLES), log_priors(RIGHT_LEG_FAULTS)
_COLOUR_PRIOR, _LOST_LEAD_PRIOR = log_priors(COLOUR_EXCHANGES), log_priors(LOST_CHEST_LEAD)
_COMMON_CHEST_PRIOR = log_priors(COMMON_CHEST_FAULTS)
_LOST_WIRES = [CHEST_LEADS.index(lead) for lead in LOST_CHEST_LEAD.values()]
_UNDO_LIMB, _UNDO_COLOUR = (
    np.array([undoing_matrix(fault) for fault in faults], np.float32)
    for faults in (LIMB_SHUFFLES, COLOUR_EXCHANGES)
)


class Scales(NamedTuple):
    """What makes each cue a log likelihood ratio, as batch × 1. `fit_swap_thresholds` fits them."""

    limb_waveform: Floats
    limb_variation: Floats
    limb_variation_alone: Floats
    right_leg: Floats
    chest_waveform: Floats
    chest_order: Floats
    order_alone: Floats  # For the orders that the waveform network has no output for.
    colour: Floats
    lost_lead_shape: Floats
    lost_lead_size: Floats
    lost_lead_shift: Floats


class LogOdds(NamedTuple):
    """Batch × faults. The last two are against any wiring with no limb wire on the chest."""

    limb: Floats  # `LIMB_SHUFFLES`
    right_leg: Floats  # `RIGHT_LEG_FAULTS`
    chest: Floats  # `ORDERS`, with minus infinity for the right one and any that cannot be judged.
    colour: Floats  # `COLOUR_EXCHANGES`
    lost_lead: Floats  # `LOST_CHEST_LEAD`


def recording_kinds(batch: BeatBatch) -> NDArray[np.intp]:
    """Each beat's place in `RECORDING_KINDS`."""
    kind = RECORDING_KINDS.index
    with_chest = np.where(batch.has_variation, kind("whole"), kind("single beat"))
    with_chest[~batch.simultaneous] = kind("printout")
    limbs = np.where(batch.has_variation, kind("limb leads"), kind("single beat of limb leads"))
    return np.where(batch.present[:, CHEST_ROWS].any(axis=1), with_chest, limbs)


class Scorer:
    """``scales`` has each field of `Scales`, with a value for each of `RECORDING_KINDS`."""

    def __init__(self, networks: SwapNetworks, scales: Mapping[str, Floats]) -> None:
        self.networks = networks
        self._scales = np.array([scales[name] for name in Scales._fields], np.float32)

    def __call__(self, batch: BeatBatch) -> LogOdds:
        scales, waveform = self._scales_for(batch), self.networks.waveform(batch)
        chest = self._chest(batch, waveform)
        colour = self._colour(batch, waveform)
        lost_lead = _lost_lead(batch, scales, chest)
        if (is_swapped := chest.max(axis=1) > 0).any():
            batch = _reordered(batch, np.where(is_swapped, chest.argmax(axis=1), RIGHT_ORDER))
            again = self.networks.waveform(batch[is_swapped])
            waveform.limb[is_swapped], waveform.right_leg[is_swapped] = again.limb, again.right_leg
        return LogOdds(
            self._limb(batch, waveform),
            scales.right_leg * waveform.right_leg + _RIGHT_LEG_PRIOR,
            chest,
            colour,
            lost_lead,
        )

    def _scales_for(self, batch: BeatBatch) -> Scales:
        return Scales(*self._scales[:, recording_kinds(batch), None])

    def _limb(self, batch: BeatBatch, waveform: WaveformEvidence) -> Floats:
        evidence = self._limb_evidence(batch, waveform)
        rows, best = _worth_reversing(evidence + _LIMB_PRIOR)
        if len(rows):
            undone = batch[rows].mixed(_UNDO_LIMB[best])
            after = self._limb_evidence(undone, self.networks.waveform(undone))
            after = np.take_along_axis(np.pad(after, ((0, 0), (1, 0))), _limb_remainders()[best], 1)
            evidence[rows] = (evidence[rows] + after[:, 1:] - after[:, :1]) / 2
        return evidence + _LIMB_PRIOR

    def _limb_evidence(self, batch: BeatBatch, waveform: WaveformEvidence) -> Floats:
        scales = self._scales_for(batch)
        beside_median, alone = self.networks.variation(batch)
        variation = scales.limb_variation * beside_median + scales.limb_variation_alone * alone
        return scales.limb_waveform * waveform.limb + variation

    def _colour(self, batch: BeatBatch, waveform: WaveformEvidence) -> Floats:
        scale = self._scales_for(batch).colour
        evidence = scale * waveform.colour
        rows, best = _worth_reversing(evidence + _COLOUR_PRIOR)
        if len(rows):
            undone = self.networks.waveform(batch[rows].mixed(_UNDO_COLOUR[best]))
            against = (scale[rows] * undone.colour)[np.arange(len(rows)), best]
            # Undone, the beat should show no other swap either.
            left = np.hstack([undone.limb + _LIMB_PRIOR, undone.chest + _COMMON_CHEST_PRIOR])
            doubt = np.logaddexp(0, left.max(axis=1))
            evidence[rows] += ((-against - evidence[rows, best]) / 2 - doubt)[:, None]
        return evidence + _COLOUR_PRIOR

    def _chest(self, batch: BeatBatch, waveform: WaveformEvidence) -> Floats:
        priors = np.array([_order_priors(tuple(row)) for row in batch.present[:, CHEST_ROWS]])
        if np.isinf(priors).all():
            return priors
        scales, order = self._scales_for(batch), self.networks.order(batch)
        evidence = scales.order_alone * order
        evidence[:, _COMMON_ORDERS] = (
            scales.chest_order * order[:, _COMMON_ORDERS] + scales.chest_waveform * waveform.chest
        )
        rows, best = _worth_reversing(evidence + priors)
        if len(rows):
            evidence[rows] = self._around(batch[rows], best, evidence[rows], order[rows])
        return evidence + priors

    def _around(
        self, batch: BeatBatch, best: NDArray[np.intp], evidence: Floats, order: Floats
    ) -> Floats:
        """The evidence again, once the waveform network has seen the ``best`` order undone.

        It then speaks for every order that is one common swap away, which may be the right one.
        """
        scales, rows = self._scales_for(batch), np.arange(len(batch))[:, None]
        one_swap_away = order_number(ORDERS[_COMMON_ORDERS][:, ORDERS[best]]).T
        from_best = order - order[rows, best[:, None]]
        nearby = scales.chest_order * from_best[rows, one_swap_away]
        nearby += scales.chest_waveform * self.networks.waveform(_reordered(batch, best)).chest
        forward = evidence[rows, best[:, None]]
        is_right = one_swap_away == RIGHT_ORDER
        reverse = -(nearby * is_right).sum(axis=1, keepdims=True)
        of_best = np.where(is_right.any(axis=1, keepdims=True), (forward + reverse) / 2, forward)

        revised = of_best + scales.order_alone * from_best
        revised[:, _COMMON_ORDERS] = evidence[:, _COMMON_ORDERS]
        revised[rows, one_swap_away] = of_best + nearby
        revised[rows, best[:, None]] = of_best
        return revised


def _lost_lead(batch: BeatBatch, scales: Scales, chest: Floats) -> Floats:
    """A lost lead also makes its wire look out of order, and so explains a chest score away."""
    shape, size = fit_to_the_leg(batch.scaled_views)
    evidence = scales.lost_lead_shape * shape + scales.lost_lead_size * size
    moves_wire = ORDERS[chest.argmax(axis=1)][:, _LOST_WIRES] != _LOST_WIRES
    explained = np.clip(chest.max(axis=1, keepdims=True) + _CHEST_RARITY, 0, _CHEST_RARITY)
    return evidence + scales.lost_lead_shift + explained * moves_wire + _LOST_LEAD_PRIOR


def _worth_reversing(log_odds: Floats) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The beats with a wiring that is likely enough, and the likeliest wiring of each."""
    rows = np.flatnonzero(log_odds.max(axis=1) > _WORTH_REVERSING)
    return rows, log_odds[rows].argmax(axis=1)


def _reordered(batch: BeatBatch, orders: NDArray[np.intp]) -> BeatBatch:
    """The beats with one of `ORDERS` undone in each."""
    matrices = np.tile(np.eye(8, dtype=np.float32), (len(batch), 1, 1))
    matrices[:, CHEST_ROWS, CHEST_ROWS] = np.arange(6)[:, None] == ORDERS[orders][:, None]
    return batch.mixed(matrices)


@cache
def _limb_remainders() -> NDArray[np.intp]:
    """Undone shuffle × true wiring: the wiring that remains. The right wiring comes first."""
    wirings = np.array([np.eye(8), *map(fault_matrix, LIMB_SHUFFLES)])
    remainders = _UNDO_LIMB[:, None] @ wirings
    return np.abs(remainders[:, :, None] - wirings).sum(axis=(3, 4)).argmin(axis=2)


@cache
def order_names() -> tuple[str, ...]:
    """The fault's name for each of `ORDERS`, and "" for the right one."""
    return ("", *(chest_fault(tuple(sites)) for sites in (ORDERS[1:] + 1).tolist()))


@cache
def _order_priors(has_lead: tuple[bool, ...]) -> Floats:
    """An order is judged only if each wire that it moves has a lead: a bad lead is no swap."""
    priors = log_priors(order_names())
    can_judge = (np.equal(ORDERS, np.arange(6)) | has_lead).all(axis=1)
    can_judge[order_of("chest-reversed")] = sum(has_lead) >= 4  # The rest show it plainly.
    can_judge[RIGHT_ORDER] = False
    return np.where(can_judge, priors, np.float32(-np.inf))
