"""Examples for the height networks: real beats, with V1 and V2 moved by the simulator."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import torch

from bspm_misplace.beats import Beat
from bspm_misplace.core import Array, Waves
from bspm_misplace.detectors.height.inputs import IS_OPTIONAL_LEAD, IS_VENTRICULAR, wave_steps
from bspm_misplace.torso import draw_changes, heart_sources, mason_likar_sites, standard_sites
from bspm_misplace.torso.forward import Mesh
from bspm_misplace.torso.mixing import standard_body
from bspm_misplace.torso.model import Torso, standard_torso
from bspm_misplace.torso.skin import UP
from experiments.common.corpus import cached_arrays
from experiments.evaluate.height.placements import V1_AND_V2, whole_beats
from experiments.train.fit_body import body_on
from experiments.train.lead_fields import geometry, solve

BODIES, PLACEMENTS_A_BODY = 72, 400
JITTERS = 2  # Versions of each beat, with other boundaries.
BUILDS = ((0.88, 0.88), (1.15, 1.2), (1.1, 0.9), (0.92, 1.15))  # Width and depth of other torsos.
STEP_SD = (0.5, 0.8, 0.5, 0.5, 0.5, 0.5, 0.5)  # How far a body's sources stray from the fitted.
V1_TO_V4, ARMS = slice(3, 7), slice(0, 2)  # Among the electrodes.


class MoveBank(NamedTuple):
    """Changes as `draw_changes` gives them, body by body, and the mm that each raises V1 and V2."""

    changes: Array
    rises_mm: Array

    def apply(self, chosen: np.ndarray, steps: Array) -> Array:
        """The eight leads of a batch of `jittered_steps`, each after its ``chosen`` change."""
        return np.asarray(steps[:, :8] + self.changes[chosen] @ steps[:, 8:])


def torsos() -> list[Torso]:
    mesh, heart = geometry()
    built = [standard_torso()] * 2
    for width, depth in BUILDS:
        scale = np.array([width, 1, depth])
        shifted = heart + heart.mean(axis=0) * (scale - 1)
        built.append(solve(Mesh(mesh.points * scale, mesh.triangles), shifted))
    return built


def move_bank(
    random_shifts: Callable[[np.random.Generator], Array],
    rng: np.random.Generator,
    site_sd_mm: float = standard_body().site_sd_mm,
) -> MoveBank:
    """Moves on many torsos and hearts. ``random_shifts`` gives (left, up) in mm for V1 to V4."""
    built, changes, rises = torsos(), [], []
    for number in range(BODIES):
        body = body_on(built[number % len(built)], rng.normal(0, STEP_SD))
        # The residual's size varies, so that it does not give a move away.
        body = body._replace(site_sd_mm=site_sd_mm, residual_size=rng.uniform(0.4, 1.4))
        shifts = np.zeros((PLACEMENTS_A_BODY, 9, 2))
        shifts[:, V1_TO_V4] = [random_shifts(rng) for _ in shifts]
        # Stress tests and monitors have the arm electrodes on the torso.
        shifts[rng.random(len(shifts)) < 0.15, ARMS] = (mason_likar_sites() - standard_sites())[
            ARMS
        ]
        placed = np.abs(shifts).sum(axis=2) > 0
        # Half of the leads that stay are put on by the model too, and half are as recorded.
        placed[:, V1_AND_V2] |= rng.random((len(shifts), 1)) < 0.5
        changes.append(np.float32(draw_changes(standard_sites() + shifts, placed, rng, body=body)))
        rises.append(np.float32(shifts[:, V1_AND_V2, UP]))
    return MoveBank(np.concatenate(changes), np.concatenate(rises))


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


def jittered_steps(folds: Sequence[int]) -> Array:
    """Beats × `JITTERS` × (8 leads, then their sources) × steps, in half precision at unit size."""
    found = list(whole_beats(folds).values())

    def steps_of(some: Iterable[Beat]) -> Array:
        rng, result = np.random.default_rng(folds), []
        for beat in some:
            rows = np.vstack([beat.stack(), heart_sources(beat)])
            steps = np.array(
                [wave_steps(rows, _jittered(beat, rng), beat.fs) for _ in range(JITTERS)]
            )
            result.append(np.float16(steps / np.sqrt((steps[:, :8] ** 2).mean())))
        return np.array(result)

    name, sample = f"height-steps-{'-'.join(map(str, folds))}", steps_of(found[:8]).tobytes()
    return np.asarray(cached_arrays(name, sample, lambda: {"steps": steps_of(found)})["steps"])


def beats_at(steps: Array, positions: np.ndarray, rng: np.random.Generator) -> Array:
    """Of `jittered_steps`, a random version of each, in single precision."""
    chosen = steps[positions, rng.integers(JITTERS, size=positions.shape)]
    return np.asarray(torch.from_numpy(chosen).float().numpy())  # Far faster than numpy's cast.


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
    leads = steps[:, 0, :8].astype(float)
    return np.asarray((leads @ leads.mT).mean(axis=0) / leads.shape[-1])


def smooth_noise(rng: np.random.Generator, batch: int, steps: int) -> Array:
    """Batch × 8 × steps of unit variance, each row of the batch with a smoothness of its own."""
    gaps = np.arange(-6, steps + 6, 1.5)[:, None] - np.arange(steps)
    kernels = np.exp(-0.5 * (gaps / np.array([1.0, 1.5, 2.5, 4.0])[:, None, None]) ** 2)
    kernels /= np.linalg.norm(kernels, axis=1, keepdims=True)
    white = rng.standard_normal((batch, 8, len(gaps)), np.float32)
    return white @ kernels.astype(np.float32)[rng.integers(len(kernels), size=batch)]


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
