"""Fit the serial detector on pairs of folds 1-8, with scores from networks that never saw them."""

from collections.abc import Iterator

import numpy as np
import torch
from torch.nn.functional import cross_entropy

from bspm_misplace.beats import Beat
from bspm_misplace.core import FAULTS, apply_fault
from bspm_misplace.core.network import Floats
from bspm_misplace.detectors.swaps import LOG_PRIOR, SwapDetector, serial
from experiments.common import corpus
from experiments.common.suspects import suspected_ids
from experiments.common.training import TorchNetwork, ensemble_arrays, fit, save_weights

COPIES, STEPS = 6, 4000
STRANGERS = 0.1  # The share of training pairs that come from two patients.
KEPT = 0.95  # The share of true pairs that count as alike. More would let strangers add alarms.
REPEATED = 0.02  # The chance that the previous ECG has the same swap as the current one.
DRAWN = np.array([3.0, 2, 10, 1, 1, 1, 1, 1, 4, 4, 4, 4, 5, 1, 1, 1, 1, 1])

Pair = tuple[Beat, Beat, SwapDetector]


def training_pairs() -> list[Pair]:
    """Consecutive ECGs without a suspected swap, in both orders."""
    pairs, suspects = [], suspected_ids()
    for member, folds in enumerate(corpus.HELD_OUT):
        beats = {r: b for r, b in corpus.beats("ptbxl", folds) if len(b.leads) == 8}
        detector = SwapDetector(member=member)
        for first, second in corpus.consecutive_pairs(r for r in beats if r.id not in suspects):
            pairs += [
                (beats[first], beats[second], detector),
                (beats[second], beats[first], detector),
            ]
    return pairs


def examples(pairs: list[Pair], rng: np.random.Generator) -> Iterator[tuple[Floats, ...]]:
    """Features, own logits and the true account, for each fault of each simulated pair."""
    for beat, previous, detector in pairs * COPIES:
        if rng.random() < STRANGERS:
            previous = pairs[rng.integers(len(pairs))][0]
        drawn = rng.choice(len(FAULTS), 2, p=DRAWN / DRAWN.sum())
        faults = np.where(rng.random(2) < 0.45, drawn[[0, int(rng.random() > 0.3)]], -1)
        both = [
            ecg if fault < 0 else apply_fault(ecg, FAULTS[fault], rng.uniform(0, 50))
            for ecg, fault in zip((beat, previous), faults, strict=True)
        ]
        own = np.array([serial.score_array(detector.score(ecg)) for ecg in both])
        if rng.random() < 0.05:
            both[1] = both[1].without([f"V{rng.integers(1, 7)}"])
        apart = serial.distances(*serial.aligned_views(*both))
        account = np.array([1, 2]) @ (faults[:, None] == np.arange(len(FAULTS)))
        yield serial.pair_features(apart, own), serial.own_logits(own), account


def main() -> None:
    pairs = training_pairs()
    columns = zip(*examples(pairs, np.random.default_rng(0)), strict=True)
    features, own, account = (torch.from_numpy(np.array(column)) for column in columns)
    # Training sees swaps far more often than a hospital does. The offset takes that out again.
    counts = torch.nn.functional.one_hot(account, 4).sum(0).numpy() + 1
    real = np.outer(LOG_PRIOR, [0, 1, 1, 1]) + np.log([1, 1, 1, REPEATED])
    offset = torch.tensor(np.log(counts / counts[:, :1]) - real, dtype=torch.float32)
    torch.manual_seed(0)
    model = TorchNetwork(features.shape[2], 1, [], outputs=4, hidden=64)

    def batch_loss() -> torch.Tensor:
        rows = torch.randint(len(features), (128,))
        logits = model(features[rows].flatten(0, 1)[:, :, None]).view(len(rows), -1, 4)
        return cross_entropy((logits + own[rows] + offset).flatten(0, 1), account[rows].flatten())

    fit(model, batch_loss, STEPS, learning_rate=1e-2, weight_decay=0.05)
    apart = [serial.unlikeness(serial.distances(*serial.aligned_views(*p[:2]))) for p in pairs]
    arrays = ensemble_arrays([model]) | {"most_unlikeness": np.quantile(apart, KEPT)}
    settings = {"data": "PTB-XL pairs of folds 1-8", "pairs": len(pairs) // 2, "steps": STEPS}
    save_weights("detectors", "serial", arrays, settings)


if __name__ == "__main__":
    main()
