import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bspm_misplace as bm
from bspm_misplace.core import INDEPENDENT_LEADS
from bspm_misplace.core.faults import EXACT_FAULTS, FLATTENED_LEAD, can_undo, wiring_of
from experiments.evaluate.report.sentences import audit
from tests.report.reading import faults, notes
from tests.synthetic import resampled, with_leads

ECG = bm.example_ecg()
KEYS = ["schema", "status", "swaps", "height", "quality", "notes"]
KEYS += ["verdict", "not_judged", "height_change", "loose_electrodes", "obstacles"]
KEYS += ["variant", "effects"]
any_case = st.sampled_from([None, *bm.FAULTS])


def verdict(ecg):
    report = bm.check(ecg)
    return report.status, faults(report)


def expected(fault):
    return ("misplaced", [fault]) if fault else ("ok", [])


def test_a_right_ecg_is_ok():
    report = bm.check(ECG)
    assert (report.status, report.swaps, report.quality, report.corrected) == ("ok", [], [], None)
    assert [found.ics for found in report.height.values()] == [4, 4]


@pytest.mark.parametrize("fault", [*bm.FAULTS, "chest-231456", "chest-461325"])
def test_each_fault_is_named_with_its_wiring_and_true_evidence(fault):
    report = bm.check(bm.example_ecg(fault))
    assert (faults(report), report.verdict, report.high_leads) == ([fault], "likely", [])
    assert report.to_dict()["swaps"][0]["wiring"] == wiring_of(fault)
    assert all(sentence.is_true for sentence in audit(report))
    assert "record again" in report.swaps[0].advice
    assert (report.corrected is not None) == can_undo(fault)
    assert report.corrected is None or np.allclose(report.corrected.signals, ECG.signals)


@pytest.mark.parametrize("leads", [ECG.leads[:6], ("I", "II")])
def test_the_limb_leads_alone_have_their_wires_judged(leads):
    swapped = bm.example_ecg("RA-LA")
    right, wrong = (bm.check(bm.ECG(ecg.stack(leads), 500, leads)) for ecg in (ECG, swapped))
    assert (right.verdict, wrong.verdict, faults(wrong)) == ("incomplete", "likely", ["RA-LA"])
    assert right.not_judged == wrong.not_judged == ["chest", "height"]


def test_a_limb_and_a_chest_swap_are_both_named_and_undone():
    report = bm.check(bm.apply_fault(bm.example_ecg("limbs-clockwise"), "V2-V3"))
    assert faults(report) == ["limbs-clockwise", "V2-V3"]
    assert np.allclose(report.corrected.signals, ECG.signals)


@pytest.mark.parametrize("fault", FLATTENED_LEAD)
@pytest.mark.parametrize("remainder_uv", [0, 50])
def test_one_flat_limb_lead_is_a_right_leg_swap(fault, remainder_uv):
    report = bm.check(bm.apply_fault(ECG, fault, remainder_uv))
    assert (faults(report), report.quality) == ([fault], [])
    assert report.corrected is None and report.height is None


@pytest.mark.parametrize(("lead", "fault"), [("I", "arms-legs"), ("II", "RA-RL")])
def test_a_limb_lead_of_zeros_is_never_passed_as_ok(lead, fault):
    assert fault in faults(bm.check(with_leads(ECG, **{lead: 0.0})))


@given(any_case, st.floats(-300, 300), st.floats(0.1, 10))
def test_offset_and_scale_change_no_verdict(fault, offset, scale):
    ecg = bm.example_ecg(fault)
    assert verdict(ecg.with_signals(scale * ecg.signals + offset)) == expected(fault)


@given(any_case, st.sampled_from([100, 128, 250, 360, 400, 512, 1000]))
def test_the_sampling_rate_changes_no_verdict(fault, fs):
    assert verdict(resampled(bm.example_ecg(fault), fs)) == expected(fault)


@given(any_case, st.permutations(range(12)))
def test_the_order_of_named_leads_changes_no_verdict(fault, order):
    ecg = bm.example_ecg(fault)
    shuffled = bm.ECG(ecg.signals[order], ecg.fs, [ecg.leads[row] for row in order])
    assert verdict(shuffled) == expected(fault)


@given(st.sampled_from(EXACT_FAULTS), st.integers(0, 9))
def test_a_corrected_ecg_shows_no_swap(fault, seed):
    assert bm.check(bm.check(bm.example_ecg(fault, seed)).corrected).swaps == []


def test_height_is_judged_after_the_swap_is_undone():
    high = bm.example_ecg("V1-V2-high")
    plain, swapped = bm.check(high), bm.check(bm.apply_fault(high, "V2-V3"))
    assert (plain.status, plain.swaps, faults(swapped)) == ("misplaced", [], ["V2-V3"])
    assert plain.high_leads == swapped.high_leads == ["V1", "V2"]
    assert "suspicion to check at the bedside" in notes(plain)
    assert plain.height_signs


@pytest.mark.parametrize(
    ("samples", "problem"),
    [
        (0.0, "flat"),
        (np.nan, "missing"),
        (np.random.default_rng(0).normal(0, 1, ECG.n_samples), "noisy"),
        (ECG.lead("V4").clip(-0.15, 0.15), "saturated"),
        (ECG.lead("V3"), "copy"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_lead_is_named_and_the_rest_is_judged(samples, problem):
    report = bm.check(with_leads(ECG, V4=samples))
    assert (report.status, report.swaps) == ("ok", [])
    assert report.verdict == "incomplete"
    assert {"lead": "V4", "problem": problem} in report.to_dict()["quality"]
    assert "V4-V5" in notes(report)
    assert faults(bm.check(with_leads(bm.example_ecg("RA-LA"), V4=samples))) == ["RA-LA"]


def test_six_leads_are_enough():
    ecg = bm.example_ecg("RA-LL")
    six = ["I", "II", "V1", "V2", "V4", "V6"]
    report = bm.check(bm.ECG(ecg.stack(six), ecg.fs, six))
    assert faults(report) == ["RA-LL"]
    assert [(bad.lead, bad.problem) for bad in report.quality] == [
        ("V3", "missing"),
        ("V5", "missing"),
    ]


UNUSABLE = {
    "noise": bm.ECG(np.random.default_rng(0).normal(size=(8, 5000)), 500, INDEPENDENT_LEADS),
    "NaN": ECG.with_signals(ECG.signals * np.nan),
    "zeros": ECG.with_signals(ECG.signals * 0),
    "one limb and two chest leads": bm.ECG(ECG.signals[[0, 6, 7]], 500, ["I", "V1", "V2"]),
    "no samples": ECG.with_signals(ECG.signals[:, :0]),
    "a tenth of a second": ECG.window(0, 0.1),
    "unknown leads": bm.ECG(ECG.signals[:3], 500, ["X", "Y", "Z"]),
}


@pytest.mark.parametrize("name", UNUSABLE)
def test_what_cannot_be_judged_is_unusable_with_every_key(name):
    fields = bm.check(UNUSABLE[name], previous=ECG).to_dict()
    assert list(fields) == KEYS
    assert (fields["status"], fields["swaps"], fields["height"]) == ("unusable", [], None)
    assert fields["notes"]


@pytest.mark.filterwarnings("error")
@given(st.integers(0, 10**6), st.sampled_from([50, 100, 500]), st.integers(1, 1500))
def test_no_signal_makes_check_raise(seed, fs, length):
    rng = np.random.default_rng(seed)
    signals = ECG.signals[:, :: 500 // fs][:, :length] * 10.0 ** rng.choice([0, 0, 0, -200, 200])
    for row in rng.integers(12, size=rng.integers(6)):
        first, stop = np.sort(rng.integers(signals.shape[1] + 1, size=2))
        signals[row, first:stop] = rng.choice([np.nan, 0, 1e6, np.inf])
    ecg = bm.ECG(signals, fs, ECG.leads)
    fields = bm.check(ecg, previous=ecg, all_methods=True).to_dict()
    assert json.loads(json.dumps(fields, allow_nan=False)) == fields


def test_one_short_beat_is_judged_with_a_note():
    beat = bm.median_beat(bm.example_ecg("RA-LA"))
    short = bm.ECG(beat.signals, beat.fs, beat.leads).window(beat.waves.qrs_on / beat.fs, 0.4)
    report = bm.check(short)
    assert faults(report) == ["RA-LA"] and report.height is not None
    assert "one averaged beat" in notes(report) and "less sure" in notes(report)


def test_only_ten_seconds_are_judged_but_all_is_corrected():
    swapped = bm.example_ecg("RA-LA")
    report = bm.check(ECG.with_signals(np.hstack([swapped.signals, ECG.signals, ECG.signals])))
    assert faults(report) == ["RA-LA"] and "Only 10 s" in notes(report)
    assert (report.ecg.duration, report.corrected.duration) == (10, 30)


def test_a_swap_in_the_previous_ecg_goes_into_the_notes():
    report = bm.check(ECG, previous=bm.example_ecg("LA-LL"))
    assert (report.status, report.swaps) == ("ok", [])
    assert "previous ECG looks swapped (LA-LL)" in notes(report)


def test_an_unusable_previous_ecg_changes_nothing():
    swapped = bm.example_ecg("LA-LL")
    report = bm.check(swapped, previous=UNUSABLE["noise"])
    assert report.swaps == bm.check(swapped).swaps
    assert "previous ECG was not used" in notes(report)


def test_other_methods_stand_beside_the_verdict():
    swapped = bm.example_ecg("RA-LA")
    report = bm.check(swapped, all_methods=True)
    assert report.swaps == bm.check(swapped).swaps
    assert set(report.methods) == {"heden", "ohlsson", "abdollah", "de-bie", "kors"}
    assert "gregg" in bm.check(swapped, ECG, all_methods=True).methods


def test_something_that_is_no_ecg_is_refused():
    with pytest.raises(bm.InputError, match=r"bm\.read_ecg"):
        bm.check("ecg.xml")


def test_the_challenge_records_are_mostly_usable_and_flat_leads_are_named(data):
    from experiments.evaluate.beats.score_quality import challenge_rows

    shares = {row["CinC Challenge 2011"]: row["%"].value for row in challenge_rows()}
    assert shares["Constant chest leads: named flat"] == 1
    assert shares["Graded acceptable: called unusable"] <= 0.05
