import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.detectors.swaps import SwapDetector, serial

ECG = bm.example_ecg()
BEAT, EARLIER = (bm.median_beat(ECG.window(start, 5)) for start in (0, 5))


def compared(beat, previous):
    detector = SwapDetector()
    return detector.compare(beat, previous, detector.score(beat))


@pytest.mark.parametrize("fault", ["LA-LL", "RA-LA", "V5-V6"])
def test_the_swap_is_laid_on_the_ecg_that_has_it(fault):
    now, before = (
        compared(bm.apply_fault(BEAT, fault), EARLIER),
        compared(BEAT, bm.apply_fault(EARLIER, fault)),
    )
    assert now.alike and before.alike
    assert now.current[fault] > 0 > now.previous[fault]
    assert before.previous[fault] > 0 > before.current[fault]


def test_the_previous_ecg_settles_a_doubt():
    doubtful, sure = (
        dict.fromkeys(bm.FAULTS, -12.0) | {"LA-LL": -3.0},
        dict.fromkeys(bm.FAULTS, -12.0),
    )
    swapped = serial.compare(bm.apply_fault(BEAT, "LA-LL"), EARLIER, doubtful, sure)
    unchanged = serial.compare(BEAT, EARLIER, doubtful, sure)
    assert swapped.current["LA-LL"] > -1 > -5 > unchanged.current["LA-LL"]


def test_a_beat_of_another_shape_is_not_used():
    stranger = EARLIER.with_signals(np.roll(np.gradient(EARLIER.signals, axis=1), 3, axis=0))
    comparison = compared(BEAT, stranger)
    assert not comparison.alike
    assert comparison.current == SwapDetector().score(BEAT)


def test_a_fault_that_the_previous_ecg_cannot_show_keeps_its_own_score():
    own = SwapDetector().score(BEAT)
    current = compared(BEAT, EARLIER.without(["V6"])).current
    assert current["V5-V6"] == own["V5-V6"]
    assert current["LA-LL"] != own["LA-LL"]


def test_accounts_become_the_log_odds_of_each_ecg():
    neither, current, previous, both = 0.5, 0.3, 0.15, 0.05
    scores = serial.marginal_scores(np.log([[neither, current, previous, both]]))
    assert np.exp(scores[:, 0]) == pytest.approx([0.35 / 0.65, 0.2 / 0.8])
