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


def edited(path, old, new, count=1):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new, count))
    return path


def as_printout(uv, strips=()):
    """Four groups of three leads in turn, with NaN elsewhere, and some rows whole."""
    is_recorded = np.arange(12)[:, None] // 3 == np.arange(uv.shape[1]) // (uv.shape[1] // 4)
    is_recorded[list(strips)] = True
    return np.where(is_recorded, uv, np.nan)
