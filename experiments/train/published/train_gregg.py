"""Train Gregg's serial network on the pairs of folds 1-8."""

from typing import Any

import numpy as np
import torch
from torch import nn
from torch.nn.functional import binary_cross_entropy_with_logits
from torch.nn.utils.fusion import fuse_conv_bn_eval, fuse_linear_bn_eval

from bspm_misplace.core import INDEPENDENT_LEADS, apply_fault
from bspm_misplace.detectors.fitted import lead_trouble
from bspm_misplace.detectors.published.gregg import (
    CABRERA,
    CONVOLUTIONS,
    ROWS,
    difference_image,
    network,
)
from experiments.common import corpus
from experiments.common.published_data import patients_pairs
from experiments.common.training import fit, require_same_outputs, save_weights

WIDTHS, DENSE = (1, 8, 16, 16), 48
STEPS, BATCH, RIGHT_WEIGHT = 2500, 64, 5
SETTINGS = {"widths": WIDTHS, "dense": DENSE, "steps": STEPS, "right_weight": RIGHT_WEIGHT}


def build() -> nn.Sequential:
    blocks = [
        nn.Sequential(
            nn.Conv2d(WIDTHS[n], WIDTHS[n + 1], 3, padding=1),
            nn.BatchNorm2d(WIDTHS[n + 1]),
            nn.MaxPool2d((2, 1)),
            nn.ReLU(),
            nn.Dropout(0.05),
        )
        for n in range(CONVOLUTIONS)
    ]
    features = WIDTHS[-1] * (ROWS >> CONVOLUTIONS) * len(CABRERA)
    dense = nn.Sequential(
        nn.Linear(features, DENSE), nn.BatchNorm1d(DENSE), nn.ReLU(), nn.Dropout(0.3)
    )
    return nn.Sequential(*blocks, nn.Flatten(), dense, nn.Linear(DENSE, 1))


def arrays(model: Any) -> dict[str, np.ndarray]:
    *blocks, _, dense, output = model
    layers = {f"conv{n}": fuse_conv_bn_eval(*block[:2]) for n, block in enumerate(blocks)}
    layers |= {"dense": fuse_linear_bn_eval(*dense[:2]), "output": output}
    found = {}
    for name, layer in layers.items():
        found[f"{name}.weight"] = layer.weight.detach().flatten(1).numpy().T.copy()
        found[f"{name}.bias"] = layer.bias.detach().numpy()
    return found


def main() -> None:
    rng = np.random.default_rng(0)
    torch.manual_seed(0)
    images, chances = [], []
    for pairs in patients_pairs(corpus.TRAINING_FOLDS):
        for beat, previous in pairs:
            if not any(lead_trouble(one, INDEPENDENT_LEADS) for one in (beat, previous)):
                versions = (beat, apply_fault(beat, "LA-LL"))
                images.append([difference_image(version, previous) for version in versions])
                chances.append(len(pairs) ** -0.5)  # A patient counts by ECGs, not by pairs.
    inputs = torch.tensor(np.array(images), dtype=torch.float32)
    labels = torch.arange(BATCH) % 2
    weights = torch.where(labels == 0, RIGHT_WEIGHT, 1.0)
    model = build().to(memory_format=torch.channels_last)  # type: ignore[call-overload, unused-ignore]
    shares = np.array(chances) / sum(chances)

    def batch_loss() -> torch.Tensor:
        batch = inputs[rng.choice(len(inputs), BATCH, p=shares), labels]
        batch *= torch.exp(0.2 * torch.randn(BATCH, 1, 1))
        logits = model(batch[:, None])[:, 0]
        return binary_cross_entropy_with_logits(logits, labels.float(), weights)

    fit(model, batch_loss, STEPS)
    trained, tried = arrays(model), inputs[:32].flatten(0, 1)
    from_numpy = [network(trained, image) for image in tried.numpy()]
    require_same_outputs(np.array(from_numpy), model(tried[:, None]).detach().numpy().ravel())
    save_weights("detectors", "gregg", trained, SETTINGS | {"pairs": len(inputs)})


if __name__ == "__main__":
    main()
