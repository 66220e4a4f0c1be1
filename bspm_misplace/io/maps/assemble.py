"""From a file's matrix to a SurfaceMap: rate, unit, limb channels, reference and boundaries."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bspm_misplace.core import PLACEMENTS, Array, Origin, ReadError, SurfaceMap, Waves
from bspm_misplace.core.ecg import SINGLE_BEAT_SECONDS
from bspm_misplace.core.network import load_weights
from bspm_misplace.core.nodes import ELECTRODES, N_NODES
from bspm_misplace.core.surface.layout import Layout
from bspm_misplace.io.formats.named_arrays import DALHOUSIE_COUNTS
from bspm_misplace.io.formats.tables.challenge_map import N_MAP_LEADS
from bspm_misplace.io.formats.tables.columns import FEWEST_SAMPLES, from_columns
from bspm_misplace.io.formats.tables.stated import Stated
from bspm_misplace.io.guards import limits
from bspm_misplace.io.maps.limbs import holds_marks, identified, leads_and_terminal
from bspm_misplace.io.maps.order import N_LIMB_CHANNELS, REMEDY, check_order, neighbours
from bspm_misplace.io.source import Request, as_samples, as_signals
from bspm_misplace.io.steps import units

WITH_LIMB_CHANNELS = DALHOUSIE_COUNTS[2:]


@dataclass
class StoredMap:
    """One map as its file holds it: channels × samples, in the file's own unit.

    ``scales`` has the mV in a stored unit, for all channels or for each. ``marks`` holds P on,
    P off, QRS on, QRS off and T off, in samples counted from 1. ``stated`` and ``times`` are what
    the variables beside an array say of it. ``windowed`` says that the reader has cut out the
    caller's window already. ``bad_channels`` count from 0. The fields after it come only from
    `write_map`.
    """

    potentials: Any  # An array, which may still be in its file.
    fs: float | None
    scales: Sequence[float | None] = ()
    limb_electrodes: np.ndarray | None = None
    marks: list[float] | None = None
    notes: tuple[str, ...] = ()
    assumed_rate_note: str = ""
    origin: Origin | None = None
    stated: Stated | None = None
    times: np.ndarray | None = None
    windowed: bool = False
    bad_channels: Sequence[int] = ()
    limb_leads: np.ndarray | None = None
    wilson: np.ndarray | None = None
    waves: Waves | None = None
    layout: Layout | None = None
    recorded_nodes: Sequence[int] | None = None


def wrong_count(count: int) -> ReadError:
    return ReadError(
        f"it has {count} nodes, and the Dalhousie torso has {N_NODES} nodes or {N_MAP_LEADS} "
        f"leads: for any other map, {REMEDY}",
        option="layout",
    )


def assemble(stored: StoredMap, request: Request, layout: Layout | None = None) -> SurfaceMap:
    layout = layout or stored.layout
    limits.check_channels(len(stored.potentials), limits.MAP_CHANNELS)
    limits.check_values(1, stored.potentials.size)
    stored = _read_as_columns(replace(stored, potentials=np.asarray(stored.potentials)), layout)
    n_channels, n_samples = stored.potentials.shape
    if layout is None and n_channels not in DALHOUSIE_COUNTS:
        raise wrong_count(n_channels)
    if n_samples < FEWEST_SAMPLES:
        raise ReadError(f"it has only {n_samples} samples: export a whole beat")
    notes = list(stored.notes)
    if stored.assumed_rate_note:
        stored = stored if request.fs is None else replace(stored, fs=None)
        fs = request.rate(stored.fs)
        notes += [stored.assumed_rate_note] if stored.fs else []
    else:
        fs = request.noted_rate(stored.fs, notes)
    window = _window(stored, request)
    channels = as_samples(stored.potentials[:, window])
    scale = units.scales_for(channels, stored.scales, request, notes, units.guess_unit_of_map)
    channels *= scale
    if stored.bad_channels:
        notes.append(_without_bad_channels(channels, stored.bad_channels, layout))
    is_whole = window == slice(0, n_samples)
    shared: dict[str, Any] = {
        "waves": (stored.waves or _waves(stored.marks, n_samples)) if is_whole else None,
        "origin": stored.origin or "recorded",
        "origin_assumed": stored.origin is None,
    }
    if layout is not None:
        if not layout.has_limb_electrodes:
            notes.append(
                "The layout gives leads I and II but no limb electrodes, so the chest channels "
                "are taken to be against Wilson's terminal already."
            )
        return SurfaceMap(channels, fs, notes=dict.fromkeys(notes), layout=layout, **shared)

    limb_electrodes, limb_leads, wilson = (
        None if rows is None else as_samples(rows)[..., window] * scale
        for rows in (stored.limb_electrodes, stored.limb_leads, stored.wilson)
    )
    in_millivolts = replace(
        stored,
        potentials=channels,
        limb_electrodes=limb_electrodes,
        limb_leads=limb_leads,
        wilson=wilson,
    )
    return _on_dalhousie_torso(in_millivolts, fs, notes, shared)


def _on_dalhousie_torso(
    stored: StoredMap, fs: float, notes: list[str], shared: dict[str, Any]
) -> SurfaceMap:
    """352 nodes with their limb leads and Wilson's terminal, from channels that are in mV."""
    nodes, first_three, recorded = stored.potentials, None, stored.recorded_nodes
    limb_electrodes, limb_leads = stored.limb_electrodes, stored.limb_leads
    if len(nodes) in WITH_LIMB_CHANNELS:
        first_three, nodes = np.split(nodes, [N_LIMB_CHANNELS])
    if len(nodes) == N_MAP_LEADS:
        nodes, recorded = _filled(nodes, notes)
    shared = shared | {"recorded_nodes": recorded}
    if first_three is not None and holds_marks(first_three[0]):
        limb_leads = first_three[1:]
    elif first_three is not None:
        # Many a vest has 120 channels, so the size alone does not make these the Dalhousie leads.
        check_order(SurfaceMap(nodes, fs, **shared), "it")
        limb_electrodes, limb_leads = identified(first_three, nodes, fs, notes)
    limb_leads, wilson = leads_and_terminal(
        nodes, fs, limb_electrodes, limb_leads, stored.wilson, notes
    )
    if nodes.shape[1] < SINGLE_BEAT_SECONDS * fs:  # Averaging passes over the gaps of a longer one.
        _refuse_gaps(nodes, with_limbs=limb_leads is None)
    return SurfaceMap(
        nodes, fs, limb_leads=limb_leads, notes=dict.fromkeys(notes), wilson=wilson, **shared
    )


def _read_as_columns(stored: StoredMap, layout: Layout | None) -> StoredMap:
    """An array with its clock and gains used as those of a table are."""
    rows = stored.potentials
    if stored.stated is None or min(rows.shape) < 2 or rows.shape[1] < FEWEST_SAMPLES:
        return stored
    signals = as_signals(rows)
    labels = [""] * len(signals)
    if stored.times is not None and len(stored.times) == signals.shape[1] and not stored.stated.fs:
        signals, labels = np.vstack([as_samples(stored.times), signals]), ["time", *labels]
    found = from_columns(signals, labels, replace(stored.stated, notes=[]), all_channels=True)
    if layout is None and len(rows) in WITH_LIMB_CHANNELS and len(found.signals) < len(rows):
        return stored  # The first row of a Kornreich matrix is no clock, though its marks may rise.
    return replace(
        stored,
        potentials=found.signals,
        fs=found.fs or stored.fs,
        scales=found.scales or (),
        notes=(*stored.notes, *found.notes),
        assumed_rate_note="" if found.fs else stored.assumed_rate_note,
    )


def _window(stored: StoredMap, request: Request) -> slice:
    n_samples = stored.potentials.shape[1]
    first, stop = (0, n_samples) if stored.windowed else request.window(stored.fs, n_samples)
    # Beats of unequal length are padded with NaN to fit one array or table.
    filled = np.flatnonzero(np.isfinite(stored.potentials[:, first:stop]).any(axis=0))
    if len(filled) < FEWEST_SAMPLES:
        raise ReadError(f"it has only {len(filled)} samples that are numbers: export a whole beat")
    return slice(first if stored.marks else first + int(filled[0]), first + int(filled[-1]) + 1)


def _without_bad_channels(channels: Array, bad: Sequence[int], layout: Layout | None) -> str:
    """Make gaps of them; but on the Dalhousie torso, take each from its neighbours. Says which."""
    channels[bad] = np.nan
    listed = ", ".join(str(row + 1) for row in bad[:12]) + (", ..." if len(bad) > 12 else "")
    marked = f"The file marks {'node' if len(bad) == 1 else 'nodes'} {listed} as bad"
    if layout is not None:
        return f"{marked}: left out, as a gap."
    n_limbs = N_LIMB_CHANNELS if len(channels) in WITH_LIMB_CHANNELS else 0
    nodes = channels[n_limbs:]
    nearest, weights = neighbours(len(nodes))
    is_good = np.array([np.isfinite(node).any() for node in nodes])
    for node in (row - n_limbs for row in bad if row >= n_limbs):
        if is_good[nearest[node]].all():
            nodes[node] = weights[node] @ nodes[nearest[node]]
        elif good := [other for other in nearest[node] if is_good[other]]:
            nodes[node] = nodes[good[:4]].mean(axis=0)
    return f"{marked}: interpolated from the neighbouring nodes."


def _filled(leads: Array, notes: list[str]) -> tuple[Array, list[int]]:
    """All 352 nodes from the 117 recorded leads, and the numbers of the nodes that those are."""
    weights = load_weights("bspm_misplace.io", "fill_117")
    matrix, known = weights["matrix"].astype(np.float64), np.isfinite(leads)
    is_flat = np.ptp(leads, axis=1) == 0
    if not is_flat.all():
        known[is_flat] = False
    patched = np.nan_to_num(leads)
    if not known.all():
        # Leads that feed the same nodes are neighbours, and stand in for one with a gap.
        nearness = np.maximum(matrix.T @ matrix, 0) + 1e-9
        patched = np.where(known, leads, nearness @ (patched * known) / (nearness @ known))
        notes.append("Dead leads and gaps were bridged from their neighbours, to fill other nodes.")
    potentials = matrix @ patched
    potentials[weights["nodes"] - 1] = leads
    notes.append(
        f"The {N_MAP_LEADS} recorded leads are filled to {N_NODES} nodes by a torso model."
    )
    return potentials, weights["nodes"].tolist()


def _refuse_gaps(potentials: Array, with_limbs: bool) -> None:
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
