"""Stretches of a recording that are no signal: calibration pulses, padding and gaps."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bspm_misplace.core import STANDARD_LEADS, Array

# A Philips recording ends with a 1 mV pulse, from 0.3 s to 0.1 s before its end.
_PULSE_START_S, _PULSE_END_S = 0.3, 0.1
_SHORTEST_PADDING_S, _LONGEST_PAUSE_S = 0.1, 3.0
_ABRUPT_MV, _COARSEST_STEP_MV = 0.02, 0.1
_SAMPLES_FOR_STEPS = 100_000
_SHORTEST_TURN = 1 / 8  # The share of a printout's length in which a lead is not recorded.
_FAINT_FILLING = 0.15  # Of a lead's size.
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
    runs = edges[np.diff(edges).ravel() >= shortest]
    # A coarse converter leaves zero by a whole step, however gently the signal does.
    least_jump = np.maximum(_ABRUPT_MV, 1.5 * _smallest_steps(signals)) if len(runs) else 0
    padded = 0
    for first, stop in runs:
        sides = [at for at in (first - 1, stop) if 0 <= at < len(zero)]
        abrupt = (np.abs(signals[:, sides]) > least_jump).any(axis=0).all()
        if sides and (abrupt or stop - first > _LONGEST_PAUSE_S * fs):
            signals[:, first:stop] = np.nan
            padded += stop - first
    if padded:
        notes.append(f"{padded / fs:.3g} s of zero padding is taken as a gap.")


def _smallest_steps(signals: Array) -> Array:
    """Each lead's least change from one sample to the next, as a column."""
    steps = np.abs(np.diff(signals[:, :_SAMPLES_FOR_STEPS]))
    return steps.min(axis=1, keepdims=True, where=steps > 0, initial=_COARSEST_STEP_MV)


def _blank_outside_groups(signals: Array) -> bool:
    """Where zeros fill the time in which a printout's lead was not recorded, make NaN of them."""
    if min(np.count_nonzero(signals[:, end] == 0) for end in (0, -1)) < 2:
        return False
    recorded = np.nan_to_num(signals) != 0
    live = np.flatnonzero(recorded.any(axis=1))
    before, after = recorded[live].argmax(axis=1), recorded[live, ::-1].argmax(axis=1)
    n_samples = signals.shape[1]
    start_late, end_early = (zeros >= _SHORTEST_TURN * n_samples for zeros in (before, after))
    if min(start_late.sum(), end_early.sum()) < 2 or not take_turns(recorded):
        return False
    for row, first in zip(live[start_late], before[start_late], strict=True):
        signals[row, :first] = np.nan
    for row, count in zip(live[end_early], after[end_early], strict=True):
        signals[row, n_samples - count :] = np.nan
    return True


def printed_stretches(signals: Array, leads: Sequence[str]) -> NDArray[np.bool_] | None:
    """Where each row holds its lead, if they stand in a printout's 4 or 2 equal columns.

    A digitiser fills the rest of a row with zeros or faint noise. A rhythm strip fills all of it.
    """
    # Most ECGs are soon seen to be none: their first lead goes on to the end.
    first, quarter = signals[0], signals.shape[1] // 4
    if quarter < 50 or (leads[0] == "I" and np.ptp(first[-quarter:]) > np.ptp(first[:quarter]) / 2):
        return None
    for n_columns in (4, 2):
        column = np.arange(signals.shape[1]) * n_columns // signals.shape[1]
        margin = signals.shape[1] // 50  # The columns' edges are not exact.
        parts = np.array_split(np.nan_to_num(signals), n_columns, axis=1)
        sizes = np.array([np.ptp(part[:, margin:-margin], axis=1) for part in parts]).T
        own = np.array([STANDARD_LEADS.index(lead) * n_columns // 12 for lead in leads])
        is_own = np.arange(n_columns) == own[:, None]
        noise, size = np.median(sizes[~is_own]), np.median(sizes[is_own])
        if noise < _FAINT_FILLING * size and len(set(own)) == n_columns:
            is_strip = sizes.min(axis=1) > np.maximum(3 * noise, sizes.max(axis=1) / 5)
            return is_strip[:, None] | (column == own[:, None])
    return None


def blank_filling(signals: Array, leads: Sequence[str]) -> bool:
    """Whether the rows are a printout's. Noise outside their stretches is then made a gap."""
    if (recorded := printed_stretches(signals, leads)) is None:
        return False
    if np.count_nonzero(np.nan_to_num(signals[~recorded])) > np.count_nonzero(~recorded) / 4:
        signals[~recorded] = np.nan  # Zeros need no help: they show each stretch's own edges.
    return True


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
    if not _blank_outside_groups(signals):
        _mark_padding(signals, fs, notes)


def take_turns(recorded: NDArray[np.bool_]) -> bool:
    """Whether some leads end about where others begin, given where each holds a signal."""
    recorded = recorded[recorded.any(axis=1)]
    if len(recorded) < 2:
        return False
    n_samples = recorded.shape[1]
    firsts, stops = recorded.argmax(axis=1), n_samples - recorded[:, ::-1].argmax(axis=1)
    return bool(firsts.max() >= stops.min() - _OVERLAP * n_samples)
