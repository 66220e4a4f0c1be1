"""The waveforms of a vendor's file: rhythm strips, groups of leads and median beats."""

import re
from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from bspm_misplace.core import CHEST_LEADS, INDEPENDENT_LEADS, LIMB_LEADS, Array, ReadError
from bspm_misplace.core.ecg import SINGLE_BEAT_SECONDS
from bspm_misplace.io.guards import limits
from bspm_misplace.io.source import Recording, usable_factor
from bspm_misplace.io.steps.gaps import take_turns
from bspm_misplace.io.steps.names import lead_notes, leads_among

MEDIAN = re.compile(r"median|represent|average|template|dominant|typical", re.IGNORECASE)
_BEAT_BEFORE_S, _BEAT_S = 0.7, 1.6
# Groups of a printout last 2.5 or 5 s, even where they all claim one start.
_LONGEST_GROUP_S = 5.5
_SPARSEST = 32  # A time base holds at most so many samples for each one that is stored.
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


def choose(strips: list[Strip]) -> Recording:
    """The longest full rhythm strip, or else the median beat. Position in the file never counts.

    Leads that were recorded one group after another keep their own times, with NaN elsewhere.
    """
    limits.check_channels(len(strips))
    strips = [_from_first_sample(strip) for strip in strips if strip.n_samples]
    if not strips:
        raise ReadError("it holds no waveform: export it again with its waveforms")
    rhythms = _with_groups_joined(_with_parts_joined([s for s in strips if not s.is_beat]))
    best = max(rhythms + [strip for strip in strips if strip.is_beat], key=_rank)
    signals = _on_one_time_base(best)
    labels = [channel.label for channel in best.channels]
    notes = best.notes + lead_notes(labels, [channel.remarks for channel in best.channels])
    if best.is_beat and not take_turns(np.nan_to_num(signals) != 0):
        notes.append("The file has no full rhythm strip: its median beat is read, as one beat.")
        if best.fs and best.seconds >= SINGLE_BEAT_SECONDS:
            peak = int(np.nansum(np.diff(signals) ** 2, axis=0).argmax())
            first = max(0, peak - round(_BEAT_BEFORE_S * best.fs))
            signals = signals[:, first : first + round(_BEAT_S * best.fs)]
    elif others := sum(strip is not best and _independent(strip) > 0 for strip in rhythms):
        left_out = "A second ECG strip is" if others == 1 else f"{others} more ECG strips are"
        notes.append(
            f"{left_out} left out: of the file's longest with most leads, the first is read."
        )
    return Recording(signals, best.fs, labels, [c.scale for c in best.channels], notes)


def _from_first_sample(strip: Strip) -> Strip:
    limits.check_channels(len(strip.channels))
    earliest = min(channel.first for channel in strip.channels)
    fs = usable_factor(strip.fs)
    start = strip.start if strip.start is None or not fs else strip.start + earliest / fs
    return replace(strip, fs=fs, channels=_shifted(strip, -earliest), start=start)


def _shifted(strip: Strip, samples: int) -> list[Channel]:
    return [channel._replace(first=channel.first + samples) for channel in strip.channels]


def _independent(*strips: Strip) -> int:
    """How many of the eight independent leads the strips give."""
    leads = {lead for strip in strips for lead in strip.leads}
    return min(2, len(leads & set(LIMB_LEADS))) + len(leads & set(CHEST_LEADS))


def _rank(strip: Strip) -> tuple[bool, bool, int, float]:
    count = _independent(strip)
    enough = count >= 6 and len(set(strip.leads) & set(LIMB_LEADS)) >= 2
    return enough, not strip.is_beat, count, strip.seconds


def _on_one_time_base(strip: Strip) -> Array:
    stored = sum(len(channel.samples) for channel in strip.channels)
    if len(strip.channels) * strip.n_samples > _SPARSEST * stored:
        raise ReadError(
            "its leads were recorded too far apart in time: export them over the same 10 s"
        )
    limits.check_values(len(strip.channels), strip.n_samples)
    signals = np.full((len(strip.channels), strip.n_samples), np.nan)
    for row, channel in zip(signals, strip.channels, strict=True):
        row[channel.first : channel.first + len(channel.samples)] = channel.samples
    return signals


def _with_parts_joined(strips: list[Strip]) -> list[Strip]:
    """Strips of the same channels, each of which starts where another ends, as one."""
    joined: list[Strip] = []
    for strip in sorted(strips, key=lambda strip: strip.start or 0.0):
        at = next((n for n, earlier in enumerate(joined) if _continues(earlier, strip)), None)
        if at is None:
            joined.append(strip)
            continue
        samples = np.hstack([_on_one_time_base(joined[at]), _on_one_time_base(strip)])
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
    if len(strips) < 2 or _independent(fullest := max(strips, key=_rank)) == len(INDEPENDENT_LEADS):
        return strips
    groups: list[Strip] = []
    # A printout's groups are shorter than its rhythm strips, which repeat their leads.
    for strip in sorted(strips, key=lambda strip: round(strip.seconds)):
        leads = set(strip.leads) - {""}
        if strip.fs == fullest.fs and leads and all(leads.isdisjoint(g.leads) for g in groups):
            groups.append(strip)
    if len(groups) < 2 or _independent(*groups) < _independent(fullest):
        return strips
    firsts, notes = _first_samples(groups)
    channels = [c for group, at in zip(groups, firsts, strict=True) for c in _shifted(group, at)]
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
