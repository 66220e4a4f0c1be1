"""`screen` on PTB-XL: beside merely reading it with wfdb, and as a stack, a zip and a tar.

It takes about eight minutes. ``python -m ... N`` tries it on N records in place of 20,000.
"""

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


FORMS = {"folder": as_folder, "HDF5 stack": as_stack, "zip": as_zip, "gzipped tar": as_tar}


def row(form: str, how: str, count: int, seconds: float) -> dict[str, Any]:
    return {
        "Recorded ECGs at 100 Hz, as a": form,
        "Command": how,
        "Records": count,
        "Seconds": round(seconds, 1),
        "ms a record": round(1000 * seconds / count, 2),
        "Hours a million": round(seconds / count * 1e6 / 3600, 1),
    }


def read_with_wfdb(folder: Path) -> dict[str, Any]:
    start, headers = time.perf_counter(), sorted(folder.rglob("*.hea"))
    for header in headers:
        wfdb.rdrecord(str(header.with_suffix("")))
    return row("folder", "only reading, with `wfdb`", len(headers), time.perf_counter() - start)


def screened(form: str, path: Path, jobs: int) -> tuple[dict[str, Any], bytes]:
    table = path.with_name(f"{path.name}-{jobs}.csv")
    cost = run_command(list(map(str, ["screen", path, "--out", table, "--jobs", jobs, "--fs", FS])))
    count = sum(not found.error for found in bm.read_screening(table))
    measured = row(form, f"`screen --jobs {jobs}`", count, cost.seconds)
    return measured | {"Peak MB": round(cost.peak_mb)}, table.read_bytes()


def main(many: int = MANY) -> None:
    headers = sorted((corpus.data_folder() / "ptbxl" / "records100").rglob("*.hea"))[:many]
    with tempfile.TemporaryDirectory() as scratch:
        folder = as_folder(headers[: many // 4], Path(scratch, "quarter"))
        reading = read_with_wfdb(folder)
        (one, table), (two, same_table) = (screened("folder", folder, jobs) for jobs in (1, 2))
    rows = [reading, one, two]
    for form, pack in FORMS.items():
        for count in (many // 10, many) if form in ("HDF5 stack", "zip") else (many // 10,):
            with tempfile.TemporaryDirectory() as scratch:
                rows.append(screened(form, pack(headers[:count], Path(scratch, "ecgs")), 2)[0])
    write_table("speed/screening_speed", rows)
    ratios = {
        "One worker's time over wfdb's": round(one["Seconds"] / reading["Seconds"], 2),
        "Two workers' time over wfdb's": round(two["Seconds"] / reading["Seconds"], 2),
        "The same table from both, byte for byte": "yes" if table == same_table else "no",
        "MB of table a million": round(len(table) / one["Records"]),
    }
    write_table("speed/screening_ratios", [ratios])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
