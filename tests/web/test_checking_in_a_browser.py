"""Checking a file in Chromium: the page shows, and downloads, what was meant."""

import mimetypes
import sys
import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pypdfium2 import PdfDocument

import bspm_misplace as bm
from bspm_misplace.web import checking
from tests.browser import new_page
from tests.web.serving import in_a_thread

FAULTS_OF_FOUR = (None, "RA-LA", "RA-LL", "V1-V3")


@pytest.fixture(scope="module")
def address():
    with in_a_thread() as served:
        yield served


@pytest.fixture
def page(page, address, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page.goto(address)
    return page


def written(name, fault=None, seed=0):
    bm.write_ecg(bm.example_ecg(fault, seed), name)
    return name


def bare(name, ecg, per_mv=1):
    """A table that states neither its rate nor its unit."""
    np.savetxt(name, per_mv * ecg.stack().T, "%.4f", ",", header="I,II,V1,V2,V3,V4,V5,V6")
    return name


def four_ecgs():
    signals = [bm.example_ecg(fault, n).signals for n, fault in enumerate(FAULTS_OF_FOUR)]
    np.savez("ward.npz", ecgs=signals, fs=500, units="mV")
    return "ward.npz"


def answer(page):
    """The page's text, once it has stopped working."""
    page.wait_for_selector("#working", state="hidden")
    return page.inner_text("main")


def drop(page, *paths, on="body"):
    """As from a file manager, which alone can drop a folder."""
    box = page.locator(on).first.bounding_box()
    data = {"items": [], "files": [str(path) for path in paths], "dragOperationsMask": 1}
    point = {"x": box["x"] + 5, "y": box["y"] + 5, "data": data}
    browser = page.context.new_cdp_session(page)
    page.evaluate("dropped = false; addEventListener('drop', () => dropped = true)")
    for step in ("dragEnter", "dragOver", "drop"):
        browser.send("Input.dispatchDragEvent", {"type": step, **point})
    page.wait_for_function("() => dropped")
    return answer(page)


def choose(page, *names, field="ecg"):
    page.set_input_files(f"[name={field}]", names)
    return answer(page)


def download(page, kind="edf"):
    with page.expect_download() as started:
        page.click(f"#downloads [value={kind}]")
    started.value.save_as(name := started.value.suggested_filename)
    answer(page)
    return name


def assert_holds(name, ecg):
    read = bm.read_ecg(name)
    assert read.fs == ecg.fs
    np.testing.assert_allclose(read.stack(), ecg.stack(), atol=0.005)


def test_the_answers_about_a_previous_ecg_are_applied_to_it_alone(page):
    before = bm.example_ecg()
    choose(page, written("now.edf", "RA-LA"))
    said = choose(
        page,
        bare("before.csv", before.with_signals(before.signals[:, ::2]), 1000),
        field="previous",
    )
    assert "rate of the previous ECG?" in said and "--fs" not in said
    page.keyboard.type("250\n")
    assert "unit of the previous ECG" in answer(page)
    page.fill("[name=previous_units]", "uV")
    page.keyboard.press("Enter")
    said = answer(page)
    assert "now.edf; previous ECG: before.csv" in said and "not certain" not in said
    assert_holds(download(page), before)


def test_the_report_names_both_files_and_nothing_is_dropped_unsaid(page, tmp_path):
    for seed, name in enumerate(("ann", "bob", "cy")):
        written(f"{name}.edf", seed=seed), written(f"{name}-old.edf", seed=seed)
    drop(page, tmp_path / "ann.edf")
    page.fill("[name=start]", "1")
    drop(page, tmp_path / "bob-old.edf", on=".drop:last-child")
    said = drop(page, tmp_path / "bob.edf")
    assert "bob.edf; previous ECG: bob-old.edf" in said
    assert "still bob-old.edf" in said and "Cleared, since it was for ann.edf: Start 1." in said

    assert "bob-old.edf is left out" in drop(page, tmp_path / "cy.edf")
    assert "bob-old" not in page.inner_text("#report")
    page.click("#keep-previous")
    assert "cy.edf; previous ECG: bob-old.edf" in answer(page)
    page.click("#remove-previous")
    assert "bob-old" not in answer(page)


def test_a_file_of_several_lists_them_and_the_one_shown_is_downloaded(page):
    said = choose(page, four_ecgs())
    assert "holds 4 ECGs: 3 likely, 1 clear." in said and "ward.npz, ECG 1 of 4" in said
    assert "--record" not in said and "the field “Record”" in said
    for number, line in enumerate(page.locator("#records li").all_inner_texts(), start=1):
        assert f"{number} of 4" in line and (FAULTS_OF_FOUR[number - 1] or "OK") in line
    page.click("#records [value='3']")
    assert "ECG 3 of 4" in answer(page) and "RA-LL" in page.inner_text("#report h1")
    assert page.locator("#records li").count() == 4

    page.fill("[name=record]", "2")
    assert download(page) == "ward-3-corrected.edf"
    assert_holds("ward-3-corrected.edf", bm.example_ecg(seed=2))


def test_the_list_says_where_it_ends(page, monkeypatch):
    monkeypatch.setattr(checking, "MOST_LISTED", 2)
    said = choose(page, four_ecgs())
    assert "Of the first 2: 1 likely, 1 clear." in said and "lists up to 2" in said


def test_a_long_recording_is_downloaded_whole_or_the_page_says_so(page, monkeypatch):
    swapped = bm.example_ecg("RA-LA")
    bm.write_ecg(bm.ECG(np.tile(swapped.signals[:, ::5], 90), 100, swapped.leads), "نوار.edf")
    choose(page, "نوار.edf")
    assert bm.read_ecg(download(page)).duration == 900
    assert page.inner_text("#written") == "Wrote 900 s to نوار-corrected.edf, with RA-LA undone."
    monkeypatch.setattr(checking, "LONGEST_DOWNLOAD_SECONDS", 60)
    assert bm.read_ecg(download(page)).duration == 60 and "rest is left out" in answer(page)


def test_a_weak_alarms_download_has_the_commands_warning(page, monkeypatch):
    def doubting(self, ecg, previous=None):
        report = self.many([ecg], [previous])[0]
        return replace(report, swaps=[replace(swap, probability=0.2) for swap in report.swaps])

    monkeypatch.setattr(bm.Checker, "__call__", doubting)
    warning = "RA-LA may be a false alarm, so keep the original."
    assert warning in choose(page, written("weak.edf", "RA-LA"))
    assert download(page, "hea") == "weak-corrected.zip"
    assert page.inner_text("#written").endswith(f"undone; {warning}")


def test_parquet_without_its_extra_gets_the_hint(page, monkeypatch):
    ecg = bm.example_ecg()
    pd.DataFrame(ecg.signals.T, columns=ecg.leads).to_parquet("ecg.parquet")
    for name in [name for name in sys.modules if name.startswith("pyarrow")]:
        monkeypatch.setitem(sys.modules, name, None)
    assert "pip install" in choose(page, "ecg.parquet")


def test_half_a_pair_a_renamed_pair_and_a_folder_get_their_remedies(page, tmp_path):
    written("a.hea")
    assert "needs the file a.dat: drop or choose its files together" in choose(page, "a.hea")
    assert "needs the file a.hea: drop or choose its files together" in choose(page, "a.dat")
    for suffix in ("hea", "dat"):
        (tmp_path / f"a.{suffix}").rename(f"b.{suffix}")
    assert "came with b.dat: if that is the same file, rename it to a.dat" in choose(
        page, "b.hea", "b.dat"
    )
    (tmp_path / "b.dat").rename("a.dat")
    assert "OK" in choose(page, "b.hea", "a.dat")
    (tmp_path / "ward").mkdir()
    said = drop(page, tmp_path / "ward")
    assert "ward is a folder" in said and "OK" not in said


def test_a_declared_variant_is_judged_as_such_and_not_kept_for_the_next_file(page):
    assert "V4-V6" in choose(page, written("a.edf", "V4-V6"))
    page.select_option("[name=variant]", "posterior")
    assert "V4-V6" not in answer(page) and "posterior" in page.inner_text("#report")
    assert "Variant posterior" in choose(page, written("b.edf", "V4-V6"))
    assert "V4-V6" in page.inner_text("#report h1")


def test_the_page_shows_that_it_works_even_where_scripts_are_called_plain_text(page, monkeypatch):
    monkeypatch.setattr(mimetypes, "guess_type", lambda *_: ("text/plain", None))
    seen, judge = threading.Event(), bm.Checker.many
    monkeypatch.setattr(bm.Checker, "many", lambda *given: seen.wait(60) and judge(*given))
    page.reload()
    page.set_input_files("[name=ecg]", written("slow.edf"))
    assert page.locator("#working").is_visible() and "Checking slow.edf" in page.inner_text("main")
    seen.set()
    assert "OK" in answer(page)


@pytest.mark.parametrize(("record", "sheets"), [("1", 1), ("2", 2)])
def test_printing_gives_the_report_alone_with_the_files_name_on_each_sheet(page, record, sheets):
    page.fill("[name=record]", record)
    choose(page, four_ecgs())
    with PdfDocument(page.pdf(prefer_css_page_size=True)) as printed:
        texts = [sheet.get_textpage().get_text_bounded() for sheet in printed]
    assert len(texts) == sheets and all("ward.npz" in text for text in texts)
    assert not any(words in "".join(texts) for words in ("Drop an ECG", "Download", "3 likely"))


def tab_to(page, selector):
    for _ in range(40):
        if page.evaluate("selector => document.activeElement.matches(selector)", selector):
            return
        page.keyboard.press("Tab")
    pytest.fail(f"Tab does not reach {selector}")


@pytest.mark.parametrize("width", [390, 1280])
@pytest.mark.parametrize("hand", ["mouse", "keyboard"])
def test_one_hand_is_enough_at_any_width(address, tmp_path, monkeypatch, hand, width):
    def use(selector):
        if hand == "mouse":
            page.click(selector)
        else:
            tab_to(page, selector)
            page.keyboard.press("Space")

    monkeypatch.chdir(tmp_path)
    with new_page(width) as page:
        page.goto(address)
        with page.expect_file_chooser() as chooser:
            use("[name=ecg]")
        chooser.value.set_files(four_ecgs())
        answer(page)
        use("#records [value='2']")
        assert "ECG 2 of 4" in answer(page)
        with page.expect_download() as started:
            use("#downloads [value=csv]")
        assert started.value.suggested_filename == "ward-2-corrected.csv"
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        use("#example")
        assert "generated-example.csv" in answer(page) and "ward.npz" not in answer(page)
