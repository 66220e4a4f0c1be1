"""What every made file holds: an ECG, and a patient whom no message may name."""

import numpy as np

from bspm_misplace.core import STANDARD_LEADS

LEADS = STANDARD_LEADS
FS = 500
NAME, NUMBER = "Zyxwort", "90817263"
CODES = dict(zip(LEADS, [1, 2, 61, 62, 63, 64, 3, 4, 5, 6, 7, 8], strict=True))
EIGHT = [0, 1, 6, 7, 8, 9, 10, 11]


def microvolts(seconds=2.4, seed=0):
    """Twelve leads in whole µV that obey the limb identities exactly."""
    rng = np.random.default_rng(seed)
    phase = np.arange(round(seconds * FS)) / FS % 0.8
    waves = np.exp(
        -(((phase - np.c_[[0.15, 0.3, 0.33, 0.55]]) / np.c_[[0.03, 0.012, 0.01, 0.05]]) ** 2)
    )
    sizes = rng.uniform(0.4, 1, (8, 4)) * [100, 1500, -700, 400]
    one, two, *chest = 2 * np.rint((sizes @ waves + rng.normal(30, 6, (8, len(phase)))) / 2)
    limbs = [one, two, two - one, -(one + two) / 2, one - two / 2, two - one / 2]
    return np.array([*limbs, *chest]).astype(np.int64)


def save(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path
