import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.core.faults import CHEST_FAULTS, LIMB_FAULTS
from bspm_misplace.detectors.swaps import SwapDetector, judged_faults, probability

BEAT = bm.median_beat(bm.example_ecg())


@pytest.mark.parametrize("member", [None, 0, 1, 2, 3])
def test_the_ensemble_and_each_member_name_every_fault(member):
    detector = SwapDetector(member=member)
    assert detector.judge(BEAT).faults == ()
    named = [detector.judge(bm.apply_fault(BEAT, fault)).faults for fault in bm.FAULTS]
    assert named == [(fault,) for fault in bm.FAULTS]


def test_a_higher_alarm_rate_lowers_every_threshold():
    strict, usual, lax = (SwapDetector(rate) for rate in (0.2, 1, 5))
    assert all(strict.threshold(f) > usual.threshold(f) > lax.threshold(f) for f in bm.FAULTS)


@pytest.mark.parametrize("rate", [0, -1, 50, float("nan")])
def test_an_impossible_alarm_rate_is_refused(rate):
    with pytest.raises(bm.InputError, match="alarm rate must be"):
        SwapDetector(rate)


def test_one_limb_fault_and_one_chest_fault_are_named():
    assert SwapDetector().decide({"RA-LA": 6.0, "LA-LL": 5.5, "V1-V2": 4.0}) == ("RA-LA", "V1-V2")


def test_faults_of_the_same_wires_share_their_probability():
    scores = {"RA-LA": 0.0, "LA-LL": 0.0, "V1-V2": 0.0}
    assert [probability(fault, scores) for fault in scores] == pytest.approx([1 / 3, 1 / 3, 1 / 2])


def test_only_faults_of_leads_that_are_there_are_judged():
    left_out = set(bm.FAULTS) - set(judged_faults(BEAT.without(["V3"])))
    assert left_out == {"V2-V3", "V3-V4", "V1-V3", "V3-V5"}
    assert set(judged_faults(BEAT.without(["I"]))) == set(CHEST_FAULTS)
    assert set(judged_faults(BEAT.without(["V1", "V3", "V5"]))) >= set(LIMB_FAULTS)
    with pytest.raises(bm.CannotJudge, match="fewer than 5"):
        judged_faults(BEAT.without(["V1", "V2", "V3", "V4"]))


def test_real_ecgs_raise_few_alarms_and_their_swaps_are_named(data):
    from experiments.common import corpus

    ecgs = [bm.read_ecg(record.path) for record in corpus.records("ptbxl", [10])[::12]]

    def share_named(fault):
        reports = (bm.check(bm.apply_fault(ecg, fault, remainder_uv=0)) for ecg in ecgs)
        return np.mean([fault in [swap.fault for swap in report.swaps] for report in reports])

    assert np.mean([bool(bm.check(ecg).swaps) for ecg in ecgs]) < 0.035
    assert min(map(share_named, ["RA-LA", "RA-RL", "arms-legs"])) > 0.98
    assert min(map(share_named, ["LA-LL", "V4-V5"])) > 0.92
