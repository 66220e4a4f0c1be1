"""`screen` and `clean` on PTB-XL: beside merely reading it with wfdb, and in four forms.

It takes about five minutes. ``python -m ... N`` tries it on N records in place of 20,000.
"""

import os
import sys
import tarfile
import tempfile
import time
import zipfile
from pathlib import Path
from typing import Any

import h5py
import wfdb

import bspm_misplace as bm
from experiments.benchmark.processes import run_command
from experiments.common import corpus
from experiments.common.tables import write_table

MANY = 20_000
FS = 100


def files_of(headers: list[Path]) -> list[Path]:
    return [header.with_suffix(suffix) for header in headers for suffix in (".dat", ".hea")]


def as_folder(headers: list[Path], path: Path) -> Path:
    for file in files_of(headers):
        (copy := path / file.parent.name / file.name).parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(file.read_bytes())
    return path


def as_stack(headers: list[Path], path: Path) -> Path:
    """In CODE-15's layout, which states no lead names, rate or unit."""
    with h5py.File(path.with_suffix(".hdf5"), "w") as file:
        tracings = file.create_dataset("tracings", (len(headers), 10 * FS, 12), "f4")
        for number, header in enumerate(headers):
            tracings[number] = bm.read_ecg(header).signals.T
    return path.with_suffix(".hdf5")


def as_zip(headers: list[Path], path: Path) -> Path:
    with zipfile.ZipFile(path.with_suffix(".zip"), "w", zipfile.ZIP_DEFLATED, True, 1) as archive:
        for file in files_of(headers):
            archive.write(file, file.name)
    return path.with_suffix(".zip")


def as_tar(headers: list[Path], path: Path) -> Path:
    with tarfile.open(path.with_suffix(".tgz"), "w:gz", compresslevel=1) as archive:
        for file in files_of(headers):
            archive.add(file, file.name)
    return path.with_suffix(".tgz")


PACKS = {"HDF5 stack": as_stack, "zip": as_zip, "gzipped tar": as_tar}


def cpu_seconds() -> float:
    """Of this process and its finished children, which other work on the machine changes little."""
    return sum(os.times()[:4])


def row(form: str, how: str, count: int, seconds: float, cpu: float) -> dict[str, Any]:
    return {
        "Recorded ECGs at 100 Hz, as a": form,
        "Command": how,
        "Records": count,
        "Seconds": round(seconds, 1),
        "CPU ms a record": round(1000 * cpu / count, 2),
    }


def read_with_wfdb(folder: Path) -> dict[str, Any]:
    start, cpu, headers = time.perf_counter(), cpu_seconds(), sorted(folder.rglob("*.hea"))
    for header in headers:
        wfdb.rdrecord(str(header.with_suffix("")))
    spent = time.perf_counter() - start, cpu_seconds() - cpu
    return row("folder", "only reading, with `wfdb`", len(headers), *spent)


def measured(form: str, how: str, table: Path, *words: object) -> dict[str, Any]:
    before = os.times()
    cost = run_command(list(map(str, words)))
    cpu = sum(os.times()[2:4]) - sum(before[2:4])  # Without this process, which watches the memory.
    count = sum(not found.error for found in bm.read_screening(table))
    return row(form, how, count, cost.seconds, cpu) | {"Peak MB": round(cost.peak_mb)}


def table_of(path: Path, jobs: int) -> Path:
    return path.with_name(f"{path.name}-{jobs}.csv")


def screened(form: str, path: Path, jobs: int, remark: str = "") -> dict[str, Any]:
    table, how = table_of(path, jobs), f"`screen --jobs {jobs}`{remark}"
    return measured(form, how, table, "screen", path, "--out", table, "--jobs", jobs, "--fs", FS)


def main(many: int = MANY) -> None:
    headers = sorted((corpus.data_folder() / "ptbxl" / "records100").rglob("*.hea"))[:many]
    with tempfile.TemporaryDirectory() as scratch:
        folder = as_folder(headers[: many // 4], Path(scratch, "quarter"))
        reading = read_with_wfdb(folder)
        one, two = (screened("folder", folder, jobs) for jobs in (1, 2))
        table = table_of(folder, 1)
        written, by_two = table.read_bytes(), table_of(folder, 2).read_bytes()
        again = screened("folder", folder, 1, ", again")
        words = ["clean", table, "--out", Path(scratch, "clean"), "--unreviewed", "likely"]
        cleaning = measured("folder", "`clean --jobs 1`", table, *words, "--jobs", 1)
    rows = [reading, one, two, again, cleaning]
    for form, pack in PACKS.items():
        for count in (many // 10, many) if form != "gzipped tar" else (many // 10,):
            with tempfile.TemporaryDirectory() as scratch:
                rows.append(screened(form, pack(headers[:count], Path(scratch, "ecgs")), 1))
    write_table("speed/screening_speed", rows)
    ratios = {
        "One worker's time over wfdb's": round(
            one["CPU ms a record"] / reading["CPU ms a record"], 2
        ),
        "CPU hours a million": round(one["CPU ms a record"] * 1e3 / 3600, 1),
        "The same table from two workers, byte for byte": "yes" if written == by_two else "no",
        "MB of table a million": round(len(written) / one["Records"]),
    }
    write_table("speed/screening_ratios", [ratios])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
