"""What each published criterion measures in one lead, and how far that is from its limits.

`beats.patterns` names the criteria, gives their sources, and says in which leads they count.
"""

import math
from itertools import compress
from typing import NamedTuple

import numpy as np

from bspm_misplace.beats.beat import Beat
from bspm_misplace.beats.measurements import frontal_axis, p_wave
from bspm_misplace.core import ECG, Array

HAIR = 0.2  # Of a limit. At 0.1 mV that is 0.2 mm on paper, about the width of the trace.
HAIR_DEGREES = 10.0
SMALLEST_WAVE_MV = 0.05  # At 100 Hz, the filters alone put smaller ripples before a QRS complex.
OFF_BASELINE_MV = 0.01  # A wave is timed from here.
Q_DEPTH_MV, Q_MS, SEPTAL_Q_MS = 0.1, 30.0, 20.0
SMALL_R_MV = 0.3
R_PRIME_MV = 0.1
TAKE_OFF_MV, COVED_ST_MV, SADDLE_ST_MV = 0.2, 0.1, 0.05
COVED_FALL_MV, SADDLE_FALL_MV = 0.4, 0.2  # In 40 ms. A bundle branch block's R' falls faster.
ST_MV, ST_IN_V2_V3_MV = 0.1, 0.2
T_DEPTH_MV = 0.1
P_DEPTH_MV = 0.05
P_TERMINAL_MV, P_TERMINAL_MS = 0.1, 40.0
NORMAL_AXIS = (-30, 90)
_SCATTER_STEP, _FEWEST_BEATS = 5, 3
_LEAST_NET_AREA = 0.3  # Of the QRS complex's whole area. Under it, the axis is indeterminate.


class Sign(NamedTuple):
    """One criterion in one lead.

    Attributes:
        size: what a report quotes, in mV or degrees.
        margin: by how many hairs the nearest limit is passed; negative where it is not met.
        span: the first and last sample of the wave that was measured.
    """

    size: float
    margin: float
    span: tuple[int, int]


_ABSENT = Sign(0.0, -math.inf, (0, 0))


def q_wave(beat: Beat, lead: str, least_ms: float = Q_MS) -> Sign:
    """The depth of a Q wave or QS complex.

    It is timed from the lead's own onset, which comes later than the one that all leads share.
    """
    qrs, start = _qrs(beat, lead), beat.waves.qrs_on
    below = np.flatnonzero(qrs < -SMALLEST_WAVE_MV)
    if not len(below):
        return _ABSENT
    first, last = _run(qrs < -OFF_BASELINE_MV, int(below[0]))
    depth = float(-qrs[first : last + 1].min())
    margin = min(
        _under(qrs[: first + 1].max(), SMALLEST_WAVE_MV),
        _over(depth, Q_DEPTH_MV),
        _over((last + 1 - first) * 1000 / beat.fs, least_ms),
    )
    return Sign(depth, margin, (start + first, start + last))


def septal_q_wave(beat: Beat, lead: str) -> Sign:
    """A normal V2 or V3 has no Q wave at all, so a shorter one counts."""
    return q_wave(beat, lead, SEPTAL_Q_MS)


def small_r_wave(beat: Beat, lead: str) -> Sign:
    """The height of the tallest R wave."""
    height = float(_qrs(beat, lead).max())
    return Sign(height, _under(height, SMALL_R_MV), (beat.waves.qrs_on, beat.waves.qrs_off))


def second_r_wave(beat: Beat, lead: str) -> Sign:
    """The height of an r' wave, after an r wave and an S wave that reaches the baseline."""
    qrs, start = _qrs(beat, lead), beat.waves.qrs_on
    after_r = np.maximum.accumulate(qrs) >= SMALLEST_WAVE_MV
    in_s = np.flatnonzero(after_r & (qrs <= 0))
    if not len(in_s):
        return _ABSENT
    peak = int(in_s[0] + qrs[in_s[0] :].argmax())
    height = float(qrs[peak])
    margin = min(
        _over(qrs[: in_s[0]].max(), SMALLEST_WAVE_MV),
        _over(height, R_PRIME_MV),
        # A climb into a raised ST segment is no r': the wave must come down again.
        _over(height - qrs[peak:].min(), SMALLEST_WAVE_MV),
    )
    first, last = _run(qrs > 0, peak)
    return Sign(height, margin, (start + first, start + last))


def brugada_st(beat: Beat, lead: str) -> Sign:
    """The height of the take-off of a coved or a saddle-back ST segment."""
    trace, waves, per_ms = _from_onset_level(beat, lead), beat.waves, beat.fs / 1000
    s_wave = waves.qrs_on + int(trace[waves.qrs].argmin())
    peak = s_wave + int(trace[s_wave : waves.qrs_off + round(10 * per_ms)].argmax())
    st_start = max(peak + round(40 * per_ms), waves.qrs_off + round(20 * per_ms))
    st_t = trace[st_start : waves.t_off + 1]
    if len(st_t) < 2:
        return _ABSENT
    take_off = float(trace[peak])
    fall = take_off - trace[peak + round(40 * per_ms)]
    coved = min(
        _under(fall, COVED_FALL_MV),
        _over(st_t[0], COVED_ST_MV),
        _under(st_t.max() - take_off, SMALLEST_WAVE_MV),
        _over(-st_t.min(), SMALLEST_WAVE_MV),
    )
    dip = int(st_t[: len(st_t) // 3 + 1].argmin())
    saddle_back = min(
        _under(fall, SADDLE_FALL_MV),
        _over(st_t[dip], SADDLE_ST_MV),
        _over(take_off - st_t[dip], SADDLE_ST_MV),
        _over(st_t[dip:].max() - st_t[dip], SADDLE_ST_MV),
    )
    # A notched R' may start to fall slowly too, but then drops to the baseline.
    stays_up = _over(st_t[0], max(take_off, TAKE_OFF_MV) / 4)
    margin = min(_over(take_off, TAKE_OFF_MV), stays_up, max(coved, saddle_back))
    return Sign(take_off, margin, (peak, waves.t_off))


def raised_j_point(beat: Beat, lead: str) -> Sign:
    """The height of the J point. The ST segment must stay up, or that is only a late R wave."""
    first = beat.waves.qrs_off
    st = _from_onset_level(beat, lead)[first : first + round(0.04 * beat.fs) + 1]
    limit = ST_IN_V2_V3_MV if lead in ("V2", "V3") else ST_MV
    return Sign(float(st[0]), _over(st.min(), limit), (first, first + len(st) - 1))


def inverted_t_wave(beat: Beat, lead: str) -> Sign:
    """The depth of a T wave that is deeper than it is tall."""
    waves = beat.waves
    first = waves.qrs_off + (waves.t_off - waves.qrs_off) // 4  # Before it lies the ST segment.
    wave = _from_onset_level(beat, lead)[first : waves.t_off + 1]
    trough = int(wave.argmin())
    depth = float(-wave[trough])
    margin = min(
        _over(depth, T_DEPTH_MV),
        _over(depth, max(wave.max(), SMALLEST_WAVE_MV)),
        # A depressed ST segment that only climbs, and a sunken baseline, are no inverted waves.
        _over(wave[: trough + 1].max() + depth, SMALLEST_WAVE_MV / 2),
        _over(wave[trough:].max() + depth, SMALLEST_WAVE_MV),
    )
    start, end = _run(wave < 0, trough)
    return Sign(depth, margin, (first + start, first + end))


def inverted_p_wave(beat: Beat, lead: str) -> Sign:
    """The depth of a P wave that is at least twice as deep as it is tall."""
    if not beat.waves.has_p:
        return _ABSENT
    wave = p_wave(beat, lead)
    depth = float(-wave.min())
    margin = _over(depth, max(P_DEPTH_MV, 2 * wave.max()))
    return Sign(depth, margin, (beat.waves.p.start, beat.waves.p.stop - 1))


def negative_p_terminal(beat: Beat, lead: str) -> Sign:
    """The depth of the P wave's last, negative part."""
    if not beat.waves.has_p:
        return _ABSENT
    wave, start = p_wave(beat, lead), beat.waves.p.start
    trough = len(wave) // 3 + int(wave[len(wave) // 3 :].argmin())
    first, last = _run(wave < 0, trough)
    depth = float(-wave[trough])
    duration = (last + 1 - first) * 1000 / beat.fs
    margin = min(_over(depth, P_TERMINAL_MV), _over(duration, P_TERMINAL_MS))
    return Sign(depth, margin, (start + first, start + last))


def axis_between(lowest: float, highest: float, beat: Beat, lead: str) -> Sign:
    """The frontal QRS axis in degrees, from the net areas."""
    limbs = np.array([_qrs(beat, name) for name in ("I", "II", "III")])
    areas = limbs.sum(axis=1)
    degrees = frontal_axis(*areas[:2])
    inside = _degrees_inside(degrees, lowest, highest)
    if inside >= 0:  # Only the normal range is a limit: beyond the other lies another deviation.
        inside = -_degrees_inside(degrees, *NORMAL_AXIS)
    net_share = np.linalg.norm(areas) / (np.linalg.norm(limbs, axis=0).sum() + 1e-30)
    # An indeterminate axis is no deviation, but neither is it clearly free of one.
    margin = min(inside / HAIR_DEGREES, max(_over(net_share, _LEAST_NET_AREA), -0.5))
    return Sign(degrees, margin, (beat.waves.qrs_on, beat.waves.qrs_off))


def unsteady_leads(beat: Beat, ecg: ECG) -> list[str]:
    """Leads whose ST-T differs so from beat to beat that the median's error could pass for a wave.

    ``ecg`` is the recording that the beat was averaged from.
    """
    waves = beat.waves
    offsets = (np.arange(waves.qrs_on, waves.t_off, _SCATTER_STEP) - beat.anchor) / beat.fs
    samples = np.round((np.array(beat.times)[:, None] + offsets) * ecg.fs).astype(int)
    samples = samples[(samples[:, 0] >= 0) & (samples[:, -1] < ecg.n_samples)]
    single = ecg.stack(beat.leads)[:, samples]  # Leads × beats × samples.
    single = single[:, np.isfinite(single).all(axis=(0, 2))]
    if not beat.simultaneous or single.shape[1] < _FEWEST_BEATS:
        return []
    single -= np.linspace(single[..., 0], single[..., -1], len(offsets), axis=-1)
    st_t = single[..., min((waves.qrs_off - waves.qrs_on) // _SCATTER_STEP, len(offsets) - 1) :]
    scatter = np.sqrt(((st_t - np.median(st_t, axis=1, keepdims=True)) ** 2).mean(axis=-1))
    errors = np.median(scatter, axis=1) / np.sqrt(single.shape[1])
    return list(compress(beat.leads, errors > SMALLEST_WAVE_MV))


def _degrees_inside(degrees: float, lowest: float, highest: float) -> float:
    """How far an angle is from the nearer end of a range; negative outside it."""
    off_centre = abs((degrees - (lowest + highest) / 2 + 180) % 360 - 180)
    return (highest - lowest) / 2 - off_centre


def _from_onset_level(beat: Beat, lead: str) -> Array:
    trace = beat.lead(lead)
    return trace - trace[beat.waves.qrs_on]


def _qrs(beat: Beat, lead: str) -> Array:
    return _from_onset_level(beat, lead)[beat.waves.qrs]


def _run(holds: np.ndarray, inside: int) -> tuple[int, int]:
    """The first and last sample of the stretch around ``inside`` in which a condition holds."""
    breaks = np.flatnonzero(~holds)
    before, after = breaks[breaks < inside], breaks[breaks > inside]
    return int(before.max(initial=-1)) + 1, int(after.min(initial=len(holds))) - 1


def _over(value: float | np.floating, limit: float) -> float:
    return float((value - limit) / (HAIR * limit))


def _under(value: float | np.floating, limit: float) -> float:
    return -_over(value, limit)
