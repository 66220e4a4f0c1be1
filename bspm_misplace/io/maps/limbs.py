"""A Dalhousie map's limb leads, and Wilson's terminal against whatever reference it has."""

import numpy as np

from bspm_misplace.core import Array
from bspm_misplace.core.nodes import ELECTRODES
from bspm_misplace.core.surface.layout import LIMB_ELECTRODES
from bspm_misplace.io.maps.order import neighbours, strongest_slopes

_ELECTRODES_TO_LEADS = np.array([[-1.0, 1, 0], [-1, 0, 1]])  # From RA, LA and LL to I and II.
_MOST_KINDS_OF_MARK = 12
_N_LEVELS = 150
_ROUNDING_MV = 0.003  # All that is left of the terminal in a map that is against it.
_WORST_MISFIT = 0.8  # Of recorded I and II to the torso's, which are a quarter apart by nature.
# As shares of the typical node. A recorded terminal is about a tenth from the torso's.
_OTHER_REFERENCE, _AVERAGE_REFERENCE = 0.25, 0.01


def holds_marks(row: Array) -> bool:
    """Whether a row labels or counts the samples, as the first of a Kornreich matrix does."""
    values = row[np.isfinite(row)]
    return len(np.unique(values)) <= _MOST_KINDS_OF_MARK or bool((np.diff(values) >= 0).all())


def identified(
    channels: Array, nodes: Array, fs: float, notes: list[str]
) -> tuple[Array | None, Array | None]:
    """Three limb channels as RA, LA and LL, or else as I and II: whichever the torso bears out."""
    slopes = strongest_slopes(np.vstack([nodes, channels]), fs)
    of_nodes, of_channels = slopes[: len(nodes)], slopes[len(nodes) :]
    expected = _ELECTRODES_TO_LEADS @ _torso_limbs(of_nodes)
    readings = [
        (_ELECTRODES_TO_LEADS @ of_channels, "RA, LA and LL", (channels, None)),
        (of_channels[:2], "leads I, II and III", (None, channels[:2])),
        (of_channels[1:], "marks and leads I and II", (None, channels[1:])),
    ]
    leads, meaning, result = min(readings, key=lambda one: float(np.linalg.norm(one[0] - expected)))
    if np.linalg.norm(leads - expected) < _WORST_MISFIT * np.linalg.norm(expected):
        notes.append(f"The first three channels are taken to be {meaning}.")
        return result
    notes.append("The first three channels do not fit the torso's limb leads: its nodes stand in.")
    return None, None


def leads_and_terminal(
    nodes: Array,
    fs: float,
    electrodes: Array | None,
    leads: Array | None,
    terminal: Array | None,
    notes: list[str],
) -> tuple[Array | None, Array | None]:
    """Leads I and II and Wilson's terminal, from the limb electrodes or leads that were recorded.

    None stands for leads from the torso's nodes, and for nodes that are against the terminal.
    """
    if electrodes is not None:
        leads, terminal = _ELECTRODES_TO_LEADS @ electrodes, electrodes.mean(axis=0)
    if leads is not None and not (np.isfinite(leads).all() and np.ptp(leads, axis=1).all()):
        leads, terminal = None, None
        notes.append("The recorded limb channels are flat or have gaps: torso nodes stand in.")
    if terminal is not None and np.ptp(terminal) < _ROUNDING_MV:
        return leads, None
    if terminal is None and (terminal := _torso_terminal(nodes, fs)) is not None:
        notes.append(
            "The nodes are not against Wilson's terminal: it is formed from the torso's limb sites."
        )
    return leads, terminal


def _torso_terminal(nodes: Array, fs: float) -> Array | None:
    """Wilson's terminal from the torso's limb sites; None where the nodes are against it already.

    A terminal that was recorded at the limbs is the better one, so a small difference is left.
    """
    slopes = strongest_slopes(nodes, fs)
    levels = np.nan_to_num(nodes[:, :: max(1, nodes.shape[1] // _N_LEVELS) | 1])
    levels -= levels.mean(axis=1, keepdims=True)
    # The slopes show a reference that the heart moves, and the levels one that hums or drifts.
    for values in (slopes, levels):
        typical = np.median(np.linalg.norm(values - values.mean(axis=0), axis=1))
        is_average = np.linalg.norm(values.mean(axis=0)) < _AVERAGE_REFERENCE * typical
        terminal = np.linalg.norm(_torso_limbs(values).mean(axis=0))
        if is_average or terminal > _OTHER_REFERENCE * typical:
            return _at_limb_sites(nodes).mean(axis=0)
    return None


def _at_limb_sites(nodes: Array) -> Array:
    return np.array(
        [
            sum(share * nodes[node - 1] for node, share in ELECTRODES[limb].items())
            for limb in LIMB_ELECTRODES
        ]
    )


def _torso_limbs(nodes: Array) -> Array:
    """RA, LA and LL, each node as the median of its neighbourhood, so that no bad one counts."""
    nearest = neighbours(len(nodes))[0]
    mended = nodes.copy()
    for node in (node - 1 for limb in LIMB_ELECTRODES for node in ELECTRODES[limb]):
        mended[node] = np.median(nodes[[node, *nearest[node, :4]]], axis=0)
    return _at_limb_sites(mended)
