"""What the three swap networks share in training: their data, and their four members."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bspm_misplace.beats import Beat
from bspm_misplace.beats.variation import beat_variation
from bspm_misplace.core.network import Floats
from bspm_misplace.io import read_ecg
from experiments.common import corpus
from experiments.common.suspects import suspected_ids
from experiments.common.training import save_weights
from experiments.train.swaps.swap_examples import Shares, SwapExamples

SHORT_SECONDS = 5.0


class Classes:
    """One softmax's classes, "no swap" first, and how often each is drawn."""

    def __init__(self, shares: Mapping[str, float]) -> None:
        self.names = list(shares)
        self.shares = np.array(list(shares.values())) / sum(shares.values())

    def draw(self, rng: np.random.Generator, size: int) -> NDArray[np.intp]:
        return rng.choice(len(self.names), size, p=self.shares)


def training_examples(
    folds: Iterable[int], shares: Shares, seed: int, left_out: set[str] | None = None
) -> SwapExamples:
    """From the ECGs with all eight leads, without ``left_out``: by default, the suspected swaps."""
    left_out = suspected_ids() if left_out is None else left_out
    beats, variations = [], []
    for fold in folds:
        found = corpus.beats("ptbxl", [fold])
        short = _short_variations(fold, found) if shares.without_variation < 1 else {}
        for record, beat in found:
            if len(beat.leads) == 8 and record.id not in left_out:
                whole = _or_zeros(beat.variation)
                copies = 1 if beat.waves.has_p else shares.copies_without_p
                beats += [beat] * copies
                variations += [[whole, whole, short.get(record.id, whole)]] * copies
    return SwapExamples(beats, np.array(variations, np.float32), shares, seed)


def _short_variations(fold: int, found: Sequence[tuple[corpus.Record, Beat]]) -> dict[str, Floats]:
    """The variation in the first seconds alone, as a short recording or the monitor has it."""

    def computed(pairs: Sequence[tuple[corpus.Record, Beat]]) -> dict[str, Any]:
        variations = [
            beat_variation(read_ecg(r.path, duration=SHORT_SECONDS), beat, np.array(beat.times))
            for r, beat in pairs
        ]
        return {"ids": [r.id for r, _ in pairs], "variation": [*map(_or_zeros, variations)]}

    sample = np.round(computed(found[:8])["variation"], 5).tobytes()
    stored = corpus.cached_arrays(f"short-variation-{fold}", sample, lambda: computed(found))
    return dict(zip(stored["ids"].tolist(), stored["variation"], strict=True))


def _or_zeros(variation: NDArray[np.floating] | None) -> NDArray[np.floating]:
    return np.zeros((3, 8, 8)) if variation is None else variation


def train_members(
    name: str, train: Callable[[list[int], int], Mapping[str, Any]], settings: Mapping[str, Any]
) -> None:
    """Write an ensemble. ``train`` takes the folds and a member's number, and gives its arrays."""
    members = [
        train([fold for fold in corpus.TRAINING_FOLDS if fold not in held_out], member)
        for member, held_out in enumerate(corpus.HELD_OUT)
    ]
    arrays = {key: np.concatenate([m[key] for m in members]) for key in members[0]}
    if "layers" in arrays:
        arrays["layers"] = members[0]["layers"]
    data = {"data": "PTB-XL folds 1-8 without the suspected swaps", "held_out": corpus.HELD_OUT}
    save_weights("detectors", name, arrays, data | dict(settings))
