"""`check_batch` beside `check` one by one, and its memory on a small and a large memory map.

Writes `arrays_speed` and `arrays_memory` in `results/speed/`. It takes about three minutes, and
5 GB in the temporary folder. ``python -m ... N`` tries it on N ECGs in place of 20,000.
"""

import sys
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

import bspm_misplace as bm
from bspm_misplace.core import STANDARD_LEADS
from experiments.common import corpus
from experiments.common.tables import write_table

MANY, TIMED, TURN = 20_000, 960, 96
FS = 500


def recorded(count: int) -> NDArray[np.float32]:
    """PTB-XL's first ECGs at 500 Hz, or as many as are present."""
    headers = sorted((corpus.data_folder() / "ptbxl" / "records500").rglob("*.hea"))[:count]
    return np.array([bm.read_ecg(header).stack(STANDARD_LEADS) for header in headers], np.float32)


def speed(signals: NDArray[np.float32]) -> dict[str, Any]:
    """The ways take turns, so that any other load hits them alike."""
    bm.check_batch(signals[:8], FS)  # Loads the weights.
    seconds, n_same = np.zeros(3), 0
    for at in range(0, len(signals), TURN):
        some, times = signals[at : at + TURN], [time.process_time()]
        reports = [bm.check(bm.ECG(samples, FS, STANDARD_LEADS)) for samples in some]
        times.append(time.process_time())
        table = bm.check_batch(some, FS)
        times.append(time.process_time())
        bm.misplace(some, "RA-LA")
        seconds += np.diff([*times, time.process_time()])
        alone = [(r.verdict, ";".join(swap.fault for swap in r.swaps)) for r in reports]
        together = zip(table["verdict"], table["swaps"], strict=True)
        n_same += sum(one == other for one, other in zip(alone, together, strict=True))
    one_by_one, batched, misplacing = (1000 * seconds / len(signals)).tolist()
    return {
        "Recorded ECGs, 12 leads at 500 Hz": len(signals),
        "`check`, ms an ECG": round(one_by_one, 2),
        "`check_batch`, ms": round(batched, 2),
        "Times faster": round(one_by_one / batched, 2),
        "Same verdict and swaps": n_same,
        "`misplace`, ms": round(misplacing, 2),
    }


def memory(path: Path, count: int) -> dict[str, Any]:
    """In a new process. Pages of files, the map's among them, are the system's and do not count."""
    signals, process, peak, done = (
        np.load(path, "r")[:count],
        psutil.Process(),
        0,
        threading.Event(),
    )

    def watch() -> None:
        nonlocal peak
        while not done.wait(0.02):
            used = process.memory_info()
            peak = max(peak, used.rss - used.shared)

    watcher = threading.Thread(target=watch)
    watcher.start()
    with threadpool_limits(1):
        table = bm.check_batch(signals, FS)
    done.set()
    watcher.join()
    table_bytes = sum(column.nbytes for column in table.values())
    return {
        "ECGs in a memory map": count,
        "The map, MB": round(signals.nbytes / 1e6),
        "The table, MB": round(table_bytes / 1e6, 1),
        "Peak memory beyond both, MB": round((peak - table_bytes) / 1e6),
    }


def main(many: int = MANY) -> None:
    signals = recorded(min(TIMED, many))
    with threadpool_limits(1):
        write_table("speed/arrays_speed", [speed(signals)])
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "signals.npy")
        mapped = np.lib.format.open_memmap(path, "w+", signals.dtype, (many, *signals.shape[1:]))
        for at in range(0, many, len(signals)):
            mapped[at : at + len(signals)] = signals[: many - at]
        del mapped
        for count in (many // 10, many):
            with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
                rows.append(fresh.submit(memory, path, count).result())
    write_table("speed/arrays_memory", rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
