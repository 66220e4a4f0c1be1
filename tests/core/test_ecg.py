import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.core.leads import parse_lead

SIGNALS = np.random.default_rng(0).normal(size=(3, 1000))


@pytest.mark.parametrize(
    ("label", "expected"),
    [
        ("i", ("I", 1)), ("AVR", ("aVR", 1)), ("DII", ("II", 1)), ("Lead II", ("II", 1)),
        ("II (mV)", ("II", 1)), ("MDC_ECG_LEAD_I", ("I", 1)), ("C1", ("V1", 1)),
        ("ECG-V2", ("V2", 1)), ("-aVR", ("aVR", -1)), ("Lead -aVR", ("aVR", -1)),
        ("V", None), ("MCL", None), ("MLII", None), ("V3R", None), ("V7", None), ("", None),
    ],
)  # fmt: skip
def test_lead_names(label, expected):
    assert parse_lead(label) == expected


def test_limb_leads_follow_from_any_two():
    first, second = SIGNALS[:2]
    whole = bm.ECG([first, second], 500, ["I", "II"])
    np.testing.assert_allclose(whole.lead("aVF"), second - first / 2)
    other = bm.ECG([second - first, (first + second) / 2], 500, ["III", "-aVR"])
    np.testing.assert_allclose(other.stack(["I", "II"]), SIGNALS[:2], atol=1e-12)


def test_the_callers_array_is_left_alone():
    signals = SIGNALS.copy()
    bm.ECG(signals, 500, ["I", "II", "-aVR"])
    np.testing.assert_array_equal(signals, SIGNALS)


@pytest.mark.parametrize(
    ("signals", "fs", "leads", "message"),
    [
        (SIGNALS.T, 500, ["I", "II", "V1"], "transpose"),
        (SIGNALS, 500, ["I", "i", "V1"], "named twice"),
        (SIGNALS, 0, ["I", "II", "V1"], "sampling rate"),
        (SIGNALS, float("nan"), ["I", "II", "V1"], "sampling rate"),
        ([["a"]], 500, ["I"], "numbers"),
    ],
)
def test_bad_arguments_are_named(signals, fs, leads, message):
    with pytest.raises(bm.InputError, match=message):
        bm.ECG(signals, fs, leads)


def test_an_absent_lead_lists_the_present_ones():
    with pytest.raises(bm.InputError, match="aVF, V1"):
        bm.ECG(SIGNALS, 500, ["I", "II", "V1"]).lead("V2")


def test_window():
    ecg = bm.ECG(SIGNALS, 500, ["I", "II", "V1"])
    np.testing.assert_array_equal(ecg.window(0.5, 1).signals, SIGNALS[:, 250:750])
    with pytest.raises(bm.InputError, match="2 s"):
        ecg.window(3)


def test_a_map_gives_its_leads_from_the_right_nodes():
    surface = bm.SurfaceMap(np.arange(1.0, 353)[:, None] * np.ones(4), 500)
    ecg = surface.to_ecg(v1=126, v2=128)
    expected = {"V1": 126, "V2": 128, "V3": 192.5, "V5": 217 + 2 / 3, "I": -10.5, "II": 262.9}
    assert {name: ecg.lead(name)[0] for name in expected} == pytest.approx(expected)
    with pytest.raises(bm.InputError, match="1 to 352"):
        surface.node(0)
