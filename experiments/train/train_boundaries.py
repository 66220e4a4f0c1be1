"""Train the wave delineator on the odd LUDB ids. PTB-XL's rhythms teach it when P is absent."""

import argparse

import numpy as np
import torch
from torch.nn import functional

from bspm_misplace.beats import filters
from bspm_misplace.beats.averaging import average_beats
from bspm_misplace.beats.beat import BEAT_FS, SAMPLES_BEFORE
from bspm_misplace.beats.boundaries import FRAME, STEP, envelopes
from bspm_misplace.beats.detection import ELECTRODE_LEADS
from bspm_misplace.core import Array
from bspm_misplace.core.network import Layer
from bspm_misplace.io import read_ecg
from experiments.common import corpus, ludb
from experiments.common.training import TorchNetwork, ensemble_arrays, fit, save_weights

LAYERS = [Layer(24, 5, 2), *(Layer(24, 3, 1, dilation) for dilation in (1, 2, 4, 8, 16, 32, 1))]
COPIES, STEPS, MEMBERS = 140, 2400, 2
UNKNOWN = np.full(5, np.nan)

Example = tuple[Array, Array, bool]  # Leads, the five boundaries in samples, and whether P exists.


def marked_examples(held_out: int | None) -> list[Example]:
    examples = []
    for record in corpus.records("ludb"):
        if int(record.id) % 2 and int(record.id) % 8 != held_out:
            ecg = read_ecg(record.path)
            average = average_beats(ecg.stack(ELECTRODE_LEADS), ecg.fs)
            marks = ludb.reference_boundaries(record.path, average.times) * BEAT_FS + SAMPLES_BEFORE
            examples.append((average.signals, marks, not np.isnan(marks[0])))
    return examples


def rhythm_examples() -> list[Example]:
    training = corpus.records("ptbxl", corpus.TRAINING_FOLDS)
    without_p = [record for record in training if "AFIB" in record.codes]
    with_p = [record for record in training if "SR" in record.codes][::10]
    with_p += [record for record in training if {"STACH", "1AVB"} & set(record.codes)][::3]
    return [
        (average_beats(read_ecg(record.path).stack(ELECTRODE_LEADS), 100).signals, UNKNOWN, has_p)
        for group, has_p in ((without_p, False), (with_p, True))
        for record in group
    ]


def varied(example: Example, rng: np.random.Generator) -> Example:
    """The beat as another heart, device or file might give it, as the network's input."""
    signals, marks, has_p = example
    if not np.isnan(marks[2:]).any():
        signals, marks = _other_heart(signals, marks, rng)
    signals = signals * rng.lognormal(0, 0.3, (len(signals), 1))
    signals = signals[rng.permutation(len(signals))[: rng.choice([9, 9, 9, 8, 7, 5])]]
    noise = filters.moving_mean(rng.normal(size=signals.shape), rng.choice([1, 3, 7]))
    signals = signals + noise * rng.exponential(0.004)
    if rng.random() < 0.45:
        rate = float(rng.choice([100, 100, 250]))
        signals = filters.resample(filters.resample(signals, BEAT_FS, rate), rate, BEAT_FS)
    anchor, first, last = SAMPLES_BEFORE + int(rng.integers(-4, 5)), 0, FRAME
    if rng.random() < 0.25 and not np.isnan(marks[2:]).any():
        from_p = has_p and rng.random() < 0.6
        first = int(np.clip(marks[0 if from_p else 2] - rng.exponential(10), 0, anchor - 4))
        last = max(first + 190, int(marks[4] + rng.exponential(30) - 5))
        marks, has_p = np.clip(marks, first, last), from_p
    marks = marks - anchor + SAMPLES_BEFORE
    if not has_p:
        marks[:2] = np.nan
    return envelopes(signals[:, first:last], anchor - first), marks, has_p


def _other_heart(signals: Array, marks: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Stretch and scale each wave and segment on its own, and sometimes quicken the rate."""
    knots = np.where(np.isnan(marks), marks[2] - np.array([80, 30, 0, 0, 0]), marks)
    knots = np.maximum.accumulate(np.concatenate([[knots[0] - 400], knots, [knots[4] + 400]]))
    stretch = rng.lognormal(0, [0.2, 0.12, 0.4, 0.12, 0.12, 0.2])
    moved = np.concatenate([[0], np.cumsum((np.diff(knots) + 0.1) * stretch)])
    moved += SAMPLES_BEFORE - np.interp(SAMPLES_BEFORE, knots, moved)
    time = np.arange(FRAME)
    source = np.interp(time, moved, knots)
    signals = np.array([np.interp(source, time, row) for row in signals])
    signals -= signals[:, [int(np.clip(moved[3], 0, FRAME - 1))]]
    gains = np.repeat([rng.lognormal(0, 0.35), 1, rng.lognormal(-0.1, 0.45)], 2)
    signals *= np.interp(time, [0, moved[2], moved[3] + 1, moved[4], moved[4] + 30, FRAME], gains)
    if rng.random() < 0.3:
        start, end = np.clip([moved[1] - 5, moved[5] + 5], 0, FRAME - 1).astype(int)
        alone = np.zeros_like(signals)
        cycle = signals[:, start : end + 1]
        alone[:, start : end + 1] = (
            cycle - np.linspace(cycle[:, 0], cycle[:, -1], end + 1 - start).T
        )
        period = int(np.clip(end - start + rng.uniform(-40, 50), 170, FRAME - 1))
        signals = alone.copy()
        signals[:, period:] += alone[:, :-period]
        signals[:, :-period] += alone[:, period:]
    return signals, np.where(np.isnan(marks), np.nan, moved[1:6])


def train(examples: list[Example], seed: int) -> TorchNetwork:
    torch.manual_seed(seed)
    inputs, marks, has_p = (
        torch.tensor(np.array(column, np.float32)) for column in zip(*examples, strict=True)
    )
    model = TorchNetwork(inputs.shape[1], inputs.shape[2], LAYERS, outputs=6, dropout=0.05)
    centres = (torch.arange(FRAME // STEP) + 0.5) * STEP
    spread = torch.tensor([3.0, 3.0, 2.0, 2.5, 5.0])

    def batch_loss() -> torch.Tensor:
        rows = torch.randint(len(inputs), (32,))
        outputs = model(inputs[rows])
        distance = (centres[:, None] - marks[rows].nan_to_num()[:, None]) / spread
        target = (-(distance**2) / 2).softmax(1) * ~marks[rows].isnan()[:, None]
        place = -(target * outputs[..., :5].log_softmax(1)).sum(1).mean()
        presence = outputs[..., 5].amax(1)
        return place + 0.5 * functional.binary_cross_entropy_with_logits(presence, has_p[rows])

    fit(model, batch_loss, STEPS, learning_rate=8e-3)
    return model


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hold-out", type=int, help="leave out ids with this remainder by 8")
    rng = np.random.default_rng(0)
    sources = marked_examples(parser.parse_args().hold_out) * COPIES + rhythm_examples() * 2
    examples = [varied(example, rng) for example in sources]
    settings = {"data": "LUDB odd ids; PTB-XL folds 1-8", "copies": COPIES, "steps": STEPS}
    models = [train(examples, seed) for seed in range(MEMBERS)]
    save_weights("beats", "boundaries", ensemble_arrays(models), settings)


if __name__ == "__main__":
    main()
