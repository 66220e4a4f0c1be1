import numpy as np
import pytest
from scipy.signal import correlate

from bspm_misplace.core.network import Network, convolve_image

RNG = np.random.default_rng(0)


def test_strided_dilated_and_residual_layers_agree_with_scipy():
    shapes = {"conv0": (3 * 2, 4), "conv1": (3 * 4, 4), "output": (4, 1)}
    arrays = {f"{name}.weight": RNG.normal(size=(2, *shape)) for name, shape in shapes.items()}
    arrays |= {f"{name}.bias": RNG.normal(size=(2, shape[1])) for name, shape in shapes.items()}
    arrays["layers"] = [(4, 3, 2, 1), (4, 3, 1, 2)]
    inputs = RNG.normal(size=(1, 2, 15))

    def layer(name, x, dilation):
        kernel = np.zeros((2 * dilation + 1, len(x), 4))
        kernel[::dilation] = arrays[f"{name}.weight"][1].reshape(3, len(x), 4)
        padded = np.pad(x, ((0, 0), (dilation, dilation)))
        rows = [correlate(padded, kernel[:, :, n].T, "valid")[0] for n in range(4)]
        return np.maximum(rows + arrays[f"{name}.bias"][1][:, None], 0)

    first = layer("conv0", inputs[0], 1)[:, ::2]
    expected = (first + layer("conv1", first, 2)).T @ arrays["output.weight"][1]
    expected += arrays["output.bias"][1]
    np.testing.assert_allclose(Network(arrays)(inputs)[1, 0], expected, atol=1e-4)
    np.testing.assert_allclose(Network(arrays, members=[1])(inputs)[0, 0], expected, atol=1e-4)


def random_network(layers, channels, steps, side):
    shapes, width = {}, channels
    for number, layer in enumerate(layers):
        shapes[f"conv{number}"] = (layer[1] * width, layer[0])
        width, steps = layer[0], -(-steps // layer[2])
    shapes |= {"hidden": (width * steps + side, 5), "output": (5, 2)}
    arrays = {f"{name}.weight": RNG.normal(0, 0.1, (3, *shape)) for name, shape in shapes.items()}
    arrays |= {f"{name}.bias": RNG.normal(size=(3, shape[1])) for name, shape in shapes.items()}
    return Network(arrays | {"layers": layers})


@pytest.mark.parametrize("layers", [[], [(32, 3, 1, 1), (32, 5, 1, 2), (16, 3, 2, 1)]])
def test_an_input_gets_the_same_answer_alone_and_in_a_large_batch(layers):
    network = random_network(layers, channels=32, steps=41, side=3)
    inputs, side = RNG.normal(size=(70, 32, 41)), RNG.normal(size=(70, 3))
    alone = [network(inputs[n : n + 1], side[n : n + 1]) for n in range(70)]
    np.testing.assert_allclose(network(inputs, side), np.concatenate(alone, axis=1), atol=1e-4)
    assert network(inputs[:0], side[:0]).shape == (3, 0, 2)


def test_the_image_convolution_agrees_with_scipy():
    image, kernel = RNG.normal(size=(7, 4, 2)), RNG.normal(size=(2, 3, 3))
    weights = {"conv.weight": kernel.reshape(-1, 1), "conv.bias": np.array([0.5])}
    expected = sum(correlate(image[:, :, n], kernel[n], "same") for n in range(2)) + 0.5
    np.testing.assert_allclose(convolve_image(weights, "conv", image)[:, :, 0], expected, atol=1e-5)
