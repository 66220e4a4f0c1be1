"""ECGs drawn to PDF by two libraries come back as they were, and the makers' samples are read."""

import json
from dataclasses import replace

import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.beats.printout import find_printout
from experiments.evaluate.printouts.libraries import LIBRARIES
from experiments.evaluate.printouts.round_trips import STYLES, likeness
from experiments.evaluate.printouts.sheets import PATIENT, Style

SAMPLES = {
    "muse_3x4_3r.pdf": "3×4 with rhythm strips of V1, II, V5, at 25 mm/s",
    "cardiosoft_50mm_3p.pdf": "6×1 on 2 pages, at 50 mm/s",
    "schiller_6x1_2p.pdf": "6×1 on 2 pages, at 25 mm/s",
    "ecgtizer_3x4_1r.pdf": "3×4 with a rhythm strip of II, at 25 mm/s",
}
RARER_STYLES = {
    "10 s at 50 mm/s on a wide page": Style(12, 1, speed=50, width=500, grid="none"),
    "one pulse, beside a chest lead at half gain": Style(
        strips=("V1",), half_chest_gain=True, pulse="once"
    ),
    "median beats labelled in another way": Style(6, 2, labels="below", median_beats=True),
    "two gains with no words": Style(
        half_chest_gain=True, pulse="none", settings="25mm/s 10/5mm/mV"
    ),
    "a page shrunk with no grid": Style(shrink=0.85, grid="picture"),
    "two pages with no labels": Style(6, 1, same_time=True, labels="none"),
    "4×3": Style(4, 3, column_gap=2),
}


@pytest.fixture(scope="module")
def real(data):
    return bm.read_ecg(data / "ptbxl/records500/00000/00003_hr.hea")


@pytest.mark.parametrize("name", SAMPLES)
def test_a_makers_sample_has_its_sizes(data, name):
    expected = json.loads((data / "printouts/expected.json").read_text(encoding="utf-8"))[name]
    ecg = bm.read_ecg(data / "printouts" / name)
    assert len(ecg.leads) == 12 and SAMPLES[name] in ecg.notes[0]
    beat = bm.median_beat(ecg)
    sizes = {lead: np.ptp(beat.lead(lead)[beat.waves.qrs]) for lead in expected["qrs_p2p_mV"]}
    assert sizes == pytest.approx(expected["qrs_p2p_mV"], rel=0.1)
    assert not bm.check(ecg).swaps
    assert [swap.fault for swap in bm.check(bm.apply_fault(ecg, "V1-V3")).swaps] == ["V1-V3"]


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("name", STYLES)
def test_a_real_ecg_comes_back_and_its_swap_is_found(real, printed, name, library):
    swapped, style = bm.apply_fault(real, "RA-LA"), STYLES[name]
    read = printed(swapped, style, library)
    correlation, size_error = likeness(read, swapped, style)
    assert correlation >= 0.99 and size_error <= 0.05
    assert (find_printout(read) is None) == (style.same_time or style.rows == 12)
    report = bm.check(read)
    assert [swap.fault for swap in report.swaps] == ["RA-LA"]
    said = json.dumps(report.to_dict())
    assert "PDF printout" in said
    assert not [word for line in PATIENT for word in line.split() if len(word) > 5 and word in said]


@pytest.mark.parametrize("name", RARER_STYLES)
def test_a_rarer_style_comes_back(printed, name):
    ecg, style = bm.example_ecg(), RARER_STYLES[name]
    correlation, size_error = likeness(printed(ecg, style), ecg, style)
    assert correlation > 0.999 and size_error < 0.01


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("remainder_uv", [0, 20])
@pytest.mark.parametrize("labels", ["above", "none"])
def test_the_flat_lead_of_a_right_leg_swap_is_a_trace(printed, library, remainder_uv, labels):
    ecg = bm.apply_fault(bm.example_ecg(), "RA-RL", remainder_uv)
    style = Style(strips=("II",), pulse="joined", labels=labels, grid="coarse")
    assert [swap.fault for swap in bm.check(printed(ecg, style, library)).swaps] == ["RA-RL"]


def test_leads_in_an_unusual_order_follow_their_labels(printed):
    ecg = bm.example_ecg()
    style = Style(
        12, 1, order=("V2", "V1", "II", "I", "III", "aVF", "aVL", "aVR", "V6", "V5", "V4", "V3")
    )
    assert likeness(printed(ecg, style), ecg, style).correlation > 0.999
    with pytest.raises(bm.ReadError, match="no lead names"):
        printed(ecg, replace(style, labels="none"))
