"""Leads that have just been lost. These show in the raw samples, without a heartbeat."""

import numpy as np

from bspm_misplace.beats.quality import lead_faults
from bspm_misplace.core import ECG, LIMB_LEADS, STANDARD_LEADS
from bspm_misplace.core.faults import FLATTENED_LEAD

_DROPOUT_SECONDS = 2.0  # How far back gaps and stuck leads are reported from.
_LIVE_SHARE = 0.2  # Of the largest limb lead's swing. A smaller lead is flat throughout.


def find_dropouts(window: ECG) -> dict[str, str]:
    """The leads that have "gaps" at the end of the window, or are "flat" at one value."""
    recent = last_seconds(window, _DROPOUT_SECONDS)
    stuck = lead_faults.stuck(recent.signals, recent.fs)
    flat = [lead for lead, row in zip(recent.leads, stuck, strict=True) if row.any()]
    limbs = [lead for lead in flat if lead in LIMB_LEADS]
    if len(limbs) == 1 and _may_be_leg_swap(recent, limbs[0]):
        flat.remove(limbs[0])  # Only the beat can tell.
    gaps = [lead for lead in recent.leads if np.isnan(recent.lead(lead)).any()]
    found = dict.fromkeys(flat, "flat") | dict.fromkeys(gaps, "gaps")
    return {lead: problem for lead, problem in found.items() if lead in STANDARD_LEADS}


def steady_part(window: ECG) -> ECG:
    """The stretch since one of I, II and III fell still or came alive: two wirings must not mix."""
    limbs = np.nan_to_num(window.stack(("I", "II", "III")))
    swings = np.ptp(limbs, axis=1)
    stuck = lead_faults.stuck(limbs[swings > _LIVE_SHARE * swings.max()], window.fs)
    one_is_stuck = stuck.sum(axis=0) == 1
    changes = np.flatnonzero(np.diff(one_is_stuck))
    return window.with_signals(window.signals[:, changes[-1] + 1 :]) if len(changes) else window


def last_seconds(ecg: ECG, seconds: float) -> ECG:
    return ecg.with_signals(ecg.signals[:, -round(seconds * ecg.fs) :])


def _may_be_leg_swap(ecg: ECG, flat: str) -> bool:
    """Such a swap holds I, II or III at zero, not at a rail, and the limb leads still add up."""
    at_zero = flat in FLATTENED_LEAD.values() and (ecg.lead(flat) == 0).mean() > 0.5
    return at_zero and not lead_faults.contradicting(ecg)
