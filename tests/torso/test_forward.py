import numpy as np
import pytest
from scipy.spatial import ConvexHull

from bspm_misplace.torso.forward import Mesh, lead_fields

RADIUS = 100.0


def sphere(subdivisions):
    points = np.vstack([np.eye(3), -np.eye(3)])
    triangles = ConvexHull(points).simplices
    inward = np.linalg.det(points[triangles]) < 0
    triangles[inward] = triangles[inward, ::-1]
    mesh = Mesh(points, triangles)
    for _ in range(subdivisions):
        points, triangles = mesh.subdivided()
        mesh = Mesh(RADIUS * points / np.linalg.norm(points, axis=1, keepdims=True), triangles)
    return mesh


def error_against_closed_form(mesh, dipole):
    """The potential of a dipole anywhere in an insulated sphere is known exactly."""
    offset = mesh.points - dipole
    distance = np.linalg.norm(offset, axis=1, keepdims=True)
    along = (offset * mesh.points).sum(axis=1, keepdims=True)
    image = (mesh.points * distance + offset * RADIUS) / (
        RADIUS * distance * (RADIUS * distance + along)
    )
    exact = ((2 * offset / distance**3 + image) / (4 * np.pi)).T
    exact -= exact.mean(axis=1, keepdims=True)
    solved = lead_fields(mesh, np.array([dipole]))[0]
    return np.linalg.norm(solved - exact) / np.linalg.norm(exact)


@pytest.mark.parametrize("dipole", [(0, 0, 0), (20, -30, 10), (0, 50, 45)])
def test_dipole_in_a_sphere(dipole):
    assert error_against_closed_form(sphere(3), dipole) < 0.03


def test_error_falls_with_a_finer_mesh():
    coarse, fine = (error_against_closed_form(sphere(n), (20, -30, 10)) for n in (2, 3))
    assert fine < coarse / 2.5


def test_winding_does_not_matter():
    mesh, dipoles = sphere(1), np.array([[10.0, 0, 5]])
    reverse = Mesh(mesh.points, mesh.triangles[:, ::-1])
    np.testing.assert_allclose(
        lead_fields(reverse, dipoles), lead_fields(mesh, dipoles), atol=1e-12
    )


def test_contains():
    places = np.array([[0, 0, 0], [50, 50, 50], [70, 70, 70], [0, 0, -101]])
    assert sphere(2).contains(places).tolist() == [True, True, False, False]
