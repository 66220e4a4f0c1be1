"""The neighbour test for the study: its feature sets and logistic regression, not a network.

`relations` is left out, since it needs the very leads that the test hides.
"""

from typing import Any

import numpy as np

from bspm_misplace.beats import Beat
from bspm_misplace.core import Move
from bspm_misplace.torso import simulate_moves
from experiments.common.corpus import TEST_FOLD
from experiments.common.tables import write_table
from experiments.evaluate.simulator.neighbours import MOVES, torso_alone
from experiments.evaluate.simulator.score_noise import Pair, accuracy, cohort, measured

FEATURE_SETS = ("paper", "shapes", "waveform")
COLUMNS = ("On simulated", "On recorded", "Trained on recorded")


def recorded_pair(beat: Beat, move: Move) -> Pair:
    right = beat.without([move.site])
    read = [move.site if lead in move.leads else lead for lead in right.leads]
    return right, right.with_signals(beat.stack(read))


def simulated_pair(right: Beat, move: Move, seed: int) -> Pair:
    placed, (moved,) = simulate_moves(right, [move], seed, body=torso_alone(move.site))
    return placed, moved


def accuracies(found: list[Beat], move: Move) -> list[list[float]]:
    """Feature sets × `COLUMNS`."""
    recorded = [recorded_pair(beat, move) for beat in found]
    simulated = [simulated_pair(right, move, seed) for seed, (right, _) in enumerate(recorded)]
    result = []
    for feature_set in FEATURE_SETS:
        made, real = (measured(form, feature_set, move.leads[0]) for form in (simulated, recorded))
        result.append([one.value for one in (accuracy(made), accuracy(made, real), accuracy(real))])
    return result


def main() -> None:
    cohorts = {"PTB-XL, 100 Hz": cohort("ptbxl", [TEST_FOLD]), "Chapman, 500 Hz": cohort("chapman")}
    rows: list[dict[str, Any]] = []
    for name, found in cohorts.items():
        means = 100 * np.mean([accuracies(found, move) for move in MOVES], axis=0)
        rows += [
            {"ECGs": name, "Feature set": f"`{feature_set}`"}
            | {column: f"{value:.1f}" for column, value in zip(COLUMNS, values, strict=True)}
            for feature_set, values in zip(FEATURE_SETS, means, strict=True)
        ]
    write_table("simulator/neighbour_features", rows)


if __name__ == "__main__":
    main()
