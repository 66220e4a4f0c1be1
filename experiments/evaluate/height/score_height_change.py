"""Score `height_change` on PTB-XL's consecutive ECGs, as recorded and with the later one moved."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bspm_misplace.beats import Beat
from bspm_misplace.detectors.height import height_changes
from experiments.common.corpus import (
    CHOOSING_FOLD,
    TEST_FOLD,
    TRAINING_FOLDS,
    consecutive_pairs,
)
from experiments.common.tables import share, write_table
from experiments.evaluate.height.placements import (
    RIGHT,
    SHIFTS,
    THIRD,
    from_qrs_onset,
    placed,
    whole_beats,
    with_gain,
    without_p,
)
from experiments.train.fit_body import body_on
from experiments.train.lead_fields import geometry, solve


def patient_pairs(folds: Sequence[int]) -> tuple[list[str], list[Beat], list[Beat]]:
    """The patients, their later beats and their earlier ones."""
    found = whole_beats(folds)
    pairs = consecutive_pairs(found)
    patients = [later.patient for _, later in pairs]
    return patients, [found[later] for _, later in pairs], [found[first] for first, _ in pairs]


def outcome(
    patients: list[str], later: Sequence[Beat], earlier: Sequence[Beat], place: str = RIGHT
) -> dict[str, Any]:
    """A move up or down counts as flagged only in its own direction."""
    answers = height_changes(zip(later, earlier, strict=True))
    changes = [list(answer.values()) for answer in answers if isinstance(answer, dict)]
    assert len(changes) == len(patients), "every beat here has all eight leads"
    flagged = np.array([[lead.flagged for lead in pair] for pair in changes])
    rises = np.array([[lead.rise_mm for lead in pair] for pair in changes])
    true_rises = np.array(SHIFTS[place])[:, 1]
    if true_rises.any():
        flagged &= rises * true_rises > 0
        rises = rises[:, true_rises != 0]
    low, median, high = np.percentile(rises, [10, 50, 90]).round().astype(int)
    return {
        "Pairs": len(changes),
        "Flagged, %": share(flagged.any(axis=1), patients),
        "Measured rise, mm: median (10th to 90th centile)": f"{median} ({low} to {high})",
    }


def unmoved_rows() -> list[dict[str, Any]]:
    groups = {
        "folds 1-8 (training)": TRAINING_FOLDS,
        "fold 9 (sets the limit)": [CHOOSING_FOLD],
        "fold 10": [TEST_FOLD],
    }
    return [{"PTB-XL, recorded": n} | outcome(*patient_pairs(f)) for n, f in groups.items()]


def moved_rows(fold: int) -> list[dict[str, Any]]:
    patients, later, earlier = patient_pairs([fold])
    return [
        {"V1 and V2 of the later ECG (expanded)": place} | outcome(patients, moved, earlier, place)
        for place, moved in placed(later, SHIFTS).items()
    ]


def condition_rows(fold: int) -> list[dict[str, Any]]:
    """Unmoved pairs and a rise of 49 mm, under conditions that differ from the usual ones."""
    patients, later, earlier = patient_pairs([fold])
    raised = placed(later, [THIRD])[THIRD]
    on_other_body = placed(later, [THIRD], body_on(solve(*geometry("case0003"))))[THIRD]
    conditions = {
        "as recorded": (later, raised, earlier),
        "against the same ECG": (later, raised, later),
        "torso and heart never trained on": (later, on_other_body, earlier),
        "earlier ECG at 1.7 times the gain": (later, raised, [with_gain(b, 1.7) for b in earlier]),
        "earlier chest leads at half gain": (
            later,
            raised,
            [with_gain(beat, 0.5, chest_only=True) for beat in earlier],
        ),
        "no P wave": (later, raised, list(map(without_p, earlier))),
        "single beats, 0.4 s from QRS onset": tuple(
            list(map(from_qrs_onset, beats)) for beats in (later, raised, earlier)
        ),
    }
    return [
        {
            "Condition": name,
            "Unmoved pairs flagged, %": outcome(patients, unmoved, before)["Flagged, %"],
            "49 mm rises flagged, %": outcome(patients, moved, before, THIRD)["Flagged, %"],
        }
        for name, (unmoved, moved, before) in conditions.items()
    ]


def main() -> None:
    write_table("height/change_unmoved", unmoved_rows())
    write_table("height/change_moved", moved_rows(TEST_FOLD))
    write_table("height/change_conditions", condition_rows(TEST_FOLD))


if __name__ == "__main__":
    main()
