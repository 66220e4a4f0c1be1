"""Every trace is whole: on its paper, in a narrow window, and on a printed sheet."""

import re
from ctypes import c_float
from dataclasses import replace

import numpy as np
import pytest
from pypdfium2 import PdfDocument, raw

import bspm_misplace as bm
from bspm_misplace.report.files import check_file
from bspm_misplace.report.views.ecg_paper import ecg_paper
from experiments.common import corpus
from experiments.common.printouts import cut
from tests.browser import new_page
from tests.synthetic import with_leads

ECG = bm.example_ecg()
MARGIN_PT = 22
RIGHT_EDGES = "paths => paths.map(path => path.getBoundingClientRect().right)"


def traces(svg):
    """Each lead's points, in mm."""
    return [
        (lead, np.array(re.findall(r"[ML](\S+) ([^ML]+)", data), float).reshape(-1, 2))
        for lead, data in re.findall(r'data-(?:lead|beat)="(\w+)" d="([^"]*)"', svg)
    ]


def cut_off(svg):
    size = np.array(re.search(r'viewBox="0 0 (\S+) ([^"]+)"', svg).groups(), float)
    return [lead for lead, points in traces(svg) if ((points < 0) | (points > size)).any()]


def test_no_trace_of_200_real_ecgs_leaves_its_drawing(data):
    records = [
        *corpus.records("ptbxl", [corpus.TEST_FOLD])[:120],
        *corpus.records("chapman")[:40],
        *corpus.records("samitrop")[:40],
    ]
    paths = [*(record.path for record in records), *(data / "printouts").glob("*.pdf")]
    assert len(records) == 200
    for path in [*paths, data / "formats/muse/ecg2dcm_guangxi.xml"]:
        svg = ecg_paper(bm.read_ecg(path), "recorded")
        assert len(traces(svg)) >= 12 and cut_off(svg) == [], path


@pytest.mark.parametrize("gain", [4, -4, 1000])
def test_a_huge_lead_is_drawn_whole_and_says_its_gain(gain):
    svg = ecg_paper(with_leads(ECG, V4=gain * ECG.lead("V4")), "recorded")
    said = float(re.search(r">V4 at (\S+) mm/mV<", svg)[1])
    drawn = np.ptp(dict(traces(svg))["V4"][:, 1])
    assert drawn == pytest.approx(said * abs(gain) * np.ptp(ECG.lead("V4")[:1220]), rel=0.01)
    assert cut_off(svg) == [] and svg.count("mm/mV") == 1


@pytest.mark.parametrize("fault", ["chest-reversed", "LL-V3", "V1-V2-high"])
def test_the_median_beats_are_whole(fault):
    ecg = bm.example_ecg(fault)
    page = bm.report_html(replace(bm.check(ecg), ecg=ecg.with_signals(4 * ecg.signals)))
    drawings = [svg for svg in page.split("<svg") if "data-beat" in svg]
    assert drawings and not any(map(cut_off, drawings))


@pytest.mark.parametrize("width", [390, 800, 1280])
def test_the_tracings_fit_the_window_and_enlarge_together(width):
    with new_page(width) as page:
        page.set_content(bm.report_html(bm.check(bm.example_ecg("RA-LL"))))
        paths, papers = page.locator("[data-lead], [data-beat]"), page.locator(".paper svg")
        assert max(paths.evaluate_all(RIGHT_EDGES)) <= width
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        fitted = papers.first.bounding_box()["width"]

        page.keyboard.press("Tab")
        page.keyboard.press("Space")
        page.locator("[data-lead=V6]").first.scroll_into_view_if_needed()
        recorded, corrected = (paper.bounding_box() for paper in papers.all())
        assert recorded["width"] > 1.5 * fitted and recorded["x"] < 0
        assert (recorded["x"], recorded["width"]) == (corrected["x"], corrected["width"])


def points_of(path):
    x, y, matrix = c_float(), c_float(), path.get_matrix()
    for number in range(raw.FPDFPath_CountSegments(path)):
        raw.FPDFPathSegment_GetPoint(raw.FPDFPath_GetPathSegment(path, number), x, y)
        yield matrix.on_point(x.value, y.value)


def sheets(report, paper="A4"):
    """Each printed sheet's text, and the number of its traces, which must lie wholly on it."""
    with new_page() as page:
        page.set_content(bm.report_html(report, "ward-7.xml"))
        printed = page.pdf(format=paper, prefer_css_page_size=True)
    with PdfDocument(printed) as document:
        for sheet in document:
            paths = sheet.get_objects([raw.FPDF_PAGEOBJ_PATH])
            leads = [path for path in paths if raw.FPDFPath_CountSegments(path) > 1000]
            drawn = np.reshape([point for lead in leads for point in points_of(lead)], (-1, 2))
            assert (drawn > MARGIN_PT).all() and (drawn + MARGIN_PT < sheet.get_size()).all()
            yield sheet.get_textpage().get_text_range(), len(leads)


@pytest.mark.parametrize(
    ("ecg", "paper", "n_traces"),
    [
        (ECG, "A4", [13]),
        (bm.example_ecg("V1-V2-high"), "Letter", [13]),
        (bm.apply_fault(bm.example_ecg("V1-V2-high"), "RA-LL"), "A4", [13, 13]),
        (cut(bm.example_ecg("RA-LA"), "6x2"), "Letter", [12, 12]),
    ],
)
def test_a_report_prints_on_one_sheet_and_its_correction_on_another(ecg, paper, n_traces):
    printed = list(sheets(bm.check(ecg), paper))
    assert all("ward-7.xml" in words and "not a medical device" in words for words, _ in printed)
    assert [count for _, count in printed] == n_traces


def test_no_lead_of_a_printout_crosses_a_page_break(data):
    ((words, count),) = sheets(check_file(data / "printouts/cardiosoft_50mm_3p.pdf"))
    assert count == 12 and "ward-7.xml" in words


def test_a_tracing_that_long_notes_push_off_the_sheet_moves_whole():
    report = replace(bm.check(ECG), notes=[f"Note {number}." for number in range(35)])
    assert [count for _, count in sheets(report)] == [0, 13]
