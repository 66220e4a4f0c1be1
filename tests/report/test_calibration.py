import json
from dataclasses import replace
from pathlib import Path

import pytest

import bspm_misplace as bm
from bspm_misplace.detectors.swaps import weights_id

STORED = Path(__file__).parents[1] / "stored" / "calibration-1.json"
SITE = bm.Calibration(-1.5, 0.4, 2.0, 300, 0.7, weights_id())


def test_a_calibration_survives_its_file(tmp_path):
    SITE.save(tmp_path / "site.json")
    assert bm.load_calibration(tmp_path / "site.json") == SITE


def test_it_replaces_an_older_calibration_but_never_an_ecg(tmp_path):
    replace(SITE, n_ecgs=1).save(tmp_path / "site.json")
    SITE.save(tmp_path / "site.json")
    assert bm.load_calibration(tmp_path / "site.json") == SITE
    bm.write_ecg(bm.example_ecg(), tmp_path / "ecg.edf")
    with pytest.raises(bm.WriteError, match="replace an ECG"):
        SITE.save(tmp_path / "ecg.edf")


def test_format_1_still_opens_and_checks():
    calibration = bm.load_calibration(STORED)
    assert (calibration.n_ecgs, calibration.alarm_rate) == (120, 1)
    assert bm.check(bm.example_ecg("RA-LA"), calibration=STORED).swaps[0].fault == "RA-LA"


def test_its_thresholds_are_the_ones_used():
    deaf = replace(SITE, swap_threshold=900, height_threshold=1.0)
    for fault in ("RA-LA", "V1-V2-high"):
        assert bm.check(bm.example_ecg(fault), calibration=SITE).status == "misplaced"
        assert bm.check(bm.example_ecg(fault), calibration=deaf).status == "ok"


def test_other_weights_are_noted():
    def notes(calibration):
        return " ".join(bm.check(bm.example_ecg(), calibration=calibration).notes)

    assert "calibrate again" in notes(replace(SITE, weights="older"))
    assert "calibrate again" not in notes(SITE)


def test_it_cannot_be_given_with_an_alarm_rate():
    with pytest.raises(bm.InputError, match="one or the other"):
        bm.Checker(calibration=SITE, alarm_rate=2)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 2}, "upgrade"),
        ({"format": "other"}, "no calibration"),
        ({"swap_threshold": "1"}, "swap_threshold is wrong"),
        ({"swap_threshold": float("nan")}, "swap_threshold is wrong"),
        ({"height_threshold": 7}, "height_threshold is wrong"),
    ],
)
def test_wrong_fields_are_refused(tmp_path, change, cause):
    (tmp_path / "site.json").write_text(json.dumps(json.loads(STORED.read_text()) | change))
    with pytest.raises(bm.ReadError, match=cause):
        bm.load_calibration(tmp_path / "site.json")


@pytest.mark.parametrize("content", [b"", b"[]", b"\x80\x04junk", STORED.read_bytes()[:70]])
def test_a_damaged_file_is_refused(tmp_path, content):
    (tmp_path / "site.json").write_bytes(content)
    with pytest.raises(bm.ReadError, match="make it again"):
        bm.load_calibration(tmp_path / "site.json")
