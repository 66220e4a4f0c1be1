"""Train the network that measures a move of V1 and V2 between two ECGs of one patient.

Its examples are PTB-XL's repeat ECGs in folds 1-8, with either or both moved by the simulator.
There are too few of them, so most examples are some patient's beat with the day-to-day difference
of another patient added.

Run it after ``train_height``, whose network has a part in the limit that is set here.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations

import numpy as np
import torch
from torch.nn.functional import smooth_l1_loss

from bspm_misplace.core import CHEST_LEADS, INDEPENDENT_LEADS, Array
from bspm_misplace.core.network import Layer, Network
from bspm_misplace.detectors.height.change import pair_steps, rises_mm
from bspm_misplace.detectors.height.inputs import (
    RISE_UNIT_MM,
    WAVE_OF_STEP,
    has_p_wave,
    pair_inputs,
)
from bspm_misplace.torso.skin import LEFT, UP
from experiments.common.corpus import CHOOSING_FOLD, Record, consecutive_pairs
from experiments.common.training import TorchNetwork, ensemble_arrays, fit, save_weights
from experiments.evaluate.height.placements import whole_beats
from experiments.train.height import examples
from experiments.train.height.examples import PLACEMENTS_A_BODY, MoveBank
from experiments.train.height.train_height import HALVES

LAYERS = [Layer(40, 3), Layer(40, 3), Layer(64, 3, 2), Layer(64, 3), Layer(48, 3, 2)]
HIDDEN, BATCH, STEPS = 96, 192, 7000
REAL_PAIRS = BATCH // 3  # Of a batch. The others borrow a real pair's difference.
FLAGGED_SHARE = 0.04  # Fold 9 has few pairs, so this leaves room under a limit of 5 %.
LEAST_MM = 20  # About one real rib space.


def random_shifts(rng: np.random.Generator) -> Array:
    """(Left, up) in mm for V1 to V4. Rises are spread evenly, so that no size is favoured."""
    shifts = np.zeros((4, 2))
    kind = rng.choice(["near", "far", "aside"], p=[0.65, 0.2, 0.15])
    if kind != "aside":
        rise = rng.uniform(-65, 85) if kind == "near" else rng.uniform(85, 145)
        shifts[:2, UP] = rise + rng.uniform(-5, 5, 2)
    if kind == "aside" or rng.random() < 0.2:
        shifts[:2, LEFT] = examples.sideways_shift(rng)
    return examples.with_strays(shifts, rng)


def same_patient(records: Iterable[Record]) -> np.ndarray:
    """Every two positions in ``records`` that hold ECGs of one patient."""
    positions = defaultdict(list)
    for position, record in enumerate(records):
        positions[record.patient].append(position)
    return np.array([pair for own in positions.values() for pair in combinations(own, 2)])


def unmoved_pairs(steps: Array, repeats: np.ndarray, rng: np.random.Generator) -> Array:
    """(Current, previous) × batch × leads and sources × steps: one patient on two days."""
    order = rng.permuted(repeats[rng.integers(len(repeats), size=BATCH)], axis=1).T
    pairs = examples.beats_at(steps, order, rng)
    borrowed = pairs[:, REAL_PAIRS:]
    difference = borrowed[0] - borrowed[1]
    difference *= np.float32(rng.uniform(-0.1, 1.1, (len(difference), 1, 1)).clip(0) / 2)
    difference[~has_p_wave(borrowed[:, :, :8]).all(axis=0)] *= examples.IS_VENTRICULAR
    strangers = np.tile(rng.integers(len(steps), size=len(difference)), (2, 1))
    borrowed[:] = examples.beats_at(steps, strangers, rng)
    difference[~has_p_wave(borrowed[0, :, :8])] *= examples.IS_VENTRICULAR
    borrowed[0] += difference
    borrowed[1] -= difference
    return pairs


def moved_pairs(pairs: Array, bank: MoveBank, rng: np.random.Generator) -> tuple[Array, Array]:
    """The leads with neither, one or both ECGs moved on the same body, and the change in mm."""
    body = rng.integers(examples.BODIES, size=BATCH)
    chosen = body * PLACEMENTS_A_BODY + rng.integers(PLACEMENTS_A_BODY, size=(2, BATCH))
    is_moved = rng.random((2, BATCH)) < 0.45
    same_place = rng.random(BATCH) < 0.12
    for choice in (chosen, is_moved):
        choice[1, same_place] = choice[0, same_place]
    leads = pairs[:, :, :8].copy()
    leads[is_moved] = bank.apply(chosen[is_moved], pairs[is_moved])
    now, before = bank.rises_mm[chosen] * is_moved[:, :, None]
    return leads, now - before


def with_other_chest_gains(pairs: Array, rng: np.random.Generator) -> Array:
    """Batch × 2 × 8 leads × steps. A few ECGs have their chest leads at half or double gain."""
    gains = rng.choice([1, 0.5, 2], (BATCH, 2, 1, 1), p=[0.94, 0.04, 0.02]).astype(np.float32)
    return np.where(np.isin(INDEPENDENT_LEADS, CHEST_LEADS)[:, None], pairs * gains, pairs)


def train(steps: Array, repeats: np.ndarray, bank: MoveBank) -> dict[str, np.ndarray]:
    rng, covariance = np.random.default_rng(1), examples.lead_covariance(steps)
    torch.manual_seed(0)
    model = TorchNetwork(32, len(WAVE_OF_STEP), LAYERS, 2, hidden=HIDDEN, side=10)

    def batch_loss() -> torch.Tensor:
        pairs = unmoved_pairs(steps, repeats, rng)
        keep_p_wave = has_p_wave(pairs[:, :, :8]).all(axis=0) & (rng.random(BATCH) < 0.88)
        pairs, change_mm = moved_pairs(pairs, bank, rng)
        pairs = np.stack([examples.damaged(one, keep_p_wave, rng) for one in pairs], axis=1)
        pairs = with_other_chest_gains(pairs, rng)
        inputs = pair_inputs(pairs, examples.random_leads_present(rng, BATCH), covariance)
        outputs = model(*(torch.from_numpy(part).float() for part in inputs))
        return smooth_l1_loss(outputs, torch.from_numpy(change_mm / RISE_UNIT_MM), beta=0.2)

    fit(model, batch_loss, STEPS, learning_rate=5e-3, weight_decay=0.1)
    return ensemble_arrays([model]) | {"covariance": covariance}


def choose_least_flagged_mm(arrays: dict[str, np.ndarray]) -> int:
    """The least move that at most the wanted share of fold 9's consecutive pairs reach."""
    found = whole_beats([CHOOSING_FOLD])
    pairs = [pair_steps((found[later], found[first])) for first, later in consecutive_pairs(found)]
    values, present = map(np.array, zip(*pairs, strict=True))
    largest = np.abs(rises_mm(Network(arrays), arrays["covariance"], values, present)).max(axis=1)
    return max(LEAST_MM, round(np.quantile(largest, 1 - FLAGGED_SHARE, method="higher")) + 1)


def main() -> None:
    steps = np.concatenate([examples.jittered_steps(folds) for folds in HALVES])
    repeats = same_patient(record for folds in HALVES for record in whole_beats(folds))
    # A real pair already differs by where its electrodes were on the two days.
    bank = examples.move_bank(random_shifts, np.random.default_rng(0), site_sd_mm=0)
    arrays = train(steps, repeats, bank)
    settings = {
        "data": "PTB-XL folds 1-8 (Wagner et al. 2020, CC BY 4.0), expanded",
        "steps": STEPS,
        "batch": BATCH,
        "bodies": examples.BODIES,
        "flagged_share_of_fold_9": FLAGGED_SHARE,
    }
    least = {"least_flagged_mm": choose_least_flagged_mm(arrays)}
    save_weights("detectors", "height_change", arrays | least, settings)


if __name__ == "__main__":
    main()
