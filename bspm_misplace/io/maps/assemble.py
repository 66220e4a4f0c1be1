"""From a file's matrix to a SurfaceMap: node count, unit, gaps and boundaries."""

from dataclasses import dataclass

import numpy as np

from bspm_misplace.core import PLACEMENTS, Array, ReadError, SurfaceMap, Waves
from bspm_misplace.core.network import load_weights
from bspm_misplace.core.nodes import ELECTRODES, N_NODES
from bspm_misplace.io.source import Request
from bspm_misplace.io.steps import units

N_LEADS = 117
_FEWEST_SAMPLES = 20


@dataclass
class StoredMap:
    """``marks`` holds P on, P off, QRS on, QRS off and T off, in samples counted from 1."""

    potentials: np.ndarray
    fs: float | None
    scale: float | None = None  # mV in a stored unit.
    limb_leads: np.ndarray | None = None
    marks: list[float] | None = None
    notes: tuple[str, ...] = ()


def wrong_count(count: int) -> ReadError:
    return ReadError(
        f"it has {count} nodes, and a map needs {N_NODES} nodes or {N_LEADS} leads of the "
        "Dalhousie torso: export it in one of those layouts"
    )


def assemble(stored: StoredMap, request: Request) -> SurfaceMap:
    if len(stored.potentials) not in (N_NODES, N_LEADS):
        raise wrong_count(len(stored.potentials))
    potentials = np.array(stored.potentials, dtype=np.float64)
    if potentials.shape[1] < _FEWEST_SAMPLES:
        raise ReadError(f"it has only {potentials.shape[1]} samples: export a whole beat")
    potentials[np.isinf(potentials)] = np.nan
    notes = list(stored.notes)
    fs = request.noted_rate(stored.fs, notes)
    scale = units.given_scale(request.units) or stored.scale
    if scale is None:
        scale = units.infer_scale(potentials, counts=False)
        notes.append(units.inference_note(scale))
    if len(potentials) == N_LEADS:
        potentials = _filled(potentials, notes)
    limbs = stored.limb_leads
    if limbs is not None and not (np.isfinite(limbs).all() and np.ptp(limbs, axis=1).any()):
        limbs = None
        notes.append("The recorded limb channels are flat or have gaps: torso nodes stand in.")
    _check_needed(potentials, with_limbs=limbs is None)
    return SurfaceMap(
        potentials * scale,
        fs,
        limb_leads=None if limbs is None else limbs * scale,
        waves=_waves(stored.marks, potentials.shape[1]),
        notes=notes,
    )


def _filled(leads: Array, notes: list[str]) -> Array:
    weights = load_weights("bspm_misplace.io", "fill_117")
    matrix, known = weights["matrix"].astype(np.float64), np.isfinite(leads)
    patched = np.nan_to_num(leads)
    if not known.all():
        # Leads that feed the same nodes are neighbours, and stand in for one with a gap.
        nearness = np.maximum(matrix.T @ matrix, 0) + 1e-9
        patched = np.where(known, leads, nearness @ patched / (nearness @ known))
        notes.append("Gaps in some leads were bridged from their neighbours, to fill other nodes.")
    potentials = matrix @ patched
    potentials[weights["nodes"] - 1] = leads
    notes.append(f"The {N_LEADS} recorded leads are filled to {N_NODES} nodes by a torso model.")
    return potentials


def _check_needed(potentials: Array, with_limbs: bool) -> None:
    needed = {node for place in PLACEMENTS.values() for node in (place.v1, place.v2)}
    for name, nodes in ELECTRODES.items():
        if with_limbs or name.startswith("V"):
            needed |= set(nodes)
    if gaps := sorted(node for node in needed if np.isnan(potentials[node - 1]).any()):
        raise ReadError(
            f"it has a gap (missing samples) at node {', '.join(map(str, gaps[:8]))}, which the "
            "leads need: interpolate it from its neighbours, or leave this map out"
        )


def _waves(marks: list[float] | None, n_samples: int) -> Waves | None:
    if marks is None or not np.isfinite(marks).all():
        return None
    p_on, p_off, qrs_on, qrs_off, t_off = (round(mark) - 1 for mark in marks)
    usable = 0 <= p_on < p_off <= qrs_on < qrs_off < t_off < n_samples
    return Waves(p_on, p_off, qrs_on, qrs_off, t_off) if usable else None
