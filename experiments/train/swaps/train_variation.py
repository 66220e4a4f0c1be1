"""Train the variation network, which judges the limb wires by what changes from beat to beat."""

import numpy as np
import torch
from torch.nn.functional import cross_entropy

from bspm_misplace.detectors.swaps.batch import MEDIAN_PARTS
from bspm_misplace.detectors.swaps.network import NO_SWAP, variation_inputs
from experiments.common.training import TorchNetwork, ensemble_arrays, fit
from experiments.train.swaps.swap_examples import Shares, leg_paths, wiring_matrices
from experiments.train.swaps.swap_training import Classes, train_members, training_examples
from experiments.train.swaps.train_swaps import CHEST, head_settings

HIDDEN, BATCH, STEPS = 160, 128, 8000
SHARES = Shares(limb_only=0.12, printout=0.0, without_variation=0.0, copies_without_p=4)
# The median beat alone would settle most examples, and leave little to learn from the variation.
WITHOUT_MEDIAN, WITHOUT_P_WAVE = 0.25, 0.5
WITH_CHEST_SWAP = 0.3
LIMB = Classes({
    NO_SWAP: 36, "RA-LA": 8, "RA-LL": 7, "LA-LL": 36, "limbs-clockwise": 6,
    "limbs-anticlockwise": 7,
})  # fmt: skip


def train(folds: list[int], member: int) -> dict[str, np.ndarray]:
    torch.manual_seed(member)
    examples = training_examples(folds, SHARES, seed=20 + member)
    rng = examples.rng
    limb_matrices, chest_matrices = wiring_matrices(LIMB.names), wiring_matrices(CHEST.names)
    paths = leg_paths(LIMB.names)

    def labelled_inputs() -> tuple[torch.Tensor, torch.Tensor]:
        limb = LIMB.draw(rng, BATCH)
        chest = CHEST.draw(rng, BATCH) * (rng.random(BATCH) < WITH_CHEST_SWAP)
        batch = examples.batch(chest_matrices[chest] @ limb_matrices[limb], paths[limb])
        inputs = variation_inputs(batch)
        inputs[rng.random(BATCH) < WITHOUT_MEDIAN, MEDIAN_PARTS] = 0
        inputs[rng.random(BATCH) < WITHOUT_P_WAVE, 0] = 0
        return torch.from_numpy(inputs.reshape(BATCH, -1, 1)), torch.from_numpy(limb)

    def batch_loss() -> torch.Tensor:
        inputs, labels = labelled_inputs()
        return cross_entropy(model(inputs), labels)

    width = labelled_inputs()[0].shape[1]
    model = TorchNetwork(width, 1, [], len(LIMB.names), HIDDEN, dropout=0.1)
    fit(model, batch_loss, STEPS, learning_rate=4e-3, weight_decay=0.1)
    return ensemble_arrays([model])


def main() -> None:
    settings = {"steps": STEPS, "batch": BATCH} | head_settings({"limb": LIMB})
    train_members("swap_variation", train, settings)


if __name__ == "__main__":
    main()
