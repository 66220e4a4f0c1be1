from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import resample_poly

from bspm_misplace.beats import Beat, median_beat
from bspm_misplace.core import ECG, PLACEMENTS, InputError
from bspm_misplace.detectors.height import default_threshold, estimate_height
from bspm_misplace.detectors.interface import CannotJudge
from bspm_misplace.torso import example_ecg, expand, generated_beats


@pytest.fixture(scope="module", params=[None, "V1-V2-high"])
def case(request):
    """An ECG, its beat, and the flags that V1 and V2 should get."""
    ecg = example_ecg(request.param)
    return ecg, median_beat(ecg), [request.param is not None] * 2


def flags(beat):
    return [lead.flagged for lead in estimate_height(beat).values()]


def placed(beat, v1_space, v2_space, seed=None):
    ecg = expand(beat, seed).to_ecg(PLACEMENTS[v1_space].v1, PLACEMENTS[v2_space].v2)
    return Beat(ecg.signals, ecg.fs, ecg.leads, waves=beat.waves)


@pytest.mark.parametrize("spaces", [(4, 4), (3, 3), (2, 2), (1, 1)])
def test_names_the_space_of_each_lead(spaces):
    estimates = estimate_height(placed(median_beat(example_ecg()), *spaces))
    assert (estimates["V1"].ics, estimates["V2"].ics) == spaces


@pytest.mark.parametrize("spaces", [(2, 4), (4, 2)])
def test_one_lead_can_be_high_alone(spaces):
    assert flags(placed(median_beat(example_ecg()), *spaces)) == [space < 4 for space in spaces]


def test_separates_a_generated_cohort():
    cohort = generated_beats(60, seed=5)
    assert sum(any(flags(beat)) for beat in cohort) <= 9
    assert sum(all(flags(placed(beat, 2, 2, seed))) for seed, beat in enumerate(cohort)) >= 57


@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_scale_and_offset_change_nothing(case, scale):
    _, beat, _ = case
    before, after = map(estimate_height, (beat, beat.with_signals((beat.signals + 2) * scale)))
    assert after["V1"].probability_high == pytest.approx(before["V1"].probability_high, rel=1e-3)


@pytest.mark.parametrize("fs", [100, 250, 1000])
def test_any_source_rate(case, fs):
    ecg, _, expected = case
    resampled = ECG(resample_poly(ecg.signals, fs, 500, axis=1), fs, ecg.leads)
    assert flags(median_beat(resampled)) == expected


@pytest.mark.parametrize("absent", [["V3"], ["V6"], ["V3", "V4"], ["V5", "V6"]])
def test_absent_chest_leads(case, absent):
    _, beat, expected = case
    assert flags(beat.without(absent)) == expected


def test_without_a_p_wave(case):
    _, beat, expected = case
    waves = replace(beat.waves, p_on=None, p_off=None)
    assert flags(Beat(beat.signals, beat.fs, beat.leads, waves=waves)) == expected


def test_a_short_beat_from_qrs_onset(case):
    _, beat, expected = case
    short = ECG(beat.signals, beat.fs, beat.leads).window(beat.waves.qrs_on / beat.fs, 0.4)
    assert flags(median_beat(short)) == expected


@pytest.mark.parametrize("threshold", [0, 0.01, None, 0.9999, 1])
def test_flag_space_and_rise_agree(threshold):
    limit = default_threshold() if threshold is None else threshold
    for number, beat in enumerate(generated_beats(12, seed=1)):
        for lead in estimate_height(placed(beat, 1 + number % 4, 4), threshold).values():
            assert lead.flagged == (lead.probability_high > limit) == (lead.ics < 4)
            assert lead.flagged == (lead.rise_mm >= 25)
            assert abs(lead.rise_mm - PLACEMENTS[lead.ics].rise_mm) <= 24


def test_a_printout_needs_a_higher_probability():
    beat = median_beat(example_ecg())
    just_under = 0.9 * estimate_height(beat)["V1"].probability_high
    printed = Beat(beat.signals, beat.fs, beat.leads, waves=beat.waves, simultaneous=False)
    assert estimate_height(beat, just_under)["V1"].flagged
    assert not estimate_height(printed, just_under)["V1"].flagged


@pytest.mark.parametrize("absent", [["V1"], ["V2"], ["II"], ["V3", "V4", "V5"]])
def test_cannot_judge_without_its_leads(absent):
    with pytest.raises(CannotJudge, match=f"not usable: {', '.join(absent)}"):
        estimate_height(generated_beats(1)[0].without(absent))


def test_cannot_judge_a_flat_beat():
    beat = generated_beats(1)[0]
    with pytest.raises(CannotJudge):
        estimate_height(beat.with_signals(0 * beat.signals))


@pytest.mark.parametrize("threshold", [-0.1, 5, np.nan])
def test_refuses_a_threshold_that_is_no_probability(threshold):
    with pytest.raises(InputError, match="from 0 to 1"):
        estimate_height(generated_beats(1)[0], threshold)


def test_a_missing_p_wave_is_no_sign_of_height(data):
    from bspm_misplace.io import read_ecg
    from experiments.common.corpus import records
    from experiments.evaluate.height.placements import without_p
    from experiments.evaluate.height.score_missing_p import scores

    beats = [median_beat(read_ecg(record.path)) for record in records("ptbxl", [10])[:200]]
    beats = [beat for beat in beats if beat.waves.has_p]
    assert np.mean(scores(list(map(without_p, beats))) > scores(beats)) < 0.55


def test_flags_about_one_routine_ecg_in_twenty(data):
    from bspm_misplace.io import read_ecg
    from experiments.common.corpus import records

    chosen = records("ptbxl", [10])[:300]
    flagged = [any(flags(median_beat(read_ecg(record.path)))) for record in chosen]
    assert 0.015 < np.mean(flagged) < 0.1
