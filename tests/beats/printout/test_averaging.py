"""A printout's beat is that of the whole ECG, with each lead from its own stretch."""

import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.core import INDEPENDENT_LEADS, STANDARD_LEADS
from experiments.common.printouts import LAYOUTS, cut
from tests.synthetic import cycle, known_ecg

BEATS = [0.5, 1.3, 2.1, 3.05, 3.9, 4.65, 5.6, 6.5, 7.2, 8.1, 8.9, 9.65]
ECG = known_ecg(BEATS)


def worst_correlation(beat, whole):
    around = slice(beat.anchor - 120, beat.anchor + 180)
    return min(
        np.corrcoef(beat.lead(lead)[around], whole.lead(lead)[around])[0, 1]
        for lead in INDEPENDENT_LEADS
    )


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_beat_is_that_of_the_whole_ecg(layout):
    beat, whole = bm.median_beat(cut(ECG, layout)), bm.median_beat(ECG)
    assert not beat.simultaneous and beat.variation is None
    assert worst_correlation(beat, whole) > 0.98
    assert np.ptp(beat.stack(), axis=1) == pytest.approx(np.ptp(whole.stack(), axis=1), rel=0.05)
    assert beat.rr == pytest.approx(whole.rr, rel=0.08)


def test_each_lead_has_the_size_of_its_own_stretch():
    gains = np.repeat([1.0, 1.0, 2.0, 3.0], ECG.n_samples // 4)
    beat = bm.median_beat(cut(ECG.with_signals(ECG.signals * gains), "3x4"))
    ratios = np.ptp(beat.stack(), axis=1) / np.ptp(bm.median_beat(ECG).stack(), axis=1)
    assert ratios == pytest.approx([1, 1, 2, 2, 2, 3, 3, 3], rel=0.05)


@pytest.mark.parametrize("layout", ["3x4+strip", "3x4"])
def test_an_ectopic_beat_in_a_short_column_is_left_out(layout):
    ecg = known_ecg([time for time in BEATS if time != 6.5])
    early_and_broad = -2 * cycle((np.arange(ecg.n_samples) / ecg.fs - 6.15) / 1.8, p_wave=False)
    printout = cut(ecg.with_signals(ecg.signals + early_and_broad), layout)
    assert worst_correlation(bm.median_beat(printout), bm.median_beat(ECG)) > 0.95


def test_a_strip_of_another_time_is_not_trusted():
    printout = cut(ECG, "3x4+strip")
    printout.signals[1] = np.roll(printout.signals[1], 150)
    beat, whole = bm.median_beat(printout), bm.median_beat(ECG)
    assert worst_correlation(beat, whole) > 0.95


def test_leads_recorded_one_at_a_time_get_no_swap_and_a_reason():
    signals = np.full((12, 12 * 1250), np.nan)
    for row, samples in enumerate(bm.example_ecg("RA-LA").stack(STANDARD_LEADS)):
        signals[row, 1250 * row : 1250 * (row + 1)] = samples[100 * row : 100 * row + 1250]
    report = bm.check(bm.ECG(signals, 500, STANDARD_LEADS))
    assert (report.verdict, report.swaps) == ("unusable", [])
    assert "timing cannot be recovered" in " ".join(report.notes)


def test_groups_too_short_for_a_beat_are_refused():
    with pytest.raises(bm.SignalError, match="too short"):
        bm.median_beat(cut(ECG.window(0, 3), "3x4"))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_real_ecgs_keep_their_beat(data, layout):
    paths = sorted((data / "ptbxl/records500").rglob("*.hea"))[:30]
    ecgs = [bm.read_ecg(path) for path in paths]
    worst = [worst_correlation(bm.median_beat(cut(e, layout)), bm.median_beat(e)) for e in ecgs]
    assert np.median(worst) > 0.96 and np.quantile(worst, 0.1) > 0.85
