from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import resample_poly

import bspm_misplace as bm
from bspm_misplace.beats import Beat, median_beat
from bspm_misplace.core import ECG, PAPER_MOVES, PLACEMENTS
from bspm_misplace.detectors.height import (
    HeightChange,
    estimate_height,
    estimate_heights,
    height_change,
    height_changes,
)
from bspm_misplace.detectors.interface import CannotJudge
from bspm_misplace.torso import example_ecg, generated_beats


def at_space(beat, space, seed=0):
    right, moved = bm.simulate_move(beat, PAPER_MOVES.get(space, PAPER_MOVES[3]), seed)
    return right if space == 4 else moved


@pytest.fixture(scope="module")
def spaces():
    beat = median_beat(example_ecg())
    return {space: at_space(beat, space) for space in PLACEMENTS}


@pytest.mark.parametrize(("now", "before"), [(3, 4), (2, 4), (2, 3)])
def test_it_measures_a_move_up_and_the_same_move_down(now, before):
    pairs = [
        (at_space(beat, now, seed), at_space(beat, before, seed))
        for seed, beat in enumerate(generated_beats(30))
    ]
    ups, downs = height_changes(pairs), height_changes(pair[::-1] for pair in pairs)
    true_rise = PLACEMENTS[now].rise_mm - PLACEMENTS[before].rise_mm
    for lead in ("V1", "V2"):
        assert np.mean([up[lead].flagged for up in ups]) > 0.75
        assert np.median([up[lead].rise_mm for up in ups]) == pytest.approx(true_rise, abs=12)
        mirrored = [HeightChange(up[lead].flagged, -up[lead].rise_mm) for up in ups]
        assert [down[lead] for down in downs] == mirrored


@pytest.mark.parametrize("gain", [1, 1e-3, 1.7])
@pytest.mark.parametrize("space", [4, 2])
def test_the_same_place_is_no_change_at_any_gain(spaces, space, gain):
    beat = spaces[space]
    unchanged = dict.fromkeys(("V1", "V2"), HeightChange(False, 0))
    assert height_change(beat, beat.with_signals(gain * beat.signals)) == unchanged


@pytest.mark.parametrize("fault", [None, "V1-V2-high"])
def test_a_previous_ecg_at_another_rate(fault):
    ecg = example_ecg()
    slow = ECG(resample_poly(ecg.signals, 1, 5, axis=1), 100, ecg.leads)
    change = height_change(median_beat(example_ecg(fault)), median_beat(slow))
    assert [lead.flagged for lead in change.values()] == [fault is not None] * 2


def test_only_the_leads_and_waves_that_both_have_are_compared(spaces):
    right = spaces[4]
    waves = replace(right.waves, p_on=None, p_off=None)
    earlier = Beat(right.signals, right.fs, right.leads, waves=waves).without(["V4"])
    assert height_change(right, earlier)["V1"].rise_mm == 0
    assert height_change(spaces[2], earlier)["V1"].flagged


def test_it_says_which_ecg_lacks_a_lead(spaces):
    with pytest.raises(CannotJudge, match=r"in the previous ECG, .* not usable: V1"):
        height_change(spaces[4], spaces[4].without(["V1"]))
    with pytest.raises(CannotJudge, match="not usable: V3, V4, V5"):
        height_change(spaces[4].without(["V3", "V4"]), spaces[4].without(["V5"]))


def test_a_batch_gives_each_its_own_answer(spaces):
    lacking = spaces[4].without(["V2"])
    first, refusal, last = estimate_heights([spaces[4], lacking, spaces[2]])
    assert isinstance(refusal, CannotJudge)
    assert (first["V1"].flagged, last["V1"].ics) == (False, estimate_height(spaces[2])["V1"].ics)
    refusal, change = height_changes([(lacking, spaces[4]), (spaces[3], spaces[4])])
    assert isinstance(refusal, CannotJudge)
    assert change == height_change(spaces[3], spaces[4])


@pytest.mark.parametrize("space", [3, 2, 1])
def test_raised_leads_are_no_swap_and_no_other_patient(space):
    for seed, beat in enumerate(generated_beats(10, seed=2)):
        right = at_space(beat, 4, seed)
        report = bm.check(at_space(beat, space, seed), previous=right)
        assert report.height_change["V2"].rise_mm > 0
        assert {s.fault for s in report.swaps} <= {s.fault for s in bm.check(right).swaps}


def test_repeat_ecgs_pass_and_a_rise_of_one_space_is_flagged(data):
    from experiments.common.corpus import consecutive_pairs, records

    pairs = [
        [median_beat(bm.read_ecg(record.path)) for record in pair]
        for pair in consecutive_pairs(records("ptbxl", [10]))[:150]
    ]

    def flagged(beat, previous):
        return any(lead.flagged for lead in height_change(beat, previous).values())

    assert np.mean([flagged(later, earlier) for earlier, later in pairs]) < 0.08
    moved = [flagged(at_space(later, 3, n), earlier) for n, (earlier, later) in enumerate(pairs)]
    assert np.mean(moved) > 0.85


def test_the_recorded_people_are_never_given_a_swap(data):
    from experiments.common.people import recorded_placements

    assert [one[:2] for one in recorded_placements() if bm.check(one.ecg).swaps] == []
