"""Training one swap network."""

from collections.abc import Sequence

import torch
from torch.nn.functional import cross_entropy

from bspm_misplace.beats import Beat
from bspm_misplace.core.network import Layer
from bspm_misplace.detectors.swaps.network import CHEST_OUTPUTS, LIMB_OUTPUTS, network_inputs
from experiments.common.training import TorchNetwork, fit
from experiments.train.swaps.swap_examples import SwapExamples

LAYERS = [Layer(64, 3, 2), Layer(64, 3), Layer(96, 3, 2), Layer(64, 3, 2)]
HIDDEN, BATCH = 256, 128
_HAS_BFLOAT16 = bool(torch.cpu.get_capabilities().get("avx512_bf16"))


def train_network(beats: Sequence[Beat], steps: int, seed: int) -> TorchNetwork:
    torch.manual_seed(seed)
    examples = SwapExamples([beat for beat in beats if len(beat.leads) == 8], seed)
    waves, side = network_inputs(examples.batch(BATCH)[0])
    _, channels, length = waves.shape
    model = TorchNetwork(channels, length, LAYERS, CHEST_OUTPUTS.stop, HIDDEN, side.shape[1], 0.1)

    def batch_loss() -> torch.Tensor:
        views, limb, chest = examples.batch(BATCH)
        with torch.autocast("cpu", torch.bfloat16, enabled=_HAS_BFLOAT16):
            logits = model(*map(torch.from_numpy, network_inputs(views))).float()
        limb_loss = cross_entropy(logits[:, LIMB_OUTPUTS], torch.from_numpy(limb))
        return limb_loss + cross_entropy(logits[:, CHEST_OUTPUTS], torch.from_numpy(chest))

    fit(model, batch_loss, steps, learning_rate=4e-3, weight_decay=0.1)
    return model
