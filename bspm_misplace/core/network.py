"""The layers of every network in the package, run in numpy from ``.npz`` files."""

import json
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Floats = NDArray[np.float32]

# Convolutions run on this many numbers at a time, which fit in the processor's cache.
_CACHED_VALUES = 250_000
_KEPT_LENGTHS = 16  # Single beats come in any length.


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


def dense(weights: Mapping[str, Any], name: str, x: NDArray[Any]) -> NDArray[Any]:
    """The linear layer ``NAME.weight`` and ``NAME.bias`` on [members ×] batch × inputs."""
    y = x @ weights[f"{name}.weight"]
    y += weights[f"{name}.bias"][..., None, :]
    return y


def relu(x: NDArray[Any]) -> NDArray[Any]:
    """In place."""
    return np.maximum(x, 0, out=x)


def perceptron(weights: Mapping[str, Any], name: str, inputs: NDArray[Any]) -> NDArray[Any]:
    """Members × batch outputs of an ensemble with one hidden layer of tanh units."""
    hidden = np.tanh(dense(weights, f"{name}.hidden", inputs))
    return dense(weights, f"{name}.output", hidden)[..., 0]


def convolve_image(weights: Mapping[str, Any], name: str, image: NDArray[Any]) -> NDArray[Any]:
    """A 3 × 3 convolution of rows × columns × channels, padded with zeros."""
    rows, columns, channels = image.shape
    padded = np.zeros((rows + 2, columns + 2, channels), np.float32)
    padded[1:-1, 1:-1] = image
    patches = sliding_window_view(padded, (3, 3), axis=(0, 1)).reshape(rows * columns, -1)
    return dense(weights, name, patches).reshape(rows, columns, -1)


def pool_rows(image: NDArray[Any]) -> NDArray[Any]:
    """The larger of each two rows."""
    return np.maximum(image[:-1:2], image[1::2])


class Network:
    """An ensemble of 1-D convolutional networks; each array's first axis counts the members.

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
        self._members = len(self._weights["output.bias"])
        self._by_length: dict[int, list[_Convolution]] = {}

    def __call__(self, inputs: NDArray[Any], side: NDArray[Any] | None = None) -> Floats:
        """Map batch × channels × time to members × batch × [time ×] outputs."""
        batch, channels, steps = inputs.shape
        convolutions = self._convolutions(steps)
        if convolutions:
            channels, steps = convolutions[-1].width, convolutions[-1].steps_out
        n_features = steps * channels
        n_side = 0 if side is None else side.shape[1]
        x = np.empty((self._members, batch, n_features + n_side), np.float32)
        largest = max((convolution.patch_values for convolution in convolutions), default=1)
        at_once = max(1, _CACHED_VALUES // largest)
        for first in range(0, batch, at_once):
            part = slice(first, first + at_once)
            x[:, part, :n_features] = _convolved(inputs[part], convolutions)
        if "hidden.weight" not in self._weights:
            outputs = dense(self._weights, "output", x.reshape(self._members, -1, channels))
            return outputs.reshape(self._members, batch, steps, outputs.shape[-1])
        if side is not None:
            x[:, :, n_features:] = side
        return dense(self._weights, "output", relu(dense(self._weights, "hidden", x)))

    def _convolutions(self, length: int) -> list["_Convolution"]:
        if (known := self._by_length.get(length)) is not None:
            return known
        convolutions, steps = [], length
        for number, layer in enumerate(self.layers):
            weight, bias = (self._weights[f"conv{number}.{part}"] for part in ("weight", "bias"))
            convolutions.append(_Convolution(layer, weight, bias, steps))
            steps = convolutions[-1].steps_out
        if len(self._by_length) >= _KEPT_LENGTHS:
            self._by_length = {}
        self._by_length[length] = convolutions
        return convolutions


def _convolved(inputs: NDArray[Any], convolutions: Sequence["_Convolution"]) -> Floats:
    """From batch × channels × time to members × batch × flattened features."""
    batch, channels, steps = inputs.shape
    rows = np.zeros((1, batch * steps + 1, channels), np.float32)
    rows[0, :-1].reshape(batch, steps, channels)[:] = inputs.transpose(0, 2, 1)
    for convolution in convolutions:
        rows = convolution(rows, batch)
    return rows[:, :-1].reshape(len(rows), batch, -1)


class _Convolution:
    """A `Layer` with its weights, for inputs of one length.

    It takes and gives members × rows × channels. There is a row for each time step of each input,
    and a last row of zeros that serves as all the padding.
    """

    def __init__(self, layer: Layer, weight: Floats, bias: Floats, steps: int) -> None:
        self._layer, self._weight, self._steps_in = layer, weight, steps
        self.width, self.steps_out = layer.width, -(-steps // layer.stride)
        members, patch_size, _ = weight.shape
        self.patch_values = members * self.steps_out * patch_size
        self._is_residual = self.steps_out == steps and patch_size == layer.kernel * layer.width
        # numpy is several times as fast along one long array as with a short one or a number.
        self._bias = np.tile(bias, self.steps_out)[:, None]
        self._zeros = np.zeros(self._bias.shape[-1], np.float32)

    def __call__(self, rows: Floats, batch: int) -> Floats:
        members, n_rows = len(self._weight), batch * self.steps_out
        patches = rows.take(_taps(self._layer, self._steps_in, batch), axis=1)
        result = np.empty((members, n_rows + 1, self.width), np.float32)
        result[:, -1] = 0
        np.matmul(patches.reshape(len(rows), n_rows, -1), self._weight, out=result[:, :-1])
        by_input = result[:, :-1].reshape(members, batch, -1)
        by_input += self._bias
        np.maximum(by_input, self._zeros, out=by_input)
        if self._is_residual:
            result += rows
        return result


@lru_cache(maxsize=1024)
def _taps(layer: Layer, steps: int, batch: int) -> NDArray[np.intp]:
    """The rows under the kernel at each output step of each input."""
    offsets = (np.arange(layer.kernel) - layer.kernel // 2) * layer.dilation
    taps = np.arange(0, steps, layer.stride)[:, None] + offsets
    rows = np.arange(batch)[:, None, None] * steps + taps
    return np.where((taps < 0) | (taps >= steps), batch * steps, rows).ravel()
