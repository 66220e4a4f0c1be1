"""Solve the Dalhousie torso, and write its skin, its lead fields and the fill of 117-lead maps."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from bspm_misplace.core import Array
from bspm_misplace.core.nodes import N_NODES, PLACEMENTS
from bspm_misplace.torso.forward import Mesh, lead_fields
from bspm_misplace.torso.model import WILSON, Cloud, Torso, predictor
from experiments.common.corpus import data_folder
from experiments.common.training import save_weights

CREDIT = "Computed from the Dalhousie torso of map3d (MacLeod and Johnson, IEEE EMBS 1993)."
SPACING_MM = 15.0
CHEST_WALL_MM = 18.0
GRID_RADIUS_MM = 125.0
RANK = 96
ARM_FROM_MM, NECK_FROM_MM = 175.0, 180.0  # From the midline, and above V1.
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


def unrolled(mesh: Mesh) -> dict[str, np.ndarray]:
    """Each node's site on the skin, as `torso.skin` counts it, and the girth at its height."""
    points = mesh.points
    sides = points[np.stack([mesh.triangles, np.roll(mesh.triangles, -1, 1)], -1).reshape(-1, 2)]
    lefts, girths = [], []
    for x, y, z in points:
        # Just off the row of nodes, so that the section cuts sides and not corners.
        level = y + (0.01 if y < points[:, 1].mean() else -0.01)
        first, second = sides[(sides[:, 0, 1] < level) & (sides[:, 1, 1] > level)].transpose(
            1, 0, 2
        )
        along = (level - first[:, 1:2]) / (second[:, 1:2] - first[:, 1:2])
        section = (first + along * (second - first))[:, [0, 2]]
        middle = (section[:, 1].min() + section[:, 1].max()) / 2
        angles = np.arctan2(section[:, 0], middle - section[:, 1])
        order = np.argsort(angles)
        lengths = np.linalg.norm(section[order] - np.roll(section[order], 1, axis=0), axis=1)
        twice_round = np.append(angles[order], angles[order] + 2 * np.pi)
        node_angle = np.arctan2(x, middle - z) % (2 * np.pi)
        front, node = np.interp([0, node_angle], twice_round, np.tile(lengths, 2).cumsum())
        lefts.append(node - front - lengths.sum() * (node_angle > np.pi))
        girths.append(lengths.sum())
    sites = np.column_stack([lefts, points[PLACEMENTS[4].v1 - 1, 1] - points[:, 1]])
    return {
        "sites": sites.astype(np.float32),
        "girths": np.array(girths, np.float32),
        "off_trunk": (np.abs(points[:, 0]) > ARM_FROM_MM) | (sites[:, 1] > NECK_FROM_MM),
        "left_arm": sites[points[:, 0].argmax()],
    }


def main() -> None:
    save_weights("torso", "skin", unrolled(geometry()[0]), {"credit": CREDIT})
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
