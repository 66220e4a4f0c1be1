"""The order network, which scores all 720 orders of the chest wires in one pass.

It is not told which wire gave which lead. It scores each lead at each site, and each pair of leads
at each pair of sites one or two apart. An order's score is the sum of those that it makes true.
"""

from collections.abc import Mapping
from functools import cache
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bspm_misplace.core import CHEST_LEADS
from bspm_misplace.core.faults import wiring_of
from bspm_misplace.core.network import Floats
from bspm_misplace.detectors.swaps.batch import CHEST_ROWS, LIMB_ROWS, BeatBatch, compressed

# Each row holds the sites, from 0, of wires V1 to V6.
ORDERS = np.array(list(permutations(range(6))))
RIGHT_ORDER = 0
SITE_PAIRS = [(site, site + apart) for apart in (1, 2) for site in range(6 - apart)]
_PLACE_VALUES = 6 ** np.arange(5, -1, -1)


def order_number(sites: NDArray[np.intp]) -> NDArray[np.intp]:
    """Where each row of six sites stands in `ORDERS`, which is sorted."""
    return np.searchsorted(ORDERS @ _PLACE_VALUES, sites @ _PLACE_VALUES)


def order_of(fault: str) -> int:
    """Where a fault of the chest wires stands in `ORDERS`."""
    wiring = wiring_of(fault)
    return int(order_number(np.array([CHEST_LEADS.index(wiring.get(w, w)) for w in CHEST_LEADS])))


class OrderInputs(NamedTuple):
    leads: Any  # Batch × 6 × features.
    pairs: Any  # Batch × 36 × features.
    shared: Any  # Batch × 1 × features.


def order_inputs(batch: BeatBatch) -> OrderInputs:
    size = len(batch)
    chest, present = batch.scaled_views[:, CHEST_ROWS], batch.present[:, CHEST_ROWS, None]
    count = np.maximum(present.sum(axis=1, keepdims=True), 1).astype(np.float32)
    from_mean = (chest - chest.sum(axis=1, keepdims=True) / count) * present
    correlations, partial, sizes, unexplained, strengths = batch.relations
    limbs, wires = slice(0, 3), slice(3, 9)  # Among the nine leads of the relations.

    with_limbs = correlations[:, :, wires, limbs].swapaxes(1, 2).reshape(size, 6, -1)
    own = [values[:, :, wires].swapaxes(1, 2) for values in (sizes, unexplained)]
    leads = [compressed(chest), compressed(from_mean), with_limbs, *own, present]

    alike = correlations[:, :, wires, wires]
    pairs = [alike, np.log(np.float32(1.002) - alike) / 2, 2 * partial[:, :, wires, wires]]

    limb_waves = compressed(batch.scaled_views[:, LIMB_ROWS]).reshape(size, -1)
    shared = [limb_waves, strengths, ~batch.simultaneous[:, None]]
    return OrderInputs(
        np.concatenate(leads, axis=2, dtype=np.float32),
        np.concatenate(pairs, axis=1).reshape(size, -1, 36).swapaxes(1, 2),
        np.concatenate(shared, axis=1, dtype=np.float32)[:, None],
    )


def placement_scores(weights: Mapping[str, Any], inputs: OrderInputs) -> tuple[Any, Any]:
    """Members × batch × 6 leads × 6 sites, and members × batch × 36 pairs × `SITE_PAIRS`.

    This runs on numpy's arrays and on torch's, so that training and use share one definition.
    """
    size = len(inputs.leads)

    def layer(name: str, x: Any) -> Any:
        y = x.reshape(len(x), -1, x.shape[-1]) @ weights[f"{name}.weight"]
        y = y + weights[f"{name}.bias"][:, None] if f"{name}.bias" in weights else y
        return y.reshape(len(y), size, -1, y.shape[-1])

    def each_pair(name: str, leads: Any) -> Any:
        first, second = layer(f"{name}.first", leads), layer(f"{name}.second", leads)
        return (first[:, :, :, None] + second[:, :, None]).reshape(len(leads), size, 36, -1)

    leads = (layer("lead", inputs.leads[None]) + layer("shared", inputs.shared[None])).clip(min=0)
    leads = leads + (layer("own", leads) + layer("mean", leads.mean(2))).clip(min=0)
    pairs = (layer("pair", inputs.pairs[None]) + each_pair("meet", leads)).clip(min=0)
    from_others = pairs.reshape(len(pairs), size, 6, 6, -1).mean(2)
    leads = leads + (layer("again", leads) + layer("others", from_others)).clip(min=0)
    pairs = (layer("pair_again", pairs) + each_pair("meet_again", leads)).clip(min=0)
    return layer("site", leads), layer("sites", pairs)


@cache
def order_sums() -> tuple[Floats, Floats]:
    """For each of the two `placement_scores`, flattened, the orders that it counts for."""
    is_at = (ORDERS[:, :, None] == np.arange(6)).astype(np.float32)
    first, second = np.transpose(SITE_PAIRS)
    both_at = is_at[:, :, None, first] * is_at[:, None, :, second]
    return is_at.reshape(len(ORDERS), -1).T.copy(), both_at.reshape(len(ORDERS), -1).T.copy()


def order_evidence(weights: Mapping[str, Floats], batch: BeatBatch) -> Floats:
    """Each order's log likelihood ratio against the right order, as batch × 720."""
    scores = placement_scores(weights, order_inputs(batch))
    leads, pairs = (part.mean(axis=0).reshape(len(batch), -1) for part in scores)
    totals = leads @ order_sums()[0] + pairs @ order_sums()[1]
    return totals - totals[:, RIGHT_ORDER, None]
