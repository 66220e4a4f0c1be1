import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.beats import delineate, single_beat
from bspm_misplace.beats.averaging import median_of_present
from bspm_misplace.beats.filters import running_sum
from bspm_misplace.core import INDEPENDENT_LEADS
from bspm_misplace.core.faults import EXACT_FAULTS
from tests.synthetic import BOUNDARIES, cycle, known_ecg

TIMES = np.array([0.6, 1.5, 2.3, 3.3, 4.1, 5.0, 5.95, 6.8, 7.6, 8.5, 9.3])
ECG = known_ecg(TIMES)


def distance_from_truth(beat):
    middle = beat.anchor / beat.fs + TIMES[2] - min(beat.times, key=lambda t: abs(t - TIMES[2]))
    seconds = np.arange(beat.n_samples) / beat.fs - middle
    return np.abs(beat.stack() - cycle(seconds))[:, (seconds > -0.25) & (seconds < 0.4)].max()


@pytest.mark.parametrize("fs", [100, 257, 500, 1000])
def test_beats_are_found_at_any_rate(fs):
    np.testing.assert_allclose(bm.find_beats(known_ecg(TIMES, fs)) / fs, TIMES, atol=0.025)


@pytest.mark.parametrize("per_minute", [35, 150])
def test_slow_and_fast_hearts(per_minute):
    times = np.arange(0.5, 9.7, 60 / per_minute)
    assert len(bm.find_beats(known_ecg(times))) == len(times)


def test_the_median_is_the_true_beat_despite_wander_hum_gaps_and_an_ectopic_beat():
    seconds = np.arange(ECG.n_samples) / ECG.fs
    signals = ECG.signals + 5 + 0.3 * np.sin(seconds) + 0.1 * np.sin(2 * np.pi * 50 * seconds)
    signals -= 1.5 * cycle((seconds - 5.5) / 1.5, p_wave=False)
    signals[3, 3300:4000] = np.nan
    beat = bm.median_beat(ECG.with_signals(signals))
    assert distance_from_truth(beat) < 0.06
    assert beat.n_beats == len(TIMES)


def test_boundaries_are_where_the_waves_were_put():
    beat = bm.median_beat(ECG)
    for name, truth in BOUNDARIES.items():
        found = beat.times[0] + (getattr(beat.waves, name) - beat.anchor) / beat.fs - TIMES[0]
        assert found == pytest.approx(truth, abs=0.03 if name == "t_off" else 0.015), name


def test_no_p_wave_is_stated():
    assert not bm.median_beat(known_ecg(TIMES, p_wave=False)).waves.has_p


@pytest.mark.parametrize("fault", EXACT_FAULTS)
def test_a_swap_moves_no_boundary_and_commutes_with_averaging(fault):
    beat, swapped = bm.median_beat(ECG), bm.median_beat(bm.apply_fault(ECG, fault))
    assert swapped.waves == beat.waves
    np.testing.assert_allclose(swapped.stack(), bm.apply_fault(beat, fault).stack(), atol=1e-4)


def test_inverted_leads_move_no_boundary():
    signals = cycle(np.arange(-300, 500) / 1000)
    assert delineate(signals * np.array([[1], [-1]] * 4), 1000) == delineate(signals, 1000)


def test_a_beat_that_starts_at_qrs_onset():
    beat = bm.median_beat(bm.ECG(cycle(np.arange(-45, 355) / 1000), 1000, INDEPENDENT_LEADS))
    assert not beat.waves.has_p
    assert beat.waves.qrs_on <= 3
    assert beat.waves.qrs_off == pytest.approx(45, abs=7)


def test_given_boundaries_and_other_channels_are_kept():
    signals = cycle(np.arange(-300, 500) / 1000) + 1
    ecg = bm.ECG(signals, 1000, [*INDEPENDENT_LEADS[:7], "node 126"])
    beat = single_beat(ecg, bm.Waves(100, 200, 256, 346, 650))
    assert beat.waves == bm.Waves(50, 100, 128, 173, 325)
    np.testing.assert_allclose(beat.lead("node 126"), signals[7, ::2] - 1, atol=0.01)


@pytest.mark.parametrize("value", [0.0, np.nan])
@pytest.mark.parametrize("samples", [400, 5000])
def test_no_beat_is_an_error_of_ours(value, samples):
    with pytest.raises(bm.SignalError, match="no heartbeat"):
        bm.median_beat(bm.ECG(np.full((8, samples), value), 500, INDEPENDENT_LEADS))


def test_against_the_cardiologists_marks(data):
    from experiments.common import corpus
    from experiments.evaluate.beats import score_beats

    records = [record for record in corpus.records("ludb") if int(record.id) % 16 == 0]
    found, genuine = score_beats.detection(records)
    assert min(np.mean(found), np.mean(genuine)) >= 0.995
    errors = np.subtract(*score_beats.boundaries(records))
    assert (np.nanmedian(np.abs(errors), axis=0) < score_beats.CSE_TOLERANCES_MS).all()


@pytest.mark.parametrize("count", range(1, 24))
def test_the_median_of_any_number_of_beats_is_numpys(count):
    rng = np.random.default_rng(count)
    beats = rng.normal(size=(3, 200, count))
    beats[..., 1:][rng.random((3, 200, count - 1)) < 0.3] = np.nan
    beats = rng.permuted(beats, axis=2)
    np.testing.assert_allclose(median_of_present(beats), np.nanmedian(beats, axis=2))


@pytest.mark.parametrize("length", [20, 333, 1000])
def test_the_running_sum_is_numpys(length):
    signals = np.random.default_rng(0).normal(size=(3, length))
    np.testing.assert_allclose(running_sum(signals), signals.cumsum(axis=1), atol=1e-12)
