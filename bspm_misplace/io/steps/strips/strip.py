"""A strip: channels that share a clock."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bspm_misplace.core import CHEST_LEADS, LIMB_LEADS, Array, ReadError
from bspm_misplace.core.ecg import SINGLE_BEAT_SECONDS
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import damaged, usable_factor
from bspm_misplace.io.steps.names import leads_among
from bspm_misplace.io.steps.rates import INTERPOLATED

MEDIAN = re.compile(r"median|represent|average|template|dominant|typical", re.IGNORECASE)
_SPARSEST = 32  # A time base holds at most so many samples for each one that is stored.


class Channel(NamedTuple):
    label: str
    samples: Array
    scale: float | None  # mV in a stored unit.
    first: int = 0  # The sample of the strip at which it begins.
    remarks: tuple[str, ...] = ()  # Notes, with {} for the leads of which they hold.


@dataclass
class Strip:
    """Channels that share a clock. ``start`` is in seconds, from any origin that the file keeps."""

    label: str
    fs: float | None
    channels: list[Channel]
    start: float | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def n_samples(self) -> int:
        return max((c.first + len(c.samples) for c in self.channels), default=0)

    @property
    def seconds(self) -> float:
        return self.n_samples / (self.fs or 500.0)

    @property
    def leads(self) -> list[str]:
        """Each channel's standard lead, or blank."""
        found = leads_among(tuple(channel.label for channel in self.channels))
        return [lead[0] if lead else "" for lead in found]

    @property
    def is_beat(self) -> bool:
        if MEDIAN.search(self.label):
            return True
        return self.seconds < SINGLE_BEAT_SECONDS and "rhythm" not in self.label.lower()

    def shifted(self, samples: int) -> list[Channel]:
        """The channels, starting so many samples later."""
        return [channel._replace(first=channel.first + samples) for channel in self.channels]

    def signals(self) -> Array:
        """Channels × samples, each channel at its own time, with NaN elsewhere."""
        stored = sum(len(channel.samples) for channel in self.channels)
        filled = sum(len(channel.samples) > 0 for channel in self.channels)
        if filled * self.n_samples > _SPARSEST * stored:
            raise ReadError(
                "its leads were recorded too far apart in time: export them over the same 10 s"
            )
        limits.check_values(len(self.channels), self.n_samples)
        empty_bytes = 8 * (len(self.channels) * self.n_samples - stored)
        limits.check_bytes(empty_bytes, limits.UNPACKED_BYTES, "unpacked size")
        signals = np.full((len(self.channels), self.n_samples), np.nan)
        for row, channel in zip(signals, self.channels, strict=True):
            row[channel.first : channel.first + len(channel.samples)] = channel.samples
        return signals


def independent_leads(*strips: Strip) -> int:
    """How many of the eight independent leads the strips give."""
    leads = {lead for strip in strips for lead in strip.leads}
    return min(2, len(leads & set(LIMB_LEADS))) + len(leads & set(CHEST_LEADS))


def merit(strip: Strip) -> tuple[bool, bool, int, float]:
    """Enough leads come first, then a rhythm before a beat, then more leads, then more time."""
    count = independent_leads(strip)
    enough = count >= 6 and len(set(strip.leads) & set(LIMB_LEADS)) >= 2
    return enough, not strip.is_beat, count, strip.seconds


def strip_at_one_rate(
    label: str, channels: list[Channel], rates: Sequence[float | None], start: float | None = None
) -> Strip:
    """A strip at the rate of its fastest lead, from channels that each state their own in Hz."""
    limits.check_channels(len(channels))
    strip = Strip(label, None, list(channels), start)
    rows = [row for row, lead in enumerate(strip.leads) if lead] or range(len(channels))
    rates = [usable_factor(rate) for rate in rates]
    strip.fs = max(filter(None, (rates[row] for row in rows)), default=None)
    for row, (channel, rate) in enumerate(zip(channels, rates, strict=True)):
        if not strip.fs or not rate or rate == strip.fs or not len(channel.samples):
            continue
        if row in rows:
            strip.channels[row] = _interpolated(channel, strip.fs / rate)
            strip.notes = [INTERPOLATED]
        else:
            strip.channels[row] = channel._replace(samples=channel.samples[:0], first=0)
    return strip


def _interpolated(channel: Channel, factor: float) -> Channel:
    count = len(channel.samples)
    if not 1 < factor <= _SPARSEST:
        raise damaged("file", "the sampling rates of its leads contradict each other")
    limits.check_bytes(round(8 * count * factor), limits.UNPACKED_BYTES // 12, "unpacked size")
    times = np.arange(round(count * factor)) / factor
    samples = np.interp(times, np.arange(count), channel.samples)
    return channel._replace(samples=samples, first=round(channel.first * factor))
