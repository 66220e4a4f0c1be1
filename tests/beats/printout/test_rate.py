import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.beats.printout import doubted_rate
from experiments.common.printouts import cut
from tests.synthetic import known_ecg, resampled

ECG = bm.example_ecg("RA-LA")


def doubt(ecg):
    return doubted_rate(ecg, bm.median_beat(ecg))


@pytest.mark.parametrize(
    ("ecg", "stated"),
    [(ECG, 5000), (ECG, 2000), (ECG, 100), (cut(ECG, "3x4"), 5000), (resampled(ECG, 100), 500)],
)
def test_an_impossible_rate_is_doubted_and_no_swap_is_named(ecg, stated):
    report = bm.check(bm.ECG(ecg.signals, stated, ecg.leads))
    assert [obstacle.cause for obstacle in report.obstacles] == ["sampling-rate"]
    assert (report.verdict, report.swaps) == ("unusable", [])


def test_the_doubt_names_the_rate_that_would_fit():
    assert "at 500 Hz instead of 5000 Hz" in doubt(bm.ECG(ECG.signals, 5000, ECG.leads))


@pytest.mark.parametrize("per_minute", [28, 60, 200])
def test_a_slow_or_fast_heart_is_not_doubted(per_minute):
    assert doubt(known_ecg(np.arange(0.4, 10, 60 / per_minute))) is None


def test_pacing_spikes_and_noise_are_not_doubted():
    beats = np.arange(0.5, 10, 0.8)
    paced = known_ecg(beats)
    paced.signals[:, ((beats - 0.05) * paced.fs).astype(int)] += 4
    assert doubt(paced) is None
    noise = np.random.default_rng(0).normal(size=paced.signals.shape)
    assert doubted_rate(paced.with_signals(noise), None) is None


def test_no_childs_ecg_is_doubted(data):
    ecgs = [bm.read_ecg(path, duration=10) for path in (data / "children").glob("*.hea")]
    assert ecgs and not [said for ecg in ecgs if (said := doubt(ecg))]
