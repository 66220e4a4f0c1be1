"""From the eight independent leads of an ECG to all 352 nodes."""

from functools import cache

import numpy as np

from bspm_misplace.beats import Beat, median_beat
from bspm_misplace.core import ECG, INDEPENDENT_LEADS, Array, InputError, SignalError, SurfaceMap
from bspm_misplace.core.nodes import N_NODES
from bspm_misplace.torso.model import LEAD_MATRIX, WILSON, Seed, predictor, standard_torso

MIN_CHEST_LEADS = 4
BLEND_SECONDS = 0.04
EXPANDED_NOTE = (
    "expanded from a 12-lead ECG by a torso model, not recorded; "
    "the limb leads are taken to come from the Mason-Likar sites on the torso"
)


def expand(ecg: ECG, seed: Seed | None = None) -> SurfaceMap:
    """The 352-node map of an ECG's median beat, at 500 Hz, in mV against Wilson's terminal.

    ``ecg`` may also be one averaged beat. Without a seed the mean heart is used; a seed varies its
    position, size and coherence. The map gives back the leads that it was made from. Up to two
    chest leads may be absent or bad, and the model then supplies them too.
    """
    if not isinstance(ecg, ECG):
        raise InputError(f"expand takes an ECG, got {type(ecg).__name__}: read it with read_ecg")
    beat = ecg if isinstance(ecg, Beat) else median_beat(ecg)
    leads = beat.stack()
    usable = np.isfinite(leads.sum(axis=1))
    absent = ", ".join(np.array(INDEPENDENT_LEADS)[~usable])
    if not usable[:2].all() or usable[2:].sum() < MIN_CHEST_LEADS:
        raise SignalError(
            f"cannot expand an ECG without a usable {absent}: "
            f"give one with I, II and at least {MIN_CHEST_LEADS} good chest leads"
        )
    atrial, ventricular = (_to_nodes(c, LEAD_MATRIX[usable]) for c in _covariances(seed))
    share = ventricular_share(beat)
    parts = np.vstack([leads[usable] * (1 - share), leads[usable] * share])
    notes = [*beat.notes, EXPANDED_NOTE]
    if absent:
        notes.append(f"the model supplied {absent}, which the ECG lacks in usable form")
    return SurfaceMap(
        np.hstack([atrial, ventricular]) @ parts,
        beat.fs,
        limb_leads=leads[:2],
        waves=beat.waves,
        origin="expanded",
        notes=notes,
    )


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
