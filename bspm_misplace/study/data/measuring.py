"""From a cohort to its feature table, with an account of what was left out or is in doubt."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cache
from itertools import chain, compress, islice
from typing import NamedTuple

import numpy as np

from bspm_misplace.core import Array, InputError
from bspm_misplace.core.surface.layout import RIGHT_SPACE
from bspm_misplace.core.workers import Pool
from bspm_misplace.datasets.patients import PatientRow
from bspm_misplace.features import FeatureSet
from bspm_misplace.study.data import account
from bspm_misplace.study.data.account import Skipped
from bspm_misplace.study.data.checks import copies
from bspm_misplace.study.data.checks.doubts import (
    OrderCheck,
    SignalCheck,
    shared_reference,
    unlike_the_rest,
)
from bspm_misplace.study.data.checks.needs import fitted_to_layout, layout_warnings, needed_among
from bspm_misplace.study.data.cohorts import MAPS, Cohort
from bspm_misplace.study.data.sources import Candidate
from bspm_misplace.study.data.subjects import REMEDY, Subject
from bspm_misplace.study.data.table import FeatureTable, TableBuilder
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


class _Kept(NamedTuple):
    """All that is kept of a subject beside its features. Its ``candidate`` has no signals."""

    candidate: Candidate
    origin: str
    reference: str
    remarks: list[str]
    row: PatientRow | None
    shape: Array | None


def measure_cohort(
    cohort: Cohort,
    sets: Sequence[FeatureSet],
    settings: StudySettings,
    progress: Progress = no_progress,
    pool: Pool | None = None,
) -> Measured:
    """Workers read, average and expand. Each beat is measured once, and then let go.

    Raises InputError for nodes out of order, a subject without a row in the table of patients, or
    too few patients.
    """
    tally = _Tally(cohort, sets, settings)
    with closing((pool or Pool()).in_order(cohort.sources)) as results:
        candidates = chain.from_iterable(progress(results, cohort.n_sources, "subjects"))
        for one, subject in islice(
            _usable(candidates, sets, settings, tally.skipped), cohort.limit
        ):
            tally.add(one, subject)
    tally.drop_those_unlike_the_rest()
    return tally.measured()


class _Tally:
    """What is gathered of the subjects as they pass."""

    def __init__(self, cohort: Cohort, sets: Sequence[FeatureSet], settings: StudySettings) -> None:
        self.cohort, self.sets, self.settings = cohort, sets, settings
        self.skipped: list[Skipped] = []
        self.kept: list[_Kept] = []
        self.reference = ""
        self._builder = TableBuilder(sets, settings)
        self._signal_check = SignalCheck(cohort.layout, cohort.noun)
        self._example_by_kind: dict[tuple[str, int], Subject] = {}

    def add(self, one: Candidate, subject: Subject) -> None:
        row = self.cohort.patients.row_of(one) if self.cohort.patients else None
        remarks, shape = account.remarks_on(subject, self.settings), None
        if not self.cohort.is_vetted:
            shape = copies.shape_of(subject.beat(RIGHT_SPACE))
            self._signal_check.add(subject)
        bare = replace(one, subject=None, roughness=None)
        self.kept.append(_Kept(bare, subject.origin, subject.reference, remarks, row, shape))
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

    def measured(self) -> Measured:
        cohort, kept = self.cohort, self.kept
        patients, warnings, notes = _patients(kept, cohort)
        account.require_enough(len(kept), len(set(patients)), self.skipped, cohort)
        table = self._builder.table()
        groups = _groups(table.groups, kept, cohort)
        table = replace(table, groups=groups, patients=patients, rises_mm=cohort.placement.rises_mm)

        origins = Counter(one.origin for one in kept)
        origin = " and ".join(sorted(origins))
        n_assumed = sum(one.candidate.origin_assumed for one in kept)
        statement = account.origin_statement(origins, n_assumed, cohort.residual_noise)

        scores = np.array([one.candidate.model_scores for one in kept])
        remarks = Counter(chain.from_iterable(one.remarks for one in kept))
        warnings += self._doubts(origins, scores)
        warnings += account.loss_warnings(table, self.skipped, remarks, cohort)
        notes = [*cohort.notes, *account.skip_notes(self.skipped), *notes]
        notes += [*account.remark_notes(remarks, cohort), *warnings]

        labels = {"origin": origin, "origin_statement": statement, "warnings": " | ".join(warnings)}
        is_of_maps = cohort.description == MAPS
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
            validation=table_rows(scores, patients, cohort.placement, labels) if is_of_maps else [],
        )

    def _doubts(self, origins: Counter[str], scores: Array) -> list[str]:
        cohort, candidates = self.cohort, [one.candidate for one in self.kept]
        doubts = [*cohort.warnings, *layout_warnings(cohort.placement, self.settings)]
        if not cohort.is_vetted:
            doubts += self._signal_check.warnings()
            doubts += account.mixture_warnings(candidates, origins, self.reference)
        if cohort.layout is not None and looks_upside_down(scores, cohort.layout):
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


def _patients(kept: list[_Kept], cohort: Cohort) -> tuple[list[str], list[str], list[str]]:
    """Each subject's patient, with the warnings and the notes about them."""
    names, noun = [one.candidate.name for one in kept], cohort.noun
    shapes = [one.shape for one in kept if one.shape is not None]
    firsts = copies.first_copies(shapes) if shapes else list(range(len(kept)))
    if cohort.patients is None:
        return [names[first] for first in firsts], *account.about_copies(names, firsts, noun)
    if unlisted := [one.candidate.name for one in kept if one.row is None]:
        raise InputError(
            f"{cohort.patients.name} gives no patient for {len(unlisted)} of the {len(kept)} "
            f"{noun}: add a row for {account.listed(unlisted)}"
        )
    patients = [one.row.patient for one in kept if one.row]
    warnings, notes = account.about_split_copies(names, firsts, patients, noun)
    if cohort.patients.n_unused_rows and cohort.limit is None:
        rows = account.counted(cohort.patients.n_unused_rows, "row")
        notes.append(f"none of the usable {noun} fits {rows} of {cohort.patients.name}")
    return patients, warnings, notes


def _groups(groups: list[str], kept: list[_Kept], cohort: Cohort) -> list[str]:
    """The table's; or else PTB-XL's, or the files of a cohort that has a file for each group."""
    if cohort.patients and cohort.patients.has_groups:
        return [one.row.group if one.row else "" for one in kept]
    is_by_group = cohort.is_vetted or 1 < len(set(groups) - {""}) <= _MOST_FILE_GROUPS
    return groups if is_by_group else [""] * len(groups)
