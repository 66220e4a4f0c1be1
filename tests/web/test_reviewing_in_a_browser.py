"""Reviewing in Chromium: what is saved is what was shown. The decisions are made up."""

import csv
import os
import re
import shlex
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

import bspm_misplace as bm
from bspm_misplace.archive.reviews import ReviewSession
from bspm_misplace.web import reviewing
from tests.browser import new_page
from tests.command import run
from tests.web.serving import in_a_thread, serving

BUTTONS = {"c": "Confirm", "r": "Reject", "u": "Unsure", "w": "Withdraw", "z": "Undo"}
LINKS = {"s": "Start reviewing", "n": "Next", "b": "Back", "l": "Suspects", "h": "Also"}


@pytest.fixture
def start(page):
    """Opens a table's list in the page."""
    with ExitStack() as servers:
        yield lambda table, **options: page.goto(
            servers.enter_context(in_a_thread(table, **options))
        )


def edit_rows(table, changes):
    """Gives the suspects of these ranks other findings."""
    session = ReviewSession(table)
    by_source = {session.suspect(rank).row.source: cells for rank, cells in changes.items()}
    with table.open(newline="") as file:
        rows = [row | by_source.get(row["source"], {}) for row in csv.DictReader(file)]
    with table.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def press(page, key):
    """As a person does, who looks before deciding."""
    if key in BUTTONS:
        page.wait_for_selector(f"[data-keys={key}]:enabled")
    with page.expect_navigation():
        page.keyboard.press(key)
    return page.inner_text("main")


def click(page, key):
    with page.expect_navigation():
        page.locator("button, a").filter(has_text=(BUTTONS | LINKS)[key]).first.click()
    return page.inner_text("main")


def saved(table, rank):
    return ReviewSession(table).suspect(rank)


def which(page):
    return int(re.match(r"Suspect (\d+)", page.inner_text("#which"))[1])


def test_the_fault_that_is_picked_is_shown_saved_and_kept(page, start, table):
    start(table)
    click(page, "s")
    drawn = page.locator(".paper").last.inner_html()
    page.select_option("[name=fault]", "V5-V6")
    page.wait_for_selector("h1:has-text('V5-V6')")
    assert page.locator(".paper").last.inner_html() != drawn
    assert "confirmed as V5-V6" in click(page, "c")

    for key in "urc":
        click(page, "b")
        assert "V5-V6" in page.inner_text("h1")
        click(page, key)
        assert saved(table, 1).review.fault == "V5-V6"
    click(page, "b")
    page.select_option("[name=fault]", index=0)
    page.focus("[name=fault]")
    press(page, "c")
    assert saved(table, 1).review.fault == saved(table, 1).row.swaps


def test_a_typed_fault_needs_no_enter_and_an_unknown_one_saves_nothing(page, start, table):
    start(table)
    click(page, "s")
    page.fill("[name=comment]", "odd")
    page.fill("[name=typed]", "V1-V9")
    assert "Not saved" in click(page, "c") and which(page) == 1
    assert saved(table, 1).review is None and page.input_value("[name=comment]") == "odd"
    page.fill("[name=typed]", "la-ll and v6-v5")
    page.wait_for_selector("h1:has-text('LA-LL and V5-V6')")
    click(page, "c")
    assert saved(table, 1).review.fault == "LA-LL;V5-V6"


def test_a_comment_outlasts_another_fault_leaving_and_a_second_tab(page, start, table):
    start(table)
    press(page, "s")
    second, third = page.context.new_page(), page.context.new_page()
    second.goto(page.url), third.goto(page.url)
    page.bring_to_front()
    page.keyboard.type("mcurious\nfV5-V6\n")  # Outside the field, c, u and r would decide.
    page.wait_for_selector("h1:has-text('V5-V6')")
    assert page.input_value("[name=comment]") == "curious"
    page.click("[name=comment]")
    page.keyboard.type(" too")
    assert "curious too" in click(page, "l") and not list(bm.read_reviews(table))

    click(second, "c")
    assert saved(table, 1).review.comment == "curious too"
    third.fill("[name=comment]", "from the third")
    click(third, "u")
    assert saved(table, 1).review.comment == "curious too\nfrom the third"

    third.fill("[name=comment]", "typed, and then left")
    third.goto("about:blank")
    deadline = time.monotonic() + 60
    while not saved(table, 2).comment and time.monotonic() < deadline:
        page.wait_for_timeout(50)
    assert saved(table, 2).comment == "typed, and then left"


def test_comments_come_back_as_typed(page, start, table):
    comments = ["NA", '=1+1, "two"\nlines', "سیم‌ها جابه‌جا شده‌اند؟"]
    start(table)
    press(page, "s")
    for comment in comments:
        page.fill("[name=comment]", comment)
        click(page, "u")
    assert [review.comment for review in bm.read_reviews(table)] == comments
    start(table)
    assert page.locator("td.comment").all_inner_texts() == comments
    for rank, comment in enumerate(comments, start=1):
        page.goto(page.url.rsplit("/", 2 if rank > 1 else 1)[0] + f"/review/{rank}")
        assert page.input_value("[name=comment]") == comment


def test_a_double_click_or_typing_ahead_decides_nothing_unseen(page, start, table):
    start(table)
    press(page, "s")
    confirm = page.wait_for_selector("[value=confirmed]:enabled")
    with page.expect_navigation():
        confirm.dblclick()
    page.wait_for_selector("[value=confirmed]:enabled")
    page.mouse.down(click_count=2), page.mouse.up(click_count=2)  # A slow second click.
    assert which(page) == 2

    # The page's own clock stands still, so that a busy machine leaves no pause in the typing.
    page.clock.install(time=0)
    page.clock.pause_at(1000)
    with page.expect_navigation():
        page.keyboard.type("rc")
    for letter in "curc":
        page.keyboard.press(letter)
        page.clock.run_for(200)
    assert which(page) == 3 and page.is_disabled("[value=confirmed]")
    page.clock.resume()
    page.wait_for_selector("[value=confirmed]:enabled")
    assert [review.decision for review in bm.read_reviews(table)] == ["confirmed", "rejected"]


def test_the_page_says_what_was_saved_and_undo_brings_back_what_was_before(page, start, table):
    start(table)
    press(page, "s")
    assert re.search(r"Saved for suspect 1 \(.+\): unsure", press(page, "u"))
    press(page, "b"), press(page, "r")
    assert "Your decision: unsure" in press(page, "z") and which(page) == 1
    assert "withdrawn" in press(page, "w") and saved(table, 1).review is None
    assert "Your decision: unsure" in press(page, "z")


def test_the_browsers_back_shows_the_true_state_even_from_its_cache(page, start, table):
    def cacheable(app):
        """Chromium keeps some pages that say no-store, and other browsers all."""

        def allow(response):
            response.headers["Cache-Control"] = "no-cache"
            return response

        app.after_request_funcs[None].insert(0, allow)

    page.add_init_script(
        "addEventListener('pageshow', e => e.persisted && (sessionStorage.cached = 1))"
    )
    start(table, change_app=cacheable)
    press(page, "s"), press(page, "r")
    page.evaluate("history.back()")
    page.wait_for_selector("#which:has-text('Your decision: rejected')")
    assert page.evaluate("sessionStorage.cached") == "1"
    assert which(page) == 1 and "1 of 3 reviewed" in press(page, "c")
    assert saved(table, 1).decision() == "confirmed"


def test_a_height_flag_beside_a_swap_is_found_counted_and_decided_alone(page, start, table, capsys):
    edit_rows(table, {2: {"v1_ics": "2", "v2_ics": "2"}})
    start(table)
    counted = run(capsys, "screen", table.parent / "ecgs", "--out", table, "--jobs", 1)[1]
    options = page.locator("[name=fault] option").all_inner_texts()[1:]
    assert len(options) == 5 and "3 suspects among 4 recordings" in page.inner_text("main")
    for name, count in (option.removesuffix(")").split(" (") for option in options):
        assert re.search(rf"^{name} +{count} ", counted, re.MULTILINE)

    page.select_option("[name=fault]", "V1 or V2 high")
    with page.expect_navigation():
        page.click("text=Filter")
    assert "too high" in press(page, "s") and "too high" in page.inner_text("h1")
    assert "1 of 1 reviewed: 0 confirmed, 1 rejected" in press(page, "r")
    (review,) = bm.read_reviews(table)
    assert (review.decision, review.height_decision) == ("", "rejected")

    start(table)
    assert "3 still open" in page.inner_text("#count")
    press(page, "s"), press(page, "c"), press(page, "c")
    assert which(page) == 3
    press(page, "b")
    assert "Your decision: rejected" in press(page, "h")
    press(page, "w"), press(page, "h")
    assert "Your decision: confirmed" in page.inner_text("#which")
    press(page, "c")
    assert which(page) == 2 and "too high" in page.inner_text("h1")


def test_next_back_and_the_list_keep_to_the_filter_the_page_and_what_is_open(
    page, start, table, monkeypatch
):
    monkeypatch.setattr(reviewing, "SUSPECTS_A_PAGE", 1)
    ReviewSession(table).decide(2, "unsure")
    start(table)
    press(page, "s"), press(page, "n")
    assert which(page) == 3
    assert "Page 3 of 3" in press(page, "l")
    press(page, "b"), press(page, "b"), press(page, "u")
    assert which(page) == 3
    assert "Page 3 of 3; 3 in all. All of these are reviewed" in press(page, "r")

    page.select_option("[name=decision]", "unsure")
    with page.expect_navigation():
        page.click("text=Filter")
    assert "Page 2 of 2; 2 unsure" in press(page, "n")
    press(page, "s")
    assert which(page) == 2
    press(page, "b")
    assert which(page) == 1
    press(page, "c")
    assert which(page) == 2 and "1 unsure" in press(page, "l")
    assert page.input_value("[name=decision]") == "unsure"


def test_an_ecg_that_has_changed_is_not_decided_and_its_review_is_set_aside(page, start, table):
    start(table)
    press(page, "s"), press(page, "c")
    for rank in (1, 2):
        suspect = saved(table, rank)
        bm.write_ecg(bm.example_ecg(suspect.row.swaps, 9), suspect.row.source)
    assert "samples have changed" in press(page, "c") and saved(table, 2).review is None
    start(table)
    assert "samples have changed" in press(page, "s") and page.locator(".decides").count() == 0

    bm.screen(table.parent / "ecgs", table, jobs=1)
    assert "start `serve` again" in press(page, "l")
    start(table)
    assert "is set aside" in page.inner_text(".problem") and "3 still open" in page.inner_text(
        "#count"
    )


def test_the_commands_run_as_they_are_shown(page, table, capsys, monkeypatch):
    monkeypatch.chdir(table.parent)
    hint = run(capsys, "screen", "ecgs", "--out", "out/my ward's.csv", "--jobs", 1)[1]
    words = shlex.split(re.search("bspm-misplace serve (.*)", hint)[1], posix=os.name != "nt")
    with serving(*words) as address:
        page.goto(address)
        for key in "sccc":
            press(page, key)
        command = shlex.split(page.inner_text("#clean"), posix=os.name != "nt")
    monkeypatch.chdir(table.parent.parent)
    assert command[0] == "bspm-misplace" and run(capsys, *command[1:])[0] == 0
    cleaned = Path(command[command.index("--out") + 1])
    assert [bm.check(ecg).swaps for ecg in bm.read_ecgs(cleaned)] == [[]] * 3


@pytest.mark.parametrize("width", [390, 1280])
@pytest.mark.parametrize("use", [click, press])
def test_one_hand_is_enough_at_any_width_and_no_button_moves(table, use, width):
    edit_rows(table, {2: {"v1_ics": "2"}})
    places = []
    with in_a_thread(table) as address, new_page(width) as page:
        page.goto(address)
        for key in "scrnbuc":
            use(page, key)
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            if "/review/" in page.url:
                places.append([one.bounding_box() for one in page.locator(".buttons > *").all()])
                recorded, corrected = (one.bounding_box() for one in page.locator(".paper").all())
                assert (recorded["y"] == corrected["y"]) == (width > 1200)
        assert "3 of 3 reviewed: 2 confirmed, 1 rejected" in page.inner_text("main")
    assert len(places) == 6 and all(place == places[0] for place in places)
    assert saved(table, 2).decision(height=True) == "unsure"
