"""From a file's channels to an ECG: rate, lead names, units and gaps, alike for every format."""

from functools import lru_cache, partial

import numpy as np

from bspm_misplace.core import ECG, Array, ReadError
from bspm_misplace.core.leads import Lead
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import Recording, Request, no_samples, usable_factor
from bspm_misplace.io.steps import gaps, names, normalised, units
from bspm_misplace.io.steps.conventions import Conventions
from bspm_misplace.io.steps.lead_order import leads_of_unnamed

_NONE = Conventions()
_TRACED_TWICE = 0.4  # The most by which two tracings of a lead differ, as a share of its size.


def standardise(recording: Recording, request: Request, decided: Conventions | None = None) -> ECG:
    """The recording's samples are scaled in place, and become the ECG's.

    ``decided`` is what its data set's other ECGs show, for a recording that states too little.
    """
    notes, decided = list(recording.notes), decided or _NONE
    limits.check_values(*recording.signals.shape)
    if not recording.signals.size:
        raise no_samples()
    rows, leads = _standard_leads(recording, decided, notes)
    fs = request.noted_rate(recording.fs, notes)
    stated = [usable_factor(recording.scales[row]) if recording.scales else None for row in rows]
    signals = recording.signals if len(rows) == len(recording.signals) else recording.signals[rows]
    may_be_digitised = not any(stated) or len(set(leads)) < len(leads)
    is_printout = may_be_digitised and gaps.blank_filling(signals, [name for name, _ in leads])
    if len(decided.gains) == len(recording.signals) and not any(recording.scales or ()):
        signals *= np.array(decided.gains)[rows, None]
        notes.append(decided.unit_note)
    else:
        signals *= units.scales_for(
            signals, stated, request, notes, partial(_guess, decided=decided)
        )
    signals, leads = _each_lead_once(signals, leads, notes, is_printout)
    signals = gaps.without_pulse(signals, fs, notes)
    if not recording.windowed:
        signals = signals[:, slice(*request.window(recording.fs, signals.shape[1]))]
    gaps.mark_gaps(signals, fs, notes)
    ecg = _empty_ecg(fs, tuple(name for name, _ in leads))
    ecg = ecg.with_signals(np.ascontiguousarray(signals))
    ecg.notes = tuple(notes)
    return ecg


@lru_cache(maxsize=16)
def _empty_ecg(fs: float, leads: tuple[str, ...]) -> ECG:
    """Saves checking the names and copying the samples again for each file of an archive."""
    return ECG(np.empty((len(leads), 0)), fs, leads)


def _standard_leads(
    recording: Recording, decided: Conventions, notes: list[str]
) -> tuple[list[int], list[Lead]]:
    labels = recording.labels or [""]
    if not any(names.leads_among(tuple(labels))):
        if len(decided.labels) == len(recording.signals):
            labels, note = list(decided.labels), decided.order_note
        else:
            labels, note = leads_of_unnamed(recording)
        notes.append(note)
    found = {row: lead for row, lead in enumerate(names.leads_among(tuple(labels))) if lead}
    if extra := [label for row, label in enumerate(labels) if row not in found]:
        notes.append(
            f"Channels beyond the 12 leads: {len(extra)} ignored{names.safe_to_show(extra)}."
        )
    return list(found), list(found.values())


def _guess(signals: Array, cause: str, decided: Conventions) -> tuple[float, str]:
    if cause == units.NOT_STATED and decided.scale:
        return decided.scale, decided.unit_note
    if cause == units.NOT_STATED and normalised.has_no_unit(signals):
        return 1.0, normalised.note("so their sizes are not in mV")
    return units.guess_unit([signals], cause)


def _each_lead_once(
    signals: Array, leads: list[Lead], notes: list[str], is_printout: bool
) -> tuple[Array, list[Lead]]:
    """Undo stored signs, and merge a lead with its copy, such as a rhythm strip of II."""
    first: dict[str, int] = {}
    for row, (name, sign) in enumerate(leads):
        if sign < 0:
            signals[row] *= -1
            notes.append(f"Lead {name} is stored as -{name}: its sign is undone.")
        kept = first.setdefault(name, row)
        if kept != row:
            signals[kept] = _merged(signals[kept], signals[row], name, is_printout)
    if len(first) == len(leads):
        return signals, leads
    return signals[list(first.values())], [leads[row] for row in first.values()]


def _merged(one: Array, other: Array, name: str, is_printout: bool) -> Array:
    """A lead from two channels that agree wherever both hold it. Zeros may stand for a gap."""
    if np.count_nonzero(np.nan_to_num(other)) > np.count_nonzero(np.nan_to_num(one)):
        one, other = other, one
    both = np.isfinite(one) & (np.nan_to_num(other) != 0)
    differences = one[both] - other[both]
    # A digitiser traces a lead and its rhythm strip separately.
    are_alike = is_printout and both.any() and differences.std() < _TRACED_TWICE * other[both].std()
    if not (are_alike or np.allclose(differences, 0, atol=0.01)):
        raise ReadError(f"two different channels are named {name}: rename or remove one")
    return np.where(np.isfinite(one), one, other)
