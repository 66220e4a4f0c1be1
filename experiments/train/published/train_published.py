"""Fit Hedén's and Ohlsson's networks, de Bie's points and Kors's regression on folds 1-8.

Arguments, such as `de_bie`, choose among them.
"""

import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from sklearn.linear_model import LogisticRegression

from bspm_misplace.beats import Beat
from bspm_misplace.core import Array, apply_fault
from bspm_misplace.detectors.published import de_bie, heden, kors, ohlsson
from experiments.common import corpus
from experiments.common.published_data import unpaced_beats
from experiments.common.training import require_same_outputs, save_weights
from experiments.train.published.heden_folds import heden_examples, train_heden
from experiments.train.published.perceptrons import (
    DECAY,
    HIGH_SPECIFICITIES,
    ITERATIONS,
    RIGHT_WEIGHT,
    Examples,
    ensemble,
    sensitivities,
    train_perceptron,
)

ENSEMBLE, HEDEN_STARTS = 15, 3
RULE_BEATS = 5000  # Plenty for rules of five numbers at most.
SETTINGS = {"right_weight": RIGHT_WEIGHT, "decay": DECAY, "iterations": ITERATIONS}


def fit_heden(beats: Sequence[Beat]) -> dict[str, Array]:
    training, choosing = map(heden_examples, (beats, unpaced_beats([corpus.CHOOSING_FOLD])))
    arrays: dict[str, Array] = {}
    for fault in heden.TABLE_III:
        starts = [train_heden(fault, training[fault]) for _ in range(HEDEN_STARTS)]
        found = [sensitivities(one, choosing[fault], HIGH_SPECIFICITIES).mean() for one in starts]
        arrays |= ensemble(fault, [starts[np.argmax(found)]])
    return arrays


def fit_ohlsson(beats: Sequence[Beat]) -> dict[str, Array]:
    with_p = [beat for beat in beats if beat.waves.has_p]
    training = Examples(
        np.array([ohlsson.inputs(beat) for beat in with_p]),
        np.array([ohlsson.inputs(apply_fault(beat, "LA-LL")) for beat in with_p]),
    )
    arrays: dict[str, Array] = {}
    for name, weight in ((ohlsson.Ohlsson.name, RIGHT_WEIGHT), (ohlsson.SensitiveOhlsson.name, 1)):
        arrays |= ensemble(name, [train_perceptron(training, 14, weight) for _ in range(ENSEMBLE)])
    return arrays


def fit_de_bie(beats: Sequence[Beat]) -> dict[str, Array]:
    beats = beats[:: max(1, len(beats) // RULE_BEATS)]
    remainders = np.random.default_rng(0).uniform(0, 50, len(beats))
    right, arrays = [de_bie.signs(beat) for beat in beats], {}
    for fault in de_bie.DeBie.faults:
        swapped = [
            de_bie.signs(apply_fault(beat, fault, remainder))
            for beat, remainder in zip(beats, remainders, strict=True)
        ]
        rows = [signs[fault] for signs in right + swapped]
        model = LogisticRegression().fit(rows, np.repeat([0, 1], len(beats)))
        arrays[fault] = np.append(model.coef_, model.intercept_)
        from_numpy = [de_bie.points(arrays[fault], row) for row in rows]
        require_same_outputs(np.array(from_numpy), model.decision_function(rows))
    return arrays


def fit_kors(beats: Sequence[Beat]) -> dict[str, Array]:
    precision = np.linalg.inv(np.mean([kors.covariance(beat) for beat in beats], axis=0))
    return {"regression": np.eye(8) - precision / precision.diagonal()[:, None]}


def main() -> None:
    torch.set_num_threads(1)
    torch.manual_seed(0)
    beats = unpaced_beats(corpus.TRAINING_FOLDS)
    fits: dict[str, tuple[Callable, dict[str, Any]]] = {
        "kors": (fit_kors, {}),
        "de_bie": (fit_de_bie, {"rule_beats": RULE_BEATS}),
        "heden": (fit_heden, SETTINGS),
        "ohlsson": (fit_ohlsson, SETTINGS),
    }
    for name in sys.argv[1:] or fits:
        fit, settings = fits[name]
        origin = {"data": "PTB-XL folds 1-8, unpaced", "beats": len(beats)}
        save_weights("detectors", name, fit(beats), origin | settings)
        print(f"fitted {name}", flush=True)


if __name__ == "__main__":
    main()
