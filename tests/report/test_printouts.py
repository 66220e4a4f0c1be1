"""The report on an ECG whose leads are not simultaneous."""

import re

import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.report import corrected_ecg
from bspm_misplace.report.files import check_file, why_not_corrected
from experiments.common.printouts import cut
from tests.report.reading import causes, faults, notes

ECG = bm.example_ecg()


@pytest.mark.parametrize(
    ("layout", "name"),
    [("3x4+strip", "3×4 with a rhythm strip of II"), ("3x4", "3×4"), ("6x2", "6×2")],
)
def test_the_layout_is_stated_and_a_swap_is_found(layout, name):
    right, swapped = (bm.check(cut(ecg, layout)) for ecg in (ECG, bm.example_ecg("RA-LA")))
    assert (right.status, faults(swapped)) == ("ok", ["RA-LA"])
    assert f"printout, laid out as {name}:" in notes(right)
    assert f"As read from the printout, {name}" in bm.report_html(right)
    assert bm.check(swapped.corrected).swaps == []


def test_a_printouts_odds_are_halved(monkeypatch):
    printout = cut(bm.example_ecg("V1-V2"), "6x2")
    cautious, whole = bm.check(printout).swap_score, bm.check(ECG).swap_score
    monkeypatch.setattr("bspm_misplace.detectors.swaps.rules.PRINTOUT_CAUTION", 0)
    assert np.exp(bm.check(printout).swap_score - cautious) == pytest.approx(2, abs=0.05)
    assert bm.check(ECG).swap_score == whole


def test_each_lead_is_drawn_over_its_own_stretch():
    page = bm.report_html(bm.check(cut(ECG, "6x2")))
    starts = dict(re.findall(r'data-lead="(\w+)" d="M([\d.]+)', page))
    assert [float(starts[lead]) for lead in ECG.leads] == [10] * 6 + [10 + 5 * 25] * 6


def test_no_swap_is_named_where_the_timing_is_lost():
    swapped = bm.example_ecg("RA-LA")
    signals = np.full((12, 12 * 1000), np.nan)
    for row in range(12):
        signals[row, 1000 * row : 1000 * (row + 1)] = swapped.signals[row, 300 * row :][:1000]
    report = bm.check(swapped.with_signals(signals))
    assert (report.verdict, report.swaps, causes(report)) == ("unusable", [], ["timing"])


def test_a_swap_that_adds_leads_up_is_not_undone_in_a_printout():
    printout = cut(bm.example_ecg("RA-V1"), "6x2")
    with pytest.raises(bm.InputError, match="simultaneous"):
        corrected_ecg(printout, ["RA-V1"])
    report = bm.check(printout)
    assert (faults(report), report.corrected) == (["RA-V1"], None)
    assert "simultaneous" in why_not_corrected(report)


@pytest.mark.parametrize(
    ("name", "layout"), [("muse_3x4_3r.pdf", "3×4"), ("schiller_6x1_2p.pdf", "6×1")]
)
def test_a_pdf_says_what_it_is_and_is_drawn_as_read(data, name, layout):
    report = check_file(data / "printouts" / name)
    page = bm.report_html(report)
    assert "PDF printout" in notes(report) and layout in notes(report)
    assert "As read from the printout" in page
    assert set(re.findall(r'data-lead="(\w+)"', page)) == set(ECG.leads)


def test_a_height_flag_on_a_printout_is_said_to_be_less_sure():
    report = bm.check(cut(bm.example_ecg("V1-V2-high"), "3x4+strip"))
    assert report.high_leads == ["V1", "V2"] and "a height flag is less sure" in notes(report)
