"""What reading costs: long against short files of each format, and WFDB beside the wfdb library."""

import os
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path

import wfdb

from bspm_misplace.io import read_ecg
from experiments.common.corpus import data_folder
from experiments.common.tables import write_table

makers = import_module("tests.io.makers")  # The tests' writers of each format.
DAY = 24 * 3600 // 10  # In stretches of 10 s.
STRETCH_BYTES = 12 * 5000 * 2
# How each windowed format's header states 10 s, and how it states a day.
LENGTHS = {
    "wfdb": (b"500 5000\n", b"500 %d\n" % (5000 * DAY)),
    "edf": (b"50      0.2", b"%-8d0.2" % (50 * DAY)),
    "ishne": ((5000).to_bytes(4, "little"), (5000 * DAY).to_bytes(4, "little")),
}


def seconds(*tasks: Callable[[], object]) -> list[float]:
    """Each task's least processor time, over turns taken one after another."""
    best, end, turns = [float("inf")] * len(tasks), time.process_time() + 1, 0
    while turns < 3 or time.process_time() < end:
        turns += 1
        for place, task in enumerate(tasks):
            start = time.process_time()
            task()
            best[place] = min(best[place], time.process_time() - start)
    return best


def peak_bytes(task: Callable[[], object]) -> int:
    tracemalloc.start()
    task()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def stretched_to_a_day(path: Path, name: str) -> Path:
    """Move the 10 s of samples to noon of a file that is otherwise a hole."""
    path.write_bytes(path.read_bytes().replace(*LENGTHS[name], 1))
    with path.with_suffix(".dat" if name == "wfdb" else "").open("rb+") as file:
        begin = file.seek(-STRETCH_BYTES, os.SEEK_END)
        samples = file.read()
        file.seek(begin + DAY // 2 * STRETCH_BYTES)
        file.write(samples)
        file.truncate(begin + DAY * STRETCH_BYTES)
    return path


def scaling(make: Callable[..., Path], folder: Path) -> dict[str, str]:
    name = make.__name__
    usual = 6 if name == "scp" else 10  # A lead of SCP-ECG holds at most 64 KiB.
    short = partial(read_ecg, make(folder / name, makers.microvolts(usual)))
    if name in LENGTHS:
        day = stretched_to_a_day(make(folder / f"{name}_long", makers.microvolts(10)), name)
        long, case = partial(read_ecg, day, start=12 * 3600, duration=10), "10 s of 24 h"
    else:
        path = make(folder / f"{name}_long", makers.microvolts(10 * usual))
        long, case = partial(read_ecg, path), "10 times as long"
    short_s, long_s = seconds(short, long)
    return {
        "format": name,
        "usual file (ms)": f"{1000 * short_s:.1f}",
        "long case": case,
        "time ratio": f"{long_s / short_s:.1f}",
        "memory ratio": f"{peak_bytes(long) / peak_bytes(short):.1f}",
        "data": "generated",
    }


def beside_wfdb(rate: int) -> dict[str, str]:
    paths = sorted((data_folder() / f"ptbxl/records{rate}").rglob("*.hea"))[:50]
    ours, theirs = seconds(
        lambda: all(read_ecg(path) for path in paths),
        lambda: all(wfdb.rdrecord(str(path.with_suffix(""))) for path in paths),
    )
    return {
        "PTB-XL at": f"{rate} Hz",
        "read_ecg (ms a record)": f"{1000 * ours / len(paths):.2f}",
        "wfdb.rdrecord (ms a record)": f"{1000 * theirs / len(paths):.2f}",
        "ratio": f"{theirs / ours:.0f}",
        "data": "recorded",
    }


def main() -> None:
    write_table("speed/readers_wfdb", [beside_wfdb(rate) for rate in (100, 500)])
    with tempfile.TemporaryDirectory() as folder:
        write_table(
            "speed/readers_scaling", [scaling(make, Path(folder)) for make in makers.FORMATS]
        )


if __name__ == "__main__":
    main()
