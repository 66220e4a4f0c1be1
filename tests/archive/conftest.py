import shutil
from pathlib import Path

import numpy as np
import pytest

import bspm_misplace as bm
from tests.io.containers import data_sets


@pytest.fixture(scope="session")
def ward(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ward")
    bm.write_ecg(bm.example_ecg(), folder / "a.hea")
    bm.write_ecg(bm.example_ecg("LA-LL"), folder / "deeper/b.edf")
    bm.write_ecg(bm.example_ecg("V1-V2-high"), folder / "c.csv")
    bm.write_ecg(bm.example_ecg(), folder / "lost.hea")
    (folder / "lost.dat").unlink()
    (folder / "README.txt").write_text("The ECGs of the ward.\n")
    return folder


@pytest.fixture
def archive(ward, tmp_path, monkeypatch):
    """A small archive in the current folder, with the files of the stored tables."""
    monkeypatch.chdir(tmp_path)
    return Path(shutil.copytree(ward, "ward"))


@pytest.fixture
def table(archive):
    """The archive's table, with three more swaps, one of which cannot be undone."""
    for name, fault in {"b.edf": "RA-LA", "=leg.edf": "RA-RL", "chest.edf": "V1-V3"}.items():
        bm.write_ecg(bm.example_ecg(fault), archive / name)
    return bm.screen(archive, "table.csv").table


@pytest.fixture(scope="session")
def large(tmp_path_factory):
    """One stack of 200 small recordings: work that lasts long enough to interrupt."""
    path = tmp_path_factory.mktemp("large") / "stack.npz"
    np.savez(path, ecgs=np.tile(data_sets.signals(), (40, 1, 1)).astype("f4"), fs=data_sets.FS)
    return path


@pytest.fixture(scope="session")
def whole_table(large, tmp_path_factory):
    """The bytes of that stack's table from one undisturbed process."""
    table = tmp_path_factory.mktemp("whole") / "table.csv"
    assert bm.screen(large, table).faults == {"RA-LA": 40, "V1-V3": 40}
    return table.read_bytes()
