"""Train the waveform network. Member k leaves out folds 2k + 1 and 2k + 2, so it can judge them.

As for the shipped weights, training goes on from those of release 0.1.0, which are taken from the
clone's history. They had 20,000 steps on the same folds, and that release's scripts rebuild them.
"""

import argparse
import io
import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch.nn.functional import cross_entropy

from bspm_misplace.core.network import Layer
from bspm_misplace.detectors.swaps.batch import CHEST_ROWS, BeatBatch
from bspm_misplace.detectors.swaps.network import NO_SWAP, waveform_inputs
from experiments.common.training import PACKAGE, TorchNetwork, ensemble_arrays, fit
from experiments.train.swaps.swap_examples import (
    Shares,
    SwapExamples,
    leg_paths,
    wiring_matrices,
)
from experiments.train.swaps.swap_training import Classes, train_members, training_examples

LAYERS = [Layer(64, 3, 2), Layer(64, 3), Layer(96, 3, 2), Layer(64, 3, 2)]
HIDDEN, BATCH = 256, 128
STEPS, FURTHER_STEPS = 25_000, 4000
FIRST_RELEASE = "3b2318a:bspm_misplace/detectors/weights/swaps.npz"
SHARES = Shares(limb_only=0.12, printout=0.2, without_variation=1.0)
ANY_CHEST_ORDER = 0.05

# The hard faults get more of the practice.
LIMB = Classes({
    NO_SWAP: 45, "RA-LA": 6, "RA-LL": 5, "LA-LL": 30, "limbs-clockwise": 4,
    "limbs-anticlockwise": 4.5, "RA-RL": 1.5, "LA-RL": 1.5, "arms-legs": 1.5,
})  # fmt: skip
CHEST = Classes({
    NO_SWAP: 56, "V1-V2": 6, "V2-V3": 8, "V3-V4": 7, "V4-V5": 6.5, "V5-V6": 9.5,
    "V1-V3": 1.3, "V2-V4": 1.3, "V3-V5": 1.3, "V4-V6": 1.3, "chest-reversed": 1.8,
})  # fmt: skip
COLOUR = Classes({NO_SWAP: 84, "RA-V1": 4.5, "LA-V2": 4, "LL-V3": 4.5, "LL-V1": 3})
HEADS = {"limb": LIMB, "chest": CHEST, "colour": COLOUR}
UNLABELLED = -100  # What torch's loss leaves out.

_MATRICES = [wiring_matrices(head.names) for head in HEADS.values()]
_LEG_PATHS = leg_paths(LIMB.names)


def labelled_batch(examples: SwapExamples, size: int) -> tuple[BeatBatch, list[np.ndarray]]:
    """Beats, and their classes for each of `HEADS`."""
    rng = examples.rng
    limb, chest, colour = (head.draw(rng, size) for head in HEADS.values())
    is_colour = colour > 0
    limb[is_colour] = chest[is_colour] = 0
    limb_matrices, chest_matrices, colour_matrices = _MATRICES
    wirings = chest_matrices[chest] @ limb_matrices[limb] @ colour_matrices[colour]
    is_shuffled = (rng.random(size) < ANY_CHEST_ORDER) & ~is_colour
    for row in np.flatnonzero(is_shuffled):
        wirings[row, CHEST_ROWS] = rng.permutation(wirings[row, CHEST_ROWS])
    batch = examples.batch(wirings, _LEG_PATHS[limb])
    is_limb_only = ~batch.present[:, CHEST_ROWS].any(axis=1)
    limb[is_colour] = UNLABELLED
    chest[is_colour | is_shuffled | is_limb_only] = UNLABELLED
    colour[is_limb_only] = UNLABELLED
    return batch, [limb, chest, colour]


def train_network(
    examples: SwapExamples, steps: int, start: Mapping[str, np.ndarray] | None = None
) -> TorchNetwork:
    torch.manual_seed(int(examples.rng.integers(2**31)))
    waves, side = waveform_inputs(labelled_batch(examples, 4 * BATCH)[0])
    sizes = [len(head.names) for head in HEADS.values()]
    _, channels, length = waves.shape
    model = TorchNetwork(channels, length, LAYERS, sum(sizes), HIDDEN, side.shape[1], 0.1)
    if start is not None:
        _load(model, start, torch.from_numpy(waves))

    def batch_loss() -> torch.Tensor:
        batch, labels = labelled_batch(examples, BATCH)
        heads = model(*map(torch.from_numpy, waveform_inputs(batch))).split(sizes, dim=1)
        pairs = zip(heads, map(torch.from_numpy, labels), strict=True)
        return torch.stack([cross_entropy(*pair) for pair in pairs]).sum()

    fit(model, batch_loss, steps, learning_rate=4e-3 if start is None else 2e-3, weight_decay=0.1)
    return model


@torch.no_grad()
def _load(model: TorchNetwork, arrays: Mapping[str, np.ndarray], waves: torch.Tensor) -> None:
    """Make the model give what the arrays do. Inputs and outputs that they lack start at zero.

    The arrays have batch normalisation folded in, so it is measured anew on ``waves``.
    """
    stored = {name: torch.tensor(array, dtype=torch.float32) for name, array in arrays.items()}
    x = waves[:, :, None]
    layers: list[tuple[Any, Any]] = list(zip(model.convs, model.norms, strict=True))
    for number, (conv, norm) in enumerate(layers):
        kernel = stored[f"conv{number}.weight"].reshape(-1, conv.in_channels, conv.out_channels)
        conv.weight[:, :, 0] = kernel.permute(2, 1, 0)
        y = conv(x) + stored[f"conv{number}.bias"][:, None, None]
        norm.weight[:], norm.bias[:] = y.std(dim=(0, 2, 3)), y.mean(dim=(0, 2, 3))
        conv.weight *= 0.1 / (conv.weight.std(dim=(1, 2, 3), keepdim=True) + 1e-8)
        x = x + y.relu() if y.shape == x.shape else y.relu()
    for name, layer in (("hidden", model.hidden), ("output", model.output)):
        assert layer is not None
        inputs, outputs = stored[f"{name}.weight"].shape
        layer.weight[:], layer.bias[:] = 0, 0
        layer.weight[:outputs, :inputs] = stored[f"{name}.weight"].T
        layer.bias[:outputs] = stored[f"{name}.bias"]


def head_settings(heads: Mapping[str, Classes]) -> dict[str, Any]:
    """What the outputs mean: each head's classes in order, with their shares in training."""
    return {
        "heads": {k: dict(zip(h.names, h.shares.tolist(), strict=True)) for k, h in heads.items()}
    }


def first_release() -> io.BytesIO:
    """The waveform network of release 0.1.0."""
    command = ["git", "show", FIRST_RELEASE]
    try:
        shown = subprocess.run(command, cwd=PACKAGE, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        raise SystemExit(
            f"`{' '.join(command)}` failed: use a clone with its whole history (git fetch "
            "--unshallow), or give that file as --start"
        ) from None
    return io.BytesIO(shown.stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_mutually_exclusive_group().add_argument
    add("--start", type=Path, metavar="WEIGHTS.npz", help="go on from these weights instead")
    add("--from-scratch", action="store_true", help="another path than the shipped weights took")
    chosen = parser.parse_args()
    earlier = None if chosen.from_scratch else dict(np.load(chosen.start or first_release()))
    steps = STEPS if earlier is None else FURTHER_STEPS

    def train(folds: list[int], member: int) -> dict[str, np.ndarray]:
        start = earlier and {k: v[member] for k, v in earlier.items() if "." in k}
        examples = training_examples(folds, SHARES, seed=10 + member)
        return ensemble_arrays([train_network(examples, steps, start)])

    settings = {"steps": steps, "batch": BATCH, "continued": earlier is not None}
    train_members("swaps", train, settings | head_settings(HEADS))


if __name__ == "__main__":
    main()
