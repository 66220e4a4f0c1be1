"""Strips that belong together: parts that follow in time, and a printout's groups of leads."""

from dataclasses import replace
from itertools import accumulate

import numpy as np

from bspm_misplace.core import INDEPENDENT_LEADS
from bspm_misplace.io.steps.strips.strip import Channel, Strip, independent_leads, merit

# Groups of a printout last 2.5 or 5 s, even where they all claim one start.
_LONGEST_GROUP_S = 5.5
_SAME_SIGNAL = 0.95  # A correlation.


def with_parts_joined(strips: list[Strip]) -> list[Strip]:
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


def with_groups_joined(strips: list[Strip]) -> list[Strip]:
    """Where no strip has all the leads, those that each have some of them, as one."""
    if len(strips) < 2:
        return strips
    fullest = max(strips, key=merit)
    if independent_leads(fullest) == len(INDEPENDENT_LEADS):
        return strips
    groups: list[Strip] = []
    # A printout's groups are shorter than its rhythm strips, which repeat their leads.
    for strip in sorted(strips, key=lambda strip: round(strip.seconds)):
        leads = set(strip.leads) - {""}
        if strip.fs == fullest.fs and leads and all(leads.isdisjoint(g.leads) for g in groups):
            groups.append(strip)
    if len(groups) < 2 or independent_leads(*groups) < independent_leads(fullest):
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
