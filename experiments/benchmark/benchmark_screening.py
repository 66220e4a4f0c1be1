"""`screen` on all of PTB-XL: one worker and two, beside merely reading the records with wfdb."""

import tempfile
import time
from pathlib import Path
from typing import Any

import wfdb

import bspm_misplace as bm
from experiments.benchmark.processes import run_command
from experiments.common import corpus
from experiments.common.tables import write_table


def screened(paths: list[Path], options: str) -> tuple[dict[str, Any], bytes]:
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "table.csv")
        cost = run_command(["screen", *map(str, paths), "--out", str(table), *options.split()])
        count, content = sum(1 for _ in bm.read_screening(table)), table.read_bytes()
    return row(f"`screen {options}`", count, cost.seconds) | {
        "Peak MB": round(cost.peak_mb)
    }, content


def row(name: str, count: int, seconds: float) -> dict[str, Any]:
    return {
        "Recorded ECGs at 100 Hz": name,
        "Records": count,
        "Seconds": round(seconds, 1),
        "ms a record": round(1000 * seconds / count, 2),
        "Hours a million": round(seconds / count * 1e6 / 3600, 1),
    }


def read_with_wfdb(folder: Path) -> dict[str, Any]:
    start, headers = time.perf_counter(), sorted(folder.rglob("*.hea"))
    for header in headers:
        wfdb.rdrecord(str(header.with_suffix("")))
    return row("only reading, with `wfdb.rdrecord`", len(headers), time.perf_counter() - start)


def main() -> None:
    records = corpus.data_folder() / "ptbxl" / "records100"
    thousands = sorted(records.iterdir())
    reading = read_with_wfdb(records)
    (one, table), (two, same_table) = (screened([records], f"--jobs {n}") for n in (1, 2))
    few, many = (screened(thousands[:n], "--jobs 2")[0] for n in (2, 20))
    write_table("speed/screening_speed", [reading, one, two, few, many])
    ratios = {
        "Two workers, times as fast as one": round(one["Seconds"] / two["Seconds"], 2),
        "The same table, byte for byte": "yes" if table == same_table else "no",
        "One worker's time over wfdb's": round(one["Seconds"] / reading["Seconds"], 2),
        "Two workers' time over wfdb's": round(two["Seconds"] / reading["Seconds"], 2),
        "MB of table a million": round(len(table) / one["Records"]),
    }
    write_table("speed/screening_ratios", [ratios])


if __name__ == "__main__":
    main()
