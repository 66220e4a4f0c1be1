"""A whole report beside neurokit2's `ecg_process` on lead II, and one `check` command's cost.

Writes `report_speed` and `report_command` in `results/speed/`. About a minute.
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import neurokit2
from threadpoolctl import threadpool_limits

import bspm_misplace as bm
from bspm_misplace.report import Checker
from experiments.benchmark.processes import run_command
from experiments.common import corpus
from experiments.common.tables import write_table

COUNT = 300


def timed_site(site: str, count: int) -> dict[str, Any]:
    """The two take turns on each ECG, so that any other load hits both alike."""
    ecgs = [bm.read_ecg(record.path) for record in corpus.records(site)[: count + 1]]
    seconds = []
    for ecg in ecgs:
        start = time.process_time()
        bm.check(ecg).to_dict()
        between = time.process_time()
        try:
            neurokit2.ecg_process(ecg.lead("II"), sampling_rate=round(ecg.fs))
        except (ValueError, IndexError, KeyError, ZeroDivisionError):
            continue  # An ECG that neurokit2 fails on counts for neither.
        seconds.append((between - start, time.process_time() - between))
    ours, theirs = (1000 * sum(column) / len(column) for column in zip(*seconds[1:], strict=True))
    start = time.process_time()
    Checker().many(ecgs)
    in_a_batch = 1000 * (time.process_time() - start) / len(ecgs)
    return {
        "Recorded ECGs": f"{corpus.SITE_NAMES[site]}, {ecgs[0].fs:g} Hz",
        "Count": len(seconds) - 1,
        "`check`, 12 leads, ms": round(ours, 1),
        "`ecg_process`, lead II, ms": round(theirs, 1),
        "Times faster": round(theirs / ours, 1),
        "`Checker.many`, ms an ECG": round(in_a_batch, 1),
    }


def command_rows() -> list[dict[str, Any]]:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        ecg = Path(folder, "ecg.hea")
        bm.write_ecg(bm.example_ecg(), ecg)
        for name, words in {"--help": ["--help"], "check": ["check", str(ecg)]}.items():
            cost = min(run_command(words) for _ in range(3))
            costs = {"Seconds": round(cost.seconds, 2), "Peak MB": round(cost.peak_mb)}
            rows.append({"From a cold start": f"`bspm-misplace {name}`", **costs})
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=COUNT, help="ECGs of each site")
    count = parser.parse_args().count
    warnings.filterwarnings("ignore", module="neurokit2|pandas|numpy")
    with threadpool_limits(1):
        rows = [timed_site(site, count) for site in ("ptbxl", "chapman")]
    write_table("speed/report_speed", rows)
    write_table("speed/report_command", command_rows())


if __name__ == "__main__":
    main()
