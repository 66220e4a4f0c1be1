"""The waveforms of a vendor's file: rhythm strips, groups of leads and median beats."""

from dataclasses import replace

import numpy as np

from bspm_misplace.core import Array, ReadError
from bspm_misplace.core.ecg import SINGLE_BEAT_SECONDS
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import Recording, usable_factor
from bspm_misplace.io.steps.gaps import take_turns
from bspm_misplace.io.steps.strips import remarks
from bspm_misplace.io.steps.strips.joining import with_groups_joined, with_parts_joined
from bspm_misplace.io.steps.strips.strip import (
    MEDIAN,
    Channel,
    Strip,
    independent_leads,
    merit,
    strip_at_one_rate,
)

__all__ = ["MEDIAN", "Channel", "Strip", "choose", "remarks", "strip_at_one_rate"]

_BEAT_BEFORE_S, _BEAT_S = 0.7, 1.6


def choose(strips: list[Strip]) -> Recording:
    """The longest full rhythm strip, or else the median beat. Position only breaks a tie.

    Leads that were recorded one group after another keep their own times, with NaN elsewhere.
    """
    limits.check_channels(len(strips))
    strips = [_from_first_sample(s) for s in strips if any(len(c.samples) for c in s.channels)]
    if not strips:
        raise ReadError("it holds no waveform: export it again with its waveforms")
    rhythms = with_groups_joined(with_parts_joined([s for s in strips if not s.is_beat]))
    beats = [strip for strip in strips if strip.is_beat]
    best = max(rhythms + beats, key=merit)
    signals = best.signals()
    labels = [channel.label for channel in best.channels]
    notes = best.notes + remarks.lead_notes(labels, [c.remarks for c in best.channels])
    rivals = rhythms
    if best.is_beat and not take_turns(np.nan_to_num(signals) != 0):
        notes.append("The file has no full rhythm strip: its median beat is read, as one beat.")
        if best.fs and best.seconds >= SINGLE_BEAT_SECONDS:
            signals = _around_the_qrs(signals, best.fs)
        rivals = beats
    # Where no strip names a lead, any of them could be the ECG.
    fewest = min(1, independent_leads(best))
    if others := sum(strip is not best and independent_leads(strip) >= fewest for strip in rivals):
        left_out = "A second ECG strip is" if others == 1 else f"{others} more ECG strips are"
        notes.append(f"{left_out} left out: only the fullest is read, or the first of equals.")
    return Recording(signals, best.fs, labels, [c.scale for c in best.channels], notes)


def _from_first_sample(strip: Strip) -> Strip:
    limits.check_channels(len(strip.channels))
    earliest = min(channel.first for channel in strip.channels)
    fs = usable_factor(strip.fs)
    start = strip.start if strip.start is None or not fs else strip.start + earliest / fs
    return replace(strip, fs=fs, channels=strip.shifted(-earliest), start=start)


def _around_the_qrs(signals: Array, fs: float) -> Array:
    """A median beat without the padding that would make it pass for a rhythm strip."""
    steepest = int(np.nansum(np.diff(signals) ** 2, axis=0).argmax())
    first = max(0, steepest - round(_BEAT_BEFORE_S * fs))
    return signals[:, first : first + round(_BEAT_S * fs)]
