"""Doubting a stated sampling rate that gives an impossible heart rate or QRS complex.

A rate that is wrong by a factor of two gives neither: an infant's heart looks like an adult's at
twice the rate.
"""

from typing import NamedTuple

import numpy as np

from bspm_misplace.beats import filters
from bspm_misplace.beats.averaging import average_beats
from bspm_misplace.beats.beat import BEAT_FS, SAMPLES_BEFORE, Beat
from bspm_misplace.beats.detection import beat_leads
from bspm_misplace.beats.printout.averaging import average_printout
from bspm_misplace.beats.printout.recognition import find_printout
from bspm_misplace.core import ECG, Array, SignalError

_USUAL_RATES = (100.0, 250.0, 500.0, 1000.0)
_LEAST_FACTOR = 2.4  # Between the stated rate and another that is tried.

# Beats a minute.
_SLOWEST, _VERY_SLOW, _VERY_FAST, _FASTEST = 20.0, 33.0, 150.0, 250.0
_ORDINARY_HEART_RATES = (35.0, 180.0)
# Seconds. In PTB-XL's folds 7 to 9 and at the tuning sites, QRS complexes rise in 8 to 69 ms.
_SHORTEST_RISE, _SHORT_RISE, _USUAL_RISE, _LONG_RISE = 0.006, 0.010, 0.016, 0.045
_LONGEST_QRS = 0.27
_LEAST_ALIKE = 0.65  # The share of the beats that have the usual shape.
_MOST_SCATTER = 0.1  # A beat's distance from the median, over the lead's swing.


class _Heart(NamedTuple):
    """How a heart looks if it is taken to be sampled at ``fs``."""

    fs: float
    per_minute: float
    rise: float


def doubted_rate(ecg: ECG, beat: Beat | None) -> str | None:
    """A sentence where the stated rate gives an impossible heart rate or QRS, and else None.

    >>> from bspm_misplace.beats.printout import doubted_rate
    >>> ecg = bm.example_ecg()
    >>> doubted_rate(ecg, bm.median_beat(ecg)) is None
    True
    >>> "at 500 Hz" in doubted_rate(bm.ECG(ecg.signals, 5000, ecg.leads), None)
    True
    """
    rise = 0.0 if beat is None else _rise_time(beat.signals, beat.anchor)
    # At too high a rate most beats are missed, so they are counted at a lower one.
    is_odd_beat = beat is not None and ecg.is_single_beat and len(beat.leads) < 8
    if (rise < _SHORT_RISE or is_odd_beat) and (doubt := _too_high(ecg)):
        return doubt
    if beat is None or ecg.is_single_beat:
        return None
    per_minute = 60 / beat.rr if beat.rr else None
    if per_minute and not _SLOWEST < per_minute < _FASTEST:
        return f"The heart rate comes out at {per_minute:.0f} a minute: check --fs."
    qrs = (beat.waves.qrs_off - beat.waves.qrs_on) / BEAT_FS
    if rise > _LONG_RISE and qrs > _LONGEST_QRS:
        return f"The QRS complex comes out at {1000 * qrs:.0f} ms: check --fs."
    if rise > _LONG_RISE and per_minute and per_minute < _VERY_SLOW:
        return (
            f"The heart rate comes out at {per_minute:.0f} a minute, with a very broad QRS "
            "complex: check --fs."
        )
    return None


def _rise_time(signals: Array, anchor: int) -> float:
    """The seconds that the QRS complex would take to its full size at its greatest speed."""
    around = filters.fill_gaps(signals[:, max(0, anchor - 100) : anchor + 100])
    swings, rises = around.max(axis=1) - around.min(axis=1), around[:, 2:] - around[:, :-2]
    speed = (rises * rises).sum(axis=0).max() ** 0.5 * BEAT_FS / 2
    return float((swings @ swings) ** 0.5 / speed) if speed else 0.0


def _too_high(ecg: ECG) -> str | None:
    tried = (_ordinary_heart(ecg, fs) for fs in _USUAL_RATES if fs * _LEAST_FACTOR <= ecg.fs)
    hearts = [heart for heart in tried if heart]
    if not hearts:
        return None
    heart = min(hearts, key=lambda heart: abs(np.log(heart.rise / _USUAL_RISE)))
    factor = ecg.fs / heart.fs
    per_minute = heart.per_minute * factor
    is_too_narrow = per_minute > _VERY_FAST and heart.rise / factor < _SHORTEST_RISE
    if per_minute < _FASTEST and not is_too_narrow:
        return None
    return (
        f"The heart rate comes out at {per_minute:.0f} a minute, with a very narrow QRS complex; "
        f"at {heart.fs:g} Hz instead of {ecg.fs:g} Hz it would be {heart.per_minute:.0f}: "
        "check --fs."
    )


def _ordinary_heart(ecg: ECG, fs: float) -> _Heart | None:
    """None unless the samples, at this rate, hold beats that repeat as a heart's do."""
    largest = np.fmax.reduce(np.abs(ecg.signals), axis=None, initial=0.0)
    if not largest:
        return None
    retimed = ECG(ecg.signals / largest, fs, ecg.leads)
    leads = beat_leads(retimed)
    try:
        if printout := find_printout(retimed):
            average = average_printout(printout, leads)
        elif retimed.is_single_beat:
            return None
        else:
            average = average_beats(retimed.window(0, 10).stack(leads), fs)
    except SignalError:
        return None
    if average.rr is None or len(average.times) < 4:
        return None
    if (len(average.times) - 1) * average.rr < _LEAST_ALIKE * np.ptp(average.times):
        return None  # Stretched in time, P and T waves pass for beats of other shapes.
    heart = _Heart(fs, 60 / average.rr, _rise_time(average.signals, SAMPLES_BEFORE))
    repeats = average.scatter < _MOST_SCATTER * np.ptp(average.signals, axis=1)
    is_ordinary = _ORDINARY_HEART_RATES[0] < heart.per_minute < _ORDINARY_HEART_RATES[1]
    is_ordinary &= 0 < heart.rise < 2 * _USUAL_RISE
    return heart if is_ordinary and repeats.mean() > 0.5 else None
