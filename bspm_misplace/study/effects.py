"""What each move does to the reading: the patterns that it makes, and those that it hides."""

import numpy as np
from numpy.typing import NDArray

from bspm_misplace.beats.patterns import PATTERNS
from bspm_misplace.study.analysis.intervals import share_columns
from bspm_misplace.study.data.readings import Reading, Readings
from bspm_misplace.study.data.table import FeatureTable
from bspm_misplace.study.evaluation.intervals import DIGITS
from bspm_misplace.study.evaluation.scores import ALL_GROUPS, NO_GROUP
from bspm_misplace.study.rows import TableRow

Mask = NDArray[np.bool_]


def effect_rows(readings: Readings, table: FeatureTable) -> list[TableRow]:
    """A row for each move, group and pattern. Every share is of all the group's subjects.

    ``made`` counts those who show the pattern only with the move, ``hidden`` those who show it only
    without, and ``present`` all who show it without.
    """
    patients, right = table.patient_numbers(), _shown(readings[None])
    rows = []
    for wrong, of_subjects in readings.items():
        if wrong is None:
            continue
        moved = _shown(of_subjects)
        for group, among in _members(table.groups):
            rows += [
                {
                    "ics": wrong.move.ics,
                    "move": wrong.move.name,
                    "lead": ",".join(wrong.leads),
                    "group": group,
                    "pattern": pattern,
                    **share_columns("made", after & ~before, patients[among]),
                    **share_columns("hidden", before & ~after, patients[among]),
                    "present": round(float(before.mean()), DIGITS),
                    "n_subjects": int(among.sum()),
                    "n_patients": len(set(patients[among])),
                }
                for pattern, before, after in zip(
                    PATTERNS, right[among].T, moved[among].T, strict=True
                )
            ]
    return rows


def _shown(readings: list[Reading]) -> Mask:
    """Subjects × patterns."""
    return np.array([[pattern in one.patterns for pattern in PATTERNS] for one in readings])


def _members(groups: list[str]) -> list[tuple[str, Mask]]:
    """The whole cohort, and then each group. A user's own group "all" must not pass for that."""
    members = [(ALL_GROUPS, np.ones(len(groups), bool))]
    for group in dict.fromkeys(groups) if any(groups) else ():
        name = f"{group} (the group)" if group == ALL_GROUPS else group or NO_GROUP
        members.append((name, np.array(groups) == group))
    return members
