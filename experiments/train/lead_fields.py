"""Solve the Dalhousie torso, and write its lead fields and the matrix that fills 117-lead maps."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from bspm_misplace.core import Array
from bspm_misplace.core.nodes import N_NODES
from bspm_misplace.torso.forward import Mesh, lead_fields
from bspm_misplace.torso.model import WILSON, Cloud, Torso, predictor
from experiments.common.corpus import data_folder
from experiments.common.training import save_weights

CREDIT = "Computed from the Dalhousie torso of map3d (MacLeod and Johnson, IEEE EMBS 1993)."
SPACING_MM = 15.0
CHEST_WALL_MM = 18.0
GRID_RADIUS_MM = 125.0
RANK = 96
FILL_HEARTS = 50
FILL_NUGGET = 1e-3  # A map shares this torso's layout, and strays from it less than 12 leads do.


def geometry(person: str = "dalhousie") -> tuple[Mesh, Array]:
    """A torso and its heart's surface points: "dalhousie", or "case0003" of Challenge 2007."""
    folder = data_folder() / "torso"
    triangles = np.loadtxt(folder / "daltorso.fac", dtype=np.int64) - 1
    if person == "dalhousie":
        torso, heart = (np.loadtxt(folder / f"{name}.pts") for name in ("daltorso", "dalepi"))
    else:
        torso, heart = (
            np.loadtxt(folder / f"{person}_{name}.pts")[:, [0, 2, 1]] * (1, -1, 1)
            for name in ("b352", "h1100")
        )
    return Mesh(torso, triangles), heart


def solve(mesh: Mesh, heart: Array) -> Torso:
    """The lead fields of a grid of dipoles that reaches wherever a varied heart may lie."""
    centre = heart.mean(axis=0)
    variances, directions = np.linalg.eigh(np.cov(heart.T))
    # Points on a sphere have a third of its squared radius as their variance on each axis.
    ventricles = Cloud(centre, directions * np.sqrt(3 * variances))

    steps = np.arange(-8, 9) * SPACING_MM
    grid = np.stack(np.meshgrid(steps, steps, steps), axis=-1).reshape(-1, 3)
    grid = centre + grid[np.linalg.norm(grid, axis=1) < GRID_RADIUS_MM]
    fine = mesh.subdivided()
    depth = KDTree(fine.subdivided().points).query(grid)[0]
    grid = grid[mesh.contains(grid) & (depth > CHEST_WALL_MM)]

    fields = lead_fields(fine, grid)[..., :N_NODES].reshape(-1, N_NODES)
    fields -= (fields @ WILSON)[:, None]
    fields /= fields.std()
    basis = np.linalg.eigh(fields.T @ fields)[1][:, -RANK:].T
    return Torso(grid, (fields @ basis.T).reshape(len(grid), 3, RANK), basis, ventricles)


def fill_matrix(torso: Torso, nodes: NDArray[np.int64]) -> Array:
    """From the recorded nodes to all, for the covariance of many hearts taken together."""
    clouds = (cloud for seed in range(FILL_HEARTS) for cloud in torso.heart(seed))
    covariance = np.mean([torso.covariance(cloud, FILL_NUGGET) for cloud in clouds], axis=0)
    known = np.eye(N_NODES)[nodes - 1]
    matrix = predictor(covariance + 1, known)  # The constant lets a file have any reference.
    matrix[nodes - 1] = np.eye(len(nodes))
    return matrix


def main() -> None:
    torso = solve(*geometry())
    arrays = {
        "dipoles": torso.dipoles.astype(np.float32),
        "fields": torso.fields.astype(np.float16),
        "basis": torso.basis.astype(np.float32),
        "centre": torso.ventricles.centre,
        "axes": torso.ventricles.axes,
    }
    settings = {"spacing_mm": SPACING_MM, "chest_wall_mm": CHEST_WALL_MM, "credit": CREDIT}
    save_weights("torso", "lead_fields", arrays, settings)

    links = data_folder() / "torso" / "daltorso.leadlinks"
    nodes = np.loadtxt(links, skiprows=1, dtype=np.int64, usecols=1, max_rows=117)
    arrays = {"nodes": nodes, "matrix": fill_matrix(torso, nodes).astype(np.float32)}
    save_weights("io", "fill_117", arrays, settings | {"hearts": FILL_HEARTS})


if __name__ == "__main__":
    main()
