import os
import subprocess
import sys

import pytest

import bspm_misplace as bm
from bspm_misplace.cli import COMMANDS
from tests.command import refusal, run, spawn


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_each_help_has_an_example(capsys, command):
    code, text, _ = run(capsys, *command.split(), "--help")
    assert code == 0 and f"  bspm-misplace {command}" in text.partition("example:\n")[2]


def test_help_does_not_wait_for_numpy():
    script = "import sys, bspm_misplace.cli as c; c.build_parser(); print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"


@pytest.mark.parametrize(
    "words", ["", "chek", "check", "example --fault LA-XX", "example --seed -1"]
)
def test_a_mistaken_command_gets_one_line(capsys, words):
    assert refusal(capsys, *words.split()).startswith("bspm-misplace")


def test_the_example_can_be_kept_and_checked(tmp_path, capsys):
    code, text, _ = run(capsys, "example", "--fault", "V4-V5", "--out", tmp_path / "ecg.csv")
    assert code == 0 and text.startswith("MISPLACED: V4-V5")
    assert bm.check(bm.read_ecg(tmp_path / "ecg.csv")).swaps[0].fault == "V4-V5"


@pytest.mark.parametrize("words", ["example", "--help"])
def test_a_closed_pipe_is_no_error(words):
    with spawn(words, env=os.environ | {"PYTHONUNBUFFERED": ""}) as process:
        process.stdout.close()
        assert process.stderr.read() == ""


def test_a_console_without_unicode_gets_the_report():
    process = spawn("example", "--fault", "RA-LA", env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert "axis is" in process.communicate()[0] and process.returncode == 0
