"""Running the command as a user does, and measuring what it costs."""

import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from subprocess import DEVNULL
from typing import NamedTuple

import psutil


class Cost(NamedTuple):
    """Memory is summed over the command and its workers."""

    seconds: float
    peak_mb: float


def run_command(words: Sequence[str]) -> Cost:
    start, peak = time.perf_counter(), 0
    command = [sys.executable, "-m", "bspm_misplace", *words]
    process = psutil.Popen(command, stdout=DEVNULL, stderr=DEVNULL)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        # Often at first, for short commands; later seldom, to leave the cores to the command.
        time.sleep(min(0.2, 0.005 + (time.perf_counter() - start) / 100))
    if process.returncode:
        raise SystemExit(f"bspm-misplace {' '.join(words)} ended with code {process.returncode}")
    return Cost(time.perf_counter() - start, peak / 1e6)
