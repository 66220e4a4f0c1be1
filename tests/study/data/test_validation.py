import numpy as np
import pytest
from scipy.stats import binomtest

import bspm_misplace as bm
from bspm_misplace import torso
from bspm_misplace.core.surface.layout import DALHOUSIE
from bspm_misplace.detectors.bedside import bedside_signs
from bspm_misplace.detectors.height import estimate_height, height_change
from bspm_misplace.study import validation
from bspm_misplace.study.analysis.intervals import median_interval, share_interval
from bspm_misplace.study.data.subjects import from_map
from bspm_misplace.study.validation.scores import questions
from tests.io.maps.vests import LAYOUT, person, vest
from tests.study.data.own import measure, measure_vests


def test_the_shares_are_those_of_the_detector_and_the_rule():
    maps = [person(number) for number in range(12)]
    rows = measure(maps, fs=None).validation
    value = {(row["method"], row["ics"]): row["value"] for row in rows}
    for ics in (4, 3, 2, 1):
        beats = [from_map(surface, "one").beat(ics) for surface in maps]
        flags = [any(lead.flagged for lead in estimate_height(beat).values()) for beat in beats]
        signs = [bool(bedside_signs(beat)) for beat in beats]
        assert value["height detector", ics] == pytest.approx(np.mean(flags), abs=1e-4)
        assert value["bedside rule", ics] == pytest.approx(np.mean(signs), abs=1e-4)
    assert all(row["ci_low"] <= row["value"] <= row["ci_high"] for row in rows)
    assert "no evidence" in validation.as_text(rows)


def test_the_height_detectors_millimetres_are_set_against_the_true_rise():
    maps = [person(number) for number in range(11)]
    rows = [row for row in measure(maps, fs=None).validation if "mm" in row["measure"]]
    subjects = [from_map(surface, "one") for surface in maps]
    told = {
        "height detector's rise": [estimate_height(one.beat(2))["V1"] for one in subjects],
        "height detector's change": [height_change(x.beat(2), x.beat())["V1"] for x in subjects],
    }
    for method, estimates in told.items():
        mm = np.array([one.rise_mm for one in estimates])
        own = [row for row in rows if (row["method"], row["lead"], row["ics"]) == (method, "V1", 2)]
        assert [row["value"] for row in own] == [np.median(mm), np.median(abs(mm - 95))]


def test_the_expansion_predicts_its_own_map_at_a_layouts_millimetres(tmp_path):
    rows = [59, 49, 342, 168, 147, 170, 149, 191, 215, 217, 218]
    maps = []
    for beat in torso.generated_beats(10):
        surface = bm.expand(beat)
        channels = surface.potentials[rows]
        channels[:3] = np.array([[-1, -1], [2, -1], [-1, 2]]) / 3 @ surface.limb_leads
        channels[7:] = surface.to_ecg().stack()[4:]
        maps.append(channels)
    sites = ["RA,,1", "LA,,2", "LL,,3", "V1,4,4", "V1,3,5,25", "V2,4,6", "V2,3,7,25"]
    lines = ["lead,ics,channel,rise_mm", *sites, *(f"V{n},,{n + 5}" for n in range(3, 7))]
    found = measure_vests(tmp_path, maps, "\n".join(lines)).validation
    errors = {row["method"]: row["value"] for row in found if row["measure"] == "relative error"}
    assert errors["expansion"] < 0.02 < 0.2 < errors["unmoved lead"]


def test_a_model_that_lacks_its_leads_is_not_judged(tmp_path):
    rows = measure_vests(tmp_path, map(vest, range(10)), LAYOUT.split("V3")[0]).validation
    assert {row["method"] for row in rows if row["value"] is None} == {
        "height detector",
        "height detector's rise",
        "height detector's change",
        "expansion",
    }
    assert "Not judged: the height detector needs" in validation.as_text(rows)


def test_the_recorded_map_is_predicted_far_better_than_by_its_unmoved_leads(data):
    subject = from_map(bm.read_map(data / "maps" / "case0001.dat"), "case0001")
    answers = validation.score_subject(subject, DALHOUSIE)
    kinds = np.array([f"{one.method}, {one.measure}" for one in questions(DALHOUSIE)])
    assert answers[kinds == "expansion, correlation"].min() > 0.9
    assert answers[kinds == "expansion, relative error"].max() < 0.5
    assert answers[kinds == "unmoved lead, relative error"].min() > 1


@pytest.mark.parametrize("n_hits", [0, 7, 20])
def test_a_shares_interval_is_the_exact_one_and_repeats_do_not_narrow_it(n_hits):
    hits, patients = np.arange(20) < n_hits, np.arange(20)
    exact = tuple(binomtest(n_hits, 20).proportion_ci())
    assert share_interval(hits, patients) == pytest.approx(exact)
    assert share_interval(hits.repeat(5), patients.repeat(5)) == pytest.approx(exact)


def test_repeats_do_not_narrow_a_medians_interval():
    values, patients = np.random.default_rng(0).normal(size=30), np.arange(30)
    low, high = median_interval(values, patients)
    assert median_interval(values.repeat(5), patients.repeat(5)) == pytest.approx((low, high))
    assert np.ptp(median_interval(values.repeat(5), np.arange(150))) < 0.7 * (high - low)
