"""The waveforms of a device's file: rhythm strips, groups of leads and median beats."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from bspm_misplace.core import CHEST_LEADS, INDEPENDENT_LEADS, LIMB_LEADS, Array, Note, ReadError
from bspm_misplace.core.ecg import SINGLE_BEAT_SECONDS
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import Recording, damaged, usable_factor
from bspm_misplace.io.steps.channels import INTERPOLATED, lead_notes
from bspm_misplace.io.steps.gaps import take_turns
from bspm_misplace.io.steps.names import leads_among

MEDIAN = re.compile(r"median|represent|average|template|dominant|typical", re.IGNORECASE)
_SPARSEST = 32  # A time base holds at most so many samples for each one that is stored.

_BEAT_BEFORE_S, _BEAT_S = 0.7, 1.6
# Groups of a printout last 2.5 or 5 s, even where they all claim one start.
_LONGEST_GROUP_S = 5.5
_SAME_SIGNAL = 0.95  # A correlation.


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
    subject: str = ""  # Tells people apart, where a file has several. It is never shown.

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


def _independent_leads(*strips: Strip) -> int:
    """How many of the eight independent leads the strips give."""
    leads = {lead for strip in strips for lead in strip.leads}
    return min(2, len(leads & set(LIMB_LEADS))) + len(leads & set(CHEST_LEADS))


def _merit(strip: Strip) -> tuple[bool, bool, int, float]:
    """Enough leads come first, then a rhythm before a beat, then more leads, then more time."""
    count = _independent_leads(strip)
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


def choose(strips: list[Strip], series: int = 0) -> Recording:
    """The longest full rhythm strip, or else the median beat. Position only breaks a tie.

    A ``series`` above 0 takes one of the others instead, in the file's order. Leads that were
    recorded one group after another keep their own times, with NaN elsewhere.
    """
    limits.check_channels(len(strips))
    strips = [_from_first_sample(s) for s in strips if any(len(c.samples) for c in s.channels)]
    if not strips:
        raise ReadError("it holds no waveform: export it again with its waveforms")
    subjects = dict.fromkeys(strip.subject for strip in strips)
    found = [one for who in subjects for one in _series([s for s in strips if s.subject == who])]
    strip = found[min(series, len(found) - 1)]
    signals, labels = strip.signals(), [channel.label for channel in strip.channels]
    notes = strip.notes + lead_notes(labels, [c.remarks for c in strip.channels])
    if _is_one_beat(strip):
        notes.append("The file has no full rhythm strip: its median beat is read, as one beat.")
        if strip.fs and strip.seconds >= SINGLE_BEAT_SECONDS:
            signals = _around_the_qrs(signals, strip.fs)
    if others := len(found) - 1:
        left_out = "A second ECG strip is" if others == 1 else f"{others} more ECG strips are"
        read = f"number {series + 1}" if series else "the fullest, or the first of equals,"
        text = f"{left_out} left out: only {read} is read, and --record N chooses another."
        notes.append(Note(text, "several-ecgs"))
    scales = [channel.scale for channel in strip.channels]
    return Recording(signals, strip.fs, labels, scales, notes, n_series=len(found))


def _series(strips: list[Strip]) -> list[Strip]:
    """One person's recordings: the best, and then the others of its kind."""
    rhythms = _with_groups_joined(_with_parts_joined([s for s in strips if not s.is_beat]))
    beats = [strip for strip in strips if strip.is_beat]
    best = max(rhythms + beats, key=_merit)
    # Where no strip names a lead, any of them could be the ECG.
    fewest = min(1, _independent_leads(best))
    rivals = beats if _is_one_beat(best) else rhythms
    return [best, *(s for s in rivals if s is not best and _independent_leads(s) >= fewest)]


def _is_one_beat(strip: Strip) -> bool:
    """Some devices label a printout's groups as median beats."""
    return strip.is_beat and not take_turns(np.nan_to_num(strip.signals()) != 0)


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


def _with_parts_joined(strips: list[Strip]) -> list[Strip]:
    """Strips of the same channels, each of which starts where another ends, as one."""
    joined: list[Strip] = []
    for strip in sorted(strips, key=lambda strip: strip.start or 0.0):
        at = next((n for n, earlier in enumerate(joined) if _continues(earlier, strip)), None)
        if at is None:
            joined.append(strip)
            continue
        samples = np.hstack([joined[at].signals(), strip.signals()])
        channels = [
            one._replace(samples=row, first=0, remarks=one.remarks + two.remarks)
            for one, two, row in zip(joined[at].channels, strip.channels, samples, strict=True)
        ]
        joined[at] = replace(joined[at], channels=channels)
    return joined


def _continues(earlier: Strip, later: Strip) -> bool:
    if earlier.start is None or later.start is None or not earlier.fs or earlier.fs != later.fs:
        return False
    alike = [(c.label, c.scale) for c in earlier.channels] == [
        (c.label, c.scale) for c in later.channels
    ]
    return alike and abs(earlier.start + earlier.seconds - later.start) < 0.5 / earlier.fs + 5e-4


def _with_groups_joined(strips: list[Strip]) -> list[Strip]:
    """Where no strip has all the leads, those that each have some of them, as one."""
    if len(strips) < 2:
        return strips
    fullest = max(strips, key=_merit)
    if _independent_leads(fullest) == len(INDEPENDENT_LEADS):
        return strips
    groups: list[Strip] = []
    # A printout's groups are shorter than its rhythm strips, which repeat their leads.
    for strip in sorted(strips, key=lambda strip: round(strip.seconds)):
        leads = set(strip.leads) - {""}
        if strip.fs == fullest.fs and leads and all(leads.isdisjoint(g.leads) for g in groups):
            groups.append(strip)
    if len(groups) < 2 or _independent_leads(*groups) < _independent_leads(fullest):
        return strips
    firsts, notes = _first_samples(groups)
    channels = [c for group, at in zip(groups, firsts, strict=True) for c in group.shifted(at)]
    notes += dict.fromkeys(note for group in groups for note in group.notes)
    whole = Strip("rhythm", fullest.fs, channels, notes=notes)
    others = [strip for strip in strips if not any(strip is group for group in groups)]
    return [whole, *(strip for strip in others if not _take_as_rhythm_strip(whole, strip))]


def _first_samples(groups: list[Strip]) -> tuple[list[int], list[str]]:
    """Where each group starts: as stated, or else one after another."""
    starts = [group.start for group in groups if group.start is not None]
    if len(starts) == len(groups) and (fs := groups[0].fs):
        firsts = [round((start - min(starts)) * fs) for start in starts]
        if any(firsts) or min(group.seconds for group in groups) > _LONGEST_GROUP_S:
            return firsts, []
    note = (
        "The file does not say when each group of leads starts: they are taken to follow in turn."
    )
    return list(accumulate((group.n_samples for group in groups[:-1]), initial=0)), [note]


def _take_as_rhythm_strip(whole: Strip, strip: Strip) -> bool:
    """Let a strip's leads replace their short stretches, if it holds those at the same times."""
    row_of = {lead: row for row, lead in enumerate(whole.leads) if lead}
    pairs = [
        (row_of[lead], channel)
        for lead, channel in zip(strip.leads, strip.channels, strict=True)
        if lead in row_of
    ]
    if strip.fs != whole.fs or not pairs:
        return False
    if not all(_holds(channel, whole.channels[row]) for row, channel in pairs):
        return False
    for row, channel in pairs:
        whole.channels[row] = channel
    return True


def _holds(long: Channel, short: Channel) -> bool:
    at = short.first - long.first
    part = long.samples[at : at + len(short.samples)]
    if at < 0 or len(part) < len(short.samples):
        return False
    both = np.array([part, short.samples])
    both = both[:, np.isfinite(both).all(axis=0)]
    return both.size > 0 and both.std(axis=1).all() and np.corrcoef(both)[0, 1] > _SAME_SIGNAL
