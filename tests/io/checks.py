"""What the readers' tests share."""

import numpy as np

from bspm_misplace.core import STANDARD_LEADS
from tests.io.makers import FS, microvolts

UV = microvolts()


def assert_reads(ecg, uv=UV, tolerance=1e-6):
    assert ecg.fs == FS
    np.testing.assert_allclose(ecg.stack(STANDARD_LEADS), uv / 1000, atol=tolerance)


def noted(recording, words):
    return any(words in note for note in recording.notes)
