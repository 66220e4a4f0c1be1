"""What reading costs: each format, stacks, tables beside numpy.loadtxt, and WFDB beside wfdb."""

import os
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path

import h5py
import numpy as np
import wfdb
from scipy.io import savemat

from bspm_misplace.io import read_ecg, read_ecgs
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
TITLES = {
    "muse": "GE MUSE XML", "cardiosoft": "GE CardioSoft XML", "philips": "Philips XML",
    "aecg": "HL7 aECG", "schiller": "Schiller SEMA XML", "sapphire": "GE Sapphire XML",
    "mortara": "Mortara ELI XML", "fhir": "FHIR, JSON", "fhir_xml": "FHIR, XML", "scp": "SCP-ECG",
    "bard": "Bard", "cardiolab": "GE CardioLab", "matlab": "MATLAB 5", "matlab_73": "MATLAB 7.3",
    "npy": "NumPy", "table": "Text table", "gzipped": "Text table, gzipped", "parquet": "Parquet",
    "xlsx": "Excel",
}  # fmt: skip


def seconds(*tasks: Callable[[], object]) -> list[float]:
    """Each task's least processor time, over turns taken one after another."""
    best, end, turns = [float("inf")] * len(tasks), time.process_time() + 0.5, 0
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
    # A lead of SCP-ECG holds at most 64 KiB, and a workbook is slow.
    usual = {"scp": 6, "xlsx": 1}.get(name, 10)
    short = partial(read_ecg, make(folder / name, makers.microvolts(usual)))
    if name in LENGTHS:
        day = stretched_to_a_day(make(folder / f"{name}_long", makers.microvolts(10)), name)
        long, case = partial(read_ecg, day, start=12 * 3600, duration=10), "10 s of 24 h"
    else:
        path = make(folder / f"{name}_long", makers.microvolts(10 * usual))
        long, case = partial(read_ecg, path), "10 times as long"
    short_s, long_s = seconds(short, long)
    return {
        "format": TITLES.get(name, name.upper()),
        "short file (s)": str(usual),
        "reading it (ms)": f"{1000 * short_s:.1f}",
        "long case": case,
        "time ratio": f"{long_s / short_s:.1f}",
        "memory ratio": f"{peak_bytes(long) / peak_bytes(short):.1f}",
        "data": "generated",
    }


def stack_scaling(kind: str, folder: Path) -> dict[str, str]:
    def read_all(path: Path) -> None:
        path.touch()  # Nothing that was learnt of the file is kept for the next turn.
        for _ in read_ecgs(path, fs=500):
            pass

    tasks = []
    for count in (200, 800):
        stack = np.tile(makers.microvolts(4).astype("f4"), (count, 1, 1))
        with (path := folder / f"stack_{count}").open("w+b") as file:
            if kind == "HDF5":
                with h5py.File(file, "w") as opened:
                    opened["ecgs"] = stack
            elif kind == "MATLAB":
                savemat(file, {"ecgs": stack})
            else:
                np.save(file, stack)
        tasks.append(partial(read_all, path))
    few_s, many_s = seconds(*tasks)
    return {
        "stack": kind,
        "ms an ECG of 4 s": f"{1000 * many_s / 800:.2f}",
        "time ratio": f"{many_s / few_s:.1f}",
        "memory ratio": f"{peak_bytes(tasks[1]) / peak_bytes(tasks[0]):.1f}",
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
        "times as fast": f"{theirs / ours:.0f}",
        "data": "recorded",
    }


def beside_loadtxt(folder: Path) -> list[dict[str, str]]:
    """Ten seconds of a recorded ECG, in the ways that programs write it."""
    ecg = read_ecg(min((data_folder() / "ptbxl/records500").rglob("*.hea")))
    names, mv = ",".join(ecg.leads), ecg.signals.T
    timed = np.column_stack([np.arange(ecg.n_samples) / ecg.fs, mv])
    tables = {
        "mV, with lead names": (mv, "%.3f", names),
        "whole µV, with lead names": (np.rint(1000 * mv), "%d", names),
        "mV, with lead names and a time column": (timed, "%.3f", f"time,{names}"),
        "mV, without lead names": (mv, "%.3f", ""),
    }
    rows, path = [], folder / "table.csv"
    for kind, (values, notation, header) in tables.items():
        np.savetxt(path, values, notation, ",", header=header, comments="")
        ours, theirs = seconds(
            partial(read_ecg, path, fs=ecg.fs),
            partial(np.loadtxt, path, delimiter=",", skiprows=1 if header else 0),
        )
        rows.append(
            {
                "table of 12 leads, 10 s at 500 Hz": kind,
                "read_ecg (ms)": f"{1000 * ours:.1f}",
                "numpy.loadtxt (ms)": f"{1000 * theirs:.1f}",
                "times as long": f"{ours / theirs:.2f}",
                "data": "recorded",
            }
        )
    return rows


def main() -> None:
    write_table("readers/speed_wfdb", [beside_wfdb(rate) for rate in (100, 500)])
    with tempfile.TemporaryDirectory() as name:
        write_table("readers/speed_tables", beside_loadtxt(Path(name)))
        stacks = [stack_scaling(kind, Path(name)) for kind in ("NumPy", "HDF5", "MATLAB")]
        write_table("readers/speed_stacks", stacks)
        write_table("readers/speed_formats", [scaling(make, Path(name)) for make in makers.FORMATS])


if __name__ == "__main__":
    main()
