from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from bspm_misplace.beats import Beat, assess, filters, median_beat
from bspm_misplace.core import CHEST_LEADS, ECG, INDEPENDENT_LEADS, InputError, Waves, apply_fault
from bspm_misplace.datasets import ptbxl
from bspm_misplace.detectors import fitted
from bspm_misplace.detectors.published import abdollah, de_bie, gregg, heden, kors, ohlsson
from bspm_misplace.detectors.registry import known_detectors
from bspm_misplace.io import read_ecg
from bspm_misplace.torso import example_ecg


@cache
def example(seed=0):
    return median_beat(example_ecg(seed=seed))


# Hedén's and Ohlsson's networks take amplitudes in mV, as in their papers.
@pytest.mark.parametrize("name", ["abdollah", "de-bie", "gregg", "kors"])
def test_scores_do_not_depend_on_the_gain(name):
    method, beat = known_detectors()[name](), apply_fault(example(), "LA-LL")
    louder = beat.with_signals(1.7 * beat.signals)
    assert method.score(louder, example()) == pytest.approx(method.score(beat, example()), abs=1e-4)


@pytest.mark.parametrize("fs", [100, 500, 1000])
@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("abdollah", "LA-LL"),
        ("gregg", "LA-LL"),
        ("heden", "V1-V2"),
        ("kors", "V2-V3"),
        ("kors", "RA-LA"),
        ("de-bie", "RA-LA"),
        ("de-bie", "RA-RL"),
        ("de-bie", "V2-V3"),
    ],
)
def test_a_plain_swap_is_named_at_any_rate(name, fault, fs):
    ecg, method = example_ecg(), known_detectors()[name]()
    beat = median_beat(ECG(filters.resample(ecg.signals, ecg.fs, fs), fs, ecg.leads))
    assert method.judge(beat, example()).faults == ()
    assert method.judge(apply_fault(beat, fault), example()).faults == (fault,)


def test_the_networks_have_their_papers_shapes():
    tables = heden.measurements(example())
    for fault in heden.Heden.faults:
        shape = (1, 22, 7) if fault == "LA-LL" else (1, 16, 4)
        assert fitted.weights("heden")[f"{fault}.hidden.weight"].shape == shape
        assert len(heden.inputs(fault, *tables)) == shape[1]
    for name in ("ohlsson", "ohlsson-sensitive"):
        assert fitted.weights("ohlsson")[f"{name}.hidden.weight"].shape == (15, 14, 14)
    assert len(set(de_bie.DeBie.faults)) == 11


@pytest.mark.parametrize(
    ("peak_in_i", "end_in_i", "expected"),
    [(0.05, 0.01, ""), (0.15, 0.01, "A"), (0.05, -0.01, "B"), (0.15, -0.01, "AB")],
)
def test_abdollahs_conditions(peak_in_i, end_in_i, expected):
    times = [50, 75, 95, 100, 150, 175, 200]
    first, second = [0, peak_in_i, end_in_i, end_in_i, 0, 0.5, 0], [0, 0.1, 0, 0, 0, 1, 0]
    signals = [np.interp(np.arange(400), times, lead) for lead in (first, second)]
    beat = Beat(signals, 500, ["I", "II"], waves=Waves(50, 100, 150, 200, 350))
    assert bool(abdollah.ConditionA().judge(beat).faults) == ("A" in expected)
    assert bool(abdollah.ConditionB().judge(beat).faults) == ("B" in expected)
    assert bool(abdollah.Abdollah().judge(beat).faults) == bool(expected)


def test_de_bies_inequalities_hold_only_for_the_exchanged_pair():
    beat = example()
    turns = np.linspace(0, 2, 6)[:, None]  # Equal steps round the chest.
    chest = np.cos(turns) * beat.lead("V1") + np.sin(turns) * beat.lead("V6")
    even = beat.with_signals(chest, CHEST_LEADS)
    assert max(max(signs) for signs in de_bie.signs(even).values()) < 0
    swapped = de_bie.signs(apply_fault(even, "V3-V4"))
    assert [fault for fault, (ratio,) in swapped.items() if ratio > 0] == ["V3-V4"]


def test_kors_correlates_each_lead_with_its_reconstruction_from_the_others():
    beat, regression = example(), fitted.weights("kors")["regression"]
    leads = beat.stack()[:, beat.waves.qrs_on : beat.waves.t_off + 1]
    expected = np.corrcoef(leads, regression @ leads).diagonal(len(INDEPENDENT_LEADS))
    assert not regression.diagonal().any()
    np.testing.assert_allclose(kors.correlations(kors.covariance(beat)[None])[0], expected)


def test_hodges_correction_cancels_a_change_of_heart_rate():
    slow = example()
    waves, times = slow.waves, np.arange(slow.n_samples)
    t_off = waves.t_off - 35  # 70 ms, for 40 beats a minute more.
    source = np.interp(times, [0, waves.qrs_off, t_off], [0, waves.qrs_off, waves.t_off])
    fast = slow.with_signals(np.array([np.interp(source, times, row) for row in slow.signals]))
    fast.waves = replace(waves, t_off=t_off)
    uncorrected = np.abs(gregg.difference_image(fast, slow)).mean()
    fast.rr = 60 / (60 / slow.rr + 40)
    assert np.abs(gregg.difference_image(fast, slow)).mean() < 0.15 * uncorrected


def test_greggs_image_shows_la_ll_in_the_limb_leads_alone():
    image = gregg.difference_image(apply_fault(example(), "LA-LL"), example())
    changed = [
        lead for lead, column in zip(gregg.CABRERA, image.T, strict=True) if column.std() > 1e-9
    ]
    assert changed == ["aVL", "I", "II", "aVF", "III"]


def test_a_lower_specificity_lowers_the_threshold():
    assert heden.Heden(95).threshold("V1-V2") < heden.Heden().threshold("V1-V2")
    for wrong in (0.998, 101, {"LA-LL": 99}):
        with pytest.raises(InputError, match="90 to 100 per cent for each"):
            heden.Heden(wrong)


def test_each_method_separates_real_ecgs_from_their_swaps(data):
    rows = [row for row in ptbxl.read_table(data / "ptbxl") if row.fold == 10][:120]
    beats = [assess(read_ecg(row.path(100))).beat for row in rows]
    beats = [beat for beat in beats if beat is not None and len(beat.leads) == 8]
    for method, fault, most_alarms, fewest_hits in [
        (heden.Heden(), "V3-V4", 0.06, 0.6),
        (de_bie.DeBie(), "RA-LA", 0.08, 0.85),
        (kors.Kors(), "V1-V2", 0.08, 0.7),
        (ohlsson.SensitiveOhlsson(), "LA-LL", 0.15, 0.7),
    ]:
        assert np.mean([bool(method.judge(beat).faults) for beat in beats]) < most_alarms
        hits = [fault in method.judge(apply_fault(beat, fault)).faults for beat in beats]
        assert np.mean(hits) > fewest_hits
