import json

import numpy as np
import pytest

from bspm_misplace.beats import Beat
from bspm_misplace.beats.measurements import measure, p_axis_from_its_ends
from bspm_misplace.core import ECG, STANDARD_LEADS, InputError, SignalError, Waves, apply_fault
from bspm_misplace.torso import example_ecg

WAVES = Waves(50, 100, 150, 200, 350)


def drawn(qrs=(-0.1, 1.0, -0.3), waves=WAVES, in_ii=2.0):
    """Triangles of known height. II is a multiple of I, so every axis is known too."""
    times = [50, 75, 100, 150, 160, 175, 190, 200, 250, 300, 350]
    lead = np.interp(np.arange(450), times, [0, 0.1, 0, 0, *qrs, 0, 0, -0.4, 0])
    return Beat([lead, in_ii * lead], 500, ["I", "II"], waves=waves)


def test_amplitudes_and_areas_are_those_drawn():
    cells = measure(drawn())["I"]
    expected = {"p": 0.1, "q": -0.1, "r": 1.0, "s": -0.3, "t": -0.4, "p_area": 5, "t_area": -40}
    assert {name: cells[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("qrs", "expected"),
    [((-0.5, -1, -0.5), (-1, 0, 0)), ((0.2, -1, 0.6), (0, 0.6, -1)), ((0.5, 1, 0.5), (0, 1, 0))],
    ids=["QS", "rSR'", "R"],
)
def test_waves_are_named_by_their_order(qrs, expected):
    assert measure(drawn(qrs)).select(("q", "r", "s"), ["I"])[0] == pytest.approx(expected)


@pytest.mark.parametrize(("in_ii", "degrees"), [(0.5, 0), (1, 30), (2, 60), (0, -30)])
def test_axes_follow_the_hexaxial_system(in_ii, degrees):
    axes = measure(drawn(in_ii=in_ii)).axes
    assert (axes["p"], axes["qrs"]) == pytest.approx((degrees, degrees))
    assert (axes["t"] - degrees) % 360 == pytest.approx(180)


def test_a_missing_p_wave_is_null_in_json():
    table = measure(drawn(waves=Waves(None, None, 150, 200, 350))).to_dict()
    assert json.loads(json.dumps(table, allow_nan=False))["leads"]["I"]["p"] is None
    assert table["axes"]["p"] is None
    assert table["leads"]["I"]["r"] == 1


def test_la_ll_mirrors_the_axis_about_30_degrees():
    ecg = example_ecg()
    right, swapped = measure(ecg), measure(apply_fault(ecg, "LA-LL"))
    assert right.leads == STANDARD_LEADS
    assert right.axes["qrs"] + swapped.axes["qrs"] == pytest.approx(60, abs=0.5)


def test_a_dead_lead_has_no_row():
    ecg = example_ecg()
    ecg.lead("V3")[:] = 0
    table = measure(ecg)
    assert "V2" in repr(table)
    with pytest.raises(InputError, match="no lead 'V3': choose from I, II"):
        table["V3"]


def test_what_cannot_be_measured_is_refused():
    with pytest.raises(SignalError, match="heartbeat"):
        measure(ECG(np.zeros((2, 5000)), 500, ["I", "II"]))
    with pytest.raises(InputError, match="got ndarray"):
        measure(np.zeros((2, 5000)))


def sunken_beat():
    """P ends 0.05 mV below the TP level in both leads, and stays there until the QRS complex."""
    times = [50, 75, 100, 150, 175, 200, 210]
    first = [0, 0.075, -0.05, -0.05, 1, -0.05, 0]
    second = [0, 0.025, -0.05, -0.05, 1, -0.05, 0]
    signals = [np.interp(np.arange(400), times, lead) for lead in (first, second)]
    return Beat(signals, 500, ["I", "II"], waves=Waves(50, 100, 150, 200, 350))


def test_the_zero_line_shifts_the_qrs_amplitudes():
    assert measure(sunken_beat())["I"]["r"] == pytest.approx(1.05)
    assert measure(sunken_beat(), zero_line="tp")["I"]["r"] == pytest.approx(1.0)
    with pytest.raises(InputError, match="'qrs-onset' or 'tp'"):
        measure(sunken_beat(), zero_line="pr")


def test_the_p_axis_from_its_ends_leaves_out_the_sinking_baseline():
    # Above the line between its ends, P is twice as tall in I as in II, which is an axis of 0°.
    assert p_axis_from_its_ends(sunken_beat()) == pytest.approx(0, abs=1)
    assert measure(sunken_beat()).axes["p"] < -20
