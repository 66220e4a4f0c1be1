"""From a file's channels to an ECG: rate, lead names, units and gaps, alike for every format."""

from functools import lru_cache

import numpy as np

from bspm_misplace.core import ECG, Array, ReadError
from bspm_misplace.core.leads import parse_lead
from bspm_misplace.io import limits, units
from bspm_misplace.io.source import Recording, Source

_lead = lru_cache(maxsize=1024)(parse_lead)


def settle(recording: Recording, source: Source) -> ECG:
    notes = list(recording.notes)
    signals = recording.signals
    limits.check_values(*signals.shape)
    fs = source.rate(recording.fs)
    if not recording.windowed:
        signals = signals[:, slice(*source.window(fs, signals.shape[1]))]
    labels = recording.labels or []
    rows = [row for row, label in enumerate(labels) if _lead(label)]
    if not rows:
        raise ReadError("it names none of the 12 leads")
    stated = recording.scales or [None] * len(signals)
    signals = _in_millivolts(signals[rows], [stated[row] for row in rows], source, notes)
    return ECG(signals, fs, [labels[row] for row in rows], notes)


def _in_millivolts(
    signals: Array, stated: list[float | None], source: Source, notes: list[str]
) -> Array:
    if None in stated:
        scale, note = units.infer_scale(signals)
        notes.append(note)
        return signals * scale
    return signals * np.array(stated)[:, None]
