"""Training the small networks of Hedén and of Ohlsson."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch.nn.functional import softplus

from bspm_misplace.core import Array
from bspm_misplace.core.network import perceptron
from experiments.common.training import require_same_outputs

RIGHT_WEIGHT = 400  # A right ECG against a swapped one, in the networks trained for specificity.
DECAY, ITERATIONS = 1e-4, 250
# Choices go by the mean sensitivity at these, for four ECGs of a fold decide that at 99.8 %.
HIGH_SPECIFICITIES = (99.0, 99.5, 99.8)

Perceptron = dict[str, Array]


class Examples(NamedTuple):
    """ECGs × inputs."""

    right: Array
    swapped: Array


def train_perceptron(examples: Examples, hidden: int, right_weight: float) -> Perceptron:
    """One network's weights, for unscaled inputs."""
    both = np.vstack(examples)
    mean, spread = both.mean(axis=0), both.std(axis=0)
    inputs = torch.tensor((both - mean) / spread, dtype=torch.float32)
    first, second = torch.nn.Linear(len(mean), hidden), torch.nn.Linear(hidden, 1)
    model = torch.nn.Sequential(first, torch.nn.Tanh(), second)
    optimiser = torch.optim.LBFGS(
        model.parameters(), max_iter=ITERATIONS, history_size=10, line_search_fn="strong_wolfe"
    )

    def closure() -> torch.Tensor:
        optimiser.zero_grad()
        right, swapped = model(inputs).tensor_split([len(examples.right)])
        loss = right_weight * softplus(right).mean() + softplus(-swapped).mean()
        loss += DECAY * right_weight**0.5 * ((first.weight**2).sum() + (second.weight**2).sum())
        loss.backward()
        return loss

    optimiser.step(closure)
    weight, bias, output_weight, output_bias = (p.detach().numpy() for p in model.parameters())
    trained = {
        "hidden.weight": (weight / spread).T,
        "hidden.bias": bias - weight @ (mean / spread),
        "output.weight": output_weight.T,
        "output.bias": output_bias,
    }
    require_same_outputs(log_odds(trained, both), model(inputs).detach().numpy().ravel())
    return trained


def ensemble(name: str, members: Sequence[Perceptron]) -> dict[str, Array]:
    """The arrays that `core.network.perceptron` takes."""
    return {f"{name}.{part}": np.array([member[part] for member in members]) for part in members[0]}


def log_odds(network: Perceptron, inputs: Array) -> Array:
    return perceptron(ensemble("alone", [network]), "alone", inputs).ravel()


def sensitivities(network: Perceptron, examples: Examples, specificities: Sequence[float]) -> Array:
    """The share of the swapped examples that is found at each specificity, given in per cent."""
    thresholds = np.percentile(log_odds(network, examples.right), specificities)
    return (log_odds(network, examples.swapped)[:, None] > thresholds).mean(axis=0)
