"""The monitor says what a report on its last 10 s would."""

import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.core import INDEPENDENT_LEADS, LIMB_LEADS
from bspm_misplace.detectors.interface import Detector
from bspm_misplace.monitor.watch import Watch


def only(ecg, leads):
    return bm.ECG(ecg.stack(leads), ecg.fs, leads)


def replay(ecg, **options):
    return bm.Monitor(ecg.fs, ecg.leads, **options).push(ecg.signals)


@pytest.mark.parametrize(
    "faults",
    [["V1-V6"], ["chest-231456"], ["RA-V1"], ["LL-V3"], ["RL-V5"], ["RA-LA", "chest-345612"]],
    ids="+".join,
)
def test_it_names_any_wiring(faults):
    ecg = bm.example_ecg()
    for fault in faults:
        ecg = bm.apply_fault(ecg, fault)
    status = replay(ecg)[-1]
    assert list(status.faults) == faults
    assert status.verdict == bm.check(ecg).verdict == "likely"


@pytest.mark.parametrize("method", ["ours", "de-bie"])
def test_limb_leads_alone_leave_the_chest_wires_unjudged(method):
    (right,) = replay(only(bm.example_ecg(), LIMB_LEADS), method=method)
    assert (right.state, right.verdict) == ("ok", "incomplete")
    assert "chest" in right.not_judged
    assert "wires are not fully judged" in right.message


def test_it_names_a_swap_from_two_limb_leads():
    status = replay(only(bm.example_ecg("RA-LA"), ["I", "II"]))[-1]
    assert (status.faults, status.not_judged) == (("RA-LA",), ("chest",))


@pytest.mark.parametrize(
    ("mix", "said"),
    [(np.random.default_rng(0).normal(size=(8, 8)), "fit no wiring"), (-np.eye(8), "upside down")],
    ids=["mixed", "negated"],
)
def test_a_signal_that_fits_no_wiring_gets_no_name_and_no_ok(mix, said):
    ecg = bm.ECG(mix @ bm.example_ecg().stack(), 500, INDEPENDENT_LEADS)
    (status,) = replay(ecg)
    assert (status.state, status.faults) == ("unjudged", ())
    assert status.verdict == bm.check(ecg).verdict == "unusable"
    assert said in status.message


def test_a_loose_electrode_is_named():
    ecg = only(bm.example_ecg(), INDEPENDENT_LEADS)
    noise = np.random.default_rng(0).normal(0, 0.6, ecg.n_samples)
    left_arms_share = np.array([1, 0, *[-1 / 3] * 6])
    ecg = ecg.with_signals(ecg.signals + np.outer(left_arms_share, noise))
    status, report = replay(ecg)[-1], bm.check(ecg)
    assert list(status.loose_electrodes) == report.loose_electrodes == ["LA"]
    assert (status.state, status.verdict, status.faults) == ("poor-signal", "incomplete", ())
    assert status.message.startswith("the left arm electrode may be loose")
    assert "limb" in status.not_judged


def test_one_stored_lead_against_five_is_no_fault_of_an_electrode():
    ecg = bm.example_ecg()
    ecg.lead("I")[:] *= -1
    (status,) = replay(ecg)
    assert (status.faults, status.problems) == ((), {"I": "inconsistent"})
    assert "electrode" not in status.message


def test_de_bies_warning_is_only_possible():
    (status,) = replay(bm.example_ecg("RA-LA"), method="de-bie")
    assert (status.verdict, status.not_judged) == ("possible", ())
    assert "may be swapped" in status.message


class Scripted(Detector):
    """Gives one fault the log-odds that a test sets, and may rule it out in a short window."""

    name = "scripted"

    def __init__(self, fault, fewest_beats=0):
        self.fault, self.fewest_beats, self.log_odds = fault, fewest_beats, 0.0

    def score(self, beat, previous=None):
        log_odds = self.log_odds if beat.n_beats >= self.fewest_beats else -30.0
        return dict.fromkeys(bm.FAULTS, -30.0) | {self.fault: log_odds}

    def threshold(self, fault):
        return -2.0


def verdicts(detector, log_odds_by_second):
    watch, window, found = Watch(detector), bm.example_ecg(), []
    for second, log_odds in enumerate(log_odds_by_second):
        detector.log_odds = log_odds
        found.append(watch.update(window, second).verdict)
    return found


def test_the_grade_follows_the_probability_without_flicker():
    found = verdicts(Scripted("V2-V3"), [-1, -1, 1, -1, 1, 1, 1, 1, -1, 1, -9, -9])
    assert found == ["incomplete", *["possible"] * 6, *["likely"] * 4, "clear"]


def test_a_right_leg_swap_needs_its_flat_lead():
    assert verdicts(Scripted("RA-RL"), [9] * 3) == ["clear"] * 3


def test_what_only_the_whole_window_shows_is_never_called_clear():
    assert verdicts(Scripted("LA-LL", fewest_beats=7), [3] * 10) == ["incomplete"] * 9 + ["likely"]
