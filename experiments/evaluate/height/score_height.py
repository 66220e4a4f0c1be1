"""Score the height network and the bedside rule on PTB-XL fold 10, expanded."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bspm_misplace.beats import Beat, delineate, single_beat
from bspm_misplace.core import ECG, INDEPENDENT_LEADS, PLACEMENTS, Array
from bspm_misplace.core.nodes import HALF_ROWS
from bspm_misplace.detectors.bedside import bedside_signs
from bspm_misplace.detectors.height import default_threshold, estimate_height, step_samples
from bspm_misplace.torso import ventricular_share
from bspm_misplace.torso.model import Torso, standard_torso
from experiments.common.corpus import TEST_FOLD, beats
from experiments.common.moving import Move, chest, moved, moves, smooth_noise
from experiments.common.tables import Share, share, write_table
from experiments.train.lead_fields import geometry, solve

HEARTS = 300
RIGHT, THIRD = "right place", "49 mm up (3rd space)"
SECOND, FIRST = "95 mm up (2nd space)", "143 mm up (1st space)"
# (Left, up) in mm, for V1 and V2.
SHIFTS = {
    RIGHT: [(0, 0)] * 2,
    THIRD: [(0, PLACEMENTS[3].rise_mm)] * 2,
    SECOND: [(0, PLACEMENTS[2].rise_mm)] * 2,
    FIRST: [(0, PLACEMENTS[1].rise_mm)] * 2,
    **{f"{row.rise_mm} mm up (half row)": [(0, row.rise_mm)] * 2 for row in HALF_ROWS},
    "V1 alone 49 mm up": [(0, 49), (0, 0)],
    "V2 alone 49 mm up": [(0, 0), (0, 49)],
    "49 mm down": [(0, -49)] * 2,
    "20 mm to the left": [(20, 0)] * 2,
    "20 mm to the right": [(-20, 0)] * 2,
    "20 mm outwards": [(-20, 0), (20, 0)],
}


class Answers(NamedTuple):
    """For each ECG: the probabilities and rises of V1 and V2, and whether it has a bedside sign."""

    probability: Array
    rise_mm: Array
    sign: np.ndarray


def heart_moves(torso: Torso, fold: int) -> list[Move]:
    sites = chest()
    wanted = np.array([sites.leads(sites.mason_likar, np.array(s)) for s in SHIFTS.values()])
    hearts = (torso.heart(np.random.default_rng([fold, n])) for n in range(HEARTS))
    return [moves([torso.covariance(c) for c in heart], wanted[0], wanted) for heart in hearts]


def placed(found: list[Beat], hearts: list[Move], name: str, draw: float = 1.0) -> list[Beat]:
    """The beats at a placement. Boundaries are found anew, so that they tell nothing extra."""
    rng, row, result = np.random.default_rng(0), list(SHIFTS).index(name), []
    for number, beat in enumerate(found):
        steps = step_samples(beat.waves)
        noise = [
            np.interp(np.arange(beat.n_samples), steps, lead)
            for lead in draw * smooth_noise(rng, 1, len(steps))[0]
        ]
        move = Move(*(part[row : row + 1] for part in hearts[number % HEARTS]))
        leads = moved(beat.stack()[None], move, ventricular_share(beat), np.array([noise]))[0]
        result.append(Beat(leads, beat.fs, INDEPENDENT_LEADS, waves=delineate(leads, beat.fs)))
    return result


def without_p(beat: Beat) -> Beat:
    return Beat(beat.signals, beat.fs, beat.leads, waves=replace(beat.waves, p_on=None, p_off=None))


def from_qrs_onset(beat: Beat) -> Beat:
    """0.4 s of a beat, as a file that starts at QRS onset would give it."""
    whole = ECG(beat.signals, beat.fs, beat.leads)
    return single_beat(whole.window(beat.waves.qrs_on / beat.fs, 0.4))


def answers(found: list[Beat]) -> Answers:
    estimates = [estimate_height(beat, threshold=0.5).values() for beat in found]
    return Answers(
        np.array([[lead.probability_high for lead in pair] for pair in estimates]),
        np.array([[lead.rise_mm for lead in pair] for pair in estimates]),
        np.array([bool(bedside_signs(beat)) for beat in found]),
    )


def accuracy_row(name: str, by_place: dict[str, Answers], patients: list[str]) -> dict[str, Any]:
    """Balanced accuracy at even odds, of the ECG's verdict (either lead) and of each lead's."""
    row: dict[str, Any] = {"test": name, "data": "expanded"}
    right = by_place[RIGHT].probability > 0.5
    for label, place in (("3rd", THIRD), ("2nd", SECOND)):
        high = by_place[place].probability > 0.5
        row[f"{label} space"] = balanced(right.any(axis=1), high.any(axis=1), patients)
        for lead, value in enumerate(50 * (high.mean(axis=0) + 1 - right.mean(axis=0)), start=1):
            row[f"{label}, V{lead}"] = f"{value:.1f}"
    return row


def balanced(when_right: Any, when_high: Any, patients: list[str]) -> Share:
    return share(np.concatenate([~when_right, when_high]), patients * 2)


def placement_row(name: str, found: Answers, patients: list[str]) -> dict[str, Any]:
    even = found.probability > 0.5
    row = {
        "V1 and V2": name,
        "data": "recorded" if name == RIGHT else "expanded",
        "V1, even odds": f"{100 * even[:, 0].mean():.1f}",
        "V2, even odds": f"{100 * even[:, 1].mean():.1f}",
        "either, even odds": share(even.any(axis=1), patients),
        "either, default": share(found.probability.max(axis=1) > default_threshold(), patients),
        "bedside rule": f"{100 * found.sign.mean():.1f}",
    }
    rises = np.array(SHIFTS[name])[:, 1]
    errors = np.abs(found.rise_mm - rises)[:, rises > 0]
    return row | ({"rise error, mm": f"{errors.mean():.0f}"} if errors.size else {})


def score(fold: int, every: int = 1) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """The table of accuracies and the table of placements."""
    whole = [pair for pair in beats("ptbxl", [fold]) if np.isfinite(pair[1].stack()).all()][::every]
    patients, found = [record.patient for record, _ in whole], [beat for _, beat in whole]
    hearts = heart_moves(standard_torso(), fold)
    usual = {name: placed(found, hearts, name) for name in (RIGHT, THIRD, SECOND)}
    plain = {name: answers(usual.get(name) or placed(found, hearts, name)) for name in SHIFTS}

    tests = {"as trained": plain}
    for name, bank, draw in (
        ("draw left out", hearts, 0),
        ("draw doubled", hearts, 2),
        ("torso and heart never trained on", heart_moves(solve(*geometry("case0003")), fold), 1),
    ):
        tests[name] = plain | {at: answers(placed(found, bank, at, draw)) for at in (THIRD, SECOND)}
    changes: dict[str, Callable[[Beat], Beat]] = {
        "no P wave": without_p,
        "0.4 s from QRS onset": from_qrs_onset,
        "V3 and V4 absent": lambda beat: beat.without(["V3", "V4"]),
    }
    for name, change in changes.items():
        tests[name] = {at: answers(list(map(change, usual[at]))) for at in usual}
    accuracies = [accuracy_row(name, by_place, patients) for name, by_place in tests.items()]
    accuracies.append(
        {"test": "bedside rule (baseline)", "data": "expanded"}
        | {
            f"{label} space": balanced(plain[RIGHT].sign, plain[at].sign, patients)
            for label, at in (("3rd", THIRD), ("2nd", SECOND))
        }
    )
    return accuracies, [placement_row(name, plain[name], patients) for name in SHIFTS]


def main() -> None:
    accuracies, placements = score(TEST_FOLD)
    write_table("height/height_accuracy", accuracies)
    write_table("height/height_placements", placements)


if __name__ == "__main__":
    main()
