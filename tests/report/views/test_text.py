from dataclasses import replace

import pytest

import bspm_misplace as bm
from bspm_misplace.report import Variant
from bspm_misplace.report.views.wording import percent


def test_a_swap_says_what_why_and_what_to_do():
    text = bm.report_text(bm.check(bm.example_ecg("RA-LA")), width=1000)
    labels = [line.partition(":")[0] for line in text.splitlines()]
    assert labels == ["MISPLACED", "Swap", "Why", "Do", *["Effect"] * 3, "Height", "Note"]
    assert "right arm and left arm" in text and "P wave is inverted in I." in text


def test_an_ok_says_what_was_looked_for_and_what_is_never_found():
    first, *rest = bm.report_text(bm.check(bm.example_ecg()), width=100).splitlines()
    assert first.startswith("OK: ") and first.endswith(".")
    assert all(part in first for part in ("swapped wires", "high V1 and V2", "dextrocardia"))
    incomplete = bm.report_text(bm.check(bm.example_ecg().without(["V5"])), width=1000)
    for text in (" ".join(rest), incomplete):
        assert "does not find electrodes that are too low, or small shifts of V3 to V6" in text


def test_a_recognised_variant_is_a_finding_and_a_declared_one_is_not():
    declared = bm.check(bm.example_ecg(), variant="posterior")
    text = bm.report_text(declared, width=1000)
    assert text.startswith("INCOMPLETE") and "Variant: Declared: posterior leads" in text
    variant = Variant("posterior", 0.9, False, "The sign.", "The advice.")
    found = replace(declared, status="misplaced", variant=variant)
    assert bm.report_text(found, width=1000).splitlines()[:4] == [
        "CHECK: looks like posterior leads (V7 to V9).",
        "Variant: The tracing looks like posterior leads (V7 to V9).",
        "Why:     The sign.",
        "Do:      The advice.",
    ]
    weak = bm.report_text(replace(found, variant=replace(variant, probability=0.1)), width=1000)
    assert weak.startswith("CHECK: possibly posterior leads") and "weak suspicion" in weak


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
