"""From the eight independent leads of an ECG to all 352 nodes."""

from functools import cache
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from bspm_misplace.beats import Beat, median_beat
from bspm_misplace.core import ECG, INDEPENDENT_LEADS, Array, InputError, SignalError, SurfaceMap
from bspm_misplace.core.nodes import N_NODES
from bspm_misplace.torso.model import (
    LEAD_MATRIX,
    WILSON,
    Seed,
    predictor,
    random_generator,
    standard_torso,
)
from bspm_misplace.torso.residual import residual_maps

MIN_CHEST_LEADS = 4
BLEND_SECONDS = 0.04
EXPANDED_NOTE = (
    "expanded from a 12-lead ECG by a torso model, not recorded; "
    "the limb leads are taken to come from the Mason-Likar sites on the torso"
)


def expand(ecg: ECG, seed: Seed | None = None, residual_noise: float = 0.0) -> SurfaceMap:
    """The 352-node map of an ECG's median beat, from a model of the torso.

    The map gives back the leads that it was made from. Up to two chest leads may be absent or bad,
    and the model then supplies them too. Every node is a mix of those leads and of their noise, so
    do not train or test a detector of moves on such maps: use `simulate_move`.

    Args:
        ecg: a recording, or one averaged beat.
        seed: varies the heart's position, size and coherence. Without it the mean heart is used.
        residual_noise: with 0 every node is an exact mix of the eight leads, as no recorded one
            is. 1 adds what the model expects the eight to leave unexplained, and 2 twice that.

    Returns:
        A map of origin "expanded", at 500 Hz, in mV against Wilson's terminal.

    Raises:
        SignalError: there is no heartbeat, no I or II, or fewer than four chest leads.
        InputError: ``ecg`` is no ECG, or ``seed`` or ``residual_noise`` is not a number from 0 up.

    >>> surface = bm.expand(bm.example_ecg(), seed=1, residual_noise=1)
    >>> surface.potentials.shape, surface.fs
    ((352, 552), 500.0)
    """
    residual_noise = checked_residual_noise(residual_noise)
    if not isinstance(ecg, ECG):
        raise InputError(f"expand takes an ECG, got {type(ecg).__name__}: read it with read_ecg")
    beat = ecg if isinstance(ecg, Beat) else median_beat(ecg)
    leads = beat.stack()
    usable = usable_leads(beat)
    absent = ", ".join(np.array(INDEPENDENT_LEADS)[~usable])
    rng = random_generator(seed if seed is not None else 0)
    covariances = _covariances(None if seed is None else rng)
    atrial, ventricular = (_to_nodes(c, LEAD_MATRIX[usable]) for c in covariances)
    share = ventricular_share(beat)
    parts = np.vstack([leads[usable] * (1 - share), leads[usable] * share])
    potentials = np.hstack([atrial, ventricular]) @ parts
    notes = [*beat.notes, EXPANDED_NOTE]
    if residual_noise:
        of_atria, of_ventricles = residual_maps(
            beat, leads[usable], LEAD_MATRIX[usable], covariances, rng
        )
        potentials += residual_noise * (of_atria * (1 - share) + of_ventricles * share)
        notes.append(f"residual noise of {residual_noise:g} times the model's own is added")
    if absent:
        notes.append(f"the model supplied {absent}, which the ECG lacks in usable form")
    return SurfaceMap(
        potentials,
        beat.fs,
        limb_leads=leads[:2],
        waves=beat.waves,
        origin="expanded",
        notes=notes,
    )


def usable_leads(beat: Beat) -> NDArray[np.bool_]:
    """Which of I, II and V1-V6 the beat has. Raises `SignalError` if too few for the model."""
    usable = np.isfinite(beat.stack().sum(axis=1))
    if not usable[:2].all() or usable[2:].sum() < MIN_CHEST_LEADS:
        absent = ", ".join(np.array(INDEPENDENT_LEADS)[~usable])
        raise SignalError(
            f"cannot expand an ECG without a usable {absent}: "
            f"give one with I, II and at least {MIN_CHEST_LEADS} good chest leads"
        )
    return np.asarray(usable)


def checked_residual_noise(size: object) -> float:
    if not isinstance(size, Real) or not 0 <= float(size) < np.inf:
        raise InputError(f"residual_noise must be a number from 0 up, such as 1, got {size!r}")
    return float(size)


def ventricular_share(beat: Beat) -> Array:
    """For each sample, 0 while the atria are the source and 1 from QRS onset, with a ramp in PR."""
    onset, p_off = beat.waves.qrs_on, beat.waves.p_off
    start = onset - BLEND_SECONDS * beat.fs if p_off is None else min(p_off, onset - 1)
    return np.interp(np.arange(beat.n_samples), [start, onset], [0.0, 1.0])


def placement_mixes(v1: int, v2: int, seed: Seed | None = None) -> Array:
    """The atrial and ventricular 8 × 8 matrices that move V1 and V2 to the given nodes.

    They act on I, II and V1-V6, and give what ``expand(beat, seed).to_ecg(v1, v2)`` does.
    """
    if not (1 <= v1 <= N_NODES and 1 <= v2 <= N_NODES):
        raise InputError(f"nodes count from 1 to {N_NODES}, got {v1} and {v2}")
    mixes = np.array([np.eye(8), np.eye(8)])
    for mix, covariance in zip(mixes, _covariances(seed), strict=True):
        mix[2:4] = _to_nodes(covariance, LEAD_MATRIX)[[v1 - 1, v2 - 1]]
    return mixes


def _to_nodes(covariance: Array, known: Array) -> Array:
    matrix = predictor(covariance, known)
    return matrix - WILSON @ matrix  # The nugget is not tied to Wilson's terminal.


def _covariances(seed: Seed | None) -> list[Array]:
    if seed is None:
        return _mean_covariances()
    torso = standard_torso()
    return [torso.covariance(cloud) for cloud in torso.heart(seed)]


@cache
def _mean_covariances() -> list[Array]:
    torso = standard_torso()
    return [torso.covariance(cloud) for cloud in torso.heart()]
