import shutil

import pytest

import bspm_misplace as bm
from tests.synthetic import resampled


@pytest.fixture(scope="session")
def large(tmp_path_factory):
    """800 small recordings, a fifth of them swapped: work that lasts long enough to interrupt."""
    folder = tmp_path_factory.mktemp("large")
    for number in range(5):
        ecg = bm.example_ecg(None if number else "RA-LA", number)
        bm.write_ecg(resampled(ecg, 100), folder / f"{number:04}.edf")
    for number in range(5, 800):
        shutil.copy(folder / f"{number % 5:04}.edf", folder / f"{number:04}.edf")
    return folder


@pytest.fixture(scope="session")
def whole_table(large, tmp_path_factory):
    """The bytes of that archive's table from one undisturbed process."""
    table = tmp_path_factory.mktemp("whole") / "table.csv"
    assert bm.screen(large, table).faults == {"RA-LA": 160}
    return table.read_bytes()
