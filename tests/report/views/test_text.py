import pytest

import bspm_misplace as bm
from bspm_misplace.report.views.wording import percent


def test_a_swap_says_what_why_and_what_to_do():
    text = bm.report_text(bm.check(bm.example_ecg("RA-LA")), width=1000)
    labels = [line.partition(":")[0] for line in text.splitlines()]
    assert labels == ["MISPLACED", "Swap", "Why", "Do", "Height", "Note"]
    assert "right arm and left arm" in text and "P wave is inverted in I." in text


def test_height_is_worded_once_as_a_suspicion():
    text = bm.report_text(bm.check(bm.example_ecg("V1-V2-high")), width=1000)
    assert "possibly too high" in text and text.count("suspicion to check at the bedside") == 1


@pytest.mark.parametrize("width", [30, 45, 100])
def test_lines_fit_the_terminal(width):
    text = bm.report_text(bm.check(bm.example_ecg("V2-V3"), all_methods=True), width)
    assert max(map(len, text.splitlines())) <= width


def test_a_note_cannot_steer_the_terminal():
    ecg = bm.example_ecg()
    ecg.notes = ("a\x1b[2Jb",)
    assert "a?[2Jb" in bm.report_text(bm.check(ecg))


def test_no_probability_is_given_as_certain():
    assert [percent(p) for p in (0, 0.5, 1)] == ["under 1 %", "50 %", "over 99 %"]
