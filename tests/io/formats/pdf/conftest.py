import pytest

import bspm_misplace as bm
from experiments.evaluate.printouts.libraries import LIBRARIES


@pytest.fixture
def printed(tmp_path):
    """Draw an ECG to a PDF, and read it back."""

    def draw_and_read(ecg, style, library="reportlab"):
        (tmp_path / "ecg.pdf").write_bytes(LIBRARIES[library](ecg, style))
        return bm.read_ecg(tmp_path / "ecg.pdf")

    return draw_and_read
