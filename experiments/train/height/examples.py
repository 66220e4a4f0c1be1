"""Examples for the height networks: real beats, with V1 and V2 moved by the torso model."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bspm_misplace.beats import Beat
from bspm_misplace.core import Array, Waves
from bspm_misplace.detectors.height.inputs import IS_OPTIONAL_LEAD, IS_VENTRICULAR, wave_steps
from bspm_misplace.torso.forward import Mesh
from bspm_misplace.torso.model import Torso, standard_torso
from experiments.common.moving import Move, chest, moved, moves, smooth_noise
from experiments.train.lead_fields import geometry, solve

HEARTS, PLACEMENTS_A_HEART = 720, 40
JITTERS = 3  # Versions of each beat, with other boundaries.
BUILDS = ((0.88, 0.88), (1.15, 1.2), (1.1, 0.9), (0.92, 1.15))  # Width and depth of other torsos.
LEFT, UP = range(2)  # The columns of a shift.


class MoveBank(NamedTuple):
    """Moves, heart by heart, and how many mm each raises V1 and V2."""

    moves: Move
    rises_mm: Array

    def apply(self, chosen: np.ndarray, steps: Array, noise: Array) -> Array:
        """A batch of beats, each after its ``chosen`` move."""
        move = Move(*(part[chosen] for part in self.moves))
        return moved(steps, move, IS_VENTRICULAR.astype(np.float32), noise)


def torsos() -> list[Torso]:
    mesh, heart = geometry()
    built = [standard_torso()] * 2
    for width, depth in BUILDS:
        scale = np.array([width, 1, depth])
        shifted = heart + heart.mean(axis=0) * (scale - 1)
        built.append(solve(Mesh(mesh.points * scale, mesh.triangles), shifted))
    return built


def move_bank(
    random_shifts: Callable[[np.random.Generator], Array], rng: np.random.Generator
) -> MoveBank:
    """Moves on many torsos and hearts. ``random_shifts`` gives (left, up) in mm for V1 to V4."""
    sites, bodies = chest(), torsos()
    banks, rises = [], []
    for number in range(HEARTS):
        torso = bodies[number % len(bodies)]
        covariances = [torso.covariance(c, rng.uniform(0.005, 0.04)) for c in torso.heart(rng)]
        # PTB-XL's limb leads are read as either kind, and some are then moved to the torso.
        limbs = sites.limbs if rng.random() < 0.5 else sites.mason_likar
        shifts = [random_shifts(rng) for _ in range(PLACEMENTS_A_HEART)]
        wanted = [
            sites.leads(limbs if rng.random() < 0.7 else sites.mason_likar, s) for s in shifts
        ]
        banks.append(moves(covariances, sites.leads(limbs), np.array(wanted)))
        rises += [shift[:2, UP] for shift in shifts]
    parts = (np.concatenate(part).astype("float32") for part in zip(*banks, strict=True))
    return MoveBank(Move(*parts), np.array(rises, np.float32))


def sideways_shift(rng: np.random.Generator) -> Array:
    """Leftward mm of V1 and V2: both to the left, both to the right, or apart."""
    directions = rng.choice([(1, 1), (-1, -1), (-1, 1)], p=[0.25, 0.45, 0.3])
    return np.multiply(directions, rng.uniform(10, 30))


def with_strays(shifts: Array, rng: np.random.Generator) -> Array:
    """Now and then one of V1 and V2 stays in its place, and V3 and V4 stray."""
    if rng.random() < 0.2:
        shifts[rng.integers(2)] = 0
    if rng.random() < 0.2:
        shifts[2:] = rng.uniform(-15, 15, (2, 2))
        # V3 is put midway between V2 and V4, so it often follows V2 upwards.
        shifts[2, UP] += shifts[1, UP] * rng.uniform(0, 0.4)
    return shifts


def residual_noise(rng: np.random.Generator, batch: int) -> Array:
    """From none to nearly double the model's, so that its size does not give a move away."""
    size = rng.uniform(-0.3, 1.8, (batch, 1, 1)).clip(0).astype(np.float32)
    return smooth_noise(rng, batch, len(IS_VENTRICULAR)) * size


def jittered_steps(found: Iterable[Beat], rng: np.random.Generator) -> Array:
    """Beats × `JITTERS` × 8 leads × steps, each at unit size."""
    steps = np.array(
        [
            [wave_steps(leads, _jittered(beat, rng), beat.fs) for _ in range(JITTERS)]
            for beat in found
            for leads in [beat.stack()]
        ],
        np.float32,
    )
    return steps / np.sqrt((steps**2).mean(axis=(2, 3), keepdims=True))


def _jittered(beat: Beat, rng: np.random.Generator) -> Waves:
    """The boundaries as another delineation might put them, or as a beat cut at 0.4 s has them."""
    waves = beat.waves
    p_on, p_off, qrs_on, qrs_off, t_off = rng.normal(0, (4, 4, 2, 3, 8)).round().astype(int)
    end = waves.qrs_on + int(rng.integers(160, 200) if rng.random() < 0.15 else beat.n_samples)
    changed = Waves(
        None, None, waves.qrs_on + qrs_on, waves.qrs_off + qrs_off, min(waves.t_off + t_off, end)
    )
    if waves.has_p:
        return replace(changed, p_on=waves.p.start + p_on, p_off=waves.p.stop + p_off)
    return changed


def lead_covariance(steps: Array) -> Array:
    """8 × 8, from `jittered_steps`."""
    return (steps @ steps.mT).mean(axis=(0, 1), dtype=float) / steps.shape[-1]


def has_p_wave(steps: Array) -> np.ndarray:
    return np.asarray(steps[..., ~IS_VENTRICULAR].any(axis=(-2, -1)))


def damaged(steps: Array, keep_p_wave: np.ndarray, rng: np.random.Generator) -> Array:
    """What moved and unmoved beats suffer alike: uneven gains, noise, and no P wave."""
    batch = len(steps)
    noise = smooth_noise(rng, batch, steps.shape[2]) * rng.exponential(0.008, (batch, 1, 1))
    steps = steps * rng.lognormal(0, 0.05, (batch, 8, 1)) + noise
    steps[~keep_p_wave] *= IS_VENTRICULAR
    return steps.astype(np.float32)


def random_leads_present(rng: np.random.Generator, batch: int) -> np.ndarray:
    """Batch × 8. A few beats lack one or two of V3-V6."""
    present = np.ones((batch, 8), bool)
    n_absent = rng.choice(3, (batch, 1), p=[0.85, 0.08, 0.07])
    present[:, IS_OPTIONAL_LEAD] = rng.random((batch, 4)).argsort(axis=1) >= n_absent
    return present
