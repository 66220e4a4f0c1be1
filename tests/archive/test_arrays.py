import multiprocessing
import tracemalloc

import h5py
import numpy as np
import pandas as pd
import pytest

import bspm_misplace as bm
from bspm_misplace.archive import batches
from bspm_misplace.core import FAULTS, INDEPENDENT_LEADS, STANDARD_LEADS
from tests.io.containers import data_sets
from tests.io.containers.data_sets import FS

SWAPS = [fault or "" for fault in data_sets.FAULTS]
EIGHT = [STANDARD_LEADS.index(lead) for lead in INDEPENDENT_LEADS]


@pytest.fixture
def signals():
    array = data_sets.signals().astype("f4")
    array.flags.writeable = False  # Writing to the input would raise.
    return array


def test_it_agrees_with_check_and_with_screen(signals, tmp_path):
    frame = pd.DataFrame(bm.check_batch(signals, FS, alarm_rate=5))
    reports = [bm.check(bm.ECG(samples, FS, STANDARD_LEADS), alarm_rate=5) for samples in signals]
    assert frame["verdict"].tolist() == [report.verdict for report in reports]
    assert frame["swaps"].tolist() == SWAPS
    table = bm.screen(data_sets.npy(tmp_path), tmp_path / "table.csv", fs=FS, alarm_rate=5).table
    screened = pd.read_csv(table)[frame.columns.drop("obstacles")]
    numbers = frame.select_dtypes(["number", "bool"]).columns
    pd.testing.assert_frame_equal(frame[numbers], screened[numbers], check_dtype=False)


class Convertible:
    def __init__(self, array):
        self._array = array

    def __array__(self, dtype=None, copy=None):
        return self._array


def test_it_takes_whatever_numpy_converts(signals, tmp_path):
    mapped = np.load(data_sets.npy(tmp_path), mmap_mode="r")
    with h5py.File(tmp_path / "set.h5", "w") as file:
        for given in (
            mapped,
            file.create_dataset("x", data=signals),
            Convertible(signals),
            list(signals),
        ):
            assert bm.check_batch(given, FS)["swaps"].tolist() == SWAPS
            changed = bm.misplace(given, "RA-LA")
            assert type(changed) is np.ndarray and np.array_equal(changed[:, 0], -signals[:, 0])


def test_other_leads_and_units(signals):
    assert bm.check_batch(signals[:, EIGHT], FS)["swaps"].tolist() == SWAPS
    counts = np.rint(1000 * signals[:, ::-1]).astype("i2")
    assert bm.check_batch(counts, FS, STANDARD_LEADS[::-1], units="uV")["swaps"].tolist() == SWAPS
    assert {len(column) for column in bm.check_batch(signals[:0], FS).values()} == {0}


def test_the_options_of_check(signals):
    previous = signals.copy()
    previous[1:] = np.nan
    table = bm.check_batch(signals, FS, previous=previous, all_methods=True)
    assert np.isnan(table["v1_change_mm"]).tolist() == [False, True, True, True, True]
    assert "RA-LA" in [table[name][1] for name in table if name.startswith("method_")]
    assert set(bm.check_batch(signals, FS, variant="V4R")["variant"]) == {"V4R"}


def test_one_bad_ecg_costs_one_row(signals, monkeypatch):
    spoilt, many = signals.copy(), bm.Checker.many
    spoilt[0], spoilt[2], spoilt[4, 0, 0] = np.inf, 0, 77

    def failing(checker, ecgs, previous):
        return (
            [1 / 0]
            if any(ecg.signals[0, 0] == 77 for ecg in ecgs)
            else many(checker, ecgs, previous)
        )

    monkeypatch.setattr(bm.Checker, "many", failing)
    table = bm.check_batch(spoilt, FS)
    assert table["verdict"].tolist() == ["unusable", "likely", "unusable", "likely", "unusable"]
    assert table["obstacles"][2] and not table["obstacles"][1]
    assert "ZeroDivisionError" in table["error"][4] and np.isnan(table["swap_probability"][0])


@pytest.mark.parametrize("function", [bm.check_batch, lambda x, **o: bm.misplace(x, None, **o)])
@pytest.mark.parametrize(
    ("given", "options", "said"),
    [
        (np.zeros((12, 1000)), {}, r"signals\[None\]"),
        (np.zeros((2, 1000, 12)), {}, "swapaxes"),
        (np.zeros((2, 300, 8)), {"leads": INDEPENDENT_LEADS}, "swapaxes"),
        (np.zeros((2, 5, 1000)), {}, "leads="),
        (np.zeros((2, 2, 1000)), {"leads": ["I"]}, "2 names"),
        (np.zeros((2, 2, 1000)), {"leads": ["I", "DI"]}, "twice"),
        ([np.zeros((12, 1000)), np.zeros((12, 999))], {}, "one length"),
        ("set.npy", {}, "cannot convert"),
    ],
)
def test_a_wrong_array_gets_one_line(function, given, options, said):
    with pytest.raises(bm.InputError, match=said) as caught:
        function(given, **options)
    assert "\n" not in str(caught.value)


def test_memory_does_not_grow_with_the_batch(signals, monkeypatch):
    monkeypatch.setattr(batches, "BATCH", 4)

    def peak(count):
        flat = np.broadcast_to(0 * signals[0], (count, *signals.shape[1:]))
        tracemalloc.start()
        bm.check_batch(flat, FS)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    bm.check_batch(signals[:1], FS)  # Loads the weights.
    assert peak(160) < 1.2 * peak(40)


def in_a_worker(signals):
    return bm.check_batch(bm.misplace(signals, "RA-LA"), FS, jobs=2)["swaps"].tolist()


def test_they_work_in_a_data_loaders_worker_and_with_two_jobs(signals):
    many = np.tile(signals[:1], (70, 1, 1))
    with multiprocessing.get_context("spawn").Pool(1) as daemons:
        assert daemons.apply(in_a_worker, [many]) == ["RA-LA"] * 70
    assert bm.check_batch(np.tile(signals, (14, 1, 1)), FS, jobs=2)["swaps"].tolist() == SWAPS * 14


def test_misplace_does_what_apply_fault_does(signals):
    faults = [*FAULTS, "chest-231456"]
    changed = bm.misplace(np.broadcast_to(signals[0], (len(faults), 12, 1000)), faults)
    ecg = bm.ECG(signals[0], FS, STANDARD_LEADS)
    np.testing.assert_allclose(changed, [bm.apply_fault(ecg, f).signals for f in faults], atol=1e-6)


@pytest.mark.parametrize("dtype", ["f2", "f4", "f8", "i2"])
def test_misplace_keeps_the_shape_the_dtype_and_the_unchanged(signals, dtype):
    given = (1000 * signals[:, EIGHT]).astype(dtype)
    changed = bm.misplace(given, [None, "RA-LA; V1-V2", "", np.nan, "LA-LL"])
    assert (changed.shape, changed.dtype) == (given.shape, given.dtype)
    assert np.array_equal(changed[[0, 2, 3]], given[[0, 2, 3]])
    assert np.array_equal(changed[1, [0, 2, 3]], [-given[1, 0], given[1, 3], given[1, 2]])


def test_misplace_keeps_a_negated_lead_negated_and_other_channels_as_they_are(signals):
    given = np.stack([signals[:, 0], signals[:, 1], -signals[:, 3], signals[:, 6]], axis=1)
    changed = bm.misplace(given, "RA-LA", ["I", "II", "-aVR", "breathing"])
    np.testing.assert_allclose(changed[:, 2], -signals[:, 4], atol=1e-3)
    assert np.array_equal(changed[:, 3], given[:, 3])


@pytest.mark.parametrize(
    ("faults", "said"),
    [
        ("V1,V2:up:49", "simulate_move"),
        ("V1-V9", "fault must be"),
        (["RA-LA"], "one for each"),
        ([0] * 5, "name or None"),
        ("V1-V2", "needs V2"),
    ],
)
def test_a_wrong_fault_gets_one_line(signals, faults, said):
    with pytest.raises(bm.InputError, match=said):
        bm.misplace(signals[:, [0, 1, 6]], faults, ["I", "II", "V1"])
