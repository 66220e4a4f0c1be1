"""Which leads of a printout were recorded together, and when."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bspm_misplace.core import ECG, LIMB_LEADS, STANDARD_LEADS, Array, notes_of_kind

Stretch = tuple[int, int]  # The first sample, and one past the last.

_SHARED = 0.7  # Two stretches are the same one if they share this much of the longer.
_APART = 0.3  # They are different times if they share less than this of the shorter.


class Group(NamedTuple):
    """Leads that were recorded together, from sample ``first`` up to ``stop``."""

    leads: tuple[str, ...]
    first: int
    stop: int

    @property
    def n_samples(self) -> int:
        return self.stop - self.first


@dataclass(frozen=True)
class Printout:
    """An ECG whose leads are not simultaneous.

    Attributes:
        ecg: each lead over its own stretch, with NaN elsewhere.
        groups: in the order of time. A group includes the rhythm strips that run through it.
        strips: the leads that run through several groups.
        assumption: how the groups were told apart, where the samples did not state it.
    """

    ecg: ECG
    groups: tuple[Group, ...]
    strips: tuple[str, ...] = ()
    assumption: str | None = None

    @property
    def layout(self) -> str:
        """Rows × columns, such as "3×4 with a rhythm strip of II"."""
        columns = len(self.groups)
        rows = max(len(set(group.leads) - set(self.strips)) for group in self.groups)
        is_usual = (rows, columns) in ((3, 4), (6, 2), (4, 3), (2, 6), (1, 12))
        name = f"{rows}×{columns}" if is_usual else f"{columns} groups of leads"
        if not self.strips:
            return name
        strips = "a rhythm strip" if len(self.strips) == 1 else "rhythm strips"
        return f"{name} with {strips} of {', '.join(self.strips)}"

    @property
    def notes(self) -> tuple[str, ...]:
        """What a report should say about it."""
        opening = f"This is a printout, laid out as {self.layout}: its"
        if notes_of_kind(self.ecg.notes, "printout"):  # The reader gives the layout already.
            opening = "The printout's"
        note = (
            f"{opening} leads are not simultaneous, so each lead's beat is taken from its own "
            "stretch."
        )
        return (note, self.assumption) if self.assumption else (note,)

    def own_samples(self, names: Sequence[str]) -> Array:
        """Leads × samples, each from the start of its own group, to check one lead at a time."""
        length = min(group.n_samples for group in self.groups)
        rows = np.full((len(names), length), np.nan)
        for row, name in zip(rows, names, strict=True):
            if group := self._own_group(name):
                row[:] = self.ecg.lead(name)[group.first : group.first + length]
        return rows

    def _own_group(self, name: str) -> Group | None:
        def limb_count(group: Group) -> int:
            return len(set(group.leads) & set(LIMB_LEADS))

        holding = [group for group in self.groups if name in group.leads]
        if name not in LIMB_LEADS:
            return next(iter(holding), None)
        if name not in self.ecg.leads:
            holding = [group for group in self.groups if limb_count(group) >= 2]
        return next((group for group in holding if limb_count(group) >= 2), None) or next(
            iter(holding), None
        )


def laid_out(
    ecg: ECG, stretches: Mapping[str, Stretch], assumption: str | None = None
) -> Printout | None:
    """The printout whose leads cover these stretches; None if they do not take turns."""
    distinct = set(stretches.values())
    long = {stretch for stretch in distinct if _spans_two(stretch, distinct)}
    strips = [name for name in stretches if stretches[name] in long]
    members: list[list[str]] = []
    for name in sorted(stretches.keys() - strips, key=lambda name: (stretches[name], name)):
        if members and _are_same(stretches[members[-1][0]], stretches[name]):
            members[-1].append(name)
        else:
            members.append([name])
    common = [
        (max(stretches[name][0] for name in names), min(stretches[name][1] for name in names))
        for names in members
    ]
    # Where most leads run throughout, the others have merely lost a part.
    if 2 * len(strips) > len(stretches) or not any(_are_apart(common[0], c) for c in common):
        return None

    groups = []
    for names, stretch in zip(members, common, strict=True):
        leads = names + [name for name in strips if _covers(stretches[name], stretch)]
        groups.append(Group(_in_order(leads), *stretch))
    signals = ecg.signals.copy()
    for name, (first, stop) in stretches.items():
        row = signals[ecg.leads.index(name)]
        row[:first] = row[stop:] = np.nan
    return Printout(ecg.with_signals(signals), tuple(groups), _as_printed(strips, ecg), assumption)


def _in_order(names: Sequence[str]) -> tuple[str, ...]:
    return tuple(name for name in STANDARD_LEADS if name in names)


def _as_printed(strips: Sequence[str], ecg: ECG) -> tuple[str, ...]:
    """The strips in the order in which a PDF's note lists them, or else in the standard order."""
    notes = notes_of_kind(ecg.notes, "printout")
    listed = [name for note in notes for name in note.leads if name in strips]
    return tuple(dict.fromkeys([*listed, *_in_order(strips)]))


def _length(stretch: Stretch) -> int:
    return stretch[1] - stretch[0]


def _overlap(one: Stretch, other: Stretch) -> int:
    return min(one[1], other[1]) - max(one[0], other[0])


def _are_same(one: Stretch, other: Stretch) -> bool:
    return _overlap(one, other) > _SHARED * max(_length(one), _length(other))


def _are_apart(one: Stretch, other: Stretch) -> bool:
    return _overlap(one, other) < _APART * min(_length(one), _length(other))


def _covers(long: Stretch, short: Stretch) -> bool:
    return _overlap(long, short) > _SHARED * _length(short)


def _spans_two(stretch: Stretch, others: set[Stretch]) -> bool:
    """Whether a stretch holds two others that follow each other."""
    inside = [other for other in others if _covers(stretch, other)]
    return any(_are_apart(one, other) for one in inside for other in inside)
