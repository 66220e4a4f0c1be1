"""Train the network that tells a paced beat by its shape, on PTB-XL's PACE statements."""

import numpy as np
import torch
from torch.nn.functional import binary_cross_entropy_with_logits

from bspm_misplace.beats import Beat
from bspm_misplace.beats.pacing import lead_groups, shape_inputs
from bspm_misplace.core import Array, apply_fault
from bspm_misplace.core.faults import FLATTENED_LEAD
from bspm_misplace.core.network import Layer
from experiments.common import corpus
from experiments.common.training import TorchNetwork, ensemble_arrays, fit, save_weights

LAYERS = [Layer(16, 5), Layer(24, 5, 2), Layer(24, 5, 2), Layer(24, 5, 2)]
SETTINGS = {"steps": 1500, "batch": 128, "paced_share": 0.12, "copies": 12, "seed": 0}
SPIKED = 800  # Unpaced beats that are given a spike, so that a narrow paced QRS is known too.


def varied(beat: Beat, rng: np.random.Generator, spiked: bool = False) -> Array:
    """The inputs of a beat with other gains, a shift, and at times a lost lead or a leg swap."""
    if rng.random() < 0.15 and beat.has_lead("I") and beat.has_lead("II"):
        beat = apply_fault(beat, str(rng.choice(list(FLATTENED_LEAD))))
    signals = np.roll(beat.signals, rng.integers(-6, 7), axis=1)
    signals = signals * rng.lognormal(0, 0.15, (len(signals), 1))
    if spiked:
        at = beat.waves.qrs_on - rng.integers(0, 20)
        heights = rng.normal(rng.normal(), rng.random(), (len(signals), 1))
        heights *= np.abs(signals).max() * rng.uniform(0.3, 1.5) / np.abs(heights).max()
        signals += heights * np.sinc((np.arange(beat.n_samples) - at) / 5)
    beat = beat.with_signals(signals)
    if rng.random() < 0.15:
        beat = beat.without([str(rng.choice(beat.leads))])
    return shape_inputs(*lead_groups(beat))


def main() -> None:
    rng = np.random.default_rng(int(SETTINGS["seed"]))
    torch.manual_seed(SETTINGS["seed"])
    data = corpus.beats("ptbxl", corpus.TRAINING_FOLDS)
    own = [beat for record, beat in data if "PACE" not in record.codes]
    paced = [beat for record, beat in data if "PACE" in record.codes]
    negatives = [varied(beat, rng) for beat in own]
    positives = [varied(beat, rng) for beat in paced * int(SETTINGS["copies"])]
    positives += [varied(beat, rng, spiked=True) for beat in own[:: len(own) // SPIKED]]
    inputs = torch.tensor(np.array(negatives + positives), dtype=torch.float32)
    model = TorchNetwork(inputs.shape[1], inputs.shape[2], LAYERS, 1, hidden=16, dropout=0.3)

    def batch_loss() -> torch.Tensor:
        labels = rng.random(int(SETTINGS["batch"])) < SETTINGS["paced_share"]
        rows = rng.integers(labels * len(negatives), len(negatives) + labels * len(positives))
        return binary_cross_entropy_with_logits(
            model(inputs[rows])[:, 0], torch.tensor(labels, dtype=torch.float32)
        )

    fit(model, batch_loss, int(SETTINGS["steps"]))
    save_weights("beats", "pacing", ensemble_arrays([model]), SETTINGS)


if __name__ == "__main__":
    main()
