import pytest

import bspm_misplace as bm
from tests.browser import new_page

# Each generated ECG's seed and fault. One name would be markup, if it were not kept as text.
ECGS = {
    "first.edf": (1, "RA-LA"),
    "second.edf": (2, "RA-LL"),
    "<img src=x onerror=alert(1)>.edf": (3, "V1-V3"),
    "right.edf": (4, None),
}


@pytest.fixture
def table(tmp_path):
    """A screening table with three suspects, in a folder that also holds their ECGs."""
    for name, (seed, fault) in ECGS.items():
        bm.write_ecg(bm.example_ecg(fault, seed), tmp_path / "ecgs" / name)
    bm.screen(tmp_path / "ecgs", tmp_path / "table.csv", jobs=1)
    return tmp_path / "table.csv"


@pytest.fixture
def page():
    with new_page() as tab:
        yield tab
