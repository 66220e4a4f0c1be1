"""Whether a beat is one of the variants: other sites on purpose, or dextrocardia.

One small network weighs the five against the standard sites, wired rightly or wrongly. It was
trained on ECGs that the torso model moved, so it sees only what that model moves: the beat from
the onset of P to the end of T, without fast detail.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bspm_misplace.beats import Beat
from bspm_misplace.core import INDEPENDENT_LEADS
from bspm_misplace.core.network import Floats, Network, load_weights
from bspm_misplace.core.variants import VARIANTS
from bspm_misplace.detectors.inputs import VIEW_SECONDS, framed, sampler
from bspm_misplace.detectors.swaps.batch import compressed, scaled
from bspm_misplace.detectors.swaps.network import wave_relations

# The network's outputs. "swapped" is one of the common swaps, and "scrambled" any other wiring, or
# leads that are mixed or negated in the file.
CLASSES = ("standard", "swapped", "scrambled", *VARIANTS)
STANDARD, SWAPPED, SCRAMBLED, FIRST_VARIANT = range(4)
# Nobody has counted variants in routine ECGs: one in a thousand for each is our assumption.
# "scrambled" counts four times its share. On the tuning set that keeps most rare wirings from being
# called a variant, and loses few variants.
PRIORS = np.array([0.972, 0.015, 0.008, *[0.001] * len(VARIANTS)])
CUTOFF_HZ = 30.0
_BEFORE_QRS_SECONDS = 0.02  # Where a beat without a P wave begins.
# A variant is sought only where each of its two groups of leads has at least so many.
_NEEDED_LEADS = {
    "V4R": {"V4": 1, "V1 V2 V3 V5 V6": 3},
    "right-sided": {"V3 V4 V5 V6": 3, "I II V1 V2": 1},
    "posterior": {"V4 V5 V6": 2, "V1 V2 V3": 2},
    "high-leads": {"V3 V4 V5 V6": 3, "V1 V2": 1},
    "dextrocardia": {"V3 V4 V5 V6": 3, "I II": 2},
}
_GROUPS = np.array(
    [
        np.isin(INDEPENDENT_LEADS, group.split())
        for name in VARIANTS
        for group in _NEEDED_LEADS[name]
    ],
    np.float32,
)
_FEWEST = np.array([list(_NEEDED_LEADS[name].values()) for name in VARIANTS])


class Recognised(NamedTuple):
    """``probability`` allows for how rare the variant is, and is calibrated on expanded ECGs."""

    name: str
    probability: float


def recognise_variants(beats: Sequence[Beat]) -> list[Recognised | None]:
    """For each beat, the variant that it shows; None for most."""
    if not beats:
        return []
    log_chances = class_log_chances(_network(), np.array([variant_view(beat) for beat in beats]))
    likeliest, scores = variant_scores(log_chances)
    return [
        Recognised(CLASSES[best], float(np.exp(own[best])))
        if score > _weights()["threshold"]
        else None
        for best, score, own in zip(likeliest, scores, log_chances, strict=True)
    ]


def class_log_chances(network: Network, views: Floats) -> Floats:
    """Batch × `CLASSES`. The network was trained to give log likelihoods, up to a constant."""
    logits = network(*network_inputs(views)).mean(axis=0) + np.log(PRIORS)
    logits[:, FIRST_VARIANT:][~can_be_sought(views)] = -np.inf
    return np.asarray(logits - np.logaddexp.reduce(logits, axis=1, keepdims=True), np.float32)


def variant_scores(log_chances: Floats) -> tuple[NDArray[np.intp], Floats]:
    """Each beat's likeliest variant among `CLASSES`, and the variants' log-odds against the
    standard sites. Those are minus infinity where a wrong wiring explains the beat better."""
    variants = log_chances[:, FIRST_VARIANT:]
    together = np.logaddexp.reduce(variants, axis=1)
    miswired = np.logaddexp(log_chances[:, SWAPPED], log_chances[:, SCRAMBLED])
    scores = together - np.logaddexp(log_chances[:, STANDARD], miswired)
    scores[together <= miswired] = -np.inf
    return FIRST_VARIANT + variants.argmax(axis=1), scores


def can_be_sought(views: Floats) -> NDArray[np.bool_]:
    """Batch × `VARIANTS`: whether the beat has the leads that would show each."""
    counts = views.any(axis=2) @ _GROUPS.T
    return np.asarray((counts.reshape(len(views), -1, 2) >= _FEWEST).all(axis=2))


def variant_view(beat: Beat) -> Floats:
    """8 leads × 80 samples in mV, with zeros outside the beat's own waves."""
    return framed(beat) @ view_sampler() * own_waves(beat)


def own_waves(beat: Beat) -> NDArray[np.bool_]:
    """Which samples of a view lie from the onset of P to the end of T."""
    waves, samples = beat.waves, beat.anchor + VIEW_SECONDS * beat.fs
    first = waves.p.start if waves.has_p else waves.qrs_on - _BEFORE_QRS_SECONDS * beat.fs
    return np.asarray((samples >= first) & (samples <= waves.t_off))


def network_inputs(views: Floats) -> tuple[Floats, Floats]:
    """Batch × 9 channels × 80 samples, and the side inputs. None depends on the overall gain."""
    present = np.asarray(views.any(axis=2))
    views = scaled(views)
    third = (views[:, 1:2] - views[:, :1]) * present[:, :1, None] * present[:, 1:2, None]
    side = np.concatenate([present, wave_relations(views)], axis=1, dtype=np.float32)
    return compressed(np.concatenate([views, third], axis=1)), side


@cache
def view_sampler() -> Floats:
    return sampler(VIEW_SECONDS, CUTOFF_HZ)


def _weights() -> dict[str, Any]:
    return load_weights("bspm_misplace.detectors", "variants")


@cache
def _network() -> Network:
    return Network(_weights())
