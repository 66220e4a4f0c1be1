import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.beats.patterns import PATTERNS, read_patterns
from bspm_misplace.core import INDEPENDENT_LEADS, Note, Waves
from bspm_misplace.core.notes import tagged
from experiments.common import corpus
from experiments.evaluate.report.score_effects import pattern_rows, present_in

WAVES = Waves(100, 150, 200, 250, 420)


def lead(p=0.1, qrs=(0, 1, -0.2), j=0.0, st=0.0, t=0.3):
    """The QRS complex's three points are 24 ms apart."""
    times = [100, 125, 150, 200, 212, 224, 236, 250, 290, 360, 420]
    return np.interp(np.arange(500), times, [0, p, 0, 0, *qrs, j, st, t, 0])


NORMAL = dict.fromkeys(INDEPENDENT_LEADS, lead()) | {
    "II": lead(0.15, (0, 1.4, -0.2), t=0.4),
    "V1": lead(qrs=(0.2, -1, -0.3)),
    "V2": lead(qrs=(0.5, -1, -0.3)),
}
QS, QR = lead(qrs=(-0.4, -1, -0.4)), lead(qrs=(-0.3, -0.2, 1.2))


def beat(notes=(), **changed):
    return bm.Beat(list((NORMAL | changed).values()), 500, INDEPENDENT_LEADS, notes, waves=WAVES)


EXAMPLES = [
    ("septal-q", ["V1", "V2"], {"V1": QS, "V2": QS}),
    ("inferior-q", ["II", "III", "aVF"], {"II": lead(0.15, (-0.3, -0.2, 1.9), t=0.4)}),
    ("lateral-q", ["V5", "V6"], {"V5": QR, "V6": QR}),
    ("poor-r-progression", ["V2", "V3"], {"V2": NORMAL["V1"], "V3": NORMAL["V1"]}),
    ("rsr", ["V1"], {"V1": lead(qrs=(0.2, -0.6, 0.4))}),
    ("brugada-like", ["V2"], {"V2": lead(qrs=(0.5, -1, 0), j=0.35, st=0.15, t=-0.2)}),
    ("brugada-like", ["V2"], {"V2": lead(qrs=(0.5, -1, 0), j=0.3, st=0.1, t=0.3)}),
    ("st-elevation", ["V4", "V5"], dict.fromkeys(["V4", "V5"], lead(j=0.15, st=0.2))),
    ("t-inversion", ["V5", "V6"], dict.fromkeys(["V5", "V6"], lead(t=-0.2))),
    ("left-axis", ["I", "aVF"], {"II": lead(0.15, (0.2, -0.7, -0.2), t=0.4)}),
    ("right-axis", ["I", "aVF"], {"I": lead(qrs=(0.2, -0.7, -0.2))}),
    ("extreme-axis", ["I", "aVF"], dict.fromkeys(["I", "II"], lead(qrs=(0.2, -0.7, -0.2)))),
    ("inverted-p", ["I"], {"I": lead(p=-0.1)}),
    ("p-terminal-force", ["V1"], {"V1": lead(-0.15, (0.2, -1, -0.3))}),
]


@pytest.mark.parametrize(("name", "leads", "changed"), EXAMPLES)
def test_a_drawn_pattern_is_found_alone_and_in_its_leads(name, leads, changed):
    assert bm.patterns(beat(**changed)) == [name]
    assert read_patterns(beat(**changed))[name].leads == leads


def test_every_pattern_has_an_example():
    assert {name for name, _, _ in EXAMPLES} == set(PATTERNS)


@pytest.mark.parametrize(
    "changed",
    [
        {},
        {"V1": QS},
        dict.fromkeys(["V5", "V6"], lead(qrs=(-0.15, 1, -0.2))),
        {"V1": lead(qrs=(0.2, -1, 0), j=0.15, st=0.15)},
        dict.fromkeys(["V2", "V3"], lead(qrs=(0.5, -1, -0.3), j=0.15, st=0.15)),
        {"V4": lead(t=-0.2), "V6": lead(t=-0.2)},
        {name: row - 0.3 for name, row in NORMAL.items()},
    ],
    ids=["normal", "QS in V1", "narrow q", "climb", "ST in V2, V3", "not adjacent", "offset"],
)
def test_what_is_no_pattern(changed):
    assert bm.patterns(beat(**changed)) == []


def test_a_bundle_branch_blocks_notched_r_is_not_brugada_like():
    times = [200, 206, 212, 222, 242, 250, 360, 420]
    v1 = np.interp(np.arange(500), times, [0, 0.5, -0.1, 1.0, 0.7, 0.15, -0.2, 0])
    assert bm.patterns(beat(V1=v1)) == ["rsr"]


def test_only_the_axis_is_judged_without_true_sizes():
    changed = {"I": lead(qrs=(0.2, -0.7, -0.2)), "V1": QS, "V2": QS}
    doubt = tagged(Note("In doubt.", "unit-guessed"), "unit-in-doubt")
    sure = beat([Note("Inferred.", "unit-guessed")], **changed)
    assert bm.patterns(sure) == ["septal-q", "right-axis"]
    assert bm.patterns(beat([doubt], **changed)) == ["right-axis"]
    assert bm.patterns(sure.with_signals(sure.signals * 1000)) == ["right-axis"]
    ecg = bm.example_ecg("RA-LA")
    normalised = ecg.with_signals(ecg.signals / ecg.signals.std(axis=1, keepdims=True) / 5)
    assert "t-inversion" in bm.patterns(ecg) and bm.patterns(normalised) == ["right-axis"]
    for absurd in (1e-200, 1e200):
        assert bm.patterns(ecg.with_signals(ecg.signals * absurd)) == ["right-axis"]


def test_a_pattern_is_judged_only_in_the_leads_that_are_there():
    readings = read_patterns(beat(V1=QS, V2=QS).without(["I", "V1"]))
    assert "inferior-q" not in readings and not readings["septal-q"].is_present


@pytest.mark.parametrize(
    ("given", "error"),
    [
        (np.zeros((12, 5000)), bm.InputError),
        (bm.ECG(np.zeros((1, 5000)), 500, ["I"]), bm.SignalError),
    ],
)
def test_what_has_no_beat_is_refused(given, error):
    with pytest.raises(error):
        bm.patterns(given)


def test_the_patterns_agree_with_the_cardiologists(data):
    records = corpus.records("ptbxl", [corpus.TEST_FOLD])[::2]
    rows = {row["Pattern"]: row for row in pattern_rows(records, present_in(records))}
    for name, least in {"`septal-q`": 0.25, "`inferior-q`": 0.35, "`rsr`": 0.4}.items():
        assert rows[name]["Sensitivity, %"].value >= least
        assert rows[name]["Specificity, %"].value >= 0.95
