"""Small 1-D convolutional networks, run in numpy from an ``.npz`` file."""

import json
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]


class Layer(NamedTuple):
    """A convolution and a ReLU. Its input is added to its output where their shapes agree."""

    width: int
    kernel: int
    stride: int = 1
    dilation: int = 1


@cache
def load_weights(package: str, name: str) -> dict[str, Any]:
    """The arrays of ``weights/NAME.npz`` in a package, with ``settings`` parsed from JSON."""
    with (files(package) / "weights" / f"{name}.npz").open("rb") as file:
        arrays = dict(np.load(file, allow_pickle=False))
    return arrays | {"settings": json.loads(str(arrays.get("settings", "{}")))}


class Network:
    """An ensemble of networks of one shape; each array's first axis counts the members.

    With ``hidden`` weights, the last convolution is flattened, joined by any side inputs and passed
    through one hidden layer. Without them, there is an output for each time step.
    """

    def __init__(self, arrays: Mapping[str, Any], members: Sequence[int] | None = None) -> None:
        self.layers = [Layer(*map(int, row)) for row in arrays["layers"]]
        chosen = slice(None) if members is None else list(members)
        self._weights = {
            name: np.ascontiguousarray(array[chosen], dtype=np.float32)
            for name, array in arrays.items()
            if name.endswith((".weight", ".bias"))
        }

    def __call__(self, inputs: NDArray[Any], side: NDArray[Any] | None = None) -> Floats:
        """Map batch × channels × time to members × batch × [time ×] outputs."""
        x = inputs.transpose(0, 2, 1)[None].astype(np.float32)
        for number, layer in enumerate(self.layers):
            members, batch, steps, channels = x.shape
            taps = _taps(steps, layer)
            padded = np.zeros((members, batch, steps + 1, channels), np.float32)
            padded[:, :, :steps] = x
            patches = padded.take(taps, axis=2).reshape(members, batch * len(taps), -1)
            y = self._affine(f"conv{number}", patches).reshape(-1, batch, len(taps), layer.width)
            np.maximum(y, 0, out=y)
            x = x + y if y.shape[2:] == x.shape[2:] else y
        members, batch, steps, channels = x.shape
        if "hidden.weight" not in self._weights:
            outputs = self._affine("output", x.reshape(members, -1, channels))
            return outputs.reshape(members, batch, steps, -1)
        x = x.reshape(members, batch, -1)
        if side is not None:
            x = np.concatenate([x, np.tile(side.astype(np.float32), (members, 1, 1))], axis=2)
        return self._affine("output", np.maximum(self._affine("hidden", x), 0))

    def _affine(self, name: str, x: Floats) -> Floats:
        y = x @ self._weights[f"{name}.weight"]
        y += self._weights[f"{name}.bias"][:, None]
        return y


@lru_cache(maxsize=64)
def _taps(steps: int, layer: Layer) -> NDArray[np.intp]:
    """The input steps under the kernel at each output step; ``steps`` stands for the padding."""
    offsets = (np.arange(layer.kernel) - layer.kernel // 2) * layer.dilation
    taps = np.arange(0, steps, layer.stride)[:, None] + offsets
    return np.where((taps < 0) | (taps >= steps), steps, taps)
