"""How well each common move is found, and whether the study's figures hold on recorded moves."""

from typing import Any

import numpy as np

from bspm_misplace import torso
from bspm_misplace.beats import Beat
from bspm_misplace.core import Array, parse_move
from bspm_misplace.core.workers import Pool
from bspm_misplace.features import get_feature_set
from bspm_misplace.study.analysis import Calls, paired_row
from bspm_misplace.study.evaluation.splits import OUTER_FOLDS, as_rows, folds
from bspm_misplace.study.methods.classifiers import make_pipeline
from bspm_misplace.study.output.wording import gain, percent
from bspm_misplace.study.settings import StudySettings
from experiments.common.corpus import TEST_FOLD, beats
from experiments.common.tables import write_table
from experiments.evaluate.maps.cohorts import ptbxl_100_hz
from experiments.evaluate.study.common import accuracy, best_of_each_set, features_of

# Each move, with the lead that is judged.
COMMON_MOVES = {
    "V1,V2:up:25": "V2",
    "V1,V2:up:49": "V2",
    "V1,V2:down:49": "V2",
    "V3,V4:down:50": "V4",
    "V4,V5,V6:down:25": "V5",
    "V4,V5,V6:down:50": "V5",
    "V4,V5,V6:up:50": "V5",
    "V4,V5,V6:left:25": "V5",
    "V4,V5,V6:right:25": "V5",
}
SETS = ("paper", "relations")
NEIGHBOUR_MOVES = ("V1:at:V2", "V2:at:V3", "V3:at:V2", "V4:at:V3", "V5:at:V4", "V5:at:V6")
ONE_LEAD_SETS = ("paper", "shapes", "waveform")  # `relations` needs the neighbour that is hidden.
NEIGHBOUR_CLASSIFIER = "quadratic_svm"


def common_move_rows(pool: Pool) -> list[dict[str, Any]]:
    """The default rankers and classifiers. The ECGs are read once, and each move is simulated by
    itself, as ``reproduce --move`` does."""
    drawn = ptbxl_100_hz()
    wanted = {str(row.ecg_id) for row in drawn.rows}
    ecgs = [beat for record, beat in beats("ptbxl") if record.id in wanted]
    rows = []
    for move, lead in COMMON_MOVES.items():
        settings = StudySettings(SETS, ("nested",), leads=(lead,), spaces=(), moves=(move,))
        table = features_of(settings, ecgs=ecgs)
        best = best_of_each_set(table, settings, pool)
        labels = {"move": f"`{move}`", "judged lead": lead, "patients": table.n_patients}
        rows.append(labels | {name: accuracy(row) for name, (row,) in best.items()})
    return rows


def neighbour_pairs(beat: Beat, move: str, seed: int) -> tuple[list[Beat], list[Beat]]:
    """The right and the moved beat as simulated, and as recorded. None has the neighbour's lead."""
    (lead,), site = parse_move(move).leads, parse_move(move).site
    right = beat.without([site])
    signals = np.array([beat.lead(site if name == lead else name) for name in right.leads])
    return list(torso.simulate_move(right, move, seed)), [right, right.with_signals(signals)]


def held_out_calls(train: Array, test: Array) -> Calls:
    """Fitted to ``train`` of the other patients. Both are patients × (right, moved) × features."""
    margins = np.zeros(test.shape[:2])
    for fold in folds(np.arange(len(train)), OUTER_FOLDS, seed=0):
        fitted = make_pipeline(NEIGHBOUR_CLASSIFIER).fit(*as_rows(train[fold.train]))
        margins[fold.test] = fitted.decision_function(as_rows(test[fold.test])[0]).reshape(-1, 2)
    return Calls(margins > 0, margins)


def neighbour_rows(n_patients: int = 1000) -> list[dict[str, Any]]:
    """For each set, a classifier that was trained on simulated moves, scored on both kinds."""
    whole = {rec.patient: beat for rec, beat in beats("ptbxl", [TEST_FOLD]) if len(beat.leads) == 8}
    patients = list(whole.values())[:n_patients]
    rows = []
    for move in NEIGHBOUR_MOVES:
        (lead,) = parse_move(move).leads
        pairs = [neighbour_pairs(beat, move, seed) for seed, beat in enumerate(patients)]
        row: dict[str, Any] = {"move": f"`{move}`", "patients": len(patients)}
        for name in ONE_LEAD_SETS:
            measure = get_feature_set(name).function
            simulated, recorded = (
                np.array([[[*measure(beat, lead).values()] for beat in pair] for pair in kind])
                for kind in zip(*pairs, strict=True)
            )
            claimed, found = (held_out_calls(simulated, test) for test in (simulated, recorded))
            compared = paired_row(found, claimed, np.arange(len(patients)))
            row[f"{name}: simulated"] = percent(compared["versus_accuracy"])
            row[f"{name}: recorded"] = f"**{percent(compared['accuracy'])}**, {gain(compared)}"
        rows.append(row)
    return rows


def main() -> None:
    write_table("study/moves/neighbours", neighbour_rows())
    with Pool(None) as pool:
        write_table("study/moves/common_moves", common_move_rows(pool))


if __name__ == "__main__":
    main()
