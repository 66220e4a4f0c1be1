"""Fit what a previous ECG adds, on pairs of folds 1-8, scored by members that never saw them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import torch
from torch.nn.functional import softplus

from bspm_misplace.beats import Beat
from bspm_misplace.core import apply_fault
from bspm_misplace.core.faults import COMMON_FAULTS, kind_of
from bspm_misplace.core.network import Floats
from bspm_misplace.detectors.swaps import SwapDetector, serial
from bspm_misplace.detectors.swaps.priors import log_prior
from experiments.common import corpus
from experiments.common.suspects import suspected_ids
from experiments.common.training import fit, require_same_outputs, save_weights
from experiments.train.swaps.swap_examples import raised_mixes, with_raised_v1_v2

STEPS, BATCH = 1500, 256
STRANGERS, RAISED, SWAPPED = 0.1, 0.2, 0.5  # Shares of the training pairs.
KEPT = 0.95  # The share of true pairs that count as alike. More would let strangers add alarms.
# How often each fault is put in. The hard ones get more of the practice.
DRAWN = dict.fromkeys(COMMON_FAULTS, 0.5) | {
    "RA-LA": 2, "LA-LL": 10, "V1-V2": 4, "V2-V3": 4, "V3-V4": 4, "V4-V5": 4, "V5-V6": 5,
}  # fmt: skip
SHARES = {fault: SWAPPED * count / sum(DRAWN.values()) for fault, count in DRAWN.items()}
LABEL_NOISE = 0.002  # Real swaps that the list of suspects lacks.
MOST_WIRINGS = 10  # Of each example, those that are likeliest from the ECG alone.


class Example(NamedTuple):
    """`serial.Accounts` of one size, with the true wiring in the first row."""

    log_odds: Floats
    distances: Floats


def true_pairs(folds: tuple[int, ...]) -> list[tuple[Beat, Beat]]:
    """Consecutive ECGs without a suspected swap, in both orders."""
    suspects = suspected_ids()
    beats = {r: b for r, b in corpus.beats("ptbxl", folds) if len(b.leads) == 8}
    pairs = corpus.consecutive_pairs(r for r in beats if r.id not in suspects)
    return [
        (beats[a], beats[b])
        for first, second in pairs
        for a, b in ((first, second), (second, first))
    ]


def examples(
    pairs: list[tuple[Beat, Beat]], detector: SwapDetector, rng: np.random.Generator
) -> Iterator[Example]:
    mixes, changed = raised_mixes(rng), []
    faults = rng.choice(["", *SHARES], len(pairs), p=[1 - SWAPPED, *SHARES.values()]).tolist()
    for pair, fault in zip(pairs, faults, strict=True):
        beats = list(pair)
        if rng.random() < STRANGERS:
            beats[1] = pairs[rng.integers(len(pairs))][0]
        if rng.random() < RAISED:
            which = rng.integers(2)
            beats[which] = with_raised_v1_v2(beats[which], mixes[rng.integers(len(mixes))])
        changed += [apply_fault(beats[0], fault) if fault else beats[0], beats[1]]
    scores = detector.score_many(changed)
    for number, fault in enumerate(faults):
        now, before = 2 * number, 2 * number + 1
        view, earlier = serial.aligned_views(changed[now], changed[before])
        for kind in ("limb", "chest"):
            found = serial.accounts(kind, view, scores[now], earlier, scores[before])
            is_swapped = bool(fault) and kind_of(fault) == kind
            if not is_swapped or fault in found.faults:
                yield _example(found, 1 + found.faults.index(fault) if is_swapped else 0)


def _example(found: serial.Accounts, truth: int) -> Example:
    # Training sees swaps far more often than a hospital does, so their priors are raised to match.
    raised = [
        np.log(SHARES[f] / (1 - SWAPPED)) - log_prior(f) if f in SHARES else 0 for f in found.faults
    ]
    log_odds = found.log_odds + np.array([0, *raised], np.float32)[:, None]
    rivals = [row for row in np.argsort(-log_odds.max(axis=1)) if row != truth]
    rows = [truth, *rivals][:MOST_WIRINGS]
    padding = [(0, MOST_WIRINGS - len(rows)), (0, 4 - log_odds.shape[1])]
    return Example(
        np.pad(log_odds[rows].clip(-1e4), padding, constant_values=-1e4),
        np.pad(found.distances[rows], [*padding, (0, 0)]),
    )


def unlikenesses(pairs: list[tuple[Beat, Beat]], detector: SwapDetector) -> Iterator[float]:
    scores = iter(detector.score_many([beat for pair in pairs for beat in pair]))
    for beat, previous in pairs:
        yield serial.unlikeness(beat, next(scores), previous, next(scores))


def main() -> None:
    rng = np.random.default_rng(0)
    found: list = []
    apart: list = []
    for member, folds in enumerate(corpus.HELD_OUT):
        pairs, detector = true_pairs(folds), SwapDetector(member=member)
        found += examples(pairs, detector, rng)
        apart += unlikenesses(pairs[::2], detector)
    log_odds, distances = (
        torch.from_numpy(np.array(column)) for column in zip(*found, strict=True)
    )
    torch.manual_seed(0)
    model = torch.nn.ParameterList([torch.full((distances.shape[-1],), -2.0)])

    def likeness(rows: torch.Tensor) -> torch.Tensor:
        return -distances[rows] @ softplus(model[0])  # No distance may count in favour.

    def batch_loss() -> torch.Tensor:
        rows = torch.randint(len(found), (BATCH,))
        chances = (log_odds[rows] + likeness(rows)).logsumexp(dim=2).softmax(dim=1)
        return -(chances[:, 0] + LABEL_NOISE).log().mean()

    fit(model, batch_loss, STEPS, learning_rate=3e-2, weight_decay=0.0)
    weights = softplus(model[0]).detach().numpy()
    some = torch.arange(BATCH)
    require_same_outputs(-distances[some].numpy() @ weights, likeness(some).detach().numpy())
    print(weights.round(2))
    arrays = {"distance_weights": weights, "most_unlikeness": np.quantile(apart, KEPT)}
    settings = {"data": "PTB-XL pairs of folds 1-8", "pairs": len(apart), "steps": STEPS}
    save_weights("detectors", "serial", arrays, settings)


if __name__ == "__main__":
    main()
