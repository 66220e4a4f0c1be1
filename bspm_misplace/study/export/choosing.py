"""Which lead, spaces, feature sets, ranker and classifier of a study an export is about."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from statistics import fmean
from typing import Any

import numpy as np

from bspm_misplace.core import Array, InputError
from bspm_misplace.study.evaluation.protocols import choose_model
from bspm_misplace.study.folder import Study, TableRow
from bspm_misplace.study.settings import one_of

ANY_SPACE = "any"


@dataclass(frozen=True)
class Selection:
    """``table_row`` is the study's own result for exactly this choice, where it has one."""

    lead: str
    spaces: tuple[int, ...]
    feature_sets: tuple[str, ...]
    ranker: str
    classifier: str
    table_row: TableRow | None


def select(
    study: Study,
    lead: str | None,
    ics: int | str | None,
    features: str | Iterable[str] | None,
    ranker: str | None,
    classifier: str | None,
    passed_over: Collection[str] = (),
) -> Selection:
    """Whatever is None becomes the most accurate choice, but for the classifiers passed over."""
    sets = _feature_sets(study, features)
    rows = study.accuracy if ranker or classifier or passed_over else study.best
    rows = [row for row in rows if row["protocol"] == study.protocol]
    rows = [row for row in rows if row["classifier"] not in passed_over]
    wanted = {"lead": lead, "ics": ics, "ranker": ranker, "classifier": classifier}
    for name, value in wanted.items():
        if value is not None and (name, value) != ("ics", ANY_SPACE):
            allowed = [*dict.fromkeys(row[name] for row in rows), *[ANY_SPACE] * (name == "ics")]
            one_of(f"{name}, in this study,", value, allowed)
            rows = [row for row in rows if row[name] == value]
    if not rows:
        raise InputError("the study's tables have been altered: run it again")

    best = max(rows, key=lambda row: row["accuracy"])
    spaces = study.settings.spaces if ics == ANY_SPACE else (best["ics"],)
    if len(spaces) == 1 and sets == study.settings.features:
        return Selection(best["lead"], spaces, sets, best["ranker"], best["classifier"], best)
    # The study's tables do not rank the methods for this choice, so inner folds do.
    left = [name for name in study.settings.classifiers if name not in passed_over]
    chosen = choose_model(
        np.concatenate(pairs_by_space(study, best["lead"], spaces, sets)),
        np.tile(study.features.patient_numbers(), len(spaces)),
        study.settings,
        [ranker] if ranker else None,
        [classifier] if classifier else left,
    )
    return Selection(best["lead"], spaces, sets, chosen.ranker, chosen.classifier, None)


def pairs_by_space(study: Study, lead: str, spaces: Iterable[int], sets: tuple[str, ...]) -> Array:
    """Spaces × subjects × (right, moved) × the features of the sets."""
    return np.array([study.features.pairs(lead, ics, sets) for ics in spaces])


def better_set(study: Study, selection: Selection) -> dict[str, Any] | None:
    """The set that did best alone in the study, if that was better than all sets joined."""
    if selection.feature_sets != study.settings.features:
        return None
    accuracies: dict[str, dict[int, float]] = {}
    for row in study.comparison:
        is_exported = row["lead"] == selection.lead and row["ics"] in selection.spaces
        if is_exported and row["protocol"] == study.protocol:
            accuracies.setdefault(row["feature_set"], {})[row["ics"]] = row["accuracy"]
            accuracies.setdefault(row["versus"], {})[row["ics"]] = row["versus_accuracy"]
    means = {name: fmean(by_space.values()) for name, by_space in accuracies.items()}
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
