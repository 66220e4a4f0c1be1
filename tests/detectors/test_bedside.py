import numpy as np
import pytest

from bspm_misplace.beats import Beat
from bspm_misplace.core import Waves
from bspm_misplace.detectors.bedside import bedside_signs

WAVES = Waves(100, 160, 200, 250, 400)
UPRIGHT, BIPHASIC, NEGATIVE = (0.08, 0.08), (0.08, -0.06), (-0.1, -0.1)
RS, RSR, RAISED_ST = (0.2, -1, 0, 0), (0.2, -0.6, 0.3, 0), (0.2, -1, 0.2, 0.2)


def lead(p_wave=UPRIGHT, qrs=RS):
    times = [100, 108, 112, 124, 136, 148, 152, 160, 200, 210, 225, 240, 250, 400]
    first, second = p_wave
    return np.interp(np.arange(500), times, [0, 0, first, first, second, second, 0, 0, 0, *qrs, 0])


def signs(v1, v2, waves=WAVES):
    return bedside_signs(Beat([v1, v2], 500, ["V1", "V2"], waves=waves))


def test_a_biphasic_p_in_v1_is_normal():
    assert signs(lead(BIPHASIC), lead()) == []


def test_negative_p_waves_come_with_their_depth():
    assert signs(lead(NEGATIVE), lead(BIPHASIC)) == [
        "the P wave in V1 is wholly negative (-0.10 mV)",
        "the P wave in V2 has a negative part (-0.06 mV)",
    ]


def test_rsr_after_a_negative_p():
    assert "V1 shows rSr' (r' 0.30 mV)" in signs(lead(NEGATIVE, RSR), lead())[1]


@pytest.mark.parametrize("v1", [lead(UPRIGHT, RSR), lead(NEGATIVE, RAISED_ST)])
def test_what_is_not_the_rsr_sign(v1):
    assert not any("rSr'" in sign for sign in signs(v1, lead()))


def test_an_offset_is_no_sign():
    assert signs(lead() - 0.3, lead() - 0.3) == []


def test_no_p_wave_or_no_lead_gives_no_sign():
    assert signs(lead(NEGATIVE, RSR), lead(), Waves(None, None, 200, 250, 400)) == []
    assert bedside_signs(Beat([lead(NEGATIVE)], 500, ["V3"], waves=WAVES)) == []
