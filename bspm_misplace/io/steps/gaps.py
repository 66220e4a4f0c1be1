"""Stretches of a recording that are no signal: calibration pulses, padding and gaps."""

import numpy as np
from numpy.typing import NDArray

from bspm_misplace.core import Array

# A Philips recording ends with a 1 mV pulse, from 0.3 s to 0.1 s before its end.
_PULSE_START_S, _PULSE_END_S = 0.3, 0.1
_SHORTEST_PADDING_S, _LONGEST_PAUSE_S = 0.1, 3.0
_ABRUPT_MV = 0.02
_OVERLAP = 0.02  # The share of a printout's length that two of its groups may have in common.


def without_pulse(signals: Array, fs: float, notes: list[str]) -> Array:
    """Cut off the calibration pulse, and the zeros that lead up to it."""
    n_samples = signals.shape[1]
    rise, fall = (n_samples - round(seconds * fs) for seconds in (_PULSE_START_S, _PULSE_END_S))
    if rise < 2 * fs or not ((signals[:, rise + 1] - signals[:, rise - 2]) > 0.6).any():
        return signals
    steps = signals[:, [rise + 1, fall - 2]] - signals[:, [rise - 2, fall + 1]]
    if np.count_nonzero((steps > 0.6) & (steps < 1.4)) <= 0.6 * steps.size:
        return signals
    last_second = n_samples - round(fs)
    live = np.flatnonzero((np.abs(signals[:, last_second : rise - 2]) > 0.011).any(axis=0))
    notes.append("A 1 mV calibration pulse at the end of the recording is dropped.")
    return signals[:, : last_second + (live[-1] + 1 if live.size else 0)]


def _mark_padding(signals: Array, fs: float, notes: list[str]) -> None:
    """Turn zero padding into a gap. A noise-free ECG glides into its zeros, and keeps them."""
    shortest = round(_SHORTEST_PADDING_S * fs)
    if len(signals) < 2 or signals[:, ::shortest].any(axis=0).all() or signals.shape[1] < 2 * fs:
        return
    zero = ~np.nan_to_num(signals).any(axis=0) & (signals == 0).any(axis=0)
    edges = np.flatnonzero(np.diff(zero, prepend=False, append=False)).reshape(-1, 2)
    padded = 0
    for first, stop in edges[np.diff(edges).ravel() >= shortest]:
        sides = [at for at in (first - 1, stop) if 0 <= at < len(zero)]
        abrupt = (np.abs(signals[:, sides]) > _ABRUPT_MV).any(axis=0).all()
        if sides and (abrupt or stop - first > _LONGEST_PAUSE_S * fs):
            signals[:, first:stop] = np.nan
            padded += stop - first
    if padded:
        notes.append(f"{padded / fs:.3g} s of zero padding is taken as a gap.")


def mark_gaps(signals: Array, fs: float, notes: list[str]) -> None:
    """Make NaN of all that is no signal, and say how much. A printout's groups are no gaps."""
    known = np.isfinite(signals)
    if not known.all():
        signals[~known] = np.nan
        live = known[known.any(axis=1)]
        if take_turns(live):
            return
        if not live.all():
            missing = 100 * (1 - live.mean())
            notes.append(f"{missing:.2g} % of the samples are missing, kept as gaps.")
    _mark_padding(signals, fs, notes)


def take_turns(recorded: NDArray[np.bool_]) -> bool:
    """Whether some leads end about where others begin, given where each holds a signal."""
    recorded = recorded[recorded.any(axis=1)]
    if len(recorded) < 2:
        return False
    n_samples = recorded.shape[1]
    firsts, stops = recorded.argmax(axis=1), n_samples - recorded[:, ::-1].argmax(axis=1)
    return bool(firsts.max() >= stops.min() - _OVERLAP * n_samples)
