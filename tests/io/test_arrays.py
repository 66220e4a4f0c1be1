"""The store of named arrays gives what numpy would, and reads no more than it is asked."""

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

import bspm_misplace as bm
from bspm_misplace.core import STANDARD_LEADS
from bspm_misplace.io.arrays import StoredArray, open_variables
from bspm_misplace.io.source import Source
from tests.io.containers.data_sets import FS, signals

VALUES = np.random.default_rng(0).normal(size=(7, 11, 600))


def hdf5(file, x):
    with h5py.File(file, "w") as opened:
        opened.create_dataset("x", data=x, compression="gzip", chunks=(2, 4, 100))


WRITERS = {
    "npy": np.save,
    "npy by column": lambda file, x: np.save(file, np.asfortranarray(x)),
    "npz": lambda file, x: np.savez(file, x=x),
    "npz, compressed": lambda file, x: np.savez_compressed(file, x=x),
    "MATLAB": lambda file, x: savemat(file, {"x": x}),
    "MATLAB, compressed": lambda file, x: savemat(file, {"x": x}, do_compression=True),
    "HDF5": hdf5,
}


def written(write, folder, values=VALUES):
    with (folder / "file").open("w+b") as file:
        write(file, values)
    return folder / "file"


@st.composite
def indices(draw):
    index = []
    for length in VALUES.shape:
        first = draw(st.integers(0, length - 1))
        index.append(
            draw(st.sampled_from([slice(None), slice(first, first + 3), slice(first, None)]))
        )
    if (axis := draw(st.integers(0, 3))) < 3:
        index[axis] = sorted(draw(st.sets(st.integers(0, VALUES.shape[axis] - 1), min_size=1)))
    return tuple(index)


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_any_part_of_a_stored_array_is_numpys(write, tmp_path):
    (array,) = open_variables(Source(written(write, tmp_path))).values()
    assert isinstance(array, StoredArray)

    @given(indices())
    def compare(index):
        np.testing.assert_array_equal(array[index], VALUES[index])
        np.testing.assert_array_equal(array.T[index[::-1]], VALUES.T[index[::-1]])

    compare()


@pytest.mark.parametrize("kind", ["npz", "npz, compressed", "MATLAB, compressed"])
def test_a_changed_byte_under_a_checksum_is_seen(kind, tmp_path):
    path = written(WRITERS[kind], tmp_path, signals()[0])
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)
    with pytest.raises(bm.ReadError, match="damaged"):
        bm.read_ecg(path, fs=FS)


@pytest.mark.parametrize("order", [(0, 1, 2), (0, 2, 1), (1, 0, 2)])
@pytest.mark.parametrize(("count", "leads"), [(8, range(12)), (12, [0, 1, *range(6, 12)])])
def test_normalised_stacks_of_8_and_12_keep_their_leads(count, leads, order, tmp_path):
    stack = np.array([np.roll(signals()[n % 5], 37 * n, axis=1)[leads] for n in range(count)])
    stack /= stack.std(axis=2, keepdims=True)
    np.save(tmp_path / "set.npy", stack.transpose(order))
    ecgs = list(bm.read_ecgs(tmp_path / "set.npy", fs=FS))
    np.testing.assert_allclose([ecg.signals for ecg in ecgs], stack)


def test_structs_with_one_field_a_lead_are_one_ecg_each(tmp_path):
    fields = [(name, "O") for name in (*STANDARD_LEADS, "fs")]
    structs = np.array([(*ecg, FS * (1 + n)) for n, ecg in enumerate(signals()[:3])], fields)
    savemat(tmp_path / "set.mat", {"ecgs": structs})
    ecgs = list(bm.read_ecgs(tmp_path / "set.mat"))
    assert [ecg.fs for ecg in ecgs] == [FS, 2 * FS, 3 * FS]
    np.testing.assert_allclose([ecg.stack(STANDARD_LEADS) for ecg in ecgs], signals()[:3])


def test_limb_and_chest_leads_in_groups_of_their_own_are_one_ecg(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        for row, lead in enumerate(STANDARD_LEADS):
            file[f"{'limb' if row < 6 else 'chest'}/{lead}"] = signals()[0, row]
    (ecg,) = bm.read_ecgs(tmp_path / "a.h5", fs=FS)
    np.testing.assert_allclose(ecg.stack(STANDARD_LEADS), signals()[0])


def test_an_info_of_another_record_is_refused(tmp_path):
    savemat(tmp_path / "a.mat", {"val": np.rint(signals()[0] * 1000).astype("i2")}, format="4")
    (tmp_path / "a.info").write_text("Row\tSignal\tGain\tBase\tUnits\n1\tMLII\t200\t1024\tmV\n")
    with pytest.raises(bm.ReadError, match="lists 1 signals, and its matrix has 12"):
        bm.read_ecg(tmp_path / "a.mat", fs=FS)
