"""Stored limb leads that disagree a little, and flat leads without a heart beside them."""

import numpy as np
import pytest
from scipy import signal

import bspm_misplace as bm
from bspm_misplace.beats import assess, assess_many
from bspm_misplace.core import CHEST_LEADS, INDEPENDENT_LEADS, STANDARD_LEADS
from experiments.evaluate.beats.score_quality import IMPERFECTIONS
from tests.synthetic import with_leads

ECG = bm.example_ecg()
EIGHT = bm.ECG(ECG.stack(), ECG.fs, INDEPENDENT_LEADS)
SECONDS = np.arange(ECG.n_samples) / ECG.fs


def stored(ecg):
    return ecg.stack(STANDARD_LEADS)


def named(report):
    return [swap.fault for swap in report.swaps]


@pytest.mark.parametrize("imperfection", IMPERFECTIONS)
def test_the_wires_of_imperfect_files_are_judged(data, imperfection):
    rng = np.random.default_rng(0)
    headers = sorted((data / "ptbxl" / "records500").rglob("*.hea"))[:40]
    swapped = [bm.apply_fault(bm.read_ecg(path), "RA-LA") for path in headers]
    spoil = IMPERFECTIONS[imperfection]
    ecgs = [bm.ECG(spoil(stored(ecg), ecg.fs, rng), ecg.fs, STANDARD_LEADS) for ecg in swapped]
    assert np.mean(["RA-LA" in named(report) for report in bm.Checker().many(ecgs)]) >= 0.9


def test_noise_on_each_stored_lead_is_noted_and_no_fault():
    noise = np.random.default_rng(0).normal(0, 0.03, (12, ECG.n_samples))
    report = bm.check(bm.ECG(stored(ECG) + noise, ECG.fs, STANDARD_LEADS))
    assert (report.verdict, report.obstacles) == ("clear", [])
    assert any("disagree a little" in note for note in report.notes)


@pytest.mark.parametrize("lead", ["I", "II", "aVR"])
def test_a_miswritten_lead_is_found_under_noise(lead):
    signals = stored(ECG) + np.random.default_rng(0).normal(0, 0.02, (12, ECG.n_samples))
    signals[STANDARD_LEADS.index(lead)] *= -1
    report = bm.check(bm.ECG(signals, ECG.fs, STANDARD_LEADS))
    assert [(bad.lead, bad.problem) for bad in report.quality] == [(lead, "inconsistent")]
    assert ([one.cause for one in report.obstacles], named(report)) == (["file-fault"], [])


@pytest.mark.parametrize("mv", [0.25, 1.0])
@pytest.mark.parametrize("duty", [0.1, 0.5])
@pytest.mark.parametrize("lead", ["I", "V3"])
def test_a_square_wave_is_a_bad_lead(lead, duty, mv):
    wave = mv * (signal.square(2 * np.pi * SECONDS, duty) > 0)
    wave += np.random.default_rng(0).normal(0, 0.005, len(wave))
    quality = assess(with_leads(EIGHT, **{lead: wave}))
    assert quality.problems[lead] == "saturated"
    assert not quality.beat.has_lead(lead)


@pytest.mark.parametrize(("dead", "faults"), [(0, ["RA-RL"]), (2, ["RA-RL"]), (3, []), (6, [])])
def test_a_right_leg_swap_needs_heartbeats_in_the_chest_leads(dead, faults):
    ecg = with_leads(bm.apply_fault(ECG, "RA-RL"), **dict.fromkeys(CHEST_LEADS[:dead], 0.0))
    report = bm.check(ecg)
    assert named(report) == faults
    assert ("II" in [bad.lead for bad in report.quality]) == (not faults)


def test_limb_leads_alone_show_a_right_leg_swap_only_with_a_heart():
    assert named(bm.check(bm.apply_fault(ECG, "RA-RL").without(CHEST_LEADS))) == ["RA-RL"]
    rng = np.random.default_rng(0)
    for _ in range(10):
        pops = rng.normal(size=ECG.n_samples) * (rng.random(ECG.n_samples) < 0.004)
        lead = signal.lfilter([1], [1, -0.995], pops)
        assert bm.check(bm.ECG([lead, 0 * lead], ECG.fs, ["I", "II"])).verdict == "unusable"


@pytest.mark.parametrize(
    ("file", "fs", "words"),
    [
        ("more-cases/no_heartbeat.txt", 500, "No heartbeat"),
        ("more-cases/seven_dead_leads.txt", 500, "II, V1, V2, V3, V4, V5 and V6 are flat"),
        ("formats/mfer/mferparser_sample.mwf", None, "I and II are saturated"),
        ("more-cases/mains_hum_only.txt", 1000, "mains hum"),
        ("more-cases/eight_flattened_ecgs.npy", 100, "share no heartbeats"),
    ],
)
def test_no_swap_is_named_without_a_heart(data, file, fs, words):
    report = bm.check(bm.read_ecg(data / file, fs=fs, duration=10))
    assert (report.verdict, report.swaps) == ("unusable", [])
    assert any(words in obstacle.explanation for obstacle in report.obstacles)


def test_the_noisy_sample_has_its_swap_named(data):
    assert named(bm.check(bm.read_ecg(data / "more-cases/rala_noise20uV.csv"))) == ["RA-LA"]


def test_hum_over_a_heart_is_not_called_hum_alone():
    hum = 0.5 * np.sin(2 * np.pi * 50 * SECONDS) * np.arange(1, 9)[:, None] / 4
    quality = assess(bm.ECG(ECG.stack() + hum, ECG.fs, INDEPENDENT_LEADS))
    assert quality.refusal is None


def test_a_batch_gives_what_each_ecg_gives_alone():
    flat = ECG.with_signals(0 * ECG.signals)
    ecgs = [ECG, ECG.window(0, 0.1), flat, bm.median_beat(ECG), bm.example_ecg("LA-RL")]
    for alone, batched in zip(map(assess, ecgs), assess_many(ecgs), strict=True):
        assert (alone.problems, alone.notes) == (batched.problems, batched.notes)
        assert (alone.beat and alone.beat.waves) == (batched.beat and batched.beat.waves)
