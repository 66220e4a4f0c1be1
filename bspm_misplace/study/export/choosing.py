"""Which lead, moves, feature sets, ranker and classifier of a study an export is about."""

from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from bspm_misplace.core import Array, InputError, Move, parse_move
from bspm_misplace.study.evaluation.protocols import choose_model
from bspm_misplace.study.export.card import raises_v1_or_v2
from bspm_misplace.study.folder import Study
from bspm_misplace.study.moves import StudiedMove
from bspm_misplace.study.rows import TableRow
from bspm_misplace.study.settings import one_of

ANY_SPACE = "any"


@dataclass(frozen=True)
class Selection:
    """``table_row`` is the study's own result for exactly this choice, where it has one."""

    lead: str
    moves: tuple[StudiedMove, ...]
    feature_sets: tuple[str, ...]
    ranker: str
    classifier: str
    table_row: TableRow | None


class Request(NamedTuple):
    """The options of `export_classifier`. Whatever is None is left to `select`."""

    lead: str | None
    ics: int | str | None
    move: str | Move | None
    features: str | Iterable[str] | None
    ranker: str | None
    classifier: str | None


def select(study: Study, request: Request, passed_over: Collection[str] = ()) -> Selection:
    """The most accurate lead and methods that the request leaves open, but for those passed over.

    Without a space or move, it trains on every rise of V1 or V2, as `check` may meet any. A study
    without one gives its most accurate move.
    """
    sets = _feature_sets(study, request.features)
    ranker, classifier = request.ranker, request.classifier
    rows = study.accuracy if ranker or classifier or passed_over else study.best
    rows = [row for row in rows if row["protocol"] == study.protocol]
    rows = [row for row in rows if row["classifier"] not in passed_over]
    for name in ("lead", "ranker", "classifier"):
        if (value := getattr(request, name)) is not None:
            one_of(f"{name}, in this study,", value, list(dict.fromkeys(row[name] for row in rows)))
            rows = [row for row in rows if row[name] == value]
    if not rows:
        raise InputError("the study's tables have been altered: run it again")

    def best_row(lead: str, move: StudiedMove) -> TableRow:
        own = (row for row in rows if (row["lead"], row["move"]) == (lead, move.name))
        return max(own, key=lambda row: row["accuracy"])

    lead, moves = max(
        _trainings(study, rows, request),
        key=lambda one: fmean(best_row(one[0], move)["accuracy"] for move in one[1]),
    )
    if len(moves) == 1 and sets == study.settings.features:
        best = best_row(lead, moves[0])
        return Selection(lead, moves, sets, best["ranker"], best["classifier"], best)
    # The study's tables do not rank the methods for this choice, so inner folds do.
    left = [name for name in study.settings.classifiers if name not in passed_over]
    chosen = choose_model(
        np.concatenate(pairs_by_move(study, lead, moves, sets)),
        np.tile(study.features.patient_numbers(), len(moves)),
        study.settings,
        [ranker] if ranker else None,
        [classifier] if classifier else left,
    )
    return Selection(lead, moves, sets, chosen.ranker, chosen.classifier, None)


def _trainings(
    study: Study, rows: list[TableRow], request: Request
) -> list[tuple[str, tuple[StudiedMove, ...]]]:
    """Each lead that the request allows, with the moves that one classifier would learn."""
    studied = {(row["lead"], row["move"]) for row in rows}
    judged = [(lead, move) for lead, move in study.features.judged if (lead, move.name) in studied]
    if request.move is not None and request.ics is not None:
        raise InputError("--move and --ics both choose what to train on: leave one out")
    if request.move is not None:
        names = list(dict.fromkeys(move.name for _, move in judged))
        name = _spelt_as_in(names, request.move)
        return [(lead, (move,)) for lead, move in judged if move.name == name]
    rises = [(lead, move) for lead, move in judged if raises_v1_or_v2(move, lead)]
    if request.ics is not None and not rises:
        raise InputError("this study raises neither V1 nor V2: use --move, and not --ics")
    if request.ics not in (None, ANY_SPACE):
        spaces = dict.fromkeys(move.ics for _, move in rises if move.ics)
        one_of("ics, in this study,", request.ics, [*spaces, ANY_SPACE])
        return [(lead, (move,)) for lead, move in rises if move.ics == request.ics]
    leads = dict.fromkeys(lead for lead, _ in rises)
    together = [(lead, tuple(move for one, move in rises if one == lead)) for lead in leads]
    return together or [(lead, (move,)) for lead, move in judged]


def _spelt_as_in(names: list[str], move: str | Move) -> str:
    wanted = str(move).strip()
    with suppress(InputError):  # A layout's own name is no move along the skin.
        wanted = str(parse_move(move))
    for name in names:
        if name.casefold() == wanted.casefold():
            return name
    raise InputError(f"move, in this study, must be one of {'; '.join(names)}; got {str(move)!r}")


def pairs_by_move(
    study: Study, lead: str, moves: Iterable[StudiedMove], sets: tuple[str, ...]
) -> Array:
    """Moves × subjects × (right, moved) × the features of the sets."""
    return np.array([study.features.pairs(lead, move, sets) for move in moves])


def better_set(study: Study, selection: Selection) -> dict[str, Any] | None:
    """The set that did best alone in the study, if that was better than all sets joined."""
    if selection.feature_sets != study.settings.features:
        return None
    exported = [(study.protocol, selection.lead, move.name) for move in selection.moves]
    accuracies: dict[str, dict[str, float]] = {}
    for row in study.comparison:
        if (row["protocol"], row["lead"], row["move"]) in exported:
            accuracies.setdefault(row["feature_set"], {})[row["move"]] = row["accuracy"]
            accuracies.setdefault(row["versus"], {})[row["move"]] = row["versus_accuracy"]
    means = {name: fmean(by_move.values()) for name, by_move in accuracies.items()}
    joined = means.get(study.settings.combined)
    if joined is None or max(means.values()) <= joined:
        return None
    name = max(means, key=means.__getitem__)
    return {"name": name, "accuracy": means[name], "joined_accuracy": joined}


def _feature_sets(study: Study, features: str | Iterable[str] | None) -> tuple[str, ...]:
    studied = study.settings.features
    names = [features] if isinstance(features, str) else list(features or studied)
    chosen = {one_of("features, in this study,", name, studied) for name in names}
    return tuple(name for name in studied if name in chosen)
