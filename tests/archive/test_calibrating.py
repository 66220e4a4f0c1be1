import pytest

import bspm_misplace as bm
from bspm_misplace.archive import ecgs_needed
from tests.command import refusal, run
from tests.synthetic import resampled


def write_site(folder, seeds, fault=None):
    for seed in seeds:
        bm.write_ecg(resampled(bm.example_ecg(fault, seed), 100), folder / f"{seed}.edf")
    return folder


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return write_site(tmp_path_factory.mktemp("site"), range(100))


def test_an_easy_site_gets_a_lower_threshold_within_the_rate(site, tmp_path):
    calibration = bm.calibrate(site, alarm_rate=10)
    screening = bm.screen(site, tmp_path / "table.csv", calibration=calibration)
    assert (calibration.n_ecgs, calibration.estimated_swap_rate) == (100, 0)
    assert 3 <= sum(bool(row.swaps) for row in bm.read_screening(screening.table)) <= 11
    assert calibration.swap_threshold < bm.Checker(alarm_rate=10).detector.alarm_threshold
    assert 4 <= screening.high <= 10


def test_real_swaps_do_not_raise_the_threshold(site, tmp_path):
    swapped = write_site(tmp_path, range(100, 112), "RA-LA")
    clean, mixed = bm.calibrate(site, alarm_rate=5), bm.calibrate([site, swapped], alarm_rate=5)
    assert mixed.estimated_swap_rate == pytest.approx(12 / 1.12, abs=4)
    assert mixed.swap_threshold <= clean.swap_threshold + 0.1


def test_a_site_where_most_look_swapped_is_refused(tmp_path):
    with pytest.raises(bm.InputError, match="too many for routine"):
        bm.calibrate(write_site(tmp_path, range(20), "RA-LA"), alarm_rate=5)


def test_too_few_ecgs_are_refused_with_the_number_needed(site, tmp_path, capsys):
    assert [ecgs_needed(rate) for rate in (0.1, 1, 20)] == [1000, 100, 20]
    words = ["calibrate", site, "--out", tmp_path / "site.json", "--alarm-rate", 0.5]
    assert "at least 200 ECGs" in refusal(capsys, *words)
    assert not (tmp_path / "site.json").exists()


def test_the_command_writes_what_check_takes(site, tmp_path, capsys):
    out = tmp_path / "site.json"
    code, text, _ = run(capsys, "calibrate", site, "--out", out, "--jobs", 1)
    assert code == 0 and "100 ECGs" in text
    assert "calibration was used" in run(capsys, "check", site / "0.edf", "--calibration", out)[1]
