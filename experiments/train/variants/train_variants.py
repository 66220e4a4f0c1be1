"""Train the network of `detectors.variants` on folds 1-8, and set its threshold.

The threshold is set on fold 9 and the tuning sites. About 10 minutes on one core.
"""

import argparse
from collections.abc import Mapping

import numpy as np
import torch
from torch.nn.functional import cross_entropy

from bspm_misplace.core.network import Layer, Network
from bspm_misplace.detectors import variants
from experiments.common import corpus
from experiments.common.suspects import suspected_ids
from experiments.common.training import TorchNetwork, ensemble_arrays, fit, save_weights
from experiments.train.variants.examples import CLASS_SHARES, Examples

LAYERS = [Layer(32, 5, 2), Layer(48, 3, 2), Layer(48, 3, 2)]
HIDDEN, BATCH, STEPS, MEMBERS = 128, 128, 15_000, 2
# The patients of PTB-XL 2446, 2448 and 20081, whose real variants only test.
TEST_PATIENTS = {"12655", "10795"}
FLAGGED = 0.0015  # The share of routine ECGs in which a variant may be named.
LEAST_LOG_ODDS = -5.0  # A chance of under 1 in 150 is not worth a reader's time.


def trained(examples: Examples, steps: int) -> TorchNetwork:
    torch.manual_seed(int(examples.rng.integers(2**31)))
    waves, side = variants.network_inputs(examples.batch(BATCH)[0])
    _, channels, length = waves.shape
    model = TorchNetwork(channels, length, LAYERS, len(CLASS_SHARES), HIDDEN, side.shape[1], 0.1)
    log_shares = torch.from_numpy(np.log(CLASS_SHARES, dtype=np.float32))

    def batch_loss() -> torch.Tensor:
        views, classes = examples.batch(BATCH)
        logits = model(*map(torch.from_numpy, variants.network_inputs(views)))
        return cross_entropy(logits + log_shares, torch.from_numpy(classes))

    fit(model, batch_loss, steps, learning_rate=4e-3, weight_decay=0.1)
    return model


def threshold(arrays: Mapping[str, np.ndarray]) -> float:
    """The log-odds that the `FLAGGED` share of fold 9 and the tuning sites pass."""
    pairs = corpus.beats("ptbxl", [corpus.CHOOSING_FOLD]) + corpus.beats("tuning")
    views = np.array([variants.variant_view(beat) for _, beat in pairs])
    _, scores = variants.variant_scores(variants.class_log_chances(Network(arrays), views))
    return float(np.quantile(scores.clip(min=LEAST_LOG_ODDS), 1 - FLAGGED))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=STEPS)
    steps = parser.parse_args().steps
    left_out = suspected_ids()
    beats = [
        beat
        for record, beat in corpus.beats("ptbxl", corpus.TRAINING_FOLDS)
        if len(beat.leads) == 8
        and record.id not in left_out
        and record.patient not in TEST_PATIENTS
    ]
    examples = Examples(beats, seed=0)
    arrays = ensemble_arrays([trained(examples, steps) for _ in range(MEMBERS)])
    arrays["threshold"] = np.array(threshold(arrays))
    print("threshold:", arrays["threshold"].round(2))
    settings = {"data": "PTB-XL folds 1-8, expanded", "steps": steps, "flagged": FLAGGED}
    save_weights("detectors", "variants", arrays, settings | {"classes": variants.CLASSES})


if __name__ == "__main__":
    main()
