"""Write how each Dalhousie node follows from its neighbours, by which a map's order is checked."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from bspm_misplace.core import Array
from bspm_misplace.core.network import load_weights
from bspm_misplace.core.nodes import N_NODES
from bspm_misplace.torso.model import standard_torso
from experiments.common.training import save_weights
from experiments.train.lead_fields import CREDIT, geometry

NEIGHBOURS, HEARTS, NUGGET = 8, 20, 0.05
ANY_REFERENCE = 100.0  # A variance common to all nodes, which makes the weights add up to 1.


def neighbours(points: Array, covariance: Array) -> tuple[NDArray[np.intp], Array]:
    """Each point's nearest others, and the weights by which they predict it best."""
    nearest = np.argsort(cdist(points, points), axis=1)[:, 1 : NEIGHBOURS + 1]
    covariance = covariance + ANY_REFERENCE + NUGGET * np.eye(len(points))
    weights = [
        np.linalg.solve(covariance[np.ix_(others, others)], covariance[others, point])
        for point, others in enumerate(nearest)
    ]
    return nearest, np.array(weights)


def main() -> None:
    torso, points = standard_torso(), geometry()[0].points
    clouds = (cloud for seed in range(HEARTS) for cloud in torso.heart(seed))
    covariance = np.mean([torso.covariance(cloud, nugget=0) for cloud in clouds], axis=0)
    recorded = load_weights("bspm_misplace.io", "fill_117")["nodes"] - 1
    arrays = {}
    for nodes in (np.arange(N_NODES), recorded):
        nearest, weights = neighbours(points[nodes], covariance[np.ix_(nodes, nodes)])
        arrays[f"nearest_{len(nodes)}"] = nearest.astype(np.int16)
        arrays[f"weights_{len(nodes)}"] = weights.astype(np.float32)
    save_weights("io", "neighbours", arrays, {"hearts": HEARTS, "nugget": NUGGET, "credit": CREDIT})


if __name__ == "__main__":
    main()
