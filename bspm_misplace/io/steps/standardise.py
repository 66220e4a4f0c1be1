"""From a file's channels to an ECG: rate, lead names, units and gaps, alike for every format."""

from functools import lru_cache

import numpy as np

from bspm_misplace.core import ECG, Array, ReadError
from bspm_misplace.core.leads import Lead
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import MissingUnitError, Recording, Request, usable_factor
from bspm_misplace.io.steps import gaps, names, normalised, units

# No ECG is this large, even with its amplifiers saturated.
_IMPOSSIBLE_MV = 350.0
_FAINT_MV = 0.01


def standardise(recording: Recording, request: Request) -> ECG:
    """The recording's samples are scaled in place, and become the ECG's."""
    notes = list(recording.notes)
    limits.check_values(*recording.signals.shape)
    if not recording.signals.size:
        raise ReadError("it holds no samples: export it again with its waveforms")
    rows, leads = _standard_leads(recording, request, notes)
    fs = request.noted_rate(recording.fs, notes)
    stated = [usable_factor(recording.scales[row]) if recording.scales else None for row in rows]
    signals = recording.signals if len(rows) == len(recording.signals) else recording.signals[rows]
    if gains := _data_set_gains(recording, request, notes):
        signals *= np.array(gains)[rows, None]
    else:
        signals *= _scales(signals, stated, request, notes)
    signals, leads = _each_lead_once(signals, leads, notes)
    signals = gaps.without_pulse(signals, fs, notes)
    if not recording.windowed:
        signals = signals[:, slice(*request.window(fs, signals.shape[1]))]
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
    recording: Recording, request: Request, notes: list[str]
) -> tuple[list[int], list[Lead]]:
    labels = recording.labels or [""]
    if not any(names.leads_among(tuple(labels))):
        from bspm_misplace.io.steps.lead_order import leads_of_unnamed

        decided = request.conventions
        if decided and len(decided.labels) == len(recording.signals):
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


def _data_set_gains(recording: Recording, request: Request, notes: list[str]) -> tuple[float, ...]:
    """Each channel's gain, in a data set whose leads were each given their own."""
    decided = request.conventions
    if not decided or len(decided.gains) != len(recording.signals) or any(recording.scales or ()):
        return ()
    notes.append(decided.unit_note)
    return decided.gains


def _scales(
    signals: Array, stated: list[float | None], request: Request, notes: list[str]
) -> Array | float:
    """mV in a stored unit: the caller's, or else the file's, or else a guess."""
    known = {scale for scale in stated if scale}
    if given := units.given_scale(request.units):
        if known - {given}:
            notes.append(f"The given unit, {units.describe(given)}, replaces the file's.")
        return given
    if len(known) > 1:
        if not known.issuperset(stated):
            raise MissingUnitError(
                "only some of its leads state a unit: give one for all with --units"
            )
        return np.array(stated, dtype=np.float64)[:, None]
    if not known:
        decided = request.conventions
        if decided and decided.scale:
            scale, note = decided.scale, decided.unit_note
        elif normalised.has_no_unit(signals):
            scale, note = 1.0, normalised.note("so their sizes are not in mV")
        else:
            scale, note = units.guess_unit([signals])
        notes.append(note)
        return scale
    scale = known.pop()
    if None in stated:
        notes.append("Leads that state no unit are given that of the others.")
    # One lead tells cheaply whether the amplitude is worth a closer look.
    ordinary = _FAINT_MV < abs(np.fmax.reduce(signals[-1]) * scale) < _IMPOSSIBLE_MV / 4
    size = 1.0 if ordinary else units.typical_size(signals) * abs(scale)
    if 0 < size < _FAINT_MV:
        notes.append(units.nearly_flat("leads"))
    elif size > _IMPOSSIBLE_MV:
        scale, note = units.guess_unit([signals], "The stated unit gives an impossible amplitude")
        notes.append(note)
    return scale


def _each_lead_once(
    signals: Array, leads: list[Lead], notes: list[str]
) -> tuple[Array, list[Lead]]:
    """Undo stored signs, and merge a lead with its copy, such as a rhythm strip of II."""
    first: dict[str, int] = {}
    for row, (name, sign) in enumerate(leads):
        if sign < 0:
            signals[row] *= -1
            notes.append(f"Lead {name} is stored as -{name}: its sign is undone.")
        kept = first.setdefault(name, row)
        if kept != row:
            signals[kept] = _merged(signals[kept], signals[row], name)
    if len(first) == len(leads):
        return signals, leads
    return signals[list(first.values())], [leads[row] for row in first.values()]


def _merged(one: Array, other: Array, name: str) -> Array:
    """A lead from two channels that agree wherever both hold it. Zeros may stand for a gap."""
    if np.count_nonzero(np.nan_to_num(other)) > np.count_nonzero(np.nan_to_num(one)):
        one, other = other, one
    both = np.isfinite(one) & (np.nan_to_num(other) != 0)
    if not np.allclose(one[both], other[both], atol=0.01):
        raise ReadError(f"two different channels are named {name}: rename or remove one")
    return np.where(np.isfinite(one), one, other)
