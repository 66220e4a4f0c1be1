import numpy as np
import pytest
import pywt
from scipy import stats

from bspm_misplace.core import Waves
from bspm_misplace.features.paper import paper_features
from tests.features.built import NO_P, beat_of, polyline

P = {120: 0, 130: 0.05, 150: -0.12, 160: 0, 190: 0}
LEAD = polyline(P | {200: -0.03, 210: 0.4, 230: -1.2, 250: 0.08, 340: 0.3, 400: 0})


@pytest.mark.parametrize(
    ("name", "expected"),
    {
        "p_amplitude": -0.12,
        "pr_interval": 160,
        "qrs_start_over_p": 0.25,
        "p_over_qrs_start": 4,
        "r_over_qrs_end": 5,
        "s_amplitude": -1.2,
        "qrs_end_over_r": 0.2,
        "mean": LEAD[75:401].mean(),
        "variance": LEAD[75:401].var(),
        "standard_deviation": LEAD[75:401].std(),
        "skewness": stats.skew(LEAD[75:401]),
        "kurtosis": stats.kurtosis(LEAD[75:401], fisher=False),
    }.items(),
)
def test_time_and_statistical_features(name, expected):
    assert paper_features(beat_of(V2=LEAD), "V2")[name] == pytest.approx(expected)


def test_wavelet_features_are_the_peaks_put_into_d3():
    levels = pywt.wavedec(np.zeros(326), "sym4", level=4)
    levels[2][[12, 13, 22, 32]] = -0.8, -0.7, 0.4, 0.1  # The second is a shoulder, not a peak.
    levels[1][11] = levels[3][40] = 5  # D4 and D2 play no part.
    lead = np.zeros(550)
    lead[75:401] = pywt.waverec(levels, "sym4")
    assert list(paper_features(beat_of(V1=lead), "V1").values())[12:] == pytest.approx(
        [8, 2, 4, 0.8]
    )


@pytest.mark.parametrize(("late_peak", "r"), [(0.6, 0.2), (1.5, 1.5)])
def test_a_late_peak_is_r_only_where_it_dominates(late_peak, r):
    lead = polyline({200: 0, 208: 0.2, 225: -1, 240: late_peak, 250: 0.1})
    assert paper_features(beat_of(V1=lead), "V1")["r_over_qrs_end"] == pytest.approx(r / 0.1)


def test_a_missing_p_wave_is_zero():
    found = paper_features(beat_of(NO_P, V1=LEAD), "V1")
    assert found["p_amplitude"] == found["pr_interval"] == found["p_over_qrs_start"] == 0
    assert found["qrs_start_over_p"] == pytest.approx(-3)


def test_a_flat_lead_gives_sixteen_finite_numbers():
    assert np.isfinite(list(paper_features(beat_of(), "V1").values())).sum() == 16


def test_statistics_span_as_far_as_the_beat_goes():
    late = beat_of(Waves(None, None, 0, 50, 200), V1=LEAD)
    assert paper_features(late, "V1")["mean"] == pytest.approx(LEAD[:201].mean())
