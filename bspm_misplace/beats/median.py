"""From an ECG to its `Beat`: averaged, delineated and set on its baseline."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bspm_misplace.beats import filters
from bspm_misplace.beats.averaging import NO_BEAT, Average, average_beats
from bspm_misplace.beats.beat import BEAT_FS, SAMPLES_BEFORE, Beat
from bspm_misplace.beats.boundaries import boundaries_around, boundaries_of_many
from bspm_misplace.beats.detection import beat_leads, strongest_qrs
from bspm_misplace.beats.printout import average_printout, find_printout
from bspm_misplace.beats.variation import beat_variation
from bspm_misplace.core import ECG, Array, SignalError, Waves

SHORTEST_SECONDS = 0.3


def median_beat(ecg: ECG) -> Beat:
    """The median of the beats of the dominant shape, in I, II and V1-V6 as far as they are there.

    Returns a `Beat`, in mV at 500 Hz. An ECG under 2 s is taken as one beat already, and on a
    printout each lead is averaged over its own stretch. Raises `SignalError` without a beat.

    >>> bm.median_beat(bm.example_ecg())
    <Beat: 8 leads, 1.104 s, 500 Hz>
    """
    if isinstance(ecg, Beat):
        return ecg
    if printout := find_printout(ecg):
        leads = beat_leads(printout.ecg)
        return finished_beat(ecg, average_printout(printout, leads), leads)
    if ecg.is_single_beat:
        return single_beat(ecg)
    leads = beat_leads(ecg)
    return finished_beat(ecg, average_beats(ecg.stack(leads), ecg.fs), leads)


def single_beat(ecg: ECG, waves: Waves | None = None) -> Beat:
    """An ECG that is one averaged beat, at 500 Hz and on its baseline, with all its channels.

    Boundaries come from the standard leads alone, unless ``waves`` gives them at the ECG's rate.
    """
    signals = filters.resample(filters.fill_gaps(ecg.signals), ecg.fs, BEAT_FS)
    whole = ecg.with_signals(signals).without(_empty(ecg.signals, ecg.leads))
    guide = whole.stack(beat_leads(whole))
    if ecg.duration < SHORTEST_SECONDS or not np.ptp(guide, axis=1).any():
        raise SignalError(NO_BEAT)
    if waves is None:
        anchor = strongest_qrs(guide, BEAT_FS)
        waves = boundaries_around(guide, anchor)
    else:
        waves = waves.moved(BEAT_FS / ecg.fs)
        waves = replace(waves, t_off=min(waves.t_off, whole.n_samples - 1))
        anchor = waves.qrs_on + strongest_qrs(guide[:, waves.qrs], BEAT_FS)
    signals = whole.signals - _baseline(whole.signals, waves, rr=None)
    return Beat(
        signals, BEAT_FS, whole.leads, ecg.notes, waves=waves, anchor=anchor, source_fs=ecg.fs
    )


class Averaged(NamedTuple):
    """A recording, and the average of those of its ``leads`` that are wanted."""

    ecg: ECG
    average: Average
    leads: Sequence[str]


def finished_beat(ecg: ECG, average: Average, leads: Sequence[str]) -> Beat:
    """The `Beat` of an average whose rows are ``leads``. Rows of NaN are left out."""
    return finished_beats([Averaged(ecg, average, leads)])[0]


def finished_beats(recordings: Sequence[Averaged]) -> list[Beat]:
    """`finished_beat` for each, with one pass of the network that finds the boundaries."""
    medians = [_consistent(average, leads) for _, average, leads in recordings]
    boundaries = boundaries_of_many([median.signals for median in medians], SAMPLES_BEFORE)
    return [
        _on_its_baseline(ecg, average, median, waves)
        for (ecg, average, _), median, waves in zip(recordings, medians, boundaries, strict=True)
    ]


def _consistent(average: Average, leads: Sequence[str]) -> ECG:
    """The averaged leads that hold a beat, with III equal to II - I."""
    median = ECG(average.signals, BEAT_FS, leads)
    if empty := _empty(average.signals, leads):
        median = median.without(empty)
    if not median.leads:
        raise SignalError(NO_BEAT)
    if median.leads[:3] == ("I", "II", "III"):
        # Medians do not add up. Sharing the misfit equally keeps every limb lead on equal terms.
        first, second, third = median.signals[:3]
        median.signals[:3] += np.outer([1, -1, 1], (second - first - third) / 3)
    return median


def _on_its_baseline(ecg: ECG, average: Average, median: ECG, waves: Waves) -> Beat:
    if "I" in median.leads and "II" in median.leads:
        median = median.without(["III"])
    return Beat(
        median.signals - _baseline(median.signals, waves, average.rr),
        BEAT_FS,
        median.leads,
        ecg.notes,
        waves=waves,
        anchor=SAMPLES_BEFORE,
        rr=average.rr,
        times=average.times.tolist(),
        source_fs=ecg.fs,
        simultaneous=average.simultaneous,
        variation=beat_variation(ecg, median, average.times) if average.simultaneous else None,
    )


def _baseline(signals: Array, waves: Waves, rr: float | None) -> Array:
    """The level at the end of the TP segment, or before the QRS where the heart leaves no TP."""
    last_t_off = -np.inf if rr is None else waves.t_off - rr * BEAT_FS
    end = waves.p_on if waves.p_on is not None and waves.p_on > last_t_off - 10 else waves.qrs_on
    return signals[:, max(0, end - 10) : end + 1].mean(axis=1, keepdims=True)


def _empty(signals: Array, leads: Sequence[str]) -> list[str]:
    return [leads[row] for row in np.flatnonzero(np.isnan(signals).all(axis=1)).tolist()]
