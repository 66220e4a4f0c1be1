import numpy as np
import pytest

from bspm_misplace.features.relations import RIDGE, relation_features
from tests.features.built import NO_P, WAVES, beat_of

SPANS = {"p": WAVES.p, "qrs": WAVES.qrs, "t": WAVES.st_t}


def harmonic(number):
    """Within each wave, harmonics are orthogonal and of equal size."""
    lead = np.zeros(550)
    for span in SPANS.values():
        lead[span] = np.sin(number * np.linspace(0, np.pi, span.stop - span.start))
    return lead


def mixed(target, other, waves=WAVES):
    first, avf, v3, neighbour = map(harmonic, (1, 2, 3, 4))
    chest = {other: neighbour, target: 0.7 * neighbour + 0.1 * first - 0.5 * avf + 0.5 * v3}
    return beat_of(waves, I=first, II=avf + first / 2, V3=v3, **chest)


@pytest.mark.parametrize("wave", SPANS)
@pytest.mark.parametrize(("target", "other"), [("V1", "V2"), ("V2", "V1")])
def test_the_weights_of_a_known_mix_are_found(wave, target, other):
    found = relation_features(mixed(target, other), target)
    for source, weight in {other: 0.7, "i": 0.1, "avf": -0.5, "v3": 0.5}.items():
        measured = found[f"{wave}_{target}_from_{source}".lower()]
        assert measured == pytest.approx(np.arcsinh(2 * weight / (1 + RIDGE)), abs=1e-5)
    assert found[f"{wave}_v1_v2_correlation"] == pytest.approx(0.7)


def test_size_is_the_log_of_v1_over_v2():
    found = relation_features(beat_of(V1=3 * harmonic(1), V2=-harmonic(1)), "V1")
    assert found["qrs_v1_v2_log_size"] == pytest.approx(np.log(3), abs=0.01)
    assert found["qrs_v1_v2_correlation"] == pytest.approx(-1)


def test_a_missing_p_wave_is_zero_and_a_missing_lead_is_missing():
    beat = mixed("V1", "V2", NO_P)
    assert {v for key, v in relation_features(beat, "V1").items() if key.startswith("p_")} == {0}
    assert np.isnan(list(relation_features(beat.without(["V3"]), "V1").values())).sum() == 30
