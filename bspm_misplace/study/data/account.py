"""The words in which a study accounts for its data.

A warning goes into every table, figure and export, so it names no file and no patient. A note may.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from bspm_misplace.core import InputError, Note, notes_of_kind
from bspm_misplace.study.data.cohorts import Cohort
from bspm_misplace.study.data.sources import Candidate
from bspm_misplace.study.data.subjects import Subject
from bspm_misplace.study.data.table import FeatureTable
from bspm_misplace.study.evaluation.splits import FEWEST_SUBJECTS, OUTER_FOLDS
from bspm_misplace.study.settings import StudySettings

FULL_D3_FS = 125.0  # D3 reaches 62.5 Hz.
MOST_LISTED, MOST_REMARKS = 5, 8
UPSIDE_DOWN = (
    "V1 and V2 look higher at the layout's right placement than above it: "
    "check that its 4th space is the lowest"
)
EXPANDED_MAPS = (
    "maps that were expanded from 12-lead ECGs hold a mix of the standard leads' noise at every "
    "other site, so noise alone can tell moved leads from right ones and any accuracy may be an "
    "artefact: give the ECGs themselves, with --ecgs"
)
_LOW_RATE = "low-rate"


class Skipped(NamedTuple):
    """``foreign`` marks a file that is plainly something else, such as a README."""

    name: str
    reason: str
    foreign: bool = False


def listed(names: Sequence[str]) -> str:
    return ", ".join(names[:MOST_LISTED]) + (", ..." if len(names) > MOST_LISTED else "")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def counts_in_words(table: FeatureTable, cohort: Cohort) -> str:
    subjects = f"{len(table.subjects)} {cohort.description}"
    if cohort.patients is not None:
        return f"{subjects} of {table.n_patients} patients"
    return (
        subjects if cohort.is_vetted else f"{subjects}, taken to be of {table.n_patients} patients"
    )


def origin_statement(origins: Counter[str], n_assumed: int, residual_noise: float) -> str:
    if n_assumed == origins.total():
        return "the user's own maps, taken to be recorded"
    statement = " and ".join(sorted(origins))
    if n_assumed:
        statement += f" ({n_assumed} are the user's own maps, taken to be recorded)"
    if residual_noise:
        statement += f", with added residual noise of {residual_noise:g} times the torso model's"
    return statement


def require_enough(
    n_subjects: int, n_patients: int, fewest: int, skipped: list[Skipped], cohort: Cohort
) -> None:
    """Raise InputError, with the likely cause, for too few patients to fill the folds."""
    if n_patients >= fewest:
        return
    purpose = f" for {OUTER_FOLDS} folds" if fewest == FEWEST_SUBJECTS else ""
    if n_patients < n_subjects:
        why = f"by {cohort.patients.name}" if cohort.patients else "as near copies"
        remedy = "" if cohort.patients else ", or name each one's patient with --patients"
        raise InputError(
            f"too few patients{purpose}: {why}, the {n_subjects} usable subjects "
            f"are of {n_patients}, so give at least {fewest}{remedy}"
        )
    shortage = f"too few subjects{purpose}: {n_subjects} usable, so give at least {fewest}"
    if not skipped:
        raise InputError(shortage)
    reasons = Counter(one.reason for one in skipped)
    typical = min(skipped, key=lambda one: (one.foreign, -reasons[one.reason]))
    others = f" (and {len(skipped) - 1} more skipped)" if len(skipped) > 1 else ""
    cause = f"{typical.name}: {typical.reason}{others}"
    raise InputError(
        f"{shortage}; skipped {cause}" if n_subjects else f"no usable subject; {cause}"
    )


def stop_if_all_fail_alike(skipped: list[Skipped]) -> None:
    """An option is wrong or missing then, and the user need not wait for the other files."""
    first = skipped[0]
    if not first.foreign and all(one.reason == first.reason for one in skipped):
        raise InputError(
            f"no usable subject; {first.name}: {first.reason} (and the next {len(skipped) - 1} too)"
        )


def skip_notes(skipped: list[Skipped]) -> list[str]:
    notes = [f"skipped {one.name}: {one.reason}" for one in skipped if not one.foreign]
    if foreign := [one.name for one in skipped if one.foreign]:
        notes.append(f"skipped {len(foreign)} that are no recordings: {listed(foreign)}")
    return notes


def remarks_on(subject: Subject, settings: StudySettings) -> list[str]:
    """What was assumed about a subject, or is lacking in it."""
    beat = subject.right
    remarks = list(beat.notes)
    remarks += [f"{why}, which the features do without" for why in subject.lost_leads.values()]
    if not beat.waves.has_p:
        remarks.append("no P wave; the built-in sets give its features as 0")
    if beat.source_fs < FULL_D3_FS and "paper" in settings.features:
        text = f"sampled at {beat.source_fs:g} Hz, which holds only part of D3 (31-62 Hz)"
        remarks.append(Note(text, _LOW_RATE))
    return remarks


def remark_notes(remarks: Counter[str], cohort: Cohort) -> list[str]:
    plain = Counter({text: n for text, n in remarks.items() if not _is_warning(text, cohort)})
    return [
        f"{counted(count, 'subject')}: {remark}"
        for remark, count in plain.most_common(MOST_REMARKS)
    ]


def _is_warning(remark: str, cohort: Cohort) -> bool:
    """The built-in model's own rate is no fault of a user's files."""
    kinds = ["rate-assumed", *([] if cohort.given is None else [_LOW_RATE])]
    return bool(notes_of_kind([remark], *kinds))


def loss_warnings(
    table: FeatureTable, skipped: list[Skipped], remarks: Counter[str], cohort: Cohort
) -> list[str]:
    """About subjects, values and frequencies that are missing, and rates that are guessed."""
    warnings = []
    if unusable := sum(not one.foreign for one in skipped):
        warnings.append(f"skipped {unusable} unusable, of {unusable + len(table.subjects)} read")
    if missing := table.missing():
        warnings.append(
            f"{sum(missing.values())} missing values take the training median of each fold: "
            + listed([f"{name} ({count})" for name, count in missing.items()])
        )
    return warnings + [
        f"{counted(count, 'subject')}: {text}"
        for text, count in remarks.items()
        if _is_warning(text, cohort)
    ]


def mixture_warnings(kept: Sequence[Candidate], origins: Counter[str], reference: str) -> list[str]:
    """About maps that are not all of one kind, and a reference that may be a dead electrode."""
    warnings = []
    if len(origins) > 1:
        counts = " and ".join(f"{count} {origin}" for origin, count in sorted(origins.items()))
        warnings.append(f"the tables mix {counts} maps")
    sizes = Counter(one.n_channels for one in kept)
    if len(sizes) > 1:
        counts = listed([f"{count} have {size}" for size, count in sizes.most_common()])
        warnings.append(
            f"the maps differ in their number of channels ({counts}): "
            "check that one layout fits all"
        )
    if reference:
        warnings.append(f"{reference} is flat, and is taken to be the maps' reference, not dead")
    return warnings


def about_copies(names: list[str], firsts: list[int], noun: str) -> tuple[list[str], list[str]]:
    """The warning and the notes for near copies, which were given one patient."""
    sets = _sets_of_copies(firsts)
    if not sets:
        return [], []
    warning = (
        f"{sum(map(len, sets))} {noun} are copies or near copies, in {counted(len(sets), 'set')}. "
        "Each set is kept together as one patient; --patients names the true ones"
    )
    return [warning], _named_sets(names, sets)


def about_split_copies(
    names: list[str], firsts: list[int], patients: list[str], noun: str
) -> tuple[list[str], list[str]]:
    """The same for near copies to which the table of patients gives different patients."""
    sets = [one for one in _sets_of_copies(firsts) if len({patients[at] for at in one}) > 1]
    if not sets:
        return [], []
    warning = (
        f"{sum(map(len, sets))} {noun} are near copies that the table of patients gives to "
        "different people. The table is followed; if it is wrong, the accuracies are too high"
    )
    return [warning], _named_sets(names, sets)


def about_visits(
    names: list[str], firsts: list[int], noun: str, are_joined: bool
) -> tuple[list[str], list[str]]:
    """The same for subjects whose folders or file names suggest one patient."""
    sets = _sets_of_copies(firsts)
    if not sets:
        return [], []
    outcome = "Each set is kept together as one patient; --patients names the true ones"
    if not are_joined:
        outcome = (
            "They are counted as different patients, for there would be too few. If they are not, "
            "the accuracies are too high; --patients names the true ones"
        )
    warning = (
        f"{sum(map(len, sets))} {noun} have folders or names that suggest several of one patient, "
        f"in {counted(len(sets), 'set')}. {outcome}"
    )
    return [warning], _named_sets(names, sets, "perhaps one patient")


def about_spellings(spellings: list[list[str]], noun: str) -> tuple[list[str], list[str]]:
    """The same for a "patient" or "group" that the table of patients spells in several ways."""
    if not spellings:
        return [], []
    warning = (
        f"the table of patients spells {counted(len(spellings), noun)} in several ways, which "
        f"differ in case, spaces or leading zeros. Each is taken for one {noun}"
    )
    return [warning], [f"one {noun}: {listed(found)}" for found in spellings[:MOST_LISTED]]


def _sets_of_copies(firsts: list[int]) -> list[list[int]]:
    members = defaultdict(list)
    for index, first in enumerate(firsts):
        members[first].append(index)
    return [indices for indices in members.values() if len(indices) > 1]


def _named_sets(names: list[str], sets: list[list[int]], kind: str = "near copies") -> list[str]:
    notes = [f"{kind}: {listed([names[at] for at in one])}" for one in sets[:MOST_LISTED]]
    if len(sets) > MOST_LISTED:
        notes.append(f"{kind}: {counted(len(sets) - MOST_LISTED, 'more set')}")
    return notes
