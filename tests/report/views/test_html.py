import re

import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.core.faults import wiring_of
from bspm_misplace.report.views.torso_drawing import torso_drawing
from bspm_misplace.torso import OUTLINE, site_xy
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


def shaded(page):
    """The waves that are marked in each drawing of median beats."""
    drawings = re.findall(r'aria-label="Median beat of (\w+).*?(<rect.*?)</svg>', page, re.S)
    return {lead: re.findall(r"<title>(.*?)</title>", svg) for lead, svg in drawings}


def test_a_swap_shows_the_median_beats_that_its_effects_name():
    page = bm.report_html(bm.check(bm.example_ecg("RA-LL")))
    assert shaded(page) == {"I": ["P"], "II": ["P", "Q", "T"], "III": ["Q", "T"], "aVF": ["Q", "T"]}
    assert page.count('data-beat="II"') == 2 and "II corrected" in page


def test_a_swap_without_an_effect_shows_the_leads_that_it_changes():
    assert shaded(bm.report_html(bm.check(bm.example_ecg("V4-V5")))) == {"V4": [], "V5": []}


def test_a_height_flag_shows_v1_and_v2_with_their_signs():
    page = bm.report_html(bm.check(bm.example_ecg("V1-V2-high")))
    assert {lead: waves[0] for lead, waves in shaded(page).items()} == {"V1": "P", "V2": "P"}
    assert "corrected" not in page


def test_the_page_gives_the_heart_rate_where_there_is_one():
    ecg = bm.example_ecg()
    page = bm.report_html(bm.check(ecg))
    said = int(re.search(r"heart rate is about (\d+)/min", page)[1])
    assert said == pytest.approx(60 * ecg.fs / np.diff(bm.find_beats(ecg)).mean(), abs=2)
    assert shaded(page) == {}
    assert "heart rate" not in bm.report_html(bm.check(ecg.window(0, 1)))


def drawn_sites(variant):
    page = bm.report_html(bm.check(bm.example_ecg(), variant=variant))
    found = re.findall(r'class="variant" [^>]*translate\((\S+) (\S+)\).*?>(\d)</text>', page)
    return page, {f"V{wire}": (int(x), int(y)) for x, y, wire in found}


def test_the_torso_shows_a_variants_sites():
    x, y = site_xy("V4")
    assert drawn_sites("V4R")[1] == {"V4": (-x, y)}
    assert [x < 0 for x, _ in drawn_sites("right-sided")[1].values()] == [True] * 4
    high = drawn_sites("high-leads")[1]
    assert high["V5"][0] == high["V3"][0] == site_xy("V1")[0] and high["V5"][1] < high["V3"][1] < 0
    page, back = drawn_sites("posterior")
    assert "the front and the back" in page and "V4 on V7, V5 on V8 and V6 on V9" in page
    assert OUTLINE[:, 0].max() < back["V4"][0] < back["V5"][0] < back["V6"][0]
    page, moved = drawn_sites("dextrocardia")
    assert moved == {} and "for a heart on the right" in page
