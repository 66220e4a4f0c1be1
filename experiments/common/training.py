"""The torch twin of `core.network.Network`, its training loop, and saving its weights."""

import json
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import nn

from bspm_misplace.core.network import Layer, Network
from bspm_misplace.io.guards.atomic import atomic_path

PACKAGE = Path(__file__).parents[2] / "bspm_misplace"


class TorchNetwork(nn.Module):
    """Takes batch × channels × time. With ``hidden=0`` it answers at each time step."""

    def __init__(
        self,
        channels: int,
        steps: int,
        layers: Sequence[Layer],
        outputs: int,
        hidden: int = 0,
        side: int = 0,
        dropout: float = 0.0,
    ) -> None:
        super().__init__()
        self.layers = list(layers)
        self.input_shape, self.side_inputs = (channels, steps), side
        self.convs, self.norms = nn.ModuleList(), nn.ModuleList()
        for width, kernel, stride, dilation in layers:
            padding = (0, kernel // 2 * dilation)
            self.convs.append(
                nn.Conv2d(channels, width, (1, kernel), stride, padding, dilation, bias=False)
            )
            self.norms.append(nn.BatchNorm2d(width))
            channels, steps = width, -(-steps // stride)
        self.dropout = nn.Dropout(dropout)
        self.hidden = nn.Linear(channels * steps + side, hidden) if hidden else None
        self.output = nn.Linear(hidden or channels, outputs)

    def forward(self, x: torch.Tensor, side: torch.Tensor | None = None) -> torch.Tensor:
        # As a picture one pixel high with its channels last, it trains half as fast again on a CPU.
        x = x[:, :, None].contiguous(memory_format=torch.channels_last)
        for conv, norm in zip(self.convs, self.norms, strict=True):
            y = norm(conv(x)).relu()
            x = x + y if y.shape == x.shape else y
        x = self.dropout(x[:, :, 0].transpose(1, 2))
        if self.hidden is None:
            return self.output(x)
        x = x.flatten(1) if side is None else torch.cat([x.flatten(1), side.to(x.dtype)], 1)
        return self.output(self.hidden(x).relu())

    def arrays(self) -> dict[str, np.ndarray]:
        """The weights as `Network` wants them, with batch normalisation folded in."""
        state = {name: value.numpy() for name, value in self.state_dict().items()}
        arrays = {}
        for n in range(len(self.layers)):
            gain = state[f"norms.{n}.weight"] / np.sqrt(state[f"norms.{n}.running_var"] + 1e-5)
            kernel = state[f"convs.{n}.weight"][:, :, 0].transpose(2, 1, 0)
            arrays[f"conv{n}.weight"] = kernel.reshape(-1, len(gain)) * gain
            shift = state[f"norms.{n}.running_mean"] * gain
            arrays[f"conv{n}.bias"] = state[f"norms.{n}.bias"] - shift
        for name in ("hidden", "output") if self.hidden else ("output",):
            arrays[f"{name}.weight"] = state[f"{name}.weight"].T
            arrays[f"{name}.bias"] = state[f"{name}.bias"]
        return arrays


def ensemble_arrays(models: Sequence[TorchNetwork]) -> dict[str, np.ndarray]:
    """The arrays of one `Network` whose members are the models, in half precision.

    They are first checked to give in numpy what the models give in torch.
    """
    members = [model.arrays() for model in models]
    stacked = {name: np.array([m[name] for m in members], np.float16) for name in members[0]}
    arrays = stacked | {"layers": np.array(models[0].layers)}
    random = np.random.default_rng(0)
    inputs = [random.normal(size=(32, *models[0].input_shape)).astype(np.float32)]
    if models[0].side_inputs:
        inputs.append(random.normal(size=(32, models[0].side_inputs)).astype(np.float32))
    with torch.no_grad():
        expected = [model.eval()(*map(torch.from_numpy, inputs)).numpy() for model in models]
    require_same_outputs(Network(arrays)(*inputs), np.array(expected))
    return arrays


def require_same_outputs(from_numpy: np.ndarray, from_library: np.ndarray) -> None:
    """Stop unless numpy agrees with torch or scikit-learn, as closely as half precision allows."""
    if np.shape(from_numpy) != np.shape(from_library):
        raise SystemExit(
            f"numpy's outputs have shape {np.shape(from_numpy)}, and the trained model's "
            f"{np.shape(from_library)}: nothing was written"
        )
    error = np.linalg.norm(from_numpy - from_library) / np.linalg.norm(from_library)
    if not error < 0.01:
        raise SystemExit(
            f"numpy's outputs differ from the trained model's by {error:.1%}: nothing was written"
        )


def fit(
    model: nn.Module,
    batch_loss: Callable[[], torch.Tensor],
    steps: int,
    learning_rate: float = 3e-3,
    weight_decay: float = 0.05,
) -> None:
    """Train on one core with AdamW and a one-cycle schedule; ``batch_loss`` draws each batch."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=weight_decay, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, learning_rate, total_steps=steps, pct_start=0.15
    )
    model.train()
    losses, start = [], time.process_time()
    for step in range(1, steps + 1):
        loss = batch_loss()
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
        losses.append(loss.item())
        if step % max(1, steps // 10) == 0:
            spent = time.process_time() - start
            print(f"step {step}/{steps}: loss {np.mean(losses):.4f}, {spent:.0f} s", flush=True)
            losses.clear()
    model.eval()


def save_weights(
    part: str, name: str, arrays: Mapping[str, Any], settings: Mapping[str, Any]
) -> None:
    """Write ``PART/weights/NAME.npz`` in the package, with the settings that made it."""
    with atomic_path(PACKAGE / part / "weights" / f"{name}.npz") as scratch:
        np.savez_compressed(scratch, **{**arrays, "settings": json.dumps(settings)})
