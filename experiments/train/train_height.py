"""Train the height network on PTB-XL folds 1-8, with V1 and V2 moved by the torso model."""

import argparse
from dataclasses import replace

import numpy as np
import torch
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from torch.nn.functional import binary_cross_entropy_with_logits, smooth_l1_loss

from bspm_misplace.beats import Beat
from bspm_misplace.core import Array, Waves
from bspm_misplace.core.network import Layer, Network
from bspm_misplace.detectors.height import RISE_UNIT_MM, WAVE_OF_STEP, network_inputs, wave_steps
from bspm_misplace.torso.forward import Mesh
from bspm_misplace.torso.model import Torso, standard_torso
from experiments.common.corpus import CHOOSING_FOLD, TRAINING_FOLDS, beats
from experiments.common.moving import Move, chest, moved, moves, smooth_noise
from experiments.common.training import TorchNetwork, ensemble_arrays, fit, save_weights
from experiments.evaluate.height.score_height import (
    FIRST,
    RIGHT,
    SECOND,
    THIRD,
    heart_moves,
    placed,
)
from experiments.train.lead_fields import geometry, solve

LAYERS = [Layer(48, 3), Layer(48, 3), Layer(80, 3, 2), Layer(80, 3), Layer(64, 3, 2)]
HIDDEN, BATCH, STEPS = 128, 256, 12_000
HEARTS, PLACEMENTS_A_HEART, JITTERS = 1500, 32, 4
BUILDS = ((0.88, 0.88), (1.15, 1.2), (1.1, 0.9), (0.92, 1.15))  # Width and depth of other torsos.
ROWS_MM, ROW_SHARES = (25, 49, 72, 95, 119, 143), (0.1, 0.42, 0.1, 0.2, 0.06, 0.12)
RAISED_MM, HIGH_MM = 15, 37  # Between these, a lead teaches the rise but is neither class.
FLAGGED_SHARE = 0.05


def torsos() -> list[Torso]:
    mesh, heart = geometry()
    built = [standard_torso()] * 2
    for width, depth in BUILDS:
        scale = np.array([width, 1, depth])
        shifted = heart + heart.mean(axis=0) * (scale - 1)
        built.append(solve(Mesh(mesh.points * scale, mesh.triangles), shifted))
    return built


def random_shifts(rng: np.random.Generator) -> Array:
    """(Left, up) in mm for V1 to V4: right, high, or wrong in another way."""
    shifts = np.zeros((4, 2))
    kind = rng.choice(["right", "high", "low", "aside"], p=[0.28, 0.48, 0.08, 0.16])
    if kind == "high":
        rows = rng.choice(ROWS_MM, size=1 if rng.random() < 0.85 else 2, p=ROW_SHARES)
        shifts[:2, 1] = rows + rng.uniform(-6, 6, 2) * (rng.random() < 0.5)
    if kind == "low":
        shifts[:2, 1] = -rng.uniform(15, 65)
    if kind == "aside" or (kind != "right" and rng.random() < 0.25):
        directions = rng.choice([(1, 1), (-1, -1), (-1, 1)], p=[0.25, 0.45, 0.3])
        shifts[:2, 0] = np.multiply(directions, rng.uniform(10, 30))
    if rng.random() < 0.2:
        shifts[rng.integers(2)] = 0
    if rng.random() < 0.2:
        shifts[2:] = rng.uniform(-15, 15, (2, 2))
        # V3 is put midway between V2 and V4, so it often follows V2 upwards.
        shifts[2, 1] += shifts[1, 1] * rng.uniform(0, 0.4)
    return shifts


def move_bank(rng: np.random.Generator) -> tuple[Move, Array]:
    """Moves on many torsos and hearts, and the rises of V1 and V2 in each."""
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
        rises += [shift[:2, 1] for shift in shifts]
    parts = (np.concatenate(part).astype("float32") for part in zip(*banks, strict=True))
    return Move(*parts), np.array(rises, np.float32)


def jittered(beat: Beat, rng: np.random.Generator) -> Waves:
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


def whole_beats(folds: tuple[int, ...]) -> list[Beat]:
    return [beat for _, beat in beats("ptbxl", folds) if np.isfinite(beat.stack()).all()]


def lead_covariance(steps: Array) -> Array:
    scaled = steps / np.sqrt((steps**2).mean(axis=(1, 2), keepdims=True))
    return (scaled @ scaled.mT).mean(axis=0, dtype=float) / steps.shape[2]


def damaged(steps: Array, rng: np.random.Generator) -> tuple[Array, np.ndarray]:
    """What both classes suffer alike: uneven gains, noise, no P wave, and absent leads."""
    batch = len(steps)
    size = np.sqrt((steps**2).mean(axis=(1, 2), keepdims=True))
    noise = smooth_noise(rng, batch, steps.shape[2]) * size * rng.exponential(0.008, (batch, 1, 1))
    has_p = steps[:, :, 0].any(axis=1) & (rng.random(batch) < 0.85)
    steps = steps * rng.lognormal(0, 0.05, (batch, 8, 1)) + noise
    steps[~has_p] *= WAVE_OF_STEP > 0
    present = np.ones((batch, 8), bool)
    n_absent = rng.choice(3, (batch, 1), p=[0.85, 0.08, 0.07])
    present[:, 4:] = rng.random((batch, 4)).argsort(axis=1) >= n_absent
    return steps, present


def train(
    steps: Array, bank: Move, rises: Array, covariance: Array, n_steps: int
) -> dict[str, np.ndarray]:
    rng = np.random.default_rng(1)
    torch.manual_seed(0)
    model = TorchNetwork(16, len(WAVE_OF_STEP), LAYERS, 4, hidden=HIDDEN, side=7, dropout=0.1)
    even_odds = torch.tensor((rises < RAISED_MM).sum() / (rises > HIGH_MM).sum())
    ventricular = (WAVE_OF_STEP > 0).astype("float32")

    def batch_loss() -> torch.Tensor:
        chosen = rng.integers(len(rises), size=BATCH)
        gain = rng.uniform(-0.3, 1.8, (BATCH, 1, 1)).clip(0).astype(np.float32)
        leads = moved(
            steps[rng.integers(len(steps), size=BATCH)],
            Move(*(part[chosen] for part in bank)),
            ventricular,
            smooth_noise(rng, BATCH, len(ventricular)) * gain,
        )
        inputs = network_inputs(*damaged(leads, rng), covariance)
        outputs = model(*(torch.from_numpy(part).float() for part in inputs))
        rise = torch.from_numpy(rises[chosen])
        is_high, is_raised = rise > HIGH_MM, rise > RAISED_MM
        naming = binary_cross_entropy_with_logits(
            outputs[:, :2], is_high.float(), (is_high == is_raised).float(), pos_weight=even_odds
        )
        measuring = smooth_l1_loss(outputs[:, 2:], rise / RISE_UNIT_MM, reduction="none", beta=0.2)
        return naming + 0.4 * (measuring * is_raised).mean()

    fit(model, batch_loss, n_steps, learning_rate=4e-3, weight_decay=0.1)
    return ensemble_arrays([model]) | {"covariance": covariance}


def calibrated(arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The network with its odds set on fold 9: the right place against the three spaces above."""
    found, hearts = whole_beats((CHOOSING_FOLD,)), heart_moves(standard_torso(), CHOOSING_FOLD)
    log_odds = [
        _log_odds(arrays, placed(found, hearts, place)).ravel()
        for place in (RIGHT, THIRD, SECOND, FIRST)
    ]
    is_high = np.repeat([False, True, True, True], len(log_odds[0]))
    line = LogisticRegression(class_weight="balanced").fit(np.hstack(log_odds)[:, None], is_high)
    weight, bias = (arrays[f"output.{part}"].astype(np.float32) for part in ("weight", "bias"))
    weight[..., :2] *= line.coef_.item()
    bias[..., :2] = bias[..., :2] * line.coef_.item() + line.intercept_.item()
    return arrays | {"output.weight": weight, "output.bias": bias}


def choose_threshold(arrays: dict[str, np.ndarray]) -> float:
    """The probability that flags the wanted share of the fold-9 ECGs that can be judged."""
    found = [beat for _, beat in beats("ptbxl", [CHOOSING_FOLD])]
    return float(expit(np.quantile(_log_odds(arrays, found).max(axis=1), 1 - FLAGGED_SHARE)))


def _log_odds(arrays: dict[str, np.ndarray], found: list[Beat]) -> Array:
    steps = np.array([wave_steps(beat.stack(), beat.waves, beat.fs) for beat in found])
    present = np.isfinite(steps).all(axis=2)
    judged = present[:, :4].all(axis=1) & (present[:, 4:].sum(axis=1) >= 2)
    inputs = network_inputs(np.nan_to_num(steps[judged]), present[judged], arrays["covariance"])
    return Network(arrays)(*inputs).mean(axis=0, dtype=float)[:, :2]


def training_steps(rng: np.random.Generator) -> Array:
    rows = [
        wave_steps(beat.stack(), jittered(beat, rng), beat.fs)
        for fold in TRAINING_FOLDS
        for beat in whole_beats((fold,))
        for _ in range(JITTERS)
    ]
    return np.array(rows, np.float32)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=STEPS)
    n_steps = parser.parse_args().steps
    steps = training_steps(np.random.default_rng(0))
    bank, rises = move_bank(np.random.default_rng(0))
    arrays = calibrated(train(steps, bank, rises, lead_covariance(steps), n_steps))
    settings = {
        "data": "PTB-XL folds 1-8 (Wagner et al. 2020, CC BY 4.0), expanded",
        "steps": n_steps,
        "batch": BATCH,
        "hearts": HEARTS,
        "flagged_share_of_fold_9": FLAGGED_SHARE,
    }
    save_weights("detectors", "height", arrays | {"threshold": choose_threshold(arrays)}, settings)


if __name__ == "__main__":
    main()
