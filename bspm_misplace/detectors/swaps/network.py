"""The three swap networks, and the inputs of the two that name a fault outright.

The waveform network reads the median beat. The variation network reads how the leads relate, in
the median beat and from beat to beat, and judges only the limb wires.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from bspm_misplace.core.faults import (
    COLOUR_FAULTS,
    COMMON_FAULTS,
    FLATTENED_LEAD,
    LIMB_FAULTS,
    can_undo,
    kind_of,
)
from bspm_misplace.core.network import Floats, Network, load_weights
from bspm_misplace.detectors.inputs import P_PART, QRS_PART, T_PART, VIEW_SECONDS
from bspm_misplace.detectors.swaps.batch import MEDIAN_PARTS, BeatBatch, compressed
from bspm_misplace.detectors.swaps.order import order_evidence

NO_SWAP = "none"
# The faults that the columns of each network's evidence stand for.
LIMB_SHUFFLES = tuple(filter(can_undo, LIMB_FAULTS))
RIGHT_LEG_FAULTS = tuple(FLATTENED_LEAD)
COMMON_CHEST_FAULTS = tuple(fault for fault in COMMON_FAULTS if kind_of(fault) == "chest")
COLOUR_EXCHANGES = tuple(filter(can_undo, COLOUR_FAULTS))

_EYE = np.eye(8, dtype=np.float32)
# The leads, III, and the first and second differences along the chest.
_CHANNELS = np.vstack(
    [_EYE, _EYE[1] - _EYE[0], np.diff(_EYE[2:], axis=0), np.diff(_EYE[2:], 2, axis=0)]
)
_PAIRS_OF_EIGHT, _PAIRS_OF_NINE = np.triu_indices(8, 1), np.triu_indices(9, 1)
_WAVE_WEIGHTS = np.zeros((3, 1, len(VIEW_SECONDS)), np.float32)  # Each takes the mean over a wave.
for _weights, _part in zip(_WAVE_WEIGHTS, (P_PART, QRS_PART, T_PART), strict=True):
    _weights[:, _part] = 1 / (_part.stop - _part.start)


class WaveformEvidence(NamedTuple):
    """Log likelihood ratios against no such swap, as batch × faults."""

    limb: Floats  # `LIMB_SHUFFLES`
    right_leg: Floats  # `RIGHT_LEG_FAULTS`
    chest: Floats  # `COMMON_CHEST_FAULTS`
    colour: Floats  # `COLOUR_EXCHANGES`


class SwapNetworks:
    """The mean of the ensemble's members, or one ``member`` of each network alone."""

    def __init__(self, member: int | None) -> None:
        waveform, variation, order = (
            load_weights("bspm_misplace.detectors", name)
            for name in ("swaps", "swap_variation", "swap_order")
        )
        members = None if member is None else [member]
        self._waveform, self._variation = Network(waveform, members), Network(variation, members)
        self._order = {
            name: array[members or slice(None)].astype(np.float32)
            for name, array in order.items()
            if name != "settings"
        }
        groups = (LIMB_SHUFFLES, RIGHT_LEG_FAULTS, COMMON_CHEST_FAULTS, COLOUR_EXCHANGES)
        self._waveform_outputs = [Outputs(waveform["settings"]["heads"], g) for g in groups]
        self._variation_outputs = Outputs(variation["settings"]["heads"], LIMB_SHUFFLES)

    def waveform(self, batch: BeatBatch) -> WaveformEvidence:
        logits = self._waveform(*waveform_inputs(batch)).mean(axis=0)
        return WaveformEvidence(*(outputs.evidence(logits) for outputs in self._waveform_outputs))

    def variation(self, batch: BeatBatch) -> Floats:
        """2 × batch × `LIMB_SHUFFLES`: the evidence beside the median beat, and then without it.

        A beat without variation gets zeros.
        """
        if not batch.has_variation.any():
            return np.zeros((2, len(batch), len(LIMB_SHUFFLES)), np.float32)
        inputs = np.tile(variation_inputs(batch), (2, 1, 1))
        inputs[len(batch) :, MEDIAN_PARTS] = 0
        logits = self._variation(inputs.reshape(len(inputs), -1, 1)).mean(axis=0)
        evidence = self._variation_outputs.evidence(logits).reshape(2, len(batch), -1)
        return evidence * batch.has_variation[:, None]

    def order(self, batch: BeatBatch) -> Floats:
        """The evidence for each of the 720 `ORDERS`."""
        return order_evidence(self._order, batch)


@cache
def swap_networks(member: int | None = None) -> SwapNetworks:
    return SwapNetworks(member)


class Outputs:
    """Finds faults among a network's outputs by name.

    ``heads`` is stored with the weights: each softmax's classes, with their shares in training.
    """

    def __init__(self, heads: Mapping[str, Mapping[str, float]], faults: Sequence[str]) -> None:
        outputs = [(head, name) for head, classes in heads.items() for name in classes]
        head = kind_of(faults[0])
        self._columns = np.array([outputs.index((head, fault)) for fault in faults])
        self._no_swap = outputs.index((head, NO_SWAP))
        shares = heads[head]
        self._training_odds = np.log([shares[f] / shares[NO_SWAP] for f in faults], dtype="f4")

    def evidence(self, logits: Floats) -> Floats:
        return logits[:, self._columns] - logits[:, self._no_swap, None] - self._training_odds


def waveform_inputs(batch: BeatBatch) -> tuple[Floats, Floats]:
    """Batch × 18 channels × 80 samples, and the side inputs."""
    views = batch.scaled_views
    complete = (~batch.present @ np.abs(_CHANNELS.T)) == 0
    waves = compressed((_CHANNELS @ views) * complete[:, :, None])

    side: list[np.ndarray] = [batch.present, wave_relations(views)]
    # Partial correlations tell which leads are neighbours, once all the others are allowed for.
    products = np.stack([_products(views), _products(np.diff(views, axis=2))], axis=1)
    precisions: np.ndarray = np.linalg.inv(products + 2e-3 * _EYE)
    side.append(2 * _correlations(precisions).reshape(len(views), -1))
    return waves, np.concatenate([*side, ~batch.simultaneous[:, None]], axis=1, dtype=np.float32)


def wave_relations(scaled_views: Floats) -> Floats:
    """For P, QRS and T in turn, the correlations between the leads and then their sizes."""
    weighted = scaled_views[:, None] * _WAVE_WEIGHTS
    means = weighted.sum(axis=3, keepdims=True)
    products = weighted @ scaled_views[:, None].mT - means * means.mT + 1e-4 * _EYE
    sizes = np.log(products.diagonal(0, 2, 3)) / 4 + 0.5
    return np.concatenate([_correlations(products), sizes], axis=2).reshape(len(products), -1)


def variation_inputs(batch: BeatBatch) -> Floats:
    """Batch × 7 parts × 91 numbers: the parts of the median beat, then the sources of variation."""
    relations = batch.relations
    columns = [
        relations.correlations[..., *_PAIRS_OF_NINE],
        2 * relations.partial_correlations[..., *_PAIRS_OF_NINE],
        relations.sizes,
        relations.unexplained,
        relations.strengths[..., None],
    ]
    return np.concatenate(columns, axis=2)


def _products(signals: Floats) -> Floats:
    return signals @ signals.swapaxes(1, 2) / signals.shape[2]


def _correlations(products: Floats) -> Floats:
    size = np.sqrt(products.diagonal(0, -2, -1))
    return (products / (size[..., None] * size[..., None, :]))[..., *_PAIRS_OF_EIGHT]
