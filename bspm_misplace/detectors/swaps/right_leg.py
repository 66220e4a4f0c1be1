"""Swaps with the right leg, which show as a lead that measures between the two legs."""

import numpy as np

from bspm_misplace.beats import Beat
from bspm_misplace.beats.quality.lead_faults import flat_limb_limit
from bspm_misplace.core import INDEPENDENT_LEADS
from bspm_misplace.core.faults import LOST_CHEST_LEAD, fault_matrix
from bspm_misplace.core.network import Floats

_LOST_ROWS = [INDEPENDENT_LEADS.index(lead) for lead in LOST_CHEST_LEAD.values()]
# What a chest wire shows on the right leg: two thirds of aVF.
_ON_THE_LEG = np.array(
    [fault_matrix(fault)[row] for fault, row in zip(LOST_CHEST_LEAD, _LOST_ROWS, strict=True)],
    np.float32,
)
_CLOSEST_FIT = 0.03  # Noise alone leaves about this much.


def limb_swings_mv(beat: Beat) -> dict[str, float]:
    """Peak to peak of I, II and III."""
    first, second = beat.lead("I"), beat.lead("II")
    swings = np.ptp([first, second, second - first], axis=1)
    return dict(zip(("I", "II", "III"), swings.tolist(), strict=True))


def flat_leads(swings_mv: dict[str, float]) -> list[str]:
    """Those of I, II and III that are flat. Where all three are tiny, none is."""
    limit = flat_limb_limit(max(swings_mv.values()))
    return [lead for lead, swing in swings_mv.items() if swing < limit]


def fit_to_the_leg(scaled_views: Floats) -> tuple[Floats, Floats]:
    """For each of `LOST_CHEST_LEAD`, how closely its lead follows the leg's potential.

    Both are minus the logarithm of the error: against that potential, and against the whole beat.
    A dead or noisy lead follows nothing, and gets 0 at most. Slopes are compared, since each lead's
    baseline is set on its own.
    """
    slopes = scaled_views[:, :, 2:] - scaled_views[:, :, :-2]
    expected = _ON_THE_LEG @ slopes
    error, leg, leads = (
        np.linalg.norm(signals, axis=2) + np.float32(1e-20)
        for signals in (slopes[:, _LOST_ROWS] - expected, expected, slopes)
    )
    of_leg, of_beat = error / leg, error / leads.mean(axis=1, keepdims=True)
    shape, size = (-np.log(np.clip(x, np.float32(_CLOSEST_FIT), 1)) for x in (of_leg, of_beat))
    return shape, size * np.minimum(2 * shape, 1)
