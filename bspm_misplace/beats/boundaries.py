"""Wave boundaries from all leads at once.

A small network reads only lengths of the vector of all leads and of its derivatives. Inverting or
reordering leads changes no length, so it cannot move a boundary.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from bspm_misplace.beats import filters
from bspm_misplace.beats.beat import BEAT_FS, SAMPLES_AFTER, SAMPLES_BEFORE
from bspm_misplace.beats.detection import strongest_qrs
from bspm_misplace.core import Array, Waves
from bspm_misplace.core.network import Network, load_weights

FRAME = SAMPLES_BEFORE + SAMPLES_AFTER
STEP = 4  # Samples to one output of the network.
_SHORTEST_P = 20  # Samples.
_P_ON, _P_OFF, _QRS_ON, _QRS_OFF, _T_OFF, _HAS_P = range(6)  # The network's outputs.


def delineate(signals: Array, fs: float) -> Waves:
    """The boundaries of one beat, given as leads × samples at any rate."""
    beat = filters.resample(filters.fill_gaps(signals), fs, BEAT_FS)
    return boundaries_around(beat, strongest_qrs(beat, BEAT_FS)).moved(fs / BEAT_FS)


def boundaries_around(signals: Array, anchor: int) -> Waves:
    """The boundaries of the beat whose QRS centre is ``anchor``, in gap-free rows at BEAT_FS."""
    return boundaries_of_many([signals], anchor)[0]


def boundaries_of_many(beats: Sequence[Array], anchor: int) -> list[Waves]:
    """`boundaries_around` for beats that share their anchor, with one pass of the network."""
    if not beats:
        return []
    members = _network()(np.array([envelopes(signals, anchor) for signals in beats]))
    outputs = members.mean(axis=0).transpose(0, 2, 1)
    p_log_odds = members[..., _HAS_P].max(axis=2).mean(axis=0)
    return [_located(*parts, anchor) for parts in zip(beats, outputs, p_log_odds, strict=True)]


def _located(signals: Array, outputs: Array, p_log_odds: float, anchor: int) -> Waves:
    """From the network's outputs × steps for one beat to boundaries that are in order."""
    origin, last = anchor - SAMPLES_BEFORE, signals.shape[1] - 1

    def locate(row: int, earliest: int, latest: int) -> int:
        """The median of the network's distribution, among the samples allowed."""
        earliest, latest = min(max(earliest, 0), last), min(max(latest, 0), last)
        first = max(0, (earliest - origin) // STEP)
        logits = outputs[row, first : max(0, (latest - origin) // STEP + 1)]
        if not len(logits):
            first, logits = 0, np.zeros_like(outputs[row])
        mass = np.exp(logits - logits.max()).cumsum()
        step = int(mass.searchsorted(half := mass[-1] / 2))
        before = mass[step - 1] if step else 0.0
        within = float(half - before) / float(mass[step] - before)
        return min(max(round(origin + STEP * (first + step + within)), earliest), latest)

    qrs_on = locate(_QRS_ON, anchor - 100, anchor - 2)
    qrs_off = locate(
        _QRS_OFF, anchor + 2, anchor + _longest_qrs_half(signals[:, anchor : anchor + 100])
    )
    t_off = locate(_T_OFF, qrs_off + 20, last)
    if qrs_on < 2 * _SHORTEST_P or p_log_odds < 0:
        return Waves(None, None, qrs_on, qrs_off, t_off)
    p_off = locate(_P_OFF, _SHORTEST_P, qrs_on)
    return Waves(locate(_P_ON, p_off - 110, p_off - _SHORTEST_P), p_off, qrs_on, qrs_off, t_off)


def _longest_qrs_half(after_anchor: Array) -> int:
    """A simulator's ST segment can be perfectly still, which the network never met in a patient."""
    speed = np.abs(filters.slope(after_anchor, 4)).sum(axis=0)[4:-4]
    still = np.flatnonzero(speed < 5e-4 * speed.max(initial=0))
    return int(still[0]) + 4 if len(still) else 100


def envelopes(signals: Array, anchor: int) -> Array:
    """The network's input: channels × FRAME / 2, zero where the beat does not reach."""
    first = max(anchor - SAMPLES_BEFORE, anchor % 2)
    pairs = (min(anchor + SAMPLES_AFTER, signals.shape[1]) - first) // 2
    part = signals[:, first : first + 2 * pairs]
    fine = part[:, ::2] + part[:, 1::2]
    fine = fine - filters.median(fine[:, ::4])[:, None]
    medium = filters.moving_mean(fine, 5)
    coarse = filters.moving_mean(medium, 9)
    course = filters.slope(medium, 2)
    vectors = np.array(
        [
            filters.slope(fine, 1),
            course,
            filters.slope(coarse, 4),
            fine - medium,
            medium - coarse,
            coarse - filters.moving_mean(coarse, 25),
            medium,
            filters.slope(course, 3),
        ]
    )
    lengths = np.sqrt(np.einsum("vlt,vlt->vt", vectors, vectors))
    start = (first - anchor + SAMPLES_BEFORE) // 2
    frame = np.zeros((len(vectors) + 2, FRAME // 2))
    inside = frame[:, start : start + pairs]
    inside[:-2] = np.log(lengths / (lengths[1].max() + 1e-30) + 0.002) / 2 + 1.5
    inside[-2] = (np.arange(start, start + pairs) - SAMPLES_BEFORE / 2) / 60
    inside[-1] = 1
    return frame


@cache
def _network() -> Network:
    return Network(load_weights("bspm_misplace.beats", "boundaries"))
