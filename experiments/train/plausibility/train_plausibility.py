"""Train the network of `detectors.plausibility` on folds 1-8, and set its thresholds.

The thresholds are set on fold 9 and the tuning sites. About 5 minutes on one core.
"""

import argparse
from collections.abc import Iterable

import numpy as np
import torch
from torch import Tensor, nn

from bspm_misplace.beats import Beat
from bspm_misplace.detectors import plausibility
from bspm_misplace.detectors.inputs import beat_view
from experiments.common import corpus
from experiments.common.training import fit, require_same_outputs, save_weights
from experiments.train.plausibility.examples import Examples, random_wiring

WIDTH, PAIR_WIDTH, BATCH, STEPS = 64, 32, 128, 12_000
REFUSED = 0.0005  # The share of real ECGs, under a random wiring, that each misfit may refuse.
LEAST_LOG_ODDS = 3.0  # Misfits are far rarer than in training, so 20 to 1 is the least that counts.


class TorchTwin(nn.ModuleDict):
    """`plausibility.network_outputs`, in torch."""

    def __init__(self, electrode_inputs: int, pair_inputs: int) -> None:
        layers = {"electrode": nn.Linear(electrode_inputs, WIDTH)}
        for n in range(plausibility.ROUNDS):
            layers[f"pair{n}"] = nn.Linear(pair_inputs, PAIR_WIDTH)
            layers[f"own{n}"] = nn.Linear(WIDTH, PAIR_WIDTH)
            layers[f"other{n}"] = nn.Linear(WIDTH, PAIR_WIDTH)
            layers[f"update{n}"] = nn.Linear(WIDTH + 2 * PAIR_WIDTH, WIDTH)
        layers["hidden"] = nn.Linear(2 * WIDTH, WIDTH)
        layers["output"] = nn.Linear(WIDTH, 1 + len(plausibility.MISFITS))
        super().__init__(layers)

    def forward(self, electrodes: Tensor, pairs: Tensor, present: Tensor) -> Tensor:
        def pooled(values: Tensor, there: Tensor) -> Tensor:
            values = values * there
            return torch.cat([values.sum(1) / 9, values.amax(1)], -1)

        state = self["electrode"](electrodes).relu()
        for n in range(plausibility.ROUNDS):
            own, other = self[f"own{n}"](state), self[f"other{n}"](state)
            compared = (self[f"pair{n}"](pairs) + own[:, None] + other[:, :, None]).relu()
            heard = pooled(compared, present[:, :, None, None])
            state = state + self[f"update{n}"](torch.cat([state, heard], 2)).relu()
        return self["output"](self["hidden"](pooled(state, present[:, :, None])).relu())


def whole_beats(site: str, folds: Iterable[int] | None = None) -> list[Beat]:
    return [beat for _, beat in corpus.beats(site, folds) if len(beat.leads) == 8]


def trained(steps: int) -> dict[str, np.ndarray]:
    torch.manual_seed(0)
    examples = Examples(whole_beats("ptbxl", corpus.TRAINING_FOLDS), seed=0)
    sample = plausibility.network_inputs(examples.batch(BATCH)[0])
    model = TorchTwin(sample[0].shape[-1], sample[1].shape[-1])

    def batch_loss() -> torch.Tensor:
        views, classes = examples.batch(BATCH)
        logits = model(*map(torch.from_numpy, plausibility.network_inputs(views)))
        return nn.functional.cross_entropy(logits, torch.from_numpy(classes))

    fit(model, batch_loss, steps, learning_rate=4e-3)
    arrays = {
        name: value.numpy().T.astype(np.float16) for name, value in model.state_dict().items()
    }
    with torch.no_grad():
        expected = model(*map(torch.from_numpy, sample)).numpy()
    require_same_outputs(plausibility.network_outputs(arrays, *sample), expected)
    return arrays


def thresholds(arrays: dict[str, np.ndarray]) -> np.ndarray:
    """The log-odds that only the `REFUSED` share of real ECGs pass, each under several wirings."""
    beats = whole_beats("ptbxl", [corpus.CHOOSING_FOLD]) + whole_beats("tuning")
    views, rng = np.array([beat_view(beat) for beat in beats]), np.random.default_rng(1)
    rewired = [np.array([random_wiring(rng) for _ in views]) @ views for _ in range(4)]
    log_odds = np.vstack([plausibility.misfit_log_odds(each, arrays) for each in rewired])
    return np.maximum(np.quantile(log_odds, 1 - REFUSED, axis=0), LEAST_LOG_ODDS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=STEPS)
    steps = parser.parse_args().steps
    arrays = trained(steps)
    arrays["thresholds"] = thresholds(arrays)
    print("thresholds:", arrays["thresholds"].round(2))
    save_weights("detectors", "plausibility", arrays, {"steps": steps, "refused": REFUSED})


if __name__ == "__main__":
    main()
