"""From a file's channels to an ECG: rate, lead names, units and gaps, alike for every format."""

import math
from functools import lru_cache

import numpy as np

from bspm_misplace.core import ECG, Array, ReadError
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import Recording, Request
from bspm_misplace.io.steps import gaps, names, units

# No ECG is this large, even with its amplifiers saturated.
_IMPOSSIBLE_MV = 350.0
_FAINT_MV = 0.01


def standardise(recording: Recording, request: Request) -> ECG:
    """The recording's samples are scaled in place, and become the ECG's."""
    notes = list(recording.notes)
    limits.check_values(*recording.signals.shape)
    if not recording.signals.size:
        raise ReadError("it holds no samples: export it again with its waveforms")
    rows, leads = _standard_leads(recording, notes)
    fs = request.noted_rate(recording.fs, notes)
    stated = [recording.scales[row] if recording.scales else None for row in rows]
    signals = recording.signals if len(rows) == len(recording.signals) else recording.signals[rows]
    signals *= _scales(signals, stated, request, notes)
    signals, leads = _each_lead_once(signals, leads, notes)
    signals = gaps.without_pulse(signals, fs, notes)
    if not recording.windowed:
        signals = signals[:, slice(*request.window(fs, signals.shape[1]))]
    gaps.note_gaps(signals, notes)
    gaps.mark_padding(signals, fs, notes)
    ecg = _empty_ecg(fs, tuple(name for name, _ in leads))
    ecg = ecg.with_signals(np.ascontiguousarray(signals))
    ecg.notes = tuple(notes)
    return ecg


@lru_cache(maxsize=16)
def _empty_ecg(fs: float, leads: tuple[str, ...]) -> ECG:
    """Saves checking the names and copying the samples again for each file of an archive."""
    return ECG(np.empty((len(leads), 0)), fs, leads)


def _standard_leads(
    recording: Recording, notes: list[str]
) -> tuple[list[int], list[tuple[str, int]]]:
    labels = recording.labels or [""]
    if names.only_numbered(tuple(labels)) or not any(map(names.lead_of, labels)):
        from bspm_misplace.io.steps.lead_order import infer_leads

        labels, note = infer_leads(recording.signals, labels)
        notes.append(note)
    found = {row: lead for row, label in enumerate(labels) if (lead := names.lead_of(label))}
    if extra := [label for row, label in enumerate(labels) if row not in found]:
        notes.append(
            f"Channels beyond the 12 leads: {len(extra)} ignored{names.safe_to_show(extra)}."
        )
    return list(found), list(found.values())


def _scales(
    signals: Array, stated: list[float | None], request: Request, notes: list[str]
) -> Array | float:
    """mV in a stored unit: the caller's, or else the file's, or else a guess."""
    known = {scale for scale in stated if scale and math.isfinite(scale)}
    if given := units.given_scale(request.units):
        if known - {given}:
            notes.append(f"The given unit, {units.describe(given)}, replaces the file's.")
        return given
    if len(known) > 1:
        if not known.issuperset(stated):
            raise ReadError("only some of its leads state a unit: give one for all with --units")
        return np.array(stated, dtype=np.float64)[:, None]
    if not known:
        scale = units.infer_scale(signals)
        notes.append(units.inference_note(scale))
        return scale
    scale = known.pop()
    if None in stated:
        notes.append("Leads that state no unit are given that of the others.")
    # One lead tells cheaply whether the amplitude is worth a closer look.
    ordinary = _FAINT_MV < abs(np.fmax.reduce(signals[-1]) * scale) < _IMPOSSIBLE_MV / 4
    size = 1.0 if ordinary else units.typical_size(signals) * abs(scale)
    if 0 < size < _FAINT_MV:
        notes.append("In the stated unit the leads are nearly flat: --units sets another.")
    elif size > _IMPOSSIBLE_MV:
        scale = units.infer_scale(signals)
        notes.append(units.inference_note(scale, "The stated unit gives an impossible amplitude"))
    return scale


def _each_lead_once(
    signals: Array, leads: list[tuple[str, int]], notes: list[str]
) -> tuple[Array, list[tuple[str, int]]]:
    """Undo stored signs, and drop a lead's exact copy, such as a rhythm strip of II."""
    first: dict[str, int] = {}
    for row, (name, sign) in enumerate(leads):
        if sign < 0:
            signals[row] *= -1
            notes.append(f"Lead {name} is stored as -{name}: its sign is undone.")
        kept = first.setdefault(name, row)
        if kept != row and not np.allclose(signals[kept], signals[row], atol=0.01, equal_nan=True):
            raise ReadError(f"two different channels are named {name}: rename or remove one")
    if len(first) == len(leads):
        return signals, leads
    return signals[list(first.values())], [leads[row] for row in first.values()]
