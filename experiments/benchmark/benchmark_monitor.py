"""The monitor's speed as a multiple of real time on one core, and its memory over an hour."""

import time
import tracemalloc
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from bspm_misplace.monitor.stream import METHODS, Monitor
from bspm_misplace.torso import example_ecg
from experiments.common.tables import write_table

ORIGIN = "generated, 12 leads at 500 Hz"
RIGHT, SWAPPED = example_ecg(), example_ecg("RA-LA")
# The wires change every half minute, so that the costlier seconds of a change are timed too.
MINUTE = np.hstack([RIGHT.signals] * 3 + [SWAPPED.signals] * 3)


def feed_a_minute(monitor: Monitor, chunk: int) -> None:
    for first in range(0, MINUTE.shape[1], chunk):
        monitor.push(MINUTE[:, first : first + chunk])


def times_real_time(method: str, chunk: int, minutes: int = 2) -> int:
    monitor = Monitor(RIGHT.fs, RIGHT.leads, method=method)
    monitor.push(RIGHT.signals)  # Fills the window and loads the weights.
    start = time.perf_counter()
    for _ in range(minutes):
        feed_a_minute(monitor, chunk)
    return round(60 * minutes / (time.perf_counter() - start))


def memory_rows() -> list[dict[str, Any]]:
    tracemalloc.start()
    monitor, rows = Monitor(RIGHT.fs, RIGHT.leads), []
    for minute in range(1, 61):
        tracemalloc.reset_peak()
        feed_a_minute(monitor, 500)
        if minute in (1, 10, 30, 60):
            held, peak = (round(size / 1e6, 2) for size in tracemalloc.get_traced_memory())
            rows.append({"Origin": ORIGIN, "Minute": minute, "Held, MB": held, "Peak, MB": peak})
    tracemalloc.stop()
    return rows


def write_speed() -> None:
    write_table(
        "monitor/speed",
        [
            {"Origin": ORIGIN, "Samples a chunk": chunk}
            | {f"{method}, × real time": times_real_time(method, chunk) for method in METHODS}
            for chunk in (1, 20, 500)
        ],
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        write_speed()
        write_table("monitor/memory", memory_rows())
