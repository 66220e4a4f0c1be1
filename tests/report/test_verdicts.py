"""The graded verdict, and the real ECGs on which release 0.1.0 said more than it knew."""

from dataclasses import replace

import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.core.faults import FLATTENED_LEAD
from bspm_misplace.detectors.swaps import SwapDetector
from bspm_misplace.report import Checker, Report, Swap, wires
from experiments.common import corpus
from experiments.evaluate.report.sentences import audit
from tests.report.reading import faults, notes, text

ECG = bm.example_ecg()


def with_probability(probability):
    report = bm.check(bm.example_ecg("RA-LA"))
    return replace(report, swaps=[replace(report.swaps[0], probability=probability)])


@pytest.mark.parametrize(
    ("ecg", "verdict", "status", "not_judged", "headline"),
    [
        (bm.example_ecg("RA-LA"), "likely", "misplaced", [], "MISPLACED"),
        (bm.example_ecg("RA-RL"), "likely", "misplaced", ["height"], "MISPLACED"),
        (bm.example_ecg("V1-V2-high"), "possible", "misplaced", [], "CHECK"),
        (ECG.without(["V5"]), "incomplete", "ok", ["chest"], "INCOMPLETE"),
        (ECG.without(["V1"]), "incomplete", "ok", ["chest", "height"], "INCOMPLETE"),
        (ECG.without(ECG.leads[:6]), "incomplete", "ok", ["limb", "height"], "INCOMPLETE"),
        (ECG, "clear", "ok", [], "OK"),
        (ECG.without(ECG.leads[1:]), "unusable", "unusable", ["limb", "chest", "height"], "UNUS"),
    ],
)
def test_the_verdict_grades_the_status(ecg, verdict, status, not_judged, headline):
    report = bm.check(ecg)
    fields = report.to_dict()
    assert (fields["verdict"], fields["status"]) == (verdict, status)
    assert fields["not_judged"] == not_judged
    assert text(report).startswith(headline)
    assert f'<h1 class="{verdict}">' in bm.report_html(report)


def test_only_a_likely_swap_is_worded_as_found():
    likely, possible = with_probability(0.5), with_probability(0.499)
    assert (likely.verdict, possible.verdict) == ("likely", "possible")
    assert "wires are swapped (probability 50 %)" in text(likely)
    assert "wires may be swapped (probability 49 %)" in text(possible)
    assert text(possible).startswith("CHECK: possible RA-LA swap.")
    assert "if the swap is real" in bm.report_html(possible)


def test_a_report_built_as_in_release_1_has_a_verdict():
    report = Report("misplaced", ECG, [Swap("V1-V2", 0.9, "evidence", "advice")])
    assert report.verdict == "likely" and text(report).startswith("MISPLACED: V1-V2 swap.")


@pytest.mark.parametrize("fault", FLATTENED_LEAD)
def test_no_score_names_a_right_leg_swap_without_its_flat_lead(fault):
    quality, detector = bm.beats.assess(ECG), SwapDetector()
    scores = detector.score(quality.beat) | {fault: 20.0}
    assert wires.with_scores(wires.judge_wires(quality, detector), scores, detector).faults == ()


def test_la_ll_is_said_to_be_hard_to_see_where_its_score_says_little(monkeypatch):
    assert "hard to see" not in notes(bm.check(ECG))
    monkeypatch.setattr("bspm_misplace.report.explanation.notes.la_ll_is_uncertain", lambda _: True)
    assert "(LA-LL) is hard to see in this ECG" in notes(bm.check(ECG))


def test_a_batch_gives_the_reports_of_check():
    noise = ECG.with_signals(np.random.default_rng(0).normal(size=ECG.signals.shape))
    ecgs = [bm.example_ecg("V2-V3"), noise, bm.example_ecg("RA-RL"), bm.example_ecg("V1-V2-high")]
    earlier = [None, ECG, noise, ECG]
    for report, *pair in zip(Checker().many(ecgs, earlier), ecgs, earlier, strict=True):
        assert text(report) == text(bm.check(*pair))
    assert Checker().many([]) == []
    with pytest.raises(bm.InputError, match="4 entries, got 1"):
        Checker().many(ecgs, [ECG])


def test_a_batch_of_real_ecgs_agrees_with_check(routine):
    for ecg, report in zip(routine.ecgs[::4], Checker().many(routine.ecgs[::4]), strict=True):
        alone = bm.check(ecg)
        assert (report.verdict, report.notes) == (alone.verdict, alone.notes)
        assert report.swap_score == pytest.approx(alone.swap_score, abs=1e-3)


def test_nearly_every_real_ra_la_swap_is_likely(routine):
    reports = routine.reports(lambda ecg, _: bm.apply_fault(ecg, "RA-LA"))
    found = [any(s.fault == "RA-LA" and s.is_likely for s in r.swaps) for r in reports]
    assert np.mean(found) >= 0.97


def test_samitrop_238312_is_no_found_swap_and_has_no_false_sign(data):
    report = bm.check(bm.read_ecg(data / "samitrop" / "238312.hea"))
    assert report.verdict != "likely" and "RA-RL" not in faults(report)
    assert "MISPLACED" not in text(report) and "is small" not in text(report)
    assert all(sentence.is_true for sentence in audit(report))


@pytest.mark.parametrize("record", ["221020", "443647"])
def test_samitrop_ecgs_without_a_flat_lead_get_no_right_leg_swap(data, record):
    report = bm.check(bm.read_ecg(data / "samitrop" / f"{record}.hea"))
    assert not FLATTENED_LEAD.keys() & faults(report)


def test_few_routine_ecgs_of_samitrop_are_called_misplaced(data):
    reports = Checker().many(bm.read_ecg(r.path) for r in corpus.records("samitrop")[::3])
    assert np.mean([text(report).startswith("MISPLACED") for report in reports]) <= 0.04
    by_height_alone = [report for report in reports if report.high_leads and not report.swaps]
    assert by_height_alone
    assert all(text(r).startswith("CHECK") and " %" not in text(r) for r in by_height_alone)
