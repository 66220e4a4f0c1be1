import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import bspm_misplace as bm
from tests.command import refusal, run


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ecg = bm.example_ecg()
    bm.write_ecg(ecg, "right.hea")
    bm.write_ecg(bm.example_ecg("LA-LL"), "été 2024/swapped.edf")
    noise = np.random.default_rng(0).normal(0, 0.3, (8, 5000))
    bm.write_ecg(bm.ECG(noise, 500, ["I", "II", *ecg.leads[6:]]), "noise.hea")


@pytest.mark.parametrize(
    ("file", "code", "status"),
    [
        ("right.hea", 0, "ok"),
        ("été 2024/swapped.edf", 1, "misplaced"),
        ("noise.hea", 2, "unusable"),
    ],
)
def test_the_exit_code_follows_the_status(capsys, file, code, status):
    as_text, as_json = run(capsys, "check", file), run(capsys, "check", file, "--json")
    assert as_text[0] == as_json[0] == code and as_text[2] == as_json[2] == ""
    assert as_text[1].startswith(status.upper())
    assert json.loads(as_json[1])["status"] == status


def test_the_corrected_file_and_the_page_are_written(capsys):
    words = ["check", "été 2024/swapped.edf", "--corrected", "fixed.csv", "--html", "page.html"]
    assert json.loads(run(capsys, *words, "--json")[1])["swaps"][0]["fault"] == "LA-LL"
    assert np.allclose(bm.read_ecg("fixed.csv").signals, bm.example_ecg().signals, atol=0.002)
    assert "As corrected" in Path("page.html").read_text(encoding="utf-8")


def test_without_a_swap_nothing_is_corrected(capsys):
    assert "no swap was found" in run(capsys, "check", "right.hea", "--corrected", "fixed.csv")[2]
    assert not Path("fixed.csv").exists()


@pytest.mark.parametrize(
    ("option", "target"),
    [("--corrected", "right.hea"), ("--html", "right.hea"), ("--html", "right.dat")],
)
def test_an_input_is_never_replaced(capsys, option, target):
    before = Path(target).read_bytes()
    assert "replace" in refusal(capsys, "check", "right.hea", option, target)
    assert Path(target).read_bytes() == before


def test_start_chooses_the_stretch(capsys):
    ecg = bm.example_ecg()
    both = np.hstack([ecg.signals, bm.example_ecg("RA-LL").signals])
    bm.write_ecg(ecg.with_signals(both), "long.edf")
    assert [run(capsys, "check", "long.edf", "--start", s)[0] for s in (0, 10)] == [0, 1]


def test_the_previous_ecg_keeps_its_own_rate(capsys):
    np.save("bare.npy", bm.example_ecg().signals[:, ::2])
    code, text, _ = run(
        capsys, "check", "bare.npy", "--fs", 250, "--previous", "été 2024/swapped.edf"
    )
    assert code == 0 and "previous ECG looks swapped (LA-LL)" in text


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("absent.xml", "absent.xml"),
        (".", "folder"),
        ("right.hea --fs 5", "sampling rate"),
        ("right.hea --start 60", "start"),
        ("right.hea --alarm-rate 0", "alarm rate"),
        ("right.hea --alarm-rate much", "--alarm-rate"),
        ("right.hea --previous absent.xml", "absent.xml"),
        ("right.hea --calibration right.hea", "no calibration"),
        ("right.hea --height-model right.dat", "right.dat"),
        ("right.hea --corrected fixed.pdf", ".edf"),
        ("right.hea --html right.dat/page.html", "cannot write"),
        ("right.hea --ics 2", "no map"),
    ],
)
def test_a_mistake_gets_one_line(capsys, words, cause):
    assert cause in refusal(capsys, "check", *words.split())


def test_a_map_is_checked_at_the_chosen_row(capsys, data):
    def height(ics):
        text = run(capsys, "check", data / "maps" / "case0001.dat", "--ics", ics, "--json")[1]
        return [lead["flagged"] for lead in json.loads(text)["height"].values()]

    assert (height(4), height(2)) == ([False, False], [True, True])


def test_a_plain_check_imports_no_heavy_library():
    script = (
        "import sys; from bspm_misplace.cli import main;"
        "main(['check', 'right.hea', '--html', 'page.html']); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "scipy" in loaded
    assert not {"torch", "sklearn", "matplotlib", "pandas", "pydicom", "ecgdatakit"} & set(loaded)
