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


def test_a_variant_fails_the_check_until_it_is_declared(capsys):
    assert run(capsys, "example", "--variant", "V4R", "--out", "v4r.hea")[0] == 0
    for option, code, declared in (([], 1, False), (["--variant", "v4r"], 0, True)):
        given, out, _ = run(capsys, "check", "v4r.hea", "--json", *option)
        variant = json.loads(out)["variant"]
        assert (given, variant["name"], variant["declared"]) == (code, "V4R", declared)
    assert "must be one of V4R" in refusal(capsys, "check", "v4r.hea", "--variant", "V7")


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


@pytest.mark.parametrize(
    ("fail_on", "codes"),
    [("likely", [0, 0, 0, 1, 2]), ("possible", [0, 0, 1, 1, 2]), ("incomplete", [0, 1, 1, 1, 2])],
)
def test_fail_on_chooses_the_mildest_verdict_that_fails(capsys, fail_on, codes):
    bm.write_ecg(bm.example_ecg().without(["V5"]), "lacking.hea")
    bm.write_ecg(bm.example_ecg("V1-V2-high"), "high.hea")
    names = ["right.hea", "lacking.hea", "high.hea", "été 2024/swapped.edf", "noise.hea"]
    assert [run(capsys, "check", name, "--fail-on", fail_on)[0] for name in names] == codes


def test_record_chooses_one_ecg_of_a_stack(capsys):
    np.save("stack.npy", [bm.example_ecg(fault).signals for fault in (None, "RA-LA", None)])
    first, second = (
        run(capsys, "check", "stack.npy", "--fs", 500, *w) for w in ([], ["--record", 2])
    )
    assert (first[0], second[0]) == (0, 1) and "3 ECGs" in first[1]
    assert "3" in refusal(capsys, "check", "stack.npy", "--fs", 500, "--record", 4)


def test_a_layout_makes_a_map_of_any_channels(capsys):
    right, high = bm.example_ecg(), bm.example_ecg("V1-V2-high")
    np.save("vest.npy", np.vstack([right.stack(), high.stack(["V1", "V2"])]))
    rows = ["I,,1,", "II,,2,", "V1,4,3,0", "V2,4,4,0", "V1,2,9,90", "V2,2,10,90"]
    rows += [f"V{n},,{n + 2}," for n in range(3, 7)]
    Path("vest.csv").write_text("\n".join(["lead,ics,channel,rise_mm", *rows]), encoding="utf-8")
    words = ["check", "vest.npy", "--fs", 500, "--layout", "vest.csv"]
    assert run(capsys, *words)[1].startswith("OK")
    assert run(capsys, *words, "--ics", 2)[1].startswith("CHECK: V1 and V2 possibly too high")
    assert "space" in refusal(capsys, *words, "--ics", 3)


def test_a_second_height_model_for_one_lead_is_refused(capsys):
    option = ["--height-model", Path(__file__).parents[1] / "stored" / "classifier-1.skops"]
    assert "exported classifier" in run(capsys, "check", "right.hea", *option)[1]
    assert "two height models" in refusal(capsys, "check", "right.hea", *option, *option)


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
        ("right.hea --fail-on clear", "--fail-on"),
        ("right.hea --record 2", "record"),
        ("right.hea --html out.csv --corrected out.csv", "two names"),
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
