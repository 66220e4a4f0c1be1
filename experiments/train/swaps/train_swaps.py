"""Train the swap ensemble. Member k leaves out folds 2k + 1 and 2k + 2, so that it can judge them.

Give member numbers to train only those. The weights are written once all four are trained.
"""

import sys
from typing import Any

import numpy as np

from bspm_misplace.io.guards.atomic import atomic_path
from experiments.common import corpus
from experiments.common.suspects import clean_beats
from experiments.common.training import ensemble_arrays, save_weights
from experiments.train.swaps.swap_training import BATCH, train_network

STEPS = 20_000


def main() -> None:
    paths = [corpus.cache_folder() / f"swap-member-{k}.npz" for k in range(len(corpus.HELD_OUT))]
    for member in map(int, sys.argv[1:] or range(len(paths))):
        folds = set(corpus.TRAINING_FOLDS) - set(corpus.HELD_OUT[member])
        model = train_network(clean_beats(folds), STEPS, seed=member)
        trained: dict[str, Any] = ensemble_arrays([model])
        with atomic_path(paths[member]) as scratch:
            np.savez(scratch, **trained)
    if all(path.exists() for path in paths):
        members = [dict(np.load(path)) for path in paths]
        arrays = {name: np.concatenate([m[name] for m in members]) for name in members[0]}
        data = "PTB-XL folds 1-8 without the suspected swaps"
        settings = {"data": data, "held_out": corpus.HELD_OUT, "steps": STEPS, "batch": BATCH}
        save_weights("detectors", "swaps", arrays | {"layers": members[0]["layers"]}, settings)


if __name__ == "__main__":
    main()
