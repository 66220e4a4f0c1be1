"""Hedén's networks, cross-validated as in the paper: each of folds 1-9 is held out in turn.

A specificity of 99.97 % allows one alarm in 3,333 ECGs, which no single fold can resolve.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch

from bspm_misplace.beats import Beat
from bspm_misplace.beats.pacing import is_paced
from bspm_misplace.core import apply_fault
from bspm_misplace.detectors.published import heden
from experiments.common import corpus
from experiments.common.published_data import unpaced
from experiments.train.published.perceptrons import (
    DECAY,
    ITERATIONS,
    RIGHT_WEIGHT,
    Examples,
    Perceptron,
    log_odds,
    train_perceptron,
)

FOLDS = (*corpus.TRAINING_FOLDS, corpus.CHOOSING_FOLD)


def heden_examples(beats: Sequence[Beat]) -> dict[str, Examples]:
    """Each network's inputs, for the beats as they are and with its fault."""
    right = [heden.measurements(beat) for beat in beats]
    return {
        fault: Examples(
            np.array([heden.inputs(fault, *tables) for tables in right]),
            np.array(
                [heden.inputs(fault, *heden.measurements(apply_fault(b, fault))) for b in beats]
            ),
        )
        for fault in heden.TABLE_III
    }


def train_heden(fault: str, examples: Examples) -> Perceptron:
    return train_perceptron(examples, 7 if fault == "LA-LL" else 4, RIGHT_WEIGHT)


def held_out_scores() -> dict[str, Any]:
    """``FAULT.right`` and ``FAULT.swapped`` log-odds of every ECG, and ``patients``."""
    found = unpaced(FOLDS)
    first = heden_examples([beat for _, beat in found[:8]])["LA-LL"].right.round(3)
    sample = first.tobytes() + repr((len(found), RIGHT_WEIGHT, DECAY, ITERATIONS)).encode()
    return corpus.cached_arrays("heden-held-out", sample, lambda: _cross_validated(found))


def _cross_validated(found: list[tuple[corpus.Record, Beat]]) -> dict[str, Any]:
    torch.set_num_threads(1)
    torch.manual_seed(0)
    records, beats = zip(*(pair for pair in found if not is_paced(pair[1])), strict=True)
    folds = np.array([record.fold for record in records])
    arrays: dict[str, Any] = {"patients": [record.patient for record in records]}
    for fault, examples in heden_examples(beats).items():
        scores = np.zeros((2, len(beats)))
        for fold in FOLDS:
            network = train_heden(fault, Examples(*(part[folds != fold] for part in examples)))
            scores[:, folds == fold] = [log_odds(network, part[folds == fold]) for part in examples]
        arrays[f"{fault}.right"], arrays[f"{fault}.swapped"] = scores
    return arrays
