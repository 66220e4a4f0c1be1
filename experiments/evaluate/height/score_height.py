"""Score the height network and the bedside rule on PTB-XL fold 10, expanded.

An ECG is flagged if either lead is, at the report's threshold unless the row says otherwise.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from bspm_misplace.beats import Beat
from bspm_misplace.core import Array
from bspm_misplace.detectors.bedside import bedside_signs
from bspm_misplace.detectors.height import estimate_heights
from bspm_misplace.torso.mixing import standard_body
from experiments.common.corpus import TEST_FOLD
from experiments.common.tables import share, write_table
from experiments.evaluate.height.placements import (
    RIGHT,
    SECOND,
    SHIFTS,
    THIRD,
    from_qrs_onset,
    placed,
    whole_beats,
    without_p,
)
from experiments.evaluate.height.score_missing_p import scores
from experiments.train.fit_body import body_on
from experiments.train.lead_fields import geometry, solve

MAIN_RISES = (THIRD, SECOND)
LIKE_FOR_LIKE = "like for like: right leads simulated too"
EVERY = 3  # All ECGs are scored at the main places, and every third one in the other tests.


class Answers(NamedTuple):
    """Each is ECGs × (V1, V2)."""

    flagged: np.ndarray
    rise_mm: Array


def answers(found: list[Beat]) -> Answers:
    estimates = [one.values() for one in estimate_heights(found) if isinstance(one, dict)]
    assert len(estimates) == len(found), "every beat here has the leads that height needs"
    return Answers(
        np.array([[lead.flagged for lead in pair] for pair in estimates]),
        np.array([[lead.rise_mm for lead in pair] for pair in estimates]),
    )


def is_flagged(found: list[Beat]) -> np.ndarray:
    return np.asarray(answers(found).flagged.any(axis=1))


def flags_one_in_twenty(right: list[Beat]) -> Callable[[list[Beat]], np.ndarray]:
    """The detector at the threshold that passes 95 % of these beats, as in the neighbour test."""
    threshold = np.quantile(scores(right), 0.95)
    return lambda found: scores(found) > threshold


def has_bedside_sign(found: list[Beat]) -> np.ndarray:
    return np.array([bool(bedside_signs(beat)) for beat in found])


def accuracy_row(
    name: str,
    by_place: Mapping[str, list[Beat]],
    patients: list[str],
    method: Callable[[list[Beat]], np.ndarray] = is_flagged,
) -> dict[str, Any]:
    """Each ECG counts once as recorded and once raised."""
    passed = ~method(by_place[RIGHT])
    row = {"Test": name, "ECGs": len(patients), "Specificity": share(passed, patients)}
    for label, place in (("49 mm", THIRD), ("95 mm", SECOND)):
        found = method(by_place[place])
        row[f"Sensitivity, {label}"] = share(found, patients)
        row[f"Accuracy, {label}"] = share(np.concatenate([passed, found]), patients * 2)
    return row


def placement_row(
    name: str, found: list[Beat], patients: list[str], data: str = "expanded"
) -> dict[str, Any]:
    flagged, rise_mm = answers(found)
    true_rises = np.array(SHIFTS[name])[:, 1]
    errors = np.abs(rise_mm - true_rises)[:, true_rises > 0]
    return {
        "V1 and V2": name,
        "Data": data,
        "ECGs": len(found),
        "Either flagged": share(flagged.any(axis=1), patients),
        "V1": f"{100 * flagged[:, 0].mean():.1f}",
        "V2": f"{100 * flagged[:, 1].mean():.1f}",
        "Bedside rule": f"{100 * has_bedside_sign(found).mean():.1f}",
        "Mean error of the rise, mm": f"{errors.mean():.0f}" if errors.size else "",
    }


def score(fold: int) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """The table of accuracies and the table of placements."""
    whole = whole_beats([fold])
    patients, found = [record.patient for record in whole], list(whole.values())
    some_patients, some = patients[::EVERY], found[::EVERY]
    simulated = placed(found, (RIGHT, *MAIN_RISES))
    usual = simulated | {RIGHT: found}
    others = placed(some, [place for place in SHIFTS if place not in simulated])
    some_usual = {place: beats[::EVERY] for place, beats in usual.items()}

    accuracies = [
        accuracy_row("the report's defaults", usual, patients),
        accuracy_row(LIKE_FOR_LIKE, simulated, patients, flags_one_in_twenty(simulated[RIGHT])),
    ]
    for name, body in (
        ("residual doubled", standard_body()._replace(residual_size=2)),
        ("torso and heart never trained on", body_on(solve(*geometry("case0003")))),
    ):
        raised = placed(some, MAIN_RISES, body)
        accuracies.append(accuracy_row(name, some_usual | raised, some_patients))
    changes: dict[str, Callable[[Beat], Beat]] = {
        "no P wave": without_p,
        "0.4 s from QRS onset": from_qrs_onset,
        "V3 and V4 absent": lambda beat: beat.without(["V3", "V4"]),
    }
    for name, change in changes.items():
        changed = {place: list(map(change, beats)) for place, beats in some_usual.items()}
        accuracies.append(accuracy_row(name, changed, some_patients))
    accuracies.append(accuracy_row("bedside rule (baseline)", usual, patients, has_bedside_sign))

    placements = [placement_row(RIGHT, found, patients, "recorded")]
    placements += [placement_row(place, beats, patients) for place, beats in simulated.items()]
    placements += [placement_row(place, beats, some_patients) for place, beats in others.items()]
    return accuracies, placements


def main() -> None:
    accuracies, placements = score(TEST_FOLD)
    write_table("height/height_accuracy", accuracies)
    write_table("height/height_placements", placements)


if __name__ == "__main__":
    main()
