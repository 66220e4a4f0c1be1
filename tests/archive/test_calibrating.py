import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.archive import ecgs_needed
from tests.command import refusal, run
from tests.synthetic import resampled


def write_site(folder, seeds, fault=None):
    ecgs = [resampled(bm.example_ecg(fault, seed), 100) for seed in seeds]
    np.savez(folder / "site.npz", ecgs=[ecg.signals for ecg in ecgs], fs=100)
    return folder / "site.npz"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return write_site(tmp_path_factory.mktemp("site"), range(60))


def test_an_easy_site_gets_a_lower_threshold_within_the_rate(site, tmp_path):
    calibration = bm.calibrate(site, alarm_rate=10)
    screening = bm.screen(site, tmp_path / "table.csv", calibration=calibration)
    assert (calibration.n_ecgs, calibration.estimated_swap_rate) == (60, 0)
    assert 1 <= sum(bool(row.swaps) for row in bm.read_screening(screening.table)) <= 7
    assert calibration.swap_threshold < bm.Checker(alarm_rate=10).detector.alarm_threshold
    assert 2 <= screening.high <= 6


def test_real_swaps_do_not_raise_the_threshold(site, tmp_path):
    swapped = write_site(tmp_path, range(100, 107), "RA-LA")
    clean, mixed = bm.calibrate(site, alarm_rate=5), bm.calibrate([site, swapped], alarm_rate=5)
    assert mixed.estimated_swap_rate == pytest.approx(7 / 0.67, abs=4)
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
    code, text, _ = run(capsys, "calibrate", site, "--out", out, "--jobs", 1, "--alarm-rate", 2)
    assert code == 0 and "60 ECGs" in text
    assert "calibration was used" in run(capsys, "check", site, "--calibration", out)[1]


def test_reviews_replace_the_estimate_of_real_swaps(site, tmp_path):
    swapped, table = write_site(tmp_path, range(100, 107), "RA-LA"), tmp_path / "table.csv"
    bm.screen(swapped, table)

    def calibrated(decision):
        lines = [f"{swapped}#{number},{decision}" for number in range(1, 8)]
        table.with_suffix(".review.csv").write_text("\n".join(["source,decision", *lines]))
        return bm.calibrate([site, swapped], alarm_rate=5, reviews=table)

    confirmed, rejected = calibrated("confirmed"), calibrated("rejected")
    assert (confirmed.estimated_swap_rate, rejected.estimated_swap_rate) == (10.45, 0)
    assert rejected.swap_threshold > confirmed.swap_threshold + 5
    with pytest.raises(bm.InputError, match="no review of"):
        bm.calibrate(site, alarm_rate=5, reviews=table)


def test_a_site_without_its_rate_is_asked_for_it(tmp_path):
    np.save(tmp_path / "site.npy", [bm.example_ecg().signals[:, ::5]] * 20)
    with pytest.raises(bm.ReadError, match="--fs"):
        bm.calibrate(tmp_path / "site.npy", alarm_rate=5)


def test_an_array_and_a_list_of_ecgs_calibrate_as_their_file(site):
    signals = np.load(site)["ecgs"]
    from_file = bm.calibrate(site, alarm_rate=10)
    assert bm.calibrate(signals, fs=100, alarm_rate=10) == from_file
    assert bm.calibrate(bm.read_ecgs(site), alarm_rate=10) == from_file
    with pytest.raises(bm.InputError, match="fs="):
        bm.calibrate(list(signals), alarm_rate=10)


def test_a_review_goes_by_its_samples(site, tmp_path, caplog):
    swapped, table = write_site(tmp_path, range(100, 107), "RA-LA"), tmp_path / "table.csv"
    bm.screen(swapped, table)
    lines = [f"{swapped}#{number},rejected" for number in range(1, 8)]
    table.with_suffix(".review.csv").write_text("\n".join(["source,decision", *lines]))
    ecgs = [*bm.read_ecgs(swapped), *bm.read_ecgs(site)]
    assert bm.calibrate(ecgs, alarm_rate=5, reviews=table).estimated_swap_rate == 0

    write_site(tmp_path, range(200, 207), "RA-LA")
    assert bm.calibrate([site, swapped], alarm_rate=5, reviews=table).estimated_swap_rate > 5
    assert caplog.text.count("set aside") == 7
