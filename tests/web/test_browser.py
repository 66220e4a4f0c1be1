"""The whole path in Chromium: drop a file, review by keyboard, restart, clean, screen again."""

import numpy as np
import pytest

import bspm_misplace as bm
from tests.browser import new_page
from tests.command import run
from tests.web.serving import serving

DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""


@pytest.fixture
def page():
    with new_page(1366, 768) as tab:
        yield tab


def press(page, key):
    with page.expect_navigation():
        page.keyboard.press(key)
    return page.inner_text("body")


def test_a_file_is_dropped_and_its_corrected_ecg_downloaded(page, tmp_path):
    samples = bm.example_ecg("RA-LL").stack().T
    np.savetxt(tmp_path / "bare.csv", samples, "%.3f", ",", header="I,II,V1,V2,V3,V4,V5,V6")
    with serving() as address:
        page.goto(address)
        page.click("#example")
        assert "RA-LA" in page.inner_text("#report h1")

        page.evaluate(DROP, ["bare.csv", (tmp_path / "bare.csv").read_text()])
        page.wait_for_selector("#ask-fs:visible")
        page.keyboard.type("500\n")
        assert "RA-LL" in page.inner_text("#report h1")
        with page.expect_download() as download:
            page.click("#downloads [value=edf]")
        download.value.save_as(tmp_path / "corrected.edf")
    assert bm.check(bm.read_ecg(tmp_path / "corrected.edf")).swaps == []


def test_suspects_are_reviewed_by_keyboard_and_cleaned_away(page, table, tmp_path, capsys):
    with serving(table) as address:
        page.goto(address)
        assert "0 of 3 reviewed" in press(page, "s")
        recorded, corrected = (paper.bounding_box() for paper in page.locator(".paper svg").all())
        assert recorded["y"] == corrected["y"] and recorded["x"] < corrected["x"]
        assert corrected["y"] + corrected["height"] < 768
        assert "Suspect 2" in press(page, "r")
        assert "Your decision: rejected" in press(page, "b")
        page.keyboard.press("m")
        page.keyboard.type("=curious\n")  # Each of c, u and r would decide, outside the field.
        assert "1 confirmed, 0 rejected" in press(page, "c")

    with serving(table) as address:
        page.goto(address)
        assert "=curious" in page.inner_text("#suspects")
        assert "Suspect 2" in press(page, "s")
        drawn = page.locator(".paper").last.inner_html()
        page.keyboard.press("f")
        page.keyboard.type("V5-V6")
        assert "Confirm V5-V6" in press(page, "Enter")
        assert page.locator(".paper").last.inner_html() != drawn
        assert "Suspect 3" in press(page, "n")
        press(page, "c")
        press(page, "s")
        assert "3 of 3 reviewed: 3 confirmed" in press(page, "c")

    assert run(capsys, "clean", table, "--out", tmp_path / "clean")[0] == 0
    bm.screen(tmp_path / "clean", tmp_path / "again.csv", jobs=1)
    rows = [row for row in bm.read_screening(tmp_path / "again.csv") if row.status == "ok"]
    assert [row.swaps for row in rows] == [""] * 3
