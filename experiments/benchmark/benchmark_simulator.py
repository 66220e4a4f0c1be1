"""The CPU time of one `simulate_move` of a beat, against one `expand` with a seed."""

import time
from collections.abc import Callable

import numpy as np

from bspm_misplace.beats import Beat
from bspm_misplace.torso import expand, generated_beats, simulate_move
from experiments.common.tables import write_table

BEATS, ROUNDS = 40, 5
CALLS: dict[str, Callable[[Beat, int], object]] = {
    "`bm.expand(beat, seed)`": expand,
    '`bm.simulate_move(beat, "V1,V2:up:49", seed)`': lambda beat, seed: simulate_move(
        beat, "V1,V2:up:49", seed
    ),
}


def milliseconds(call: Callable[[Beat, int], object], beats: list[Beat]) -> float:
    start = time.process_time()
    for seed, beat in enumerate(beats):
        call(beat, seed)
    return 1000 * (time.process_time() - start) / len(beats)


def main() -> None:
    beats = generated_beats(BEATS)
    rounds = [[milliseconds(call, beats) for call in CALLS.values()] for _ in range(ROUNDS)]
    times = np.median(rounds, axis=0)
    rows = [
        {"Call": name, "CPU ms": f"{ms:.1f}", "Ratio": f"{ms / times[0]:.2f}"}
        for name, ms in zip(CALLS, times, strict=True)
    ]
    write_table("simulator/speed", rows)


if __name__ == "__main__":
    main()
