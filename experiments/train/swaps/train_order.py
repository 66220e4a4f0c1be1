"""Train the order network, which scores all 720 orders of the chest wires."""

import numpy as np
import torch
from torch import nn
from torch.nn.functional import cross_entropy

from bspm_misplace.detectors.swaps.batch import CHEST_ROWS, BeatBatch
from bspm_misplace.detectors.swaps.order import (
    ORDERS,
    SITE_PAIRS,
    OrderInputs,
    order_evidence,
    order_inputs,
    order_sums,
    placement_scores,
)
from experiments.common.training import fit, require_same_outputs
from experiments.train.swaps.swap_examples import Shares, leg_paths, wiring_matrices
from experiments.train.swaps.swap_training import train_members, training_examples
from experiments.train.swaps.train_swaps import LIMB

LEAD_WIDTH, PAIR_WIDTH = 96, 40
BATCH = 128
STEPS = (6000, 4000, 4000, 4000)  # For each member. The first's further steps gain little.
SHARES = Shares(limb_only=0.0, printout=0.15, without_variation=0.12)
WITH_LIMB_SWAP = 0.4


class OrderNetwork(nn.Module):
    """The weights of `placement_scores`, as an ensemble of one."""

    def __init__(self, inputs: OrderInputs) -> None:
        super().__init__()
        lead, pair = LEAD_WIDTH, PAIR_WIDTH
        with_bias = {
            "shared": (inputs.shared.shape[2], lead), "mean": (lead, lead), "others": (pair, lead),
            "meet.first": (lead, pair), "meet_again.first": (lead, pair),
        }  # fmt: skip
        without_bias = {
            "lead": (inputs.leads.shape[2], lead), "own": (lead, lead), "again": (lead, lead),
            "pair": (inputs.pairs.shape[2], pair), "pair_again": (pair, pair),
            "meet.second": (lead, pair), "meet_again.second": (lead, pair),
            "site": (lead, 6), "sites": (pair, len(SITE_PAIRS)),
        }  # fmt: skip
        self.weights = {
            f"{name}.weight": nn.Parameter(torch.randn(1, rows, columns) * 0.6 / rows**0.5)
            for name, (rows, columns) in (with_bias | without_bias).items()
        } | {f"{name}.bias": nn.Parameter(torch.zeros(1, n)) for name, (_, n) in with_bias.items()}
        self.trained = nn.ParameterList(self.weights.values())

    def forward(self, batch: BeatBatch) -> torch.Tensor:
        inputs = OrderInputs(*map(torch.from_numpy, order_inputs(batch)))
        leads, pairs = (part[0].flatten(1) for part in placement_scores(self.weights, inputs))
        lead_sums, pair_sums = map(torch.from_numpy, order_sums())
        return leads @ lead_sums + pairs @ pair_sums


def train(folds: list[int], member: int) -> dict[str, np.ndarray]:
    torch.manual_seed(member)
    examples = training_examples(folds, SHARES, seed=30 + member)
    rng = examples.rng
    limb_matrices, paths = wiring_matrices(LIMB.names), leg_paths(LIMB.names)

    def labelled_batch() -> tuple[BeatBatch, torch.Tensor]:
        # Random orders, or the groups of a printout would give the sites away.
        orders = rng.integers(len(ORDERS), size=BATCH)
        limb = LIMB.draw(rng, BATCH) * (rng.random(BATCH) < WITH_LIMB_SWAP)
        wirings = limb_matrices[limb]
        wirings[:, CHEST_ROWS] = wirings[np.arange(BATCH)[:, None], 2 + ORDERS[orders]]
        return examples.batch(wirings, paths[limb]), torch.from_numpy(orders)

    def batch_loss() -> torch.Tensor:
        batch, orders = labelled_batch()
        return cross_entropy(model(batch), orders)

    sample = labelled_batch()[0]
    model = OrderNetwork(order_inputs(sample))
    fit(model, batch_loss, STEPS[member], learning_rate=4e-3, weight_decay=0.1)
    arrays: dict[str, np.ndarray] = {
        name: w.detach().numpy().astype(np.float16) for name, w in model.weights.items()
    }
    expected = model(sample).detach().numpy()
    require_same_outputs(order_evidence(arrays, sample), expected - expected[:, :1])
    return arrays


def main() -> None:
    train_members("swap_order", train, {"steps": STEPS, "batch": BATCH})


if __name__ == "__main__":
    main()
