"""Whether a map's nodes are in the Dalhousie order.

Potentials are smooth on a torso, so each node follows from its neighbours. Roughness is what they
leave unexplained, as a share of the map's size. Noise raises it too, and alike for every order: so
the order given is held against its likely mistakes, and only loosely against a fixed limit.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from bspm_misplace.core import Array, InputError, ReadError, SurfaceMap
from bspm_misplace.core.network import load_weights
from bspm_misplace.core.nodes import N_NODES

REMEDY = "say which channel is which electrode with --layout TABLE.csv (layout= in Python)"
N_LIMB_CHANNELS = 3

_SHIFTS = tuple(shift for size in range(1, 7) for shift in (size, -size))
_STRIP_LENGTHS = range(3, 33)  # Of a vest whose electrodes form a grid.
_N_PATTERNS, _N_MOMENTS = 3, 60
_TRIMMED = 0.1  # The share of worst nodes that is left out, so that a few bad ones do no harm.
_SHUFFLED_ROUGHNESS = 0.85  # A random order gives 1.1 to 1.2.
_OTHER_VEST_ROUGHNESS, _OTHER_VEST_IN_ONE = (
    0.5,
    0.65,
)  # The right order, with much noise, gives 0.3.
# How much rougher than another order the given one must be: in one map, and in most of many.
_PLAIN_IN_ONE, _PLAIN_IN_MANY, _FEWEST_OF_MANY = 1.25, 1.03, 8
_NEARLY_ALL_COMMON = 0.93


class NodeOrderError(InputError, ReadError):
    """A map without a layout is plainly not in the Dalhousie order."""


class Roughness(NamedTuple):
    """One map's roughness in the order given, and in other orders, by what each would mean.

    ``is_made`` marks a model's map, which residual noise may make rougher than any recording.
    """

    given: float
    others: dict[str, float]
    n_nodes: int
    is_made: bool


def strongest_slopes(potentials: Array, fs: float) -> Array:
    """Channels × the moments at which the map changes fastest: the QRS complexes.

    Slopes over 16 ms are free of offsets and drift, and of most noise. A gap gives zeros.
    """
    span = max(1, min(round(0.016 * fs), potentials.shape[1] // 10))
    level = potentials - np.nan_to_num(potentials[:, :1])
    gaps = np.isnan(level)
    smooth = uniform_filter1d(np.where(gaps, 0, level), span, axis=1)[:, :: max(1, span // 4)]
    step = -(-span // max(1, span // 4))
    slopes = smooth[:, step:] - smooth[:, :-step]
    slopes[gaps.any(axis=1)] = 0
    some = slopes[:: max(1, len(slopes) // 40)]
    spread = np.subtract(*np.percentile(some, [80, 20], axis=0))
    count = min(_N_MOMENTS, max(_N_PATTERNS, len(spread) // 8))
    return slopes[:, np.sort(np.argsort(spread)[-count:])]


def neighbours(n_nodes: int) -> tuple[NDArray[np.intp], Array]:
    """Each of the 352 nodes' or 117 leads' nearest others, from 0, and their weights."""
    stored = load_weights("bspm_misplace.io", "neighbours")
    return stored[f"nearest_{n_nodes}"].astype(np.intp), stored[f"weights_{n_nodes}"]


def roughness(surface: SurfaceMap) -> Roughness | None:
    """None for a map with a layout, and for one whose nodes all hold nearly the same signal."""
    if surface.layout is not None:
        return None
    recorded = surface.recorded_nodes
    nodes = surface.potentials if recorded is None else surface.potentials[np.array(recorded) - 1]
    patterns = _patterns(strongest_slopes(nodes, surface.fs))
    if patterns is None:
        return None
    nearest, weights = neighbours(len(nodes))

    def on_torso(ordered: Array) -> float:
        return _unexplained(ordered, np.einsum("nk,nkp->np", weights, ordered[nearest]))

    others = {_shift_cause(n): on_torso(np.roll(patterns, n, axis=0)) for n in _SHIFTS}
    others["they seem to be in reverse order"] = on_torso(patterns[::-1])
    if recorded is not None:  # The 352 nodes lie in rings, which are nearly a grid themselves.
        others["they seem to be another vest's"] = min(
            _unexplained(patterns, _on_grid(patterns, length)) for length in _STRIP_LENGTHS
        )
    return Roughness(on_torso(patterns), others, len(nodes), surface.origin != "recorded")


def wrong_order(maps: Sequence[Roughness]) -> str | None:
    """The likely cause, where these maps as a whole are plainly not in the Dalhousie order."""
    if not maps:
        return None
    given = np.array([one.given for one in maps])
    causes = [cause for cause in maps[0].others if all(cause in one.others for one in maps)]
    ratios = given[:, None] / [[one.others[cause] + 1e-12 for cause in causes] for one in maps]
    typical = np.median(ratios, axis=0)
    best = int(typical.argmax())
    is_many = len(maps) >= _FEWEST_OF_MANY
    in_most = is_many and np.mean(ratios[:, best] > 1) >= 0.8
    is_better = typical[best] > (_PLAIN_IN_MANY if in_most else _PLAIN_IN_ONE)
    if is_better and np.median(given) / typical[best] < _OTHER_VEST_ROUGHNESS:
        return causes[best]
    if np.median(given) > _SHUFFLED_ROUGHNESS:
        return "neighbouring nodes are not alike, so they are shuffled or are another vest's"
    limit = _OTHER_VEST_ROUGHNESS if is_many else _OTHER_VEST_IN_ONE
    if np.median(given) > limit and not maps[0].is_made:
        return "neighbouring nodes are too unlike, so they seem to be another vest's"
    return None


def order_error(what: str, n_nodes: int, cause: str) -> NodeOrderError:
    kind = "nodes" if n_nodes == N_NODES else "leads"
    return NodeOrderError(
        f"the {n_nodes} {kind} of {what} are not in the Dalhousie order ({cause}): {REMEDY}",
        option="layout",
    )


def check_order(surface: SurfaceMap, name: str = "this map") -> None:
    """Raise InputError where one map is plainly not in the Dalhousie order."""
    if (found := roughness(surface)) and (cause := wrong_order([found])):
        raise order_error(name, found.n_nodes, cause)


def _shift_cause(shift: int) -> str:
    places = (
        f"{abs(shift)} place{'s' * (abs(shift) > 1)}{' or more' * (abs(shift) == max(_SHIFTS))}"
    )
    cause = f"they seem shifted by {places}, towards the {'first' if shift > 0 else 'last'}"
    if abs(shift) == N_LIMB_CHANNELS:
        return f"{cause}, as when three limb channels stand at the other end"
    return cause


def _patterns(slopes: Array) -> Array | None:
    """Nodes × the map's few main patterns, in which noise has mostly averaged out."""
    common = np.median(slopes, axis=0)
    own = slopes - common
    sizes = np.linalg.norm(own, axis=1, keepdims=True)
    typical = float(np.median(sizes))
    if not typical**2 > (1 - _NEARLY_ALL_COMMON) * (typical**2 + common @ common):
        return None
    evened = own / np.maximum(sizes, typical)  # No loud node makes a pattern of its own.
    return own @ np.linalg.eigh(evened.T @ evened)[1][:, -_N_PATTERNS:] / typical


def _on_grid(patterns: Array, strip_length: int) -> Array:
    """Each electrode from those before and after it, and from those in the strips beside it."""
    along, across = (
        np.roll(patterns, step, axis=0) + np.roll(patterns, -step, axis=0)
        for step in (1, strip_length)
    )
    return (along + across) / 4


def _unexplained(patterns: Array, predicted: Array) -> float:
    kept = round((1 - _TRIMMED) * len(patterns))
    misses, sizes = (np.sort(np.linalg.norm(x, axis=1)) for x in (patterns - predicted, patterns))
    return float(misses[:kept].sum() / sizes[:kept].sum())
