"""Running the command, in this process or as a user does."""

import signal
import subprocess
import sys

from bspm_misplace.cli import main

COMMAND = [sys.executable, "-m", "bspm_misplace"]


def run(capsys, *words):
    """The exit code, standard output and standard error."""
    try:
        code = main([str(word) for word in words])
    except SystemExit as exit_:
        code = exit_.code
    return code, *capsys.readouterr()


def refusal(capsys, *words):
    """The one line with which the command refuses."""
    code, out, err = run(capsys, *words)
    assert (code, out, len(err.splitlines())) == (2, "", 1), err
    return err


def spawn(*words, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # Where the tests run as a background job, they and their children would ignore Ctrl-C.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    return subprocess.Popen([*COMMAND, *map(str, words)], **pipes | options)
