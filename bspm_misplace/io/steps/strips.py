"""Choosing among the waveforms of a vendor's file: rhythm strips and median beats."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bspm_misplace.core import CHEST_LEADS, LIMB_LEADS, Array, ReadError
from bspm_misplace.core.ecg import SINGLE_BEAT_SECONDS
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import Recording
from bspm_misplace.io.steps.gaps import not_simultaneous
from bspm_misplace.io.steps.names import lead_of

MEDIAN = re.compile(r"median|represent|average|template|dominant|typical", re.IGNORECASE)
_BEAT_BEFORE_S, _BEAT_S = 0.7, 1.6
# Groups of a printout last 2.5 or 5 s, whatever start they claim.
_LONGEST_GROUP_S = 5.5


class Channel(NamedTuple):
    label: str
    samples: Array
    scale: float | None  # mV in a stored unit.
    first: int = 0  # The sample of the strip at which it begins.


@dataclass
class Strip:
    """Channels that share a clock. ``start`` is any value that is equal for equal starts."""

    label: str
    fs: float | None
    channels: list[Channel]
    start: object = None
    notes: list[str] = field(default_factory=list)

    @property
    def n_samples(self) -> int:
        return max((c.first + len(c.samples) for c in self.channels), default=0)

    @property
    def seconds(self) -> float:
        return self.n_samples / (self.fs or 500.0)

    @property
    def is_beat(self) -> bool:
        return bool(MEDIAN.search(self.label)) or self.seconds < SINGLE_BEAT_SECONDS


def _coverage(*strips: Strip) -> tuple[bool, int]:
    """Whether the leads are enough for a check, and how many of them are independent."""
    leads = {lead[0] for s in strips for c in s.channels if (lead := lead_of(c.label))}
    limbs, chest = min(2, len(leads & set(LIMB_LEADS))), len(leads & set(CHEST_LEADS))
    return limbs == 2 and chest >= 4, limbs + chest


def choose(strips: list[Strip]) -> Recording:
    """The longest full rhythm strip, or else the median beat. Position in the file never counts."""
    strips = _joined([strip for strip in strips if strip.n_samples])
    if not strips:
        raise ReadError("it holds no waveform: export it again with its waveforms")
    best = max(strips, key=lambda s: (_coverage(s)[0], not s.is_beat, _coverage(s)[1], s.seconds))
    if not _coverage(best)[0] and _coverage(*strips) > _coverage(best):
        raise not_simultaneous()
    limits.check_values(len(best.channels), best.n_samples)
    if len(best.channels) * best.n_samples > 16 * sum(len(c.samples) for c in best.channels):
        raise not_simultaneous()
    signals = np.full((len(best.channels), best.n_samples), np.nan)
    for row, channel in zip(signals, best.channels, strict=True):
        row[channel.first : channel.first + len(channel.samples)] = channel.samples
    notes = list(best.notes)
    if best.is_beat:
        notes.append("The file has no full rhythm strip: its median beat is read, as one beat.")
        if best.fs and best.seconds >= SINGLE_BEAT_SECONDS:
            peak = int(np.nansum(np.diff(signals) ** 2, axis=0).argmax())
            first = max(0, peak - round(_BEAT_BEFORE_S * best.fs))
            signals = signals[:, first : first + round(_BEAT_S * best.fs)]
    labels, scales = [c.label for c in best.channels], [c.scale for c in best.channels]
    return Recording(signals, best.fs, labels, scales, notes)


def _joined(strips: list[Strip]) -> list[Strip]:
    """Strips of different leads over the same time, as one."""
    limits.check_channels(len(strips))
    joined: dict[object, Strip] = {}
    for number, strip in enumerate(strips):
        limits.check_channels(len(strip.channels))
        together = strip.start is not None and strip.seconds > _LONGEST_GROUP_S
        key = (strip.start, strip.fs, strip.n_samples, strip.is_beat) if together else number
        other = joined.setdefault(key, strip)
        if {c.label for c in other.channels}.isdisjoint(c.label for c in strip.channels):
            other.channels += strip.channels
        elif other is not strip:
            joined[number] = strip
    return list(joined.values())
