import numpy as np
from scipy.signal import correlate

from bspm_misplace.core.network import Network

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
