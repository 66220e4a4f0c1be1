"""A torso's lead fields, the heart inside it, and how node potentials vary together.

Lengths are in mm, with x to the patient's left, y down and z back.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.spatial.distance import cdist

from bspm_misplace.core import CHEST_LEADS, Array, InputError
from bspm_misplace.core.network import load_weights
from bspm_misplace.core.nodes import ELECTRODES, N_NODES

Seed = int | np.random.Generator | np.random.SeedSequence

ATRIAL_OFFSET_MM = (-30.0, -35.0, 25.0)
ATRIAL_RADII_MM = (40.0, 28.0, 28.0)
POSITION_SD_MM = (10.0, 15.0, 8.0)
# Each node's own variance, as a share of the mean node's. Real leads stray from any one torso, and
# without this the inverse would magnify that. It and a cloud's defaults are the choice of
# ``experiments.choose_sources``.
NUGGET = 0.03


def random_generator(seed: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number from 0 up, got {seed!r}") from None


def electrode(name: str) -> Array:
    """The weight of each node in an electrode's potential."""
    weights = np.zeros(N_NODES)
    for node, share in ELECTRODES[name].items():
        weights[node - 1] = share
    return weights


WILSON = (electrode("RA") + electrode("LA") + electrode("LL")) / 3
# From nodes to I, II and V1-V6.
LEAD_MATRIX = np.array(
    [electrode(limb) - electrode("RA") for limb in ("LA", "LL")]
    + [electrode(name) - WILSON for name in CHEST_LEADS]
)


@dataclass(frozen=True, eq=False)
class Cloud:
    """Dipoles that fill an ellipsoid, whose semi-axes are the columns of ``axes``.

    The share ``common`` of their variance is common to all; the rest decays over ``decay_mm``.
    """

    centre: Array
    axes: Array
    common: float = 0.0
    decay_mm: float = 20.0


@dataclass(frozen=True, eq=False)
class Torso:
    """Lead fields of a grid of dipoles, and the ventricles of the torso's mean heart.

    ``fields @ basis`` is dipoles × 3 directions × nodes, against Wilson's terminal.
    """

    dipoles: Array
    fields: Array
    basis: Array
    ventricles: Cloud

    def heart(self, seed: Seed | None = None) -> tuple[Cloud, Cloud]:
        """Atria and ventricles: the mean heart, or one of random place, size and coherence."""
        mean = self.ventricles
        offset, radii = np.array(ATRIAL_OFFSET_MM), np.diag(ATRIAL_RADII_MM)
        if seed is None:
            return Cloud(mean.centre + offset, radii), mean
        rng = random_generator(seed)
        size = rng.uniform(0.85, 1.15)
        ventricles = Cloud(
            mean.centre + rng.normal(size=3).clip(-2, 2) * POSITION_SD_MM,
            mean.axes * size * rng.uniform(0.9, 1.1, 3),
            common=rng.uniform(0, 0.7) ** 2,
            decay_mm=rng.uniform(15, 45),
        )
        centre = ventricles.centre + size * offset + rng.uniform(-8, 8, 3)
        return replace(ventricles, centre=centre, axes=size * radii), ventricles

    def covariance(self, cloud: Cloud, nugget: float = NUGGET) -> Array:
        """Nodes × nodes, G K Gᵀ plus the nugget, scaled to a mean variance of about 1."""
        radius = np.linalg.norm((self.dipoles - cloud.centre) @ np.linalg.inv(cloud.axes).T, axis=1)
        inside = radius < 1
        # Strength fades at the rim, so that the cloud moves smoothly over the grid.
        strength = np.minimum(1, (1 - radius[inside]) / 0.25)
        fields = self.fields[inside] * strength[:, None, None]
        distances = cdist(self.dipoles[inside], self.dipoles[inside])
        sources = cloud.common + (1 - cloud.common) * np.exp(-distances / cloud.decay_mm)
        rank = len(self.basis)
        coupled = sources @ fields.reshape(len(fields), -1)
        core = fields.reshape(-1, rank).T @ coupled.reshape(-1, rank)
        covariance = self.basis.T @ core @ self.basis
        covariance /= covariance.diagonal().mean()
        covariance[np.diag_indices(N_NODES)] += nugget
        return covariance


def predictor(covariance: Array, known: Array) -> Array:
    """C Hᵀ (H C Hᵀ)⁻¹: the matrix from the leads ``known @ nodes`` to every node."""
    cross = known @ covariance
    return np.asarray(np.linalg.solve(cross @ known.T, cross).T, float)


@cache
def standard_torso() -> Torso:
    """The Dalhousie torso, as solved by ``experiments.lead_fields``."""
    stored = load_weights("bspm_misplace.torso", "lead_fields")
    dipoles, fields, basis = (stored[key].astype(float) for key in ("dipoles", "fields", "basis"))
    return Torso(dipoles, fields, basis, Cloud(stored["centre"], stored["axes"]))
