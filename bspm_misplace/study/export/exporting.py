"""Refitting a study's best pipeline and writing it to a file."""

import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from bspm_misplace.beats import BEAT_FS
from bspm_misplace.core import Array, BspmError, InputError, Move, WriteError
from bspm_misplace.core.registry import error_in_one_line
from bspm_misplace.io.guards.atomic import atomic_path
from bspm_misplace.study.analysis.overlap import training_cohort
from bspm_misplace.study.evaluation.intervals import mean_interval
from bspm_misplace.study.export import files
from bspm_misplace.study.export.card import least_move
from bspm_misplace.study.export.choosing import (
    Request,
    Selection,
    better_set,
    pairs_by_move,
    select,
)
from bspm_misplace.study.export.classifier import ExportedClassifier
from bspm_misplace.study.export.converting import refuse_foreign_code
from bspm_misplace.study.export.onnx_graph import build_graph
from bspm_misplace.study.export.refit import Recipe, held_out_probabilities, refit, threshold_for
from bspm_misplace.study.folder import FEATURES, RECORD, TABLES, Study, load_study
from bspm_misplace.study.methods.registry import get_classifier
from bspm_misplace.study.run import library_versions
from bspm_misplace.study.settings import one_of

_SCORES = ("protocol", "accuracy", "sensitivity", "specificity", "ci_low", "ci_high")


def export_classifier(
    study: Study | str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    lead: str | None = None,
    ics: int | str | None = None,
    format: str = "skops",
    ranker: str | None = None,
    classifier: str | None = None,
    features: str | Iterable[str] | None = None,
    move: str | Move | None = None,
) -> ExportedClassifier:
    """Refit a study's best pipeline on its whole cohort, calibrate it and write it to ``out``.

    By default, as with ``ics="any"``, it learns all the study's rises of V1 or V2; a study without
    any gives its most accurate move. ``ics`` chooses one space, or ``move`` one move. The best lead
    is by "nested" where that was run. ``lead``, ``ranker`` and ``classifier`` choose others than
    the best, and ``features`` some of the study's sets. ``format`` is "skops" or
    "onnx", whatever the name of ``out``. The threshold is set for 95 % specificity on held-out
    patients. A best classifier that would flag nothing there gives way to the next best.

    Returns the classifier as `load_classifier` would. Raises `InputError` for a choice that the
    study does not hold, or a classifier that could not be loaded safely, and `WriteError`.

    >>> study = bm.reproduce(subjects=12, lead="V2", ics=1, protocol="paper", out=None, jobs=1)
    >>> exported = bm.export_classifier(study, "v2.skops", classifier="logistic")
    >>> exported.lead, exported.spaces, exported.origin
    ('V2', (1,), 'generated')
    """
    if one_of("format", format, files.FORMATS) == "onnx":
        files.import_onnx("exporting to ONNX")
    if not isinstance(study, Study):
        own = [Path(study, name) for name in (RECORD, FEATURES, *(f"{t}.csv" for t in TABLES))]
        if Path(out).resolve() in [path.resolve() for path in own]:
            raise WriteError(f"{out} is part of the study: give --out another name")
        study = load_study(study)
    with threadpool_limits(1):  # As in the study: threads change the order of sums.
        choose = partial(select, study, Request(lead, ics, move, features, ranker, classifier))
        others = 0 if classifier else len(study.settings.classifiers) - 1
        selection, pipeline, fitted = _first_that_flags(study, choose, others)
    card = {**_provenance(study, selection), "versions": library_versions(format), **fitted}
    exported = ExportedClassifier(card)
    if format == "onnx":
        content = files.as_onnx(build_graph(card, exported.describe()), card)
    else:
        content = files.as_skops(pipeline, card)
    with atomic_path(out) as scratch:
        scratch.write_bytes(content)
    return exported


def _first_that_flags(
    study: Study, choose: Callable[[list[str]], Selection], others: int
) -> tuple[Selection, Any, files.Card]:
    """The best choice; or, where that flags nothing at its threshold, the next best that does.

    A small tree has so few probabilities that even its highest may go to too many right leads.
    """
    best = choose([])
    best_pipeline, best_fitted = _fit_or_explain(study, best)
    if best_fitted["held_out"]["sensitivity"]:
        return best, best_pipeline, best_fitted
    tried, flag_nothing = [best.classifier], [best.classifier]
    for _ in range(others):
        selection = choose(tried)
        tried.append(selection.classifier)
        with suppress(InputError):  # A user's classifier that cannot be exported is no remedy.
            pipeline, fitted = _fit_or_explain(study, selection)
            if fitted["held_out"]["sensitivity"]:
                return selection, pipeline, fitted | {"passed_over": flag_nothing}
            flag_nothing.append(selection.classifier)
    return best, best_pipeline, best_fitted


def _fit_or_explain(study: Study, selection: Selection) -> tuple[Any, files.Card]:
    refuse_foreign_code(get_classifier(selection.classifier).new(), selection.classifier)
    try:
        return _fit(study, selection)
    except BspmError:
        raise
    except Exception as error:  # A user's estimator may raise anything.
        raise InputError(
            f"the classifier {selection.classifier!r} raised {error_in_one_line(error, '')} "
            "as it was refitted: mend it, or choose another --classifier"
        ) from error


def _fit(study: Study, selection: Selection) -> tuple[Any, files.Card]:
    """scikit-learn's pipeline, and the part of the card that fitting gives."""
    lead, sets, patients = selection.lead, selection.feature_sets, study.features.patient_numbers()
    recipe = Recipe(selection.ranker, selection.classifier, study.settings)
    train = pairs_by_move(study, lead, selection.moves, sets)
    pipeline, model = refit(np.concatenate(train), np.tile(patients, len(train)), recipe)

    moves = [move for move in study.features.moves if lead in move.leads]
    every_move = pairs_by_move(study, lead, moves, sets)
    high = held_out_probabilities(train, every_move, patients, recipe, pipeline)
    right, moved = high[0, :, 0], high[:, :, 1]
    threshold = threshold_for(right, model.probability(train[0, :, 0]))
    trained_on = [moves.index(move) for move in selection.moves]
    # The folds' trees may pass a threshold that the final tree seldom reaches.
    own = [(model.probability(pairs[:, 1]) > threshold).mean() for pairs in every_move]
    sensitivities = np.minimum((moved > threshold).mean(axis=1), own)
    by_space = [
        {"ics": move.ics, "rise_mm": move.rise_mm(lead), "sensitivity": found, "move": move.name}
        for move, found in zip(moves, sensitivities.tolist(), strict=True)
    ]
    scores = selection.table_row or _scores_at_one_half(right, moved[trained_on], study)
    names = [column.name for column in study.features.columns_of(lead, sets)]
    return pipeline, {
        "kept": [name for name, kept in zip(names, model.kept, strict=True) if kept],
        "scores": {key: scores[key] for key in _SCORES},
        "threshold": threshold,
        "held_out": {
            "specificity": float((right <= threshold).mean()),
            "sensitivity": float(sensitivities[trained_on].mean()),
            "by_space": by_space,
        },
        "model": model.to_json(),
    }


def _scores_at_one_half(right: Array, moved: Array, study: Study) -> dict[str, Any]:
    passed, found = right <= 0.5, (moved > 0.5).mean(axis=0)
    correct = (passed + found) / 2
    low, high = mean_interval(correct, study.features.patient_numbers(), study.settings.seed)
    values = (correct.mean(), found.mean(), passed.mean(), low, high)
    return dict(zip(_SCORES, ("cross-validated", *map(float, values)), strict=True))


def _provenance(study: Study, selection: Selection) -> files.Card:
    record, sets, lead = study.record, selection.feature_sets, selection.lead
    least = least_move(selection.moves, lead)
    return {
        "format_version": files.FORMAT_VERSION,
        "lead": lead,
        "ics": least.ics,
        "spaces": [move.ics for move in selection.moves if move.ics],
        "rise_mm": least.rise_mm(lead),
        "move": least.name,
        "moves": [move.to_json() for move in selection.moves],
        "moved": study.settings.moved,
        "ranker": selection.ranker,
        "classifier": selection.classifier,
        **{key: record[key] for key in ("origin", "data", "n_subjects")},
        "origin_statement": record.get("origin_statement", study.origin),
        "n_patients": study.n_patients,
        "warnings": list(study.warnings),
        "feature_sets": {name: record["feature_sets"][name] for name in sets},
        "columns": [column._asdict() for column in study.features.columns_of(lead, sets)],
        "better_set": better_set(study, selection),
        "beat_fs": BEAT_FS,
        "seed": study.settings.seed,
        "study_versions": record["versions"],
        "training": training_cohort(study.patients, record),
    }
