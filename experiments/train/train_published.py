"""Fit Hedén's and Ohlsson's networks, de Bie's points and Kors's regression on folds 1-8.

Arguments, such as `de_bie`, choose among them.
"""

import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from sklearn.linear_model import LogisticRegression
from torch.nn.functional import softplus

from bspm_misplace.beats import Beat
from bspm_misplace.beats.measurements import measure
from bspm_misplace.core import Array, apply_fault
from bspm_misplace.detectors.published import de_bie, heden, kors, ohlsson
from experiments.common import corpus
from experiments.common.published_data import unpaced_beats
from experiments.common.training import save_weights

RIGHT_WEIGHT = 400  # A right ECG against a swapped one, in the networks trained for specificity.
DECAY, ITERATIONS, ENSEMBLE = 1e-4, 150, 15
RULE_BEATS = 5000  # Plenty for rules of five numbers at most.
SETTINGS = {"right_weight": RIGHT_WEIGHT, "decay": DECAY, "iterations": ITERATIONS}


def train_perceptron(right: Array, swapped: Array, hidden: int, weight: float) -> list[Array]:
    """One network's hidden weights and bias, and output weights and bias, for unscaled inputs."""
    both = np.vstack([right, swapped])
    mean, spread = both.mean(axis=0), both.std(axis=0)
    inputs = torch.tensor((both - mean) / spread, dtype=torch.float32)
    first, second = torch.nn.Linear(len(mean), hidden), torch.nn.Linear(hidden, 1)
    optimiser = torch.optim.LBFGS(
        [*first.parameters(), *second.parameters()],
        max_iter=ITERATIONS,
        history_size=10,
        line_search_fn="strong_wolfe",
    )

    def closure() -> torch.Tensor:
        optimiser.zero_grad()
        logits = second(first(inputs).tanh())
        loss = weight * softplus(logits[: len(right)]).mean()
        loss += softplus(-logits[len(right) :]).mean()
        loss += DECAY * weight**0.5 * ((first.weight**2).sum() + (second.weight**2).sum())
        loss.backward()
        return loss

    optimiser.step(closure)
    w1, b1, w2, b2 = (p.detach().numpy() for p in (*first.parameters(), *second.parameters()))
    return [(w1 / spread).T, b1 - w1 @ (mean / spread), w2[0], b2[0]]


def ensemble(prefix: str, members: Sequence[list[Array]]) -> dict[str, Array]:
    names = ("hidden", "hidden_bias", "output", "output_bias")
    return {f"{prefix}.{name}": np.array([m[n] for m in members]) for n, name in enumerate(names)}


def fit_heden(beats: Sequence[Beat]) -> dict[str, Array]:
    tables = [measure(beat) for beat in beats]
    arrays: dict[str, Array] = {}
    for fault in heden.TABLE_III:
        right = np.array([heden.inputs(table, fault) for table in tables])
        swapped = np.array([heden.inputs(measure(apply_fault(b, fault)), fault) for b in beats])
        hidden = 7 if fault == "LA-LL" else 4
        arrays |= ensemble(fault, [train_perceptron(right, swapped, hidden, RIGHT_WEIGHT)])
    return arrays


def fit_ohlsson(beats: Sequence[Beat]) -> dict[str, Array]:
    with_p = [beat for beat in beats if beat.waves.has_p]
    right = np.array([ohlsson.inputs(measure(beat)) for beat in with_p])
    swapped = np.array([ohlsson.inputs(measure(apply_fault(beat, "LA-LL"))) for beat in with_p])
    arrays: dict[str, Array] = {}
    for name, weight in ((ohlsson.Ohlsson.name, RIGHT_WEIGHT), (ohlsson.SensitiveOhlsson.name, 1)):
        members = [train_perceptron(right, swapped, 14, weight) for _ in range(ENSEMBLE)]
        arrays |= ensemble(name, members)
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
