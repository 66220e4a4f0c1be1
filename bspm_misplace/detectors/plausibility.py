"""Whether a beat could come from a body at all, whichever wire is on which site.

A swap detector names its nearest class for any signal. This network says first whether there is
anything to name. It sees the nine electrodes as a set, so that a wrong wiring, which only reorders
them or repeats the left leg, looks as plausible as the right one. Mixed leads do not.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from bspm_misplace.beats import Beat
from bspm_misplace.core.network import Floats, load_weights
from bspm_misplace.detectors.inputs import P_PART, QRS_PART, T_PART, beat_view

Misfit = Literal["no-wiring", "negated"]
MISFITS: tuple[Misfit, ...] = ("no-wiring", "negated")  # The outputs that follow "a real ECG".
ROUNDS = 2  # How often each electrode is compared with all the others.

# RA, LA, LL and V1-V6 against Wilson's terminal, from I, II and V1-V6.
ELECTRODES = np.zeros((9, 8), np.float32)
ELECTRODES[:3, :2] = np.array([[-1, -1], [2, -1], [-1, 2]]) / 3
ELECTRODES[3:, 2:] = np.eye(6)
_IS_LIMB = np.arange(9) < 3
_EYE = np.eye(9, dtype=np.float32)


def misfits(beats: Sequence[Beat]) -> list[Misfit | None]:
    """For each beat, why no wiring can have given it; None where one can."""
    if not beats:
        return []
    weights = _weights()
    log_odds = misfit_log_odds(np.array([beat_view(beat) for beat in beats]), weights)
    is_over = log_odds > weights["thresholds"]
    likeliest = np.where(is_over, log_odds, -np.inf).argmax(axis=1)
    return [MISFITS[k] if over.any() else None for k, over in zip(likeliest, is_over, strict=True)]


def misfit_log_odds(views: Floats, weights: Mapping[str, Any]) -> Floats:
    """The log-odds of each of `MISFITS` against a real ECG, for batch × 8 leads × samples."""
    logits = network_outputs(weights, *network_inputs(views))
    return logits[:, 1:] - logits[:, :1]


def network_inputs(views: Floats) -> tuple[Floats, Floats, Floats]:
    """What describes each electrode, each pair of them, and which are there. All free of gain."""
    has_lead = np.asarray(views.any(axis=2))
    has_limbs = has_lead[:, :2].all(axis=1, keepdims=True)
    present = np.hstack([has_limbs, has_limbs, has_limbs, has_lead[:, 2:]]).astype(np.float32)
    count = np.maximum(present.sum(axis=1), 1)[:, None, None]
    both = present[:, :, None] * present[:, None]
    # Against their own mean, which no reordering of the electrodes changes.
    waves = (both * (_EYE - 1 / count)) @ ELECTRODES @ views
    waves /= np.abs(waves).max(axis=(1, 2), keepdims=True) + np.float32(1e-30)
    waves /= (
        np.sqrt((waves**2).mean(axis=2, keepdims=True).sum(axis=1, keepdims=True) / count) + 1e-9
    )

    own, pairs = [], []
    for part in (P_PART, QRS_PART, T_PART):
        products = _products(waves[:, :, part] - waves[:, :, part].mean(axis=2, keepdims=True))
        power = products.diagonal(0, 1, 2) + np.float32(1e-4)
        distances = power[:, :, None] + power[:, None] - 2 * products
        own.append(np.log(power) / 4 + 0.5)
        pairs += [_correlations(products, power), np.log(np.maximum(distances, 1e-4)) / 4 + 0.5]
    # Partial correlations tell which electrodes are neighbours, once the others are allowed for.
    for signals in (waves, np.diff(waves, axis=2)):
        precision = np.linalg.inv(_products(signals) + both + 1e-3 * _EYE)
        certainty = precision.diagonal(0, 1, 2)
        own.append(np.log(certainty) - 6)
        pairs.append(2 * _correlations(precision, certainty))
    own.append(present * _IS_LIMB)
    lifted = waves / np.sqrt(np.abs(waves) + np.float32(0.1))  # The P wave, towards the QRS.
    electrodes = np.concatenate([lifted, np.stack(own, axis=2)], axis=2, dtype=np.float32)
    return electrodes, np.stack(pairs, axis=3, dtype=np.float32), present


def network_outputs(
    weights: Mapping[str, Any], electrodes: Floats, pairs: Floats, present: Floats
) -> Floats:
    """Logits of a real ECG and of each of `MISFITS`."""

    def dense(name: str, x: Floats) -> Floats:
        flat = x.reshape(-1, x.shape[-1]) @ weights[f"{name}.weight"] + weights[f"{name}.bias"]
        return flat.reshape(*x.shape[:-1], -1)

    state = np.maximum(dense("electrode", electrodes), 0)
    for n in range(ROUNDS):
        compared = dense(f"pair{n}", pairs)
        compared += dense(f"own{n}", state)[:, None] + dense(f"other{n}", state)[:, :, None]
        heard = _pooled(np.maximum(compared, 0), present[:, :, None, None])
        state = state + np.maximum(dense(f"update{n}", np.concatenate([state, heard], axis=2)), 0)
    return dense("output", np.maximum(dense("hidden", _pooled(state, present[:, :, None])), 0))


def _pooled(values: Floats, present: Floats) -> Floats:
    """The mean and the largest over the electrodes, which are the second axis."""
    values = values * present
    return np.concatenate([values.sum(axis=1) / 9, values.max(axis=1)], axis=-1)


def _products(signals: Floats) -> Floats:
    return signals @ signals.transpose(0, 2, 1) / np.float32(signals.shape[2])


def _correlations(products: NDArray[np.floating], power: NDArray[np.floating]) -> NDArray[Any]:
    return products / np.sqrt(power[:, :, None] * power[:, None])


@cache
def _weights() -> dict[str, Any]:
    stored = load_weights("bspm_misplace.detectors", "plausibility")
    return {name: stored[name].astype(np.float32) for name in stored if name != "settings"}
