import numpy as np
import pytest

from bspm_misplace.features.paper import paper_features
from bspm_misplace.features.shapes import shape_features
from tests.features.built import NO_P, beat_of, polyline

P = {120: 0, 130: 0.05, 140: 0, 150: -0.1, 160: 0}
QRS = {200: 0, 208: 0.2, 225: -1, 240: 0.3, 250: 0}
T = {300: 0, 350: -0.4, 400: 0}
LEAD = polyline(P | QRS | T)
SIZE = np.sqrt(np.mean(LEAD[200:251] ** 2))


def test_each_feature_of_a_high_v1():
    expected = {
        "p_positive": 0.05,
        "p_negative": -0.1,
        "p_early": 0.5 / 20,
        "p_late": -1 / 21,
        "p_polarity": -1 / 3,
        "p_mean": -0.5 / 41,
        "qrs_rms": SIZE,
        "r_relative": 0.2 / SIZE,
        "r_prime_relative": 0.3 / SIZE,
        "rsr_prime": 1,
        "qrs_early_relative": LEAD[200:213].mean() / SIZE,
        "qrs_late_relative": LEAD[238:251].mean() / SIZE,
        "qrs_polarity": LEAD[200:251].sum() / np.abs(LEAD[200:251]).sum(),
        "st_relative": 0,
        "t_amplitude": -0.4,
        "t_relative": -0.4 / SIZE,
        "t_polarity": -1,
    }
    assert shape_features(beat_of(V1=LEAD), "V1") == pytest.approx(expected)


def test_a_raised_st_segment_is_no_r_prime():
    found = shape_features(beat_of(V1=polyline({200: 0, 208: 0.2, 225: -1, 250: 0.3})), "V1")
    assert found["rsr_prime"] == 0
    assert found["st_relative"] == pytest.approx(0.3 / found["qrs_rms"])


def test_the_p_waves_parts_ignore_a_sloping_baseline():
    found = shape_features(beat_of(V1=LEAD + np.linspace(0, 1, 550)), "V1")
    assert (found["p_positive"], found["p_negative"]) == pytest.approx((0.05, -0.1))


def test_a_missing_p_wave_is_zero():
    found = shape_features(beat_of(NO_P, V1=LEAD), "V1")
    assert {value for key, value in found.items() if key.startswith("p_")} == {0}


def test_a_q_wave_before_a_tall_r_is_no_s_wave_in_a_left_chest_lead():
    qr_s = polyline({200: 0, 208: -0.3, 225: 1.5, 240: -0.1, 250: 0})
    beat = beat_of(V1=qr_s, V6=qr_s)
    v1, v6 = (shape_features(beat, lead) for lead in ("V1", "V6"))
    assert v6["r_relative"] == v1["r_prime_relative"] > 1 and v6["r_prime_relative"] == 0
    assert [paper_features(beat, lead)["s_amplitude"] for lead in ("V1", "V6")] == [-0.3, -0.1]
