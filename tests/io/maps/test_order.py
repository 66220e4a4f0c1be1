import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.io.maps import check_order
from tests.io.maps.vests import LEADS_117, noisy

SHUFFLE = np.random.default_rng(0).permutation(352)


@pytest.fixture(scope="module")
def recorded(data):
    return bm.read_map(data / "maps" / "case0001.dat")


def checked(channels, tmp_path):
    np.save(tmp_path / "map.npy", channels)
    check_order(surface := bm.read_map(tmp_path / "map.npy", fs=1000))
    return surface


@pytest.mark.parametrize("rows", [slice(None), LEADS_117], ids=["352", "117"])
@pytest.mark.parametrize("noise_mv", [0, 0.03, 0.1])
def test_the_recorded_map_passes_with_noise_and_bad_nodes(noise_mv, rows, recorded, tmp_path):
    channels = noisy(recorded.potentials[rows], noise_mv)
    if noise_mv:
        channels[[5, 70, 100]] = 0
        channels[[20, 90, 110]] = noisy(channels[:3], 2.0)
    assert checked(channels, tmp_path).potentials.shape[0] == 352


def test_a_map_against_a_recorded_terminal_is_left_as_it_is(recorded, tmp_path):
    surface = checked(recorded.potentials, tmp_path)
    np.testing.assert_array_equal(surface.to_ecg().lead("V1"), recorded.node(169))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda x: x[SHUFFLE], "shuffled"),
        (lambda x: np.roll(x, 1, axis=0), "shifted by 1 place,"),
        (lambda x: np.roll(x, -3, axis=0), "shifted by 3 places"),
        (lambda x: x[::-1], "reverse order"),
        (lambda x: np.vstack([x, x[[59, 49, 342]]]), "limb channels stand at the other end"),
        (lambda x: x[[*LEADS_117, 59, 49, 342]], "limb channels stand at the other end"),
        (lambda x: x[np.sort(SHUFFLE[:120])], "another vest"),
        (lambda x: x[100:220], "another vest"),
    ],
    ids=range(8),
)
def test_another_order_is_refused_with_its_cause(change, cause, recorded, tmp_path):
    with pytest.raises(bm.InputError, match=f"{cause}.*--layout"):
        checked(change(recorded.potentials), tmp_path)
