"""Small made-up cohorts for the study's tests."""

from pathlib import Path

import numpy as np

from bspm_misplace.core import PLACEMENTS, SurfaceMap, Waves
from bspm_misplace.features import feature_set
from bspm_misplace.study.reproduce import reproduce

STORED = Path(__file__).parent.parent / "stored"
WAVES = Waves(40, 90, 120, 170, 320)


@feature_set("three", labels={"depth": "S depth"})
def three_features(beat, lead):
    signal = beat.lead(lead)
    gappy = None if beat.waves.qrs_on % 4 == 0 else signal.max()
    return {"depth": signal.min(), "gappy": gappy, "qrs_samples": len(signal[beat.waves.qrs])}


def small(**options):
    """A study of one ranker and one classifier on a few generated subjects."""
    defaults = {"features": "three", "rankers": "jmi", "classifiers": "logistic", "out": None}
    defaults |= {"lead": "V2", "ics": 1, "jobs": 1, "subjects": None if "maps" in options else 15}
    return reproduce(**defaults | options)


def random_pairs(n_subjects=60, n_features=6, shift=1.0, seed=0):
    """Subjects × (right, moved) × features, with a discrete, a constant and a gappy feature."""
    rng = np.random.default_rng(seed)
    pairs = rng.normal(size=(n_subjects, 1, n_features)) / 2
    pairs = pairs + rng.normal(size=(n_subjects, 2, n_features))
    pairs[:, 1] += shift * np.linspace(1.5, 0, n_features)
    pairs[..., 1] = pairs[..., 1].round()
    pairs[..., -1] = 0.1
    pairs[rng.random((n_subjects, 2)) < 0.1, 2] = np.nan
    return pairs


def random_maps(n_subjects, effect=1.0, seed=0):
    """Each node is its subject's beat with noise of its own. ``effect`` shrinks the high ones."""
    rng = np.random.default_rng(seed)
    bumps = np.exp(-(((np.arange(350) - np.c_[[65, 135, 150, 260]]) / np.c_[[9, 4, 6, 25]]) ** 2))
    maps = []
    for _ in range(n_subjects):
        heights = [0.1, 0.4, -1.0, 0.3] * (rng.lognormal(0, 0.2, 4) + rng.normal(0, 0.2, (352, 4)))
        for row in PLACEMENTS.values():
            heights[[row.v1 - 1, row.v2 - 1]] *= np.exp(-effect * row.rise_mm / 100)
        maps.append(
            SurfaceMap(heights @ bumps + rng.normal(0, 0.002, (352, 350)), 500, waves=WAVES)
        )
    return maps
