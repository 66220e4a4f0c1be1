"""From a cohort to its feature table, with an account of what was left out or is in doubt."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cache, partial
from itertools import chain, compress, islice
from typing import NamedTuple

import numpy as np

from bspm_misplace.core import Array, InputError
from bspm_misplace.core.workers import Pool
from bspm_misplace.datasets.patients import PatientRow
from bspm_misplace.features import FeatureSet
from bspm_misplace.study.analysis import sketch_of
from bspm_misplace.study.data import account
from bspm_misplace.study.data.account import Skipped
from bspm_misplace.study.data.checks import copies, names
from bspm_misplace.study.data.checks.doubts import (
    OrderCheck,
    SignalCheck,
    shared_reference,
    unlike_the_rest,
)
from bspm_misplace.study.data.checks.needs import fitted_to_layout, layout_warnings, needed_among
from bspm_misplace.study.data.checks.noise import NoiseCheck
from bspm_misplace.study.data.cohorts import MAPS, Cohort
from bspm_misplace.study.data.readings import Misplacement, Reading, Readings, read_subject
from bspm_misplace.study.data.sources import Candidate
from bspm_misplace.study.data.subjects import REMEDY, Subject
from bspm_misplace.study.data.table import FeatureTable, TableBuilder
from bspm_misplace.study.evaluation.splits import FEWEST_SUBJECTS
from bspm_misplace.study.moves import judged_under, studied_moves
from bspm_misplace.study.progress import Progress, no_progress
from bspm_misplace.study.settings import StudySettings
from bspm_misplace.study.validation import looks_upside_down, table_rows

__all__ = ["Measured", "fitted_to_layout", "measure_cohort"]

_FIRST_CHECK = 30  # After so many maps, a mistake in all of them stops the work.
_MOST_FILE_GROUPS = 8


class Measured(NamedTuple):
    """A cohort's features, and what a reader must know of its data.

    Attributes:
        data: the counts of subjects and patients, in words.
        origin_statement: the origin in words, with what is only assumed about it.
        warnings: what puts the tables in doubt. They name no file and no patient.
        notes: the warnings, and all else that was assumed or left out, by name.
        validation: the package's own models on the maps; see `study.validation`.
        readings: each subject's patterns and bedside rules, rightly and wrongly placed.
        sketches: a hash of each subject's beat, by which a later cohort can be searched for it.
        patients_named: whether a table or the data set gave the patients.
    """

    table: FeatureTable
    sets: Sequence[FeatureSet]
    origin: str
    cohort: Cohort
    skipped: list[Skipped]
    notes: list[str]
    example: Subject
    data: str
    origin_statement: str
    warnings: list[str]
    leads_present: tuple[str, ...]
    validation: list[dict[str, object]]
    readings: Readings
    sketches: list[str]
    patients_named: bool


class _Kept(NamedTuple):
    """All that is kept of a subject beside its features. Its ``candidate`` has no signals."""

    candidate: Candidate
    origin: str
    reference: str
    remarks: list[str]
    row: PatientRow | None
    shape: Array | None
    sketch: str
    readings: dict[Misplacement | None, Reading]


def measure_cohort(
    cohort: Cohort,
    sets: Sequence[FeatureSet],
    settings: StudySettings,
    progress: Progress = no_progress,
    pool: Pool | None = None,
    fewest_patients: int = FEWEST_SUBJECTS,
) -> Measured:
    """Workers read, average and expand. Each beat is measured once, and then let go.

    Raises InputError for nodes out of order, a subject without a row in the table of patients, or
    too few patients.
    """
    tally = _Tally(cohort, sets, settings)
    tasks = (partial(source, tally.moves) for source in cohort.sources)
    with closing((pool or Pool()).in_order(tasks)) as results:
        candidates = chain.from_iterable(progress(results, cohort.n_sources, "subjects"))
        for one, subject in islice(
            _usable(candidates, sets, settings, tally.skipped), cohort.limit
        ):
            tally.add(one, subject)
    tally.drop_those_unlike_the_rest()
    return tally.measured(fewest_patients)


class _Tally:
    """What is gathered of the subjects as they pass."""

    def __init__(self, cohort: Cohort, sets: Sequence[FeatureSet], settings: StudySettings) -> None:
        self.cohort, self.sets, self.settings = cohort, sets, settings
        self.skipped: list[Skipped] = []
        self.kept: list[_Kept] = []
        self.reference = ""
        self.moves = studied_moves(settings.spaces, settings.moves, cohort.layout)
        self._builder = TableBuilder(sets, settings, self.moves)
        self._judged = judged_under(settings.leads, self.moves)
        self._noise_check = NoiseCheck(self._judged)
        self._signal_check = SignalCheck(cohort.layout, cohort.noun)
        self._example_by_kind: dict[tuple[str, int], Subject] = {}

    def add(self, one: Candidate, subject: Subject) -> None:
        row = self.cohort.patients.row_of(one) if self.cohort.patients else None
        remarks, shape = account.remarks_on(subject, self.settings), None
        if not self.cohort.is_vetted:
            shape = copies.shape_of(subject.given)
            self._signal_check.add(subject)
        if self.cohort.description == MAPS:
            self._noise_check.add(subject)
        bare = replace(one, subject=None, roughness=None)
        sketch = sketch_of(subject.given)
        readings = read_subject(subject, self._judged, self.settings)
        self.kept.append(
            _Kept(bare, subject.origin, subject.reference, remarks, row, shape, sketch, readings)
        )
        self._example_by_kind.setdefault((subject.reference, one.n_channels), subject)
        self._builder.add(subject)

    def drop_those_unlike_the_rest(self) -> None:
        flat_limbs = [one.reference for one in self.kept]
        self.reference = shared_reference(flat_limbs)
        reasons = unlike_the_rest([one.candidate.n_channels for one in self.kept], flat_limbs)
        for one, reason in zip(self.kept, reasons, strict=True):
            self.skipped += [Skipped(one.candidate.name, reason)] if reason else []
        is_sound = [not reason for reason in reasons]
        self.kept = list(compress(self.kept, is_sound))
        self._builder.keep(is_sound)

    def measured(self, fewest_patients: int) -> Measured:
        cohort, kept = self.cohort, self.kept
        patients, warnings, notes = _patients(kept, cohort, fewest_patients)
        account.require_enough(len(kept), len(set(patients)), fewest_patients, self.skipped, cohort)
        table = self._builder.table()
        groups, spellings = names.spelt_alike(_groups(table.groups, kept, cohort))
        notes += account.about_spellings(spellings, "group")[1]
        table = replace(table, groups=groups, patients=patients)

        origins = Counter(one.origin for one in kept)
        origin = " and ".join(sorted(origins))
        n_assumed = sum(one.candidate.origin_assumed for one in kept)
        statement = account.origin_statement(origins, n_assumed, cohort.residual_noise)

        scored = [one.candidate.model_scores for one in kept]
        scores = None if scored[0] is None else np.array(scored)
        remarks = Counter(chain.from_iterable(one.remarks for one in kept))
        warnings += self._doubts(origins, scores)
        warnings += account.loss_warnings(table, self.skipped, remarks, cohort)
        notes = [*cohort.notes, *account.skip_notes(self.skipped), *notes]
        notes += [*account.remark_notes(remarks, cohort), *warnings]

        labels = {"origin": origin, "origin_statement": statement, "warnings": " | ".join(warnings)}
        validation = (
            [] if scores is None else table_rows(scores, patients, cohort.placement, labels)
        )
        return Measured(
            table=table,
            sets=self.sets,
            origin=origin,
            cohort=cohort,
            skipped=self.skipped,
            notes=notes,
            example=self._example_by_kind[kept[0].reference, kept[0].candidate.n_channels],
            data=account.counts_in_words(table, cohort),
            origin_statement=statement,
            warnings=warnings,
            leads_present=cohort.placement.leads,
            validation=validation,
            readings={key: [one.readings[key] for one in kept] for key in kept[0].readings},
            sketches=[one.sketch for one in kept],
            patients_named=bool(cohort.patients or kept[0].candidate.patient),
        )

    def _doubts(self, origins: Counter[str], scores: Array | None) -> list[str]:
        cohort, candidates = self.cohort, [one.candidate for one in self.kept]
        doubts = [*cohort.warnings, *layout_warnings(cohort.placement, self.settings)]
        if cohort.description == MAPS and set(origins) != {"recorded"}:
            doubts.append(account.EXPANDED_MAPS)
        else:
            doubts += self._noise_check.warnings(len(candidates))
        if not cohort.is_vetted:
            doubts += self._signal_check.warnings()
            doubts += account.mixture_warnings(candidates, origins, self.reference)
        if cohort.layout and scores is not None and looks_upside_down(scores, cohort.layout):
            doubts.append(account.UPSIDE_DOWN)
        return doubts


def _usable(
    candidates: Iterable[Candidate],
    sets: Sequence[FeatureSet],
    settings: StudySettings,
    skipped: list[Skipped],
) -> Iterator[tuple[Candidate, Subject]]:
    """The candidates that the study can use. The others are added to ``skipped``."""

    @cache
    def needed(lost: tuple[str, ...]) -> list[str]:
        return [x for one in sets for x in needed_among(one, lost, settings.leads, same_keys=True)]

    order_check, any_usable = OrderCheck(), False
    for one in candidates:
        order_check.add(one)
        if order_check.count == _FIRST_CHECK:
            order_check.require_order()
        subject = one.subject
        if subject is None:
            skipped.append(Skipped(one.name, one.reason, one.foreign))
            if not any_usable and len(skipped) >= _FIRST_CHECK:
                account.stop_if_all_fail_alike(skipped[-_FIRST_CHECK:])
        elif subject.lost_leads and (lacking := needed(tuple(subject.lost_leads))):
            skipped.append(Skipped(one.name, f"{subject.lost_leads[lacking[0]]}: {REMEDY}"))
        else:
            any_usable = True
            yield one, subject
    order_check.require_order()


def _patients(
    kept: list[_Kept], cohort: Cohort, fewest: int
) -> tuple[list[str], list[str], list[str]]:
    """Each subject's patient, with the warnings and the notes about them."""
    subjects, noun = [one.candidate.name for one in kept], cohort.noun
    if cohort.is_vetted and cohort.patients is None:
        return [one.candidate.patient or one.candidate.name for one in kept], [], []
    shapes = [one.shape for one in kept if one.shape is not None]
    first_copies = copies.first_copies(shapes) if shapes else list(range(len(kept)))
    if cohort.patients is None:
        return _guessed_patients(subjects, first_copies, cohort, fewest)
    if unlisted := [one.candidate.name for one in kept if one.row is None]:
        raise InputError(
            f"{cohort.patients.name} gives no patient for {len(unlisted)} of the {len(kept)} "
            f"{noun}: add a row for {account.listed(unlisted)}"
        )
    patients, spellings = names.spelt_alike([one.row.patient for one in kept if one.row])
    warnings, notes = account.about_split_copies(subjects, first_copies, patients, noun)
    if cohort.patients.n_unused_rows and cohort.limit is None:
        rows = account.counted(cohort.patients.n_unused_rows, "row")
        notes.append(f"none of the usable {noun} fits {rows} of {cohort.patients.name}")
    more_warnings, more_notes = account.about_spellings(spellings, "patient")
    return patients, warnings + more_warnings, notes + more_notes


def _guessed_patients(
    subjects: list[str], first_copies: list[int], cohort: Cohort, fewest: int
) -> tuple[list[str], list[str], list[str]]:
    """Without a table, near copies are one patient, and so are those whose names suggest it."""
    noun, first_visits = cohort.noun, names.first_visits(subjects, cohort.drawn_from)
    firsts = names.joined(first_copies, first_visits)
    warnings, notes = account.about_copies(subjects, first_copies, noun)
    if firsts != first_copies:
        are_joined = len(set(firsts)) >= fewest
        more_warnings, more_notes = account.about_visits(subjects, first_visits, noun, are_joined)
        warnings, notes = warnings + more_warnings, notes + more_notes
        firsts = firsts if are_joined else first_copies
    return [subjects[first] for first in firsts], warnings, notes


def _groups(groups: list[str], kept: list[_Kept], cohort: Cohort) -> list[str]:
    """The table's; or else PTB-XL's, or the files of a cohort that has a file for each group."""
    if cohort.patients and cohort.patients.has_groups:
        return [one.row.group if one.row else "" for one in kept]
    is_by_group = cohort.is_vetted or 1 < len(set(groups) - {""}) <= _MOST_FILE_GROUPS
    return groups if is_by_group else [""] * len(groups)
