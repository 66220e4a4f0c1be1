"""One lead order and one unit for a data set, decided from many of its ECGs."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from bspm_misplace.core import LIMB_LEADS, Array, ReadError
from bspm_misplace.core.notes import tagged
from bspm_misplace.io.source import Recording
from bspm_misplace.io.steps import gaps, lead_order, normalised, units
from bspm_misplace.io.steps.names import leads_among

_SAMPLES = 20_000
# From the 1st to the 99th percentile of a lead's samples: medians over PTB-XL's folds 1 to 8.
_USUAL_SPREAD_MV = {
    "limb": 0.72, "V1": 1.02, "V2": 1.57, "V3": 1.59, "V4": 1.62, "V5": 1.46, "V6": 1.12,
}  # fmt: skip
# Limb leads whose fitted gains differ by more than this were scaled one by one.
_EQUAL_GAINS = 1.1


@dataclass(frozen=True)
class Conventions:
    """The lead order and unit of a whole data set, for those of its ECGs that state none."""

    labels: tuple[str, ...] = ()
    order_note: str = ""
    scale: float | None = None  # mV in a stored unit.
    unit_note: str = ""
    gains: tuple[float, ...] = ()  # mV in each channel's unit, where the leads are normalised.


def decide_conventions(recordings: Iterable[Recording]) -> Conventions:
    """What to assume of those of a data set's ECGs that state no lead names, or no unit."""
    sample = [
        replace(recording, signals=recording.signals[:, :_SAMPLES])
        for recording in recordings
        if recording.signals.size
    ]
    conventions = _order([r for r in sample if not any(leads_among(tuple(r.labels or ())))])
    unscaled = [recording for recording in sample if not any(recording.scales or ())]
    if not unscaled:
        return conventions
    labels = [_labels(recording, conventions) for recording in unscaled]
    usual = Counter(labels).most_common(1)[0][0]
    alike = [r.signals for r, own in zip(unscaled, labels, strict=True) if own == usual]
    leads = [lead[0] if lead else "" for lead in leads_among(usual)]
    if not any(leads):
        return conventions
    if sum(map(normalised.has_no_unit, alike)) > len(alike) / 2:
        note = normalised.note("and their sizes cannot be restored")
        return replace(conventions, scale=1.0, unit_note=tagged(note, "of-data-set"))
    if gains := _lost_gains(alike, leads):
        note = normalised.note("over the data set: each is given its usual size")
        return replace(
            conventions, gains=gains, unit_note=tagged(note, "of-data-set", "gains-inferred")
        )
    rows = [row for row, lead in enumerate(leads) if lead]
    of_leads = [signals[rows] for signals in alike]
    for signals in of_leads:
        gaps.blank_filling(signals, [leads[row] for row in rows])
    scale, note = units.guess_unit(of_leads)
    return replace(conventions, scale=scale, unit_note=tagged(note, "of-data-set"))


def _labels(recording: Recording, conventions: Conventions) -> tuple[str, ...]:
    own = tuple(recording.labels or ())
    fits = len(conventions.labels) == len(recording.signals)
    return conventions.labels if fits and not any(leads_among(own)) else own


def _order(unnamed: list[Recording]) -> Conventions:
    """The order that most ECGs fit. Only if few fit any are the leads' sizes left out of it."""
    votes: Counter[tuple[str, ...]] = Counter()
    for recording in unnamed:
        with suppress(ReadError):
            inferred, _ = lead_order.leads_of_unnamed(recording)
            votes[tuple(inferred)] += 1
    if votes.total() <= len(unnamed) / 2:
        orders = (lead_order.order_at_any_gains(recording.signals) for recording in unnamed)
        votes = max(votes, Counter(filter(None, orders)), key=Counter.total)
    labels, count = votes.most_common(1)[0] if votes else ((), 0)
    if not labels or count < len(unnamed) / 3:
        return Conventions()
    order = ", ".join(filter(None, labels))
    how = "inferred from the limb leads' identities" if "III" in labels else "assumed"
    note = f"No lead names are stated: the order {order} is {how}, for the whole data set."
    return Conventions(labels, tagged(note, "of-data-set"))


def _lost_gains(sample: list[Array], leads: list[str]) -> tuple[float, ...]:
    """mV in each channel's unit, where every ECG's limb leads are out of proportion alike."""
    if not set(leads) >= set(LIMB_LEADS):
        return ()
    limbs = [leads.index(lead) for lead in LIMB_LEADS]
    sample = [known for known in map(normalised.complete, sample) if known.shape[1] > 1]
    fits = [lead_order.fitted_gains(signals[limbs], LIMB_LEADS)[0] for signals in sample]
    found = [gains for gains in fits if gains is not None]
    if len(found) <= len(sample) / 2:
        return ()
    limb_gains = np.median(found, axis=0)
    spreads = np.median([np.ptp(np.percentile(s, [1, 99], axis=1), axis=0) for s in sample], axis=0)
    if limb_gains.max() < _EQUAL_GAINS * limb_gains.min() or not spreads.all():
        return ()
    gains = np.array([_USUAL_SPREAD_MV.get(lead, 1.0) for lead in leads]) / spreads
    gains[limbs] = limb_gains * _USUAL_SPREAD_MV["limb"] / np.mean(limb_gains * spreads[limbs])
    return tuple(gains.tolist())
