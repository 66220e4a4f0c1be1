"""What a reader of the tracing would see in each subject: its patterns and the bedside rules."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bspm_misplace.beats import Beat
from bspm_misplace.beats.patterns import patterns
from bspm_misplace.study.analysis import rules_shown
from bspm_misplace.study.data.subjects import Subject
from bspm_misplace.study.moves import StudiedMove
from bspm_misplace.study.settings import StudySettings


class Misplacement(NamedTuple):
    """A move, and those of its leads that are moved: all, or under "alone" the judged one."""

    move: StudiedMove
    leads: tuple[str, ...]


class Reading(NamedTuple):
    """Of one beat: the names of its patterns, and whether each bedside rule flags it."""

    patterns: frozenset[str]
    rules: NDArray[np.bool_]


# For each subject. The key None is the right placement.
Readings = dict[Misplacement | None, list[Reading]]


def misplacement_of(lead: str, move: StudiedMove, settings: StudySettings) -> Misplacement:
    """What has moved while that lead is judged."""
    return Misplacement(move, settings.moving(lead) or move.leads)


def read_subject(
    subject: Subject, judged: Sequence[tuple[str, StudiedMove]], settings: StudySettings
) -> dict[Misplacement | None, Reading]:
    wrong = dict.fromkeys(misplacement_of(lead, move, settings) for lead, move in judged)
    return {None: _read(subject.beat())} | {one: _read(subject.beat(*one)) for one in wrong}


def _read(beat: Beat) -> Reading:
    return Reading(frozenset(patterns(beat)), rules_shown(beat))
