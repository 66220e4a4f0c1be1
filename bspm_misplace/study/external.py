"""The external test: exported classifiers on a second cohort, with nothing fitted or chosen."""

import os
from collections.abc import Iterable
from contextlib import ExitStack, nullcontext, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from bspm_misplace import __version__
from bspm_misplace.core import Array, InputError, Move
from bspm_misplace.core.surface.layout import Layout
from bspm_misplace.core.workers import Pool
from bspm_misplace.features import load_plugin
from bspm_misplace.io.guards.atomic import atomic_path, write_text
from bspm_misplace.io.source import PathLike
from bspm_misplace.io.walk import expand_wildcards
from bspm_misplace.study.analysis import overlap
from bspm_misplace.study.analysis.intervals import interval_columns, share_columns
from bspm_misplace.study.analysis.reliability import brier_columns
from bspm_misplace.study.data.cohorts import Cohort, ECGs, Maps, choose_cohort
from bspm_misplace.study.data.measuring import Measured, fitted_to_layout, measure_cohort
from bspm_misplace.study.evaluation.intervals import DIGITS, auc, auc_interval, mean_interval
from bspm_misplace.study.export import ExportedClassifier, load_classifier
from bspm_misplace.study.export.card import trained_moves
from bspm_misplace.study.moves import StudiedMove, studied_moves
from bspm_misplace.study.output import external as views
from bspm_misplace.study.progress import Progress, no_progress, progress_bar
from bspm_misplace.study.replacing import holding
from bspm_misplace.study.rows import TableRow, write_table
from bspm_misplace.study.settings import StudySettings, whole_number

FORMAT_VERSION = 1
FEWEST_PATIENTS = 2  # One patient gives no interval.

Model = ExportedClassifier | PathLike


@dataclass(frozen=True, repr=False)
class Validation:
    """The result of `validate`.

    Attributes:
        external: a row for each classifier and move, as in ``external.csv``; shares are 0 to 1.
        predictions: a row for each beat, as in ``external_predictions.csv``.
        warnings: what puts the figures in doubt. They name no file and no patient.
        notes: all else that was assumed or left out, by name.
    """

    external: list[TableRow]
    predictions: list[TableRow]
    warnings: list[str]
    notes: list[str]

    def __repr__(self) -> str:
        return views.summary(self.external)


class _Test(NamedTuple):
    """A classifier, what the tables call it, and the cohort's moves that it is scored under."""

    name: str
    classifier: ExportedClassifier
    moves: tuple[StudiedMove, ...]

    @property
    def conditions(self) -> tuple[str, tuple[str, ...]]:
        """Whether its lead moves "alone" or "together" with others, and its moves' names."""
        moved = self.classifier.card.get("moved", "together")
        return moved, tuple(move.name for move in self.moves)


def validate(
    models: Model | Iterable[Model],
    *,
    maps: Maps | None = None,
    ecgs: ECGs | None = None,
    layout: PathLike | None = None,
    patients: PathLike | None = None,
    out: PathLike | None = None,
    move: str | Move | Iterable[str | Move] | None = None,
    subjects: int | None = None,
    plugin: PathLike | Iterable[PathLike] = (),
    fs: float | None = None,
    units: str | None = None,
    ptbxl_rate: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    progress: bool = False,
) -> Validation:
    """Score exported classifiers on another cohort, as ``bspm-misplace validate`` does.

    Each flags above its stored threshold, and intervals are by patient. A warning says where a
    patient of the training may be in this cohort, by name or by the shape of the beat.

    Args:
        models: files that ``export`` wrote, or loaded classifiers.
        maps, ecgs: the cohort, as for `reproduce`. One of the two is needed.
        out: the folder to write, or None for none.
        move: the moves to test; by default those that each classifier was trained on.
        layout, patients, subjects, plugin, fs, units, ptbxl_rate, seed, jobs, progress: as for
            `reproduce`.

    Returns:
        A `Validation`, whose ``external`` has the rows of ``external.csv``.

    Raises:
        InputError: for a cohort that lacks a classifier's move or leads, or has too few patients.
        ReadError, WriteError: for a file that cannot be read, or a folder that cannot be written.

    >>> study = bm.reproduce(subjects=12, lead="V2", ics=1, protocol="paper", out=None, jobs=1)
    >>> _ = bm.export_classifier(study, "v2.skops")
    >>> others = [bm.example_ecg(seed=seed) for seed in range(5)]
    >>> (row,) = bm.validate("v2.skops", ecgs=others, jobs=1).external
    >>> row["lead"], row["move"], row["origin"], row["n_tested_patients"]
    ('V2', 'V1,V2:up:143', 'expanded', 5)
    """
    if maps is None and ecgs is None:
        raise InputError("validate needs a second cohort: give --maps or --ecgs")
    for path in _listed(plugin):
        load_plugin(path)
    classifiers, seed = _loaded(models), whole_number("seed", seed, 0)
    cohort = choose_cohort(
        maps,
        ecgs,
        subjects,
        seed,
        fs,
        units,
        layout=layout,
        patients=patients,
        ptbxl_rate=ptbxl_rate,
    )
    asked = None if move is None else studied_moves((), map(str, _listed(move)), cohort.layout)
    tests = [_test(name, one, asked, cohort.layout) for name, one in classifiers]
    folder = nullcontext() if out is None else holding(Path(out))
    with folder, Pool(jobs) as pool, threadpool_limits(1), ExitStack() as bars:
        bar = partial(progress_bar, bars) if progress else no_progress
        # Apart, since the moves decide which leads are simulated and which subjects are usable.
        measured = {
            shared: _measured([x for x in tests if x.conditions == shared], cohort, bar, pool)
            for shared in dict.fromkeys(test.conditions for test in tests)
        }
        result = _scored([(test, measured[test.conditions]) for test in tests], seed)
        if out is not None:
            _write(result, Path(out))
    return result


def _listed(one_or_more: Any) -> list[Any]:
    is_several = isinstance(one_or_more, Iterable) and not isinstance(one_or_more, str)
    return list(one_or_more) if is_several else [one_or_more]


def _loaded(models: Model | Iterable[Model]) -> list[tuple[str, ExportedClassifier]]:
    """Each classifier with a name of its own: its file's, or its number."""
    given = _listed(models)
    if not given or not all(isinstance(x, ExportedClassifier | str | os.PathLike) for x in given):
        raise InputError("models must be one or more exported classifiers, or their files")
    found: list[tuple[str, ExportedClassifier]] = []
    for one in given:
        if isinstance(one, ExportedClassifier):
            found.append((f"classifier {len(found) + 1}", one))
        else:
            found += [(path.name, load_classifier(path)) for path in expand_wildcards([one])]
    names = [name for name, _ in found]
    return [
        (name if names.count(name) == 1 else f"{name} ({number})", classifier)
        for number, (name, classifier) in enumerate(found, start=1)
    ]


def _test(
    name: str,
    classifier: ExportedClassifier,
    asked: Iterable[StudiedMove] | None,
    layout: Layout | None,
) -> _Test:
    lead = classifier.lead
    if asked is None:
        found = (_counterpart(one, lead, layout) for one in trained_moves(classifier.card))
        moves = tuple(filter(None, found))
        cause = (
            f"was trained on {' and '.join(classifier.moves)}, which this cohort has no sites for"
        )
    else:
        moves = tuple(move for move in asked if lead in move.leads)
        cause = f"judges {lead}, which no --move takes from its place"
    if not moves:
        raise InputError(f"{name} {cause}: give --move a move of {lead} that the cohort has")
    return _Test(name, classifier, moves)


def _counterpart(trained: StudiedMove, lead: str, layout: Layout | None) -> StudiedMove | None:
    """The cohort's own form of a trained move: a vest's same space, or the same distance."""
    if layout is not None and trained.ics:
        at_space = {one: mm for (one, ics), mm in layout.rises_mm.items() if ics == trained.ics}
        rises_mm = {one: at_space[one] for one in trained.leads if one in at_space}
        return StudiedMove.to_space(trained.ics, rises_mm) if lead in rises_mm else None
    name = trained.name
    if trained.ics:  # A vest's V1 and V2 may have risen by different distances.
        name = str(Move(trained.leads, "up", trained.rise_mm(lead) or 0))
    with suppress(InputError):
        (found,) = studied_moves((), [name], layout)
        return found if lead in found.leads else None
    return None


def _measured(tests: list[_Test], cohort: Cohort, progress: Progress, pool: Pool) -> Measured:
    sets = {found.name: found for test in tests for found in test.classifier.feature_sets()}
    leads = tuple(sorted({test.classifier.lead for test in tests}))
    moved, moves = tests[0].conditions
    settings = StudySettings(tuple(sets), leads=leads, spaces=(), moves=moves, moved=moved)
    settings = fitted_to_layout(settings, cohort)
    return measure_cohort(cohort, list(sets.values()), settings, progress, pool, FEWEST_PATIENTS)


def _scored(tests: list[tuple[_Test, Measured]], seed: int) -> Validation:
    rows, predictions, warnings, notes = [], [], [], []
    for test, measured in tests:
        shared = overlap.with_training(
            test.classifier.card,
            measured.table.patients,
            measured.sketches,
            measured.patients_named,
        )
        own_warnings = [f"{test.name} {text}" for text in shared.warnings] + measured.warnings
        warnings += own_warnings
        if any(measured.cohort.given["paths"] if measured.cohort.given else ()):
            notes += [f"{test.name} {text}" for text in shared.notes]
        notes += measured.notes
        for move in test.moves:
            chances = _probabilities(test, move, measured)
            labels = _labels(test, move, measured)
            rows.append(
                labels
                | _scores(chances, test.classifier.threshold, measured, seed)
                | {"n_shared_subjects": int(shared.is_shared.sum())}
                | _provenance(test, measured, own_warnings)
            )
            beats = _beat_rows(chances, test.classifier.threshold, measured, shared.is_shared)
            predictions += [labels | row for row in beats]
    notes = [note for note in dict.fromkeys(notes) if note not in warnings]
    return Validation(rows, predictions, list(dict.fromkeys(warnings)), notes)


def _probabilities(test: _Test, move: StudiedMove, measured: Measured) -> Array:
    """Subjects × (right, moved)."""
    classifier, table = test.classifier, measured.table
    found = [(column.feature_set, column.key) for column in table.columns_of(classifier.lead)]
    wanted = [(column["feature_set"], column["key"]) for column in classifier.card["columns"]]
    for feature_set, key in wanted:
        if (feature_set, key) not in found:
            raise InputError(
                f"{test.name} needs the feature {key!r}, which the set {feature_set!r} does not "
                "give for this cohort: load the version that it was trained with"
            )
    pairs = table.pairs(classifier.lead, move.name)[:, :, [found.index(one) for one in wanted]]
    return classifier.predict_proba(pairs.reshape(-1, len(wanted)))[:, 1].reshape(-1, 2)


def _labels(test: _Test, move: StudiedMove, measured: Measured) -> TableRow:
    lead = test.classifier.lead
    place = {"lead": lead, "ics": move.ics, "move": move.name, "rise_mm": move.rise_mm(lead)}
    return {"model": test.name, **place, "origin": measured.origin}


def _scores(chances: Array, threshold: float, measured: Measured, seed: int) -> TableRow:
    patients, is_flagged = measured.table.patient_numbers(), chances > threshold
    correct = (is_flagged == [False, True]).mean(axis=1)
    return {
        "threshold": round(threshold, DIGITS),
        **share_columns("sensitivity", is_flagged[:, 1], patients),
        **share_columns("specificity", ~is_flagged[:, 0], patients),
        **interval_columns("auc", auc(chances), *auc_interval(chances, patients, seed)),
        **interval_columns("accuracy", correct.mean(), *mean_interval(correct, patients, seed)),
        **brier_columns(chances, patients),
        "n_tested": len(patients),
        "n_tested_patients": measured.table.n_patients,
    }


def _provenance(test: _Test, measured: Measured, warnings: list[str]) -> TableRow:
    return {
        "data": measured.data,
        "origin_statement": measured.origin_statement,
        "training_origin": test.classifier.origin,
        "description": test.classifier.describe(),
        "digest": test.classifier.digest,
        "warnings": " | ".join(warnings),
        "release": __version__,
        "format_version": FORMAT_VERSION,
    }


def _beat_rows(
    chances: Array, threshold: float, measured: Measured, is_shared: np.ndarray
) -> list[TableRow]:
    table = measured.table
    return [
        {
            "subject": table.subjects[subject],
            "patient": table.patients[subject],
            "group": table.groups[subject],
            "label": label,
            "predicted": int(chance > threshold),
            "score": round(float(chance), DIGITS),
            "shared": int(is_shared[subject]),
            "format_version": FORMAT_VERSION,
        }
        for (subject, label), chance in np.ndenumerate(chances)
    ]


def _write(result: Validation, out: Path) -> None:
    """Nothing else in the folder is touched, so it may be a study's."""
    for name, rows in (("external_predictions", result.predictions), ("external", result.external)):
        with atomic_path(out / f"{name}.csv") as scratch:
            write_table(scratch, rows)
    write_text(out / "external.md", views.as_markdown(result.external))
    write_text(out / "external.tex", views.as_latex(result.external))
