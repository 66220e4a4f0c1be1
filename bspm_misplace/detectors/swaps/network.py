"""The swap network's inputs, and the evidence that it gives for each fault."""

import numpy as np
from numpy.typing import NDArray

from bspm_misplace.core.faults import COMMON_FAULTS as FAULTS
from bspm_misplace.core.faults import EXACT_FAULTS, LIMB_FAULTS, fault_matrix
from bspm_misplace.core.network import Floats, Network
from bspm_misplace.detectors.inputs import P_PART, QRS_PART, T_PART

# The outputs are two sets of classes, each led by "no swap".
LIMB_OUTPUTS = slice(0, 1 + len(LIMB_FAULTS))
CHEST_OUTPUTS = slice(LIMB_OUTPUTS.stop, LIMB_OUTPUTS.stop + 11)

FAULT_MATRICES = np.array([fault_matrix(fault) for fault in FAULTS], np.float32)
_IS_EXACT = np.isin(FAULTS, EXACT_FAULTS)
# Every exact swap undoes itself, but for the two rotations, which undo each other.
_INVERSE = np.arange(len(FAULTS))
_INVERSE[[3, 4]] = 4, 3
_WORTH_REVERSING = -2.0  # Log-odds. No alarm comes from lower down, so spare the second pass.

_EYE = np.eye(8, dtype=np.float32)
# The leads, III, and the first and second differences along the chest.
_CHANNELS = np.vstack(
    [_EYE, _EYE[1] - _EYE[0], np.diff(_EYE[2:], axis=0), np.diff(_EYE[2:], 2, axis=0)]
)
_UPPER = np.triu_indices(8, 1)


def network_inputs(views: Floats) -> tuple[Floats, Floats]:
    """Waveforms and side inputs for batch × 8 × 80 views. Neither depends on the overall gain."""
    power = (views**2).mean(axis=2)
    present = power > 0
    scale = np.sqrt(power.sum(axis=1) / np.maximum(present.sum(axis=1), 1)).astype(np.float32)
    views = views / (scale[:, None, None] + np.float32(1e-20))
    complete = (~present @ np.abs(_CHANNELS.T)) == 0
    waves = (_CHANNELS @ views) * complete[:, :, None]
    waves /= np.sqrt(np.abs(waves) + np.float32(0.1))  # Lifts the P wave towards the QRS.

    side = [present]
    for part in (P_PART, QRS_PART, T_PART):
        centred = views[:, :, part] - views[:, :, part].mean(axis=2, keepdims=True)
        products = centred @ centred.transpose(0, 2, 1) / centred.shape[2] + 1e-4 * _EYE
        side += [_correlations(products), np.log(products.diagonal(0, 1, 2)) / 4 + 0.5]
    # Partial correlations tell which leads are neighbours, once all the others are allowed for.
    for signals in (views, np.diff(views, axis=2)):
        products = signals @ signals.transpose(0, 2, 1) / signals.shape[2]
        side.append(2 * _correlations(np.linalg.inv(products + 2e-3 * _EYE)))
    return waves, np.concatenate(side, axis=1, dtype=np.float32)


def _correlations(products: NDArray[np.floating]) -> NDArray[np.floating]:
    size = np.sqrt(products.diagonal(0, 1, 2))
    return products[:, *_UPPER] / (size[:, _UPPER[0]] * size[:, _UPPER[1]])


def swap_evidence(network: Network, views: Floats) -> Floats:
    """Each fault's log-odds against no swap, as batch × 18.

    A likely exact swap is also tested in reverse: undone, the beat should look right, and not like
    the inverse swap. The two answers are averaged.
    """
    evidence = _log_odds(network, views)
    rows, faults = np.nonzero((evidence > _WORTH_REVERSING) & _IS_EXACT)
    if len(rows):
        inverses = _INVERSE[faults]
        reverse = _log_odds(network, FAULT_MATRICES[inverses] @ views[rows])
        evidence[rows, faults] -= reverse[np.arange(len(rows)), inverses]
        evidence[rows, faults] /= 2
    return evidence


def _log_odds(network: Network, views: Floats) -> Floats:
    logits = network(*network_inputs(views)).mean(axis=0)
    limb, chest = logits[:, LIMB_OUTPUTS], logits[:, CHEST_OUTPUTS]
    return np.hstack([limb[:, 1:] - limb[:, :1], chest[:, 1:] - chest[:, :1]])
