"""Train the height network on PTB-XL folds 1-8, with V1 and V2 moved by the simulator.

A network that is told that its training ECGs are rightly placed learns them by heart, and then
flags them less often than new ones. So the labels go only to two teachers, each of which sees half
of the folds. The network that is shipped learns, for every ECG, what the teacher that never saw it
says.
"""

from collections.abc import Sequence

import numpy as np
import torch
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from torch.nn.functional import binary_cross_entropy_with_logits, smooth_l1_loss

from bspm_misplace.beats import Beat
from bspm_misplace.core import Array
from bspm_misplace.core.network import Layer, Network
from bspm_misplace.detectors.height.estimate import LOG_ODDS, RISE_IF_HIGH, log_odds_and_rises
from bspm_misplace.detectors.height.inputs import (
    RISE_UNIT_MM,
    WAVE_OF_STEP,
    beat_steps,
    has_p_wave,
    judge_each,
    network_inputs,
)
from bspm_misplace.detectors.interface import CannotJudge
from bspm_misplace.torso.skin import LEFT, UP
from experiments.common.corpus import CHOOSING_FOLD, TRAINING_FOLDS, beats
from experiments.common.training import (
    TorchNetwork,
    ensemble_arrays,
    fit,
    require_same_outputs,
    save_weights,
)
from experiments.evaluate.height.placements import (
    FIRST,
    SECOND,
    THIRD,
    placed,
    whole_beats,
)
from experiments.train.height import examples
from experiments.train.height.examples import MoveBank

LAYERS = [Layer(32, 3), Layer(32, 3), Layer(64, 3, 2), Layer(64, 3), Layer(48, 3, 2)]
HIDDEN, BATCH = 96, 256
TEACHER_STEPS, STUDENT_STEPS = 4000, 5000
HALVES = (TRAINING_FOLDS[:4], TRAINING_FOLDS[4:])
ROWS_MM, ROW_SHARES = (25, 49, 72, 95, 119, 143), (0.1, 0.42, 0.1, 0.2, 0.06, 0.12)
RAISED_MM, HIGH_MM = 15, 37  # Between these, a lead teaches the rise but is neither class.
BLEND = 0.12  # The usual share of another patient's beat that is added or taken away.
FLAGGED_SHARE = 0.05


def random_shifts(rng: np.random.Generator) -> Array:
    """(Left, up) in mm for V1 to V4: right, high, or wrong in another way."""
    shifts = np.zeros((4, 2))
    kind = rng.choice(["right", "high", "low", "aside"], p=[0.28, 0.48, 0.08, 0.16])
    if kind == "high":
        rows = rng.choice(ROWS_MM, size=1 if rng.random() < 0.85 else 2, p=ROW_SHARES)
        shifts[:2, UP] = rows + rng.uniform(-6, 6, 2) * (rng.random() < 0.5)
    if kind == "low":
        shifts[:2, UP] = -rng.uniform(15, 65)
    if kind == "aside" or (kind != "right" and rng.random() < 0.25):
        shifts[:2, LEFT] = examples.sideways_shift(rng)
    return examples.with_strays(shifts, rng)


class Training:
    """Draws batches of moved beats, and fits the teachers and their student."""

    def __init__(self, bank: MoveBank, covariance: Array) -> None:
        self.bank, self.covariance = bank, covariance
        self.rng = np.random.default_rng(1)
        torch.manual_seed(0)

    def batch(self, steps: Array, size: int) -> tuple[list[torch.Tensor], torch.Tensor]:
        """The network's inputs, and the rises of V1 and V2 in mm."""
        rng = self.rng
        own, other = examples.beats_at(steps, rng.integers(len(steps), size=(2, size)), rng)
        keep_p_wave = has_p_wave(own[:, :8]) & (rng.random(size) < 0.85)
        other *= rng.normal(0, BLEND, (size, 1, 1)).astype(np.float32)
        chosen = rng.integers(len(self.bank.rises_mm), size=size)
        leads = examples.damaged(self.bank.apply(chosen, own + other), keep_p_wave, rng)
        inputs = network_inputs(leads, examples.random_leads_present(rng, size), self.covariance)
        tensors = [torch.from_numpy(part).float() for part in inputs]
        return tensors, torch.from_numpy(self.bank.rises_mm[chosen])

    def teacher(self, steps: Array) -> TorchNetwork:
        model, rises = _new_network(), self.bank.rises_mm
        class_balance = torch.tensor((rises < RAISED_MM).sum() / (rises > HIGH_MM).sum())

        def batch_loss() -> torch.Tensor:
            inputs, rise = self.batch(steps, BATCH)
            outputs, is_high = model(*inputs), rise > HIGH_MM
            has_class = is_high | (rise <= RAISED_MM)
            class_loss = binary_cross_entropy_with_logits(
                outputs[:, LOG_ODDS], is_high.float(), has_class.float(), pos_weight=class_balance
            )
            return class_loss + _rise_loss(outputs, rise)

        fit(model, batch_loss, TEACHER_STEPS, learning_rate=5e-3, weight_decay=0.1)
        return model

    def student(self, halves: Sequence[Array], teachers: Sequence[TorchNetwork]) -> TorchNetwork:
        """``teachers`` are those that never saw each of the ``halves``."""
        model = _new_network()

        def batch_loss() -> torch.Tensor:
            inputs, rises = zip(*(self.batch(half, BATCH // 2) for half in halves), strict=True)
            with torch.no_grad():
                answers = [teacher(*its) for teacher, its in zip(teachers, inputs, strict=True)]
            taught = torch.cat(answers)[:, LOG_ODDS].sigmoid()
            outputs = model(*map(torch.cat, zip(*inputs, strict=True)))
            class_loss = binary_cross_entropy_with_logits(outputs[:, LOG_ODDS], taught)
            return class_loss + _rise_loss(outputs, torch.cat(rises))

        fit(model, batch_loss, STUDENT_STEPS, learning_rate=5e-3, weight_decay=0.1)
        return model


def _new_network() -> TorchNetwork:
    return TorchNetwork(16, len(WAVE_OF_STEP), LAYERS, 4, hidden=HIDDEN, side=7)


def _rise_loss(outputs: torch.Tensor, rise_mm: torch.Tensor) -> torch.Tensor:
    errors = smooth_l1_loss(
        outputs[:, RISE_IF_HIGH], rise_mm / RISE_UNIT_MM, reduction="none", beta=0.2
    )
    return 0.4 * (errors * (rise_mm > RAISED_MM)).mean()


def calibrated(arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The network with its odds set on fold 9: the right place against the three spaces above."""
    found = [beat for beat in whole_beats([CHOOSING_FOLD]).values() if beat.waves.has_p]
    by_place = [found, *placed(found[::2], (THIRD, SECOND, FIRST)).values()]
    odds = [log_odds(arrays, at_place).ravel() for at_place in by_place]
    is_high = np.repeat([False, True, True, True], [len(at_place) for at_place in odds])
    line = LogisticRegression(class_weight="balanced").fit(np.hstack(odds)[:, None], is_high)
    weight, bias = (arrays[f"output.{part}"].astype(np.float32) for part in ("weight", "bias"))
    weight[..., LOG_ODDS] *= line.coef_.item()
    bias[..., LOG_ODDS] = bias[..., LOG_ODDS] * line.coef_.item() + line.intercept_.item()
    result = arrays | {"output.weight": weight, "output.bias": bias}
    expected = line.decision_function(odds[0][:, None])
    require_same_outputs(log_odds(result, by_place[0]).ravel(), expected)
    return result


def line_without_p(arrays: dict[str, np.ndarray]) -> Array:
    """The slope and offset that give ECGs without a P wave the scores of those with one.

    It matches their median, and the score that `FLAGGED_SHARE` of them exceed. Fold 9 has too few
    without a P wave for that, so the training folds count too.
    """
    found = whole_beats([*TRAINING_FOLDS, CHOOSING_FOLD]).values()
    groups = ([beat for beat in found if beat.waves.has_p == has_p] for has_p in (True, False))
    whole, without = (
        np.quantile(log_odds(arrays, group).max(axis=1), [0.5, 1 - FLAGGED_SHARE])
        for group in groups
    )
    return np.polyfit(without, whole, 1)


def choose_threshold(arrays: dict[str, np.ndarray]) -> float:
    """The probability that flags the wanted share of the fold-9 ECGs that can be judged."""
    found = [beat for _, beat in beats("ptbxl", [CHOOSING_FOLD])]
    return float(expit(np.quantile(log_odds(arrays, found).max(axis=1), 1 - FLAGGED_SHARE)))


def log_odds(arrays: dict[str, np.ndarray], found: list[Beat]) -> Array:
    """Beats × (V1, V2), of the beats that can be judged."""

    def judge(steps: Array, present: np.ndarray) -> Array:
        return log_odds_and_rises(Network(arrays), arrays, steps, present)[0]

    answers = judge_each(found, beat_steps, judge)
    return np.array([answer for answer in answers if not isinstance(answer, CannotJudge)])


def main() -> None:
    rng = np.random.default_rng(0)
    halves = [examples.jittered_steps(folds) for folds in HALVES]
    covariance = examples.lead_covariance(np.concatenate(halves))
    training = Training(examples.move_bank(random_shifts, rng), covariance)
    teachers = [training.teacher(half) for half in halves]
    student = training.student(halves, teachers[::-1])
    arrays = ensemble_arrays([student]) | {"covariance": covariance}
    arrays = calibrated(arrays | {"line_without_p": np.array([1.0, 0.0])})
    arrays["line_without_p"] = line_without_p(arrays)
    settings = {
        "data": "PTB-XL folds 1-8 (Wagner et al. 2020, CC BY 4.0), expanded",
        "teacher_steps": TEACHER_STEPS,
        "student_steps": STUDENT_STEPS,
        "batch": BATCH,
        "bodies": examples.BODIES,
        "flagged_share_of_fold_9": FLAGGED_SHARE,
    }
    save_weights("detectors", "height", arrays | {"threshold": choose_threshold(arrays)}, settings)


if __name__ == "__main__":
    main()
