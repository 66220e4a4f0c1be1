"""The forward problem: surface potentials of dipoles in a homogeneous, insulated body.

Boundary elements with linear collocation. The element integrals are those of de Munck (IEEE Trans
Biomed Eng 1992), and the solid angle that of van Oosterom and Strackee (the same journal, 1983).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bspm_misplace.core import Array


class Mesh(NamedTuple):
    """A closed surface: points × 3, and triangles × 3 point numbers from 0, all wound one way."""

    points: Array
    triangles: NDArray[np.int64]

    def subdivided(self) -> "Mesh":
        """Each triangle cut in four. The old points come first and keep their numbers."""
        sides = np.sort(np.stack([self.triangles, np.roll(self.triangles, -1, 1)], axis=-1))
        edges, edge_of_side = np.unique(sides.reshape(-1, 2), axis=0, return_inverse=True)
        ab, bc, ca = (edge_of_side.reshape(-1, 3) + len(self.points)).T
        a, b, c = self.triangles.T
        quarters = [(a, ab, ca), (b, bc, ab), (c, ca, bc), (ab, bc, ca)]
        points = np.vstack([self.points, self.points[edges].mean(axis=1)])
        return Mesh(points, np.hstack(quarters).T)

    def contains(self, places: Array) -> NDArray[np.bool_]:
        """Whether each place is inside, where the surface fills the whole view."""
        corners = self.points[self.triangles]
        return np.array([abs(_solid_angles(corners - at).sum()) > 2 * np.pi for at in places])


def lead_fields(mesh: Mesh, dipoles: Array) -> Array:
    """Dipoles × 3 directions × points: potentials of unit dipoles at unit conductivity.

    Each map has zero mean over the points.
    """
    angles = np.array([_angle_shares(mesh, point) for point in range(len(mesh.points))])
    angles *= np.sign(angles.sum())  # Either winding of the triangles will do.
    # A constant potential solves the equation without sources. That fixes the diagonal, and
    # leaves the matrix singular until a constant is added to it.
    system = np.diag(angles.sum(axis=1)) - angles + 1 / len(angles)
    offsets = mesh.points[:, None] - dipoles
    unbounded = offsets / np.linalg.norm(offsets, axis=-1, keepdims=True) ** 3
    potentials = np.linalg.solve(system, unbounded.reshape(len(system), -1))
    return (potentials - potentials.mean(axis=0)).T.reshape(len(dipoles), 3, -1)


def _dot(first: Array, second: Array) -> Array:
    return np.einsum("...i,...i", first, second)


def _solid_angles(corners: Array) -> Array:
    """The signed solid angle of each triangle (triangles × 3 corners × 3), seen from the origin."""
    lengths = np.sqrt(_dot(corners, corners))
    volume = _dot(corners[:, 0], np.cross(corners[:, 1], corners[:, 2]))
    opposite = _dot(np.roll(corners, -1, 1), np.roll(corners, -2, 1))
    return 2 * np.arctan2(volume, lengths.prod(axis=1) + _dot(opposite, lengths))


def _angle_shares(mesh: Mesh, point: int) -> Array:
    """The solid angle of the surface seen from one of its points, shared out among all points."""
    triangles = mesh.triangles[(mesh.triangles != point).all(axis=1)]
    corners = mesh.points[triangles] - mesh.points[point]
    following, last = np.roll(corners, -1, 1), np.roll(corners, -2, 1)
    sides = following - corners
    side_lengths = np.sqrt(_dot(sides, sides))
    reach = np.sqrt(_dot(corners, corners)) + np.sqrt(_dot(following, following))
    line_integrals = np.log((reach + side_lengths) / (reach - side_lengths)) / side_lengths
    circulation = (line_integrals[..., None] * sides).sum(axis=1, keepdims=True)
    normals = np.cross(sides[:, :1], sides[:, 1:2])
    shares = (
        _dot(np.cross(following, last), normals) * _solid_angles(corners)[:, None]
        + _dot(corners[:, :1], normals) * _dot(last - following, circulation)
    ) / _dot(normals, normals)
    return np.bincount(triangles.ravel(), shares.ravel(), len(mesh.points)).astype(float)
