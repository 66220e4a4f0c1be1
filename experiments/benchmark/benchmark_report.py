"""A whole report beside neurokit2's `ecg_process` on lead II, and one `check` command's cost."""

import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import neurokit2
from threadpoolctl import threadpool_limits

import bspm_misplace as bm
from experiments.benchmark.processes import run_command
from experiments.common import corpus
from experiments.common.tables import write_table

COUNT = 100


def timed_site(site: str) -> dict[str, Any]:
    """The two take turns on each ECG, so that the machine's moods hit both alike."""
    ecgs = [bm.read_ecg(record.path) for record in corpus.records(site)[: COUNT + 1]]
    seconds = []
    for ecg in ecgs:
        start = time.perf_counter()
        bm.check(ecg).to_dict()
        between = time.perf_counter()
        try:
            neurokit2.ecg_process(ecg.lead("II"), sampling_rate=round(ecg.fs))
        except (ValueError, IndexError, KeyError, ZeroDivisionError):
            continue  # An ECG that neurokit2 fails on counts for neither.
        seconds.append((between - start, time.perf_counter() - between))
    ours, theirs = (1000 * sum(column) / len(column) for column in zip(*seconds[1:], strict=True))
    return {
        "Recorded ECGs": f"{corpus.SITE_NAMES[site]}, {ecgs[0].fs:g} Hz",
        "Count": len(seconds) - 1,
        "`check`, 12 leads, ms": round(ours, 1),
        "`ecg_process`, lead II, ms": round(theirs, 1),
        "Times faster": round(theirs / ours, 1),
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
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        write_table("speed/report_speed", [timed_site(site) for site in ("ptbxl", "chapman")])
    write_table("speed/report_command", command_rows())


if __name__ == "__main__":
    main()
