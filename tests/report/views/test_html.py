import re

import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.core.faults import wiring_of
from bspm_misplace.report.views.torso_drawing import torso_drawing
from experiments.evaluate.report.spoiling import with_loose_electrode
from tests.browser import evaluate

HOSTILE = '<img src=x onerror="alert(1)"></title><script>alert(2)</script>&amp;'
PIXELS_PER_MM = 96 / 25.4


def opened(report, expression, folder, source="ecg.xml", **options):
    (folder / "page.html").write_text(bm.report_html(report, source), encoding="utf-8")
    return evaluate(folder / "page.html", expression, folder, **options)


def test_the_page_shows_verdict_wires_and_both_tracings_to_scale(tmp_path):
    ecg = bm.example_ecg("RA-LA")
    seen = opened(
        bm.check(ecg),
        """{
        verdict: document.querySelector("h1").innerText,
        wrong: [...document.querySelectorAll(".wrong")].map(g => g.dataset.place + g.textContent),
        papers: [...document.querySelectorAll(".paper svg")].map(svg => svg.ariaLabel),
        strip: [...document.querySelectorAll("[data-lead=II]")][1].getBoundingClientRect(),
        }""",
        tmp_path,
    )
    assert seen["verdict"] == "MISPLACED: RA-LA swap."
    assert seen["wrong"] == ["RALA", "LARA"]
    assert seen["papers"] == ["ECG as recorded", "ECG as corrected"]
    assert seen["strip"]["width"] / PIXELS_PER_MM == pytest.approx(25 * 10, abs=1)
    assert seen["strip"]["height"] / PIXELS_PER_MM == pytest.approx(
        10 * np.ptp(ecg.lead("II")), abs=0.4
    )


def test_text_from_a_file_stays_text(tmp_path):
    ecg = bm.example_ecg()
    ecg.notes = (HOSTILE,)
    seen = opened(
        bm.check(ecg),
        '[document.querySelectorAll("img,script").length, document.body.innerText, document.title]',
        tmp_path,
        source=HOSTILE,
    )
    assert seen[0] == 0 and seen[1].count(HOSTILE) == 2 and seen[2].startswith(HOSTILE)


def test_a_narrow_window_does_not_scroll_sideways(tmp_path):
    report = bm.check(bm.example_ecg("V1-V2-high"))
    widths = "[document.documentElement.scrollWidth, document.querySelectorAll('.high').length]"
    width, high = opened(report, widths, tmp_path, width=380)
    assert width <= 380 and high == 2


def test_the_page_loads_nothing():
    page = bm.report_html(bm.check(bm.example_ecg("V2-V3")))
    assert not re.search(r"<script|<link|\bsrc=|\bhref=|@import|url\((?!#)", page)


def test_gaps_and_missing_leads_are_drawn_as_such():
    ecg = bm.example_ecg().without(["V5"])
    ecg.signals[ecg.leads.index("V1"), 300:500] = np.nan
    page = bm.report_html(bm.check(ecg))
    assert "V5 missing" in page and "nan" not in page
    assert re.search(r'data-lead="V1" d="([^"]*)', page)[1].count("M") == 2


def test_an_unusable_ecg_has_a_page_too():
    ecg = bm.example_ecg()
    assert "UNUSABLE" in bm.report_html(bm.check(ecg.with_signals(ecg.signals * np.nan)))


@pytest.mark.parametrize("fault", [*bm.FAULTS, "chest-231456"])
def test_the_torso_shows_each_wire_on_its_wrong_place(fault):
    drawn = re.findall(r'class="wrong" data-place="(\w+)".*?>(\w+)</text>', torso_drawing([fault]))
    assert dict(drawn) == {
        place: wire.removeprefix("V") if place.startswith("V") else wire
        for wire, place in wiring_of(fault).items()
    }


def test_the_torso_shows_what_is_loose_and_what_was_not_judged():
    ecg = with_loose_electrode(bm.example_ecg(), "LA", np.random.default_rng(0))
    states = dict(
        re.findall(r'class="(\w+)" data-place="(LA|RA|V3)"', bm.report_html(bm.check(ecg)))
    )
    assert states == {"loose": "LA", "unjudged": "RA", "right": "V3"}
