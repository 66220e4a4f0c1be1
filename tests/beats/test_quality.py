import csv

import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.beats import assess
from bspm_misplace.core import CHEST_LEADS, STANDARD_LEADS
from bspm_misplace.core.faults import FLATTENED_LEAD
from tests.synthetic import known_ecg, with_leads

TIMES = np.arange(0.5, 9.8, 0.83)
ECG = known_ecg(TIMES)
NOISE = np.random.default_rng(1).normal(size=ECG.n_samples)
FIRST_SECOND = np.arange(ECG.n_samples) < 500


@pytest.mark.parametrize("noise", [0.0, 0.01, 0.04])
def test_a_clean_ecg_has_no_problem(noise):
    quality = assess(known_ecg(TIMES, noise=noise))
    assert (quality.problems, quality.notes, len(quality.beat.leads)) == ({}, (), 8)


@pytest.mark.parametrize(
    ("replacement", "problems"),
    [
        ({"V3": 0.0}, {"V3": "flat"}),
        ({"V3": 7 + 0.002 * NOISE}, {"V3": "flat"}),
        ({"V3": np.where(FIRST_SECOND, ECG.lead("V3"), 0)}, {"V3": "flat"}),
        ({"V3": np.nan}, {"V3": "missing"}),
        ({"V3": np.where(FIRST_SECOND, ECG.lead("V3"), np.nan)}, {"V3": "gaps"}),
        ({"V5": ECG.lead("V5").clip(-0.6, 0.6)}, {"V5": "saturated"}),
        ({"V5": (ECG.lead("V5") + np.linspace(0, 8, 5000)).clip(None, 5)}, {"V5": "saturated"}),
        ({"V2": 0.1 * NOISE}, {"V2": "noisy"}),
        ({"V2": ECG.lead("V2") + NOISE}, {"V2": "noisy"}),
        ({"V4": ECG.lead("V5") + 1}, {"V4": "copy", "V5": "copy"}),
        ({"V6": ECG.lead("II")}, {"V6": "copy"}),
        ({"I": NOISE}, {"I": "noisy", "III": "noisy"}),
        ({"I": 0.0, "II": 0.0}, {"I": "flat", "II": "flat", "III": "flat"}),
    ],
)
def test_a_bad_lead_is_named_and_left_out(replacement, problems):
    quality = assess(with_leads(ECG, **replacement))
    assert quality.problems == problems
    assert not any(map(quality.beat.has_lead, problems))


@pytest.mark.parametrize("step_mv", [0.02, 0.05, 0.1])
def test_coarse_steps_are_no_saturation_and_hide_none(step_mv):
    coarse = ECG.with_signals((known_ecg(TIMES, noise=0).signals / step_mv).round() * step_mv)
    assert assess(coarse).problems == {}
    clipped = with_leads(coarse, V5=(3 * coarse.lead("V5")).clip(-1, 1))
    assert assess(clipped).problems == {"V5": "saturated"}


def test_hum_is_named_but_its_lead_is_kept():
    hum = 0.4 * np.sin(2 * np.pi * 50 * np.arange(5000) / 500)
    quality = assess(with_leads(ECG, V1=ECG.lead("V1") + hum))
    assert quality.problems == {"V1": "noisy"}
    np.testing.assert_allclose(quality.beat.lead("V1"), assess(ECG).beat.lead("V1"), atol=0.03)


@pytest.mark.parametrize("fault", FLATTENED_LEAD)
@pytest.mark.parametrize("remainder", [0, 50])
def test_one_flat_limb_lead_is_no_dead_lead(fault, remainder):
    quality = assess(bm.apply_fault(ECG, fault, remainder))
    assert (quality.problems, len(quality.beat.leads)) == ({}, 8)


def test_a_stored_lead_that_contradicts_i_and_ii_is_a_fault_of_the_file():
    signals = ECG.stack(STANDARD_LEADS)
    signals[3] *= -1
    quality = assess(bm.ECG(signals, 500, STANDARD_LEADS))
    assert quality.problems == {"aVR": "inconsistent"}
    assert "fault of the file" in quality.notes[0]


def test_zero_padding_is_a_gap():
    quality = assess(ECG.with_signals((ECG.signals + 1) * (np.arange(5000) < 2000)))
    assert quality.problems == {}
    assert quality.notes == ("Gaps of 6 s in all were skipped.",)
    np.testing.assert_allclose(
        quality.beat.signals[:, :420], assess(ECG).beat.signals[:, :420], atol=0.12
    )


def test_too_few_beats():
    assert "Too few beats (2)" in assess(ECG.window(0, 2)).notes[0]


def test_flat_chest_leads_of_real_recordings_are_named(data):
    with (data / "cinc2011" / "quality.csv").open() as table:
        names = [row["record"] for row in csv.DictReader(table)]
    flat = 0
    for name in names:
        ecg = bm.ECG(
            np.loadtxt(data / "cinc2011" / f"{name}.txt", delimiter=",")[:, 1:].T / 200,
            500,
            STANDARD_LEADS,
        )
        problems = assess(ecg).problems
        for lead in CHEST_LEADS:
            if np.ptp(ecg.lead(lead)) == 0:
                flat += 1
                assert problems[lead] == "flat"
    assert flat > 20
