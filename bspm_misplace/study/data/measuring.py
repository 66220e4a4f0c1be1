"""From a cohort to its feature table, with an account of what was left out or is in doubt."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cache
from itertools import chain, compress
from statistics import median_low
from typing import NamedTuple

import numpy as np

from bspm_misplace.core import Array, InputError
from bspm_misplace.core.layout import RIGHT_SPACE
from bspm_misplace.core.workers import Pool
from bspm_misplace.datasets.patients import PatientRow
from bspm_misplace.features import FeatureSet
from bspm_misplace.study import validation
from bspm_misplace.study.data import account
from bspm_misplace.study.data.account import Skipped
from bspm_misplace.study.data.checks import copies
from bspm_misplace.study.data.checks.doubts import OrderCheck, SignalCheck
from bspm_misplace.study.data.checks.needs import fitted_to_layout, layout_warnings, needed_among
from bspm_misplace.study.data.cohorts import MAPS, Cohort
from bspm_misplace.study.data.sources import Candidate
from bspm_misplace.study.data.subjects import REMEDY, Subject
from bspm_misplace.study.data.table import FeatureTable, TableBuilder
from bspm_misplace.study.progress import Progress, no_progress
from bspm_misplace.study.settings import StudySettings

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
    noun = "maps" if cohort.description == MAPS else "ECGs"
    builder, signal_check = TableBuilder(sets, settings), SignalCheck(cohort.layout, noun)
    skipped: list[Skipped] = []
    kept: list[_Kept] = []
    examples: dict[str, Subject] = {}
    with closing((pool or Pool()).in_order(cohort.sources)) as results:
        candidates = chain.from_iterable(progress(results, cohort.n_sources, "subjects"))
        for one, subject in _usable(candidates, sets, settings, skipped):
            row = cohort.patients.row_of(one) if cohort.patients else None
            remarks = account.remarks_on(subject, settings)
            shape = None if cohort.is_vetted else copies.shape_of(subject.beat(RIGHT_SPACE))
            light = replace(one, subject=None, roughness=None)
            kept.append(_Kept(light, subject.origin, subject.reference, remarks, row, shape))
            examples.setdefault(subject.reference, subject)
            builder.add(subject)
            if not cohort.is_vetted:
                signal_check.add(subject)
            if len(kept) == cohort.limit:
                break

    reference = _shared_reference(kept)
    reasons = _unlike_the_rest(kept, reference)
    skipped += [Skipped(x.candidate.name, why) for x, why in zip(kept, reasons, strict=True) if why]
    is_sound = [not reason for reason in reasons]
    kept = list(compress(kept, is_sound))
    patients, warnings, notes = _patients(kept, cohort, noun)
    account.require_enough(len(kept), len(set(patients)), skipped, cohort)
    table = builder.table()
    table = replace(
        table,
        subjects=[one.candidate.name for one in kept],
        groups=_groups(list(compress(table.groups, is_sound)), kept, cohort),
        values=table.values[is_sound],
        patients=patients,
        rises_mm=cohort.placement.rises_mm,
    )
    origins = Counter(one.origin for one in kept)
    remarks_by_count = Counter(chain.from_iterable(one.remarks for one in kept))
    warnings += [*cohort.warnings, *layout_warnings(cohort.placement, settings)]
    if not cohort.is_vetted:
        warnings += signal_check.warnings()
        warnings += account.mixture_warnings([one.candidate for one in kept], origins, reference)
    scores = np.array([one.candidate.model_scores for one in kept])
    if cohort.layout is not None and validation.looks_upside_down(scores, cohort.layout):
        warnings.append(account.UPSIDE_DOWN)
    warnings += account.loss_warnings(table, skipped, remarks_by_count, cohort)
    notes = [*cohort.notes, *account.skip_notes(skipped), *notes, *warnings]
    notes += account.remark_notes(remarks_by_count, cohort)

    origin = " and ".join(sorted(origins))
    n_assumed = sum(one.candidate.origin_assumed for one in kept)
    statement = account.origin_statement(origins, n_assumed, cohort.residual_noise)
    rows = []
    if cohort.description == MAPS:
        labels = {"origin": origin, "origin_statement": statement, "warnings": " | ".join(warnings)}
        rows = validation.table_rows(scores, patients, cohort.placement, labels)
    return Measured(
        table=table,
        sets=sets,
        origin=origin,
        cohort=cohort,
        skipped=skipped,
        notes=notes,
        example=examples.get(reference) or examples[""],
        data=account.counts_in_words(table, cohort),
        origin_statement=statement,
        warnings=warnings,
        leads_present=cohort.placement.leads,
        validation=rows,
    )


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


def _shared_reference(kept: list[_Kept]) -> str:
    """A limb electrode that is flat in most maps is their reference. In a few, it is dead."""
    counts = Counter(one.reference for one in kept)
    return next((name for name, count in counts.items() if count > len(kept) / 2), "")


def _unlike_the_rest(kept: list[_Kept], reference: str) -> list[str]:
    """For each subject, why the other maps show it to be unusable; or ""."""
    usual = median_low([one.candidate.n_channels for one in kept] or [0])

    def reason(one: _Kept) -> str:
        if one.candidate.n_channels < usual:
            return (
                f"it has {one.candidate.n_channels} channels where most have {usual}, so the "
                "layout may count wrongly in it: keep a column for each channel, also a dead one"
            )
        return "" if one.reference in ("", reference) else f"{one.reference} is flat: {REMEDY}"

    return [reason(one) for one in kept]


def _patients(
    kept: list[_Kept], cohort: Cohort, noun: str
) -> tuple[list[str], list[str], list[str]]:
    """Each subject's patient, with the warnings and the notes about them."""
    names = [one.candidate.name for one in kept]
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
        count = cohort.patients.n_unused_rows
        notes.append(f"{count} rows of {cohort.patients.name} name none of the usable {noun}")
    return patients, warnings, notes


def _groups(groups: list[str], kept: list[_Kept], cohort: Cohort) -> list[str]:
    """The table's; or else PTB-XL's, or the files of a cohort that has a file for each group."""
    if cohort.patients and cohort.patients.has_groups:
        return [one.row.group if one.row else "" for one in kept]
    is_by_group = cohort.is_vetted or 1 < len(set(groups) - {""}) <= _MOST_FILE_GROUPS
    return groups if is_by_group else [""] * len(groups)
