import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.beats.variation import SOURCES
from tests.synthetic import known_ecg, resampled

BEATS = np.arange(0.6, 9.6, 0.8)
STILL = known_ecg(BEATS, noise=0.002)
SECONDS = np.arange(STILL.n_samples) / STILL.fs
DIRECTION = np.array([1.0, -0.5, 0.3, 0.8, 0.1, -0.4, 0.6, 0.2])
_NEAR_A_QRS = sum(np.exp(-(((SECONDS - beat) / 0.015) ** 2)) for beat in BEATS)
CHANGES_MV = {
    "QRS complex": 0.1 * _NEAR_A_QRS * np.sin(2 * np.pi * 0.27 * SECONDS),
    "baseline": 0.2 * np.sin(2 * np.pi * 0.3 * SECONDS),
    "atrial band": 0.04 * np.sin(2 * np.pi * 5.7 * SECONDS),
}


def varying(change):
    return STILL.with_signals(STILL.signals + np.outer(DIRECTION, change))


@pytest.mark.parametrize("fs", [100, 500])
@pytest.mark.parametrize("source", SOURCES)
def test_each_covariance_finds_the_direction_of_its_source(source, fs):
    variation = bm.median_beat(resampled(varying(CHANGES_MV[source]), fs)).variation
    strongest = np.linalg.eigh(variation[SOURCES.index(source)])[1][:, -1]
    assert abs(strongest @ DIRECTION) / np.linalg.norm(DIRECTION) > 0.9


def test_fast_noise_between_the_complexes_is_left_out():
    is_between = np.abs(SECONDS[:, None] - BEATS).min(axis=1) > 0.15
    fast = 0.04 * np.sin(2 * np.pi * 31 * SECONDS) * is_between
    noisy, fibrillating = (
        bm.median_beat(varying(change)).variation for change in (fast, CHANGES_MV["atrial band"])
    )
    band = SOURCES.index("atrial band")
    assert noisy[band].trace() < 0.02 * fibrillating[band].trace()


@pytest.mark.parametrize("fault", ["LA-LL", "V2-V5"])
def test_swapping_the_beat_gives_what_swapping_the_recording_does(fault):
    ecg = bm.example_ecg()
    expected = bm.median_beat(bm.apply_fault(ecg, fault)).variation
    found = bm.apply_fault(bm.median_beat(ecg), fault).variation
    errors, sizes = (np.linalg.norm(x, axis=(1, 2)) for x in (found - expected, expected))
    assert (errors < 0.1 * sizes).all()


def test_too_few_beats_give_none_and_an_absent_lead_gives_zeros():
    assert bm.median_beat(STILL.window(0, 2.6)).variation is None
    variation = bm.median_beat(STILL.without(["V2"])).variation
    assert variation.any(axis=(0, 1)).tolist() == [True] * 3 + [False] + [True] * 4
