import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.detectors.swaps import SwapDetector, serial
from bspm_misplace.detectors.swaps.priors import RULED_OUT

ECG = bm.example_ecg()
BEAT, EARLIER = (bm.median_beat(ECG.window(start, 5)) for start in (0, 5))
NOTHING_SEEN = dict.fromkeys(bm.FAULTS, -12.0)
ONE_OF_EACH_KIND = ["LA-LL", "RA-LA", "V5-V6", "V1-V6", "chest-231456", "RA-V1", "LL-V3"]


def compared(beat, previous):
    detector = SwapDetector()
    return detector.compare(beat, previous, detector.score(beat))


def named(comparison):
    return SwapDetector().decide(comparison.current), SwapDetector().decide(comparison.previous)


@pytest.mark.parametrize("fault", [*ONE_OF_EACH_KIND, "RA-RL", "RL-V5"])
def test_the_swap_is_laid_on_the_ecg_that_has_it(fault):
    now = compared(bm.apply_fault(BEAT, fault), EARLIER)
    before = compared(BEAT, bm.apply_fault(EARLIER, fault))
    assert now.alike and before.alike
    assert (named(now), named(before)) == (((fault,), ()), ((), (fault,)))


@pytest.mark.parametrize(
    ("now", "before"),
    [
        ("RA-LA", "RA-LA"),
        ("LA-LL", "RA-LA"),
        ("V2-V3", "V1-V6"),
        ("V4-V5", "LA-V2"),
        ("LL-V3", "RA-LA"),
    ],
)
def test_each_ecg_may_have_a_swap_of_its_own(now, before):
    comparison = compared(bm.apply_fault(BEAT, now), bm.apply_fault(EARLIER, before))
    assert comparison.alike
    assert named(comparison) == ((now,), (before,))


@pytest.mark.parametrize("fault", [*ONE_OF_EACH_KIND, "RL-V5"])
def test_the_previous_ecg_settles_a_doubt_about_any_wiring(fault):
    doubtful = NOTHING_SEEN | {fault: -3.0}
    swapped = serial.compare(bm.apply_fault(BEAT, fault), EARLIER, doubtful, NOTHING_SEEN)
    unchanged = serial.compare(BEAT, EARLIER, doubtful, NOTHING_SEEN)
    assert swapped.current[fault] > -1 > -5 > unchanged.current[fault]


def test_a_beat_of_another_shape_is_not_used():
    stranger = EARLIER.with_signals(np.roll(np.gradient(EARLIER.signals, axis=1), 3, axis=0))
    comparison = compared(BEAT, stranger)
    assert not comparison.alike
    assert comparison.current == SwapDetector().score(BEAT)


@pytest.mark.parametrize("factor", [-1.0, 0.2, 3.0])
def test_no_change_in_v1_and_v2_alone_sets_the_previous_ecg_aside(factor):
    gains = np.where(np.isin(EARLIER.leads, ["V1", "V2"]), factor, 1)
    assert compared(BEAT, EARLIER.with_signals(EARLIER.signals * gains[:, None])).alike


def test_a_fault_that_the_previous_ecg_cannot_show_keeps_its_own_score():
    own = SwapDetector().score(BEAT)
    current = compared(BEAT, EARLIER.without(["V6"])).current
    assert current["V5-V6"] == own["V5-V6"]
    assert current["LA-LL"] != own["LA-LL"]


def test_a_previous_ecg_of_limb_leads_helps_with_the_limb_wires():
    swapped = bm.apply_fault(BEAT, "LA-LL")
    comparison = compared(swapped, EARLIER.without(["V1", "V2", "V3", "V4", "V5", "V6"]))
    assert comparison.alike
    assert comparison.current["LA-LL"] > SwapDetector().score(swapped)["LA-LL"]


def test_no_previous_ecg_makes_a_right_leg_swap_without_a_flat_lead():
    assert compared(BEAT, EARLIER).current["RA-RL"] == RULED_OUT
