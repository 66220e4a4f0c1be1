"""How large LA-LL's allowance may grow, which matters where the threshold is strict.

On folds 1-9, each judged by the networks that never saw it. Fold 10 has no part in it.
"""

from collections.abc import Sequence
from typing import Any
from unittest.mock import patch

import numpy as np

import bspm_misplace as bm
from bspm_misplace.core.faults import CHEST_NEIGHBOURS
from bspm_misplace.detectors.swaps import SwapDetector, priors, swap_score
from experiments.common import corpus
from experiments.common.tables import write_table

LARGEST_ALLOWANCES = (0.0, 1.0, 2.0, 3.0, 4.0)
ALARM_RATES = (1.0, 0.8)
JUDGES = [*enumerate(corpus.HELD_OUT), (None, (corpus.CHOOSING_FOLD,))]
EVERY = 6  # Of the ECGs, each of which counts for the alarms.

Scores = dict[str, float]
Cases = list[tuple[str, Scores]]  # The fault that was put in, and the scores with it.


def scored(detector: SwapDetector, beats: Sequence[bm.Beat], faults: Sequence[str]) -> Cases:
    put_in = [faults[number % len(faults)] for number in range(len(beats))]
    swapped = list(map(bm.apply_fault, beats, put_in))
    return list(zip(put_in, detector.score_many(swapped), strict=True))


def row(routine: list[Scores], cases: dict[str, Cases], rate: float) -> dict[str, Any]:
    detector = SwapDetector(threshold=np.percentile(list(map(swap_score, routine)), 100 - rate))
    return {
        f"{name}, %": round(100 * np.mean([f in detector.decide(s) for f, s in found]), 1)
        for name, found in cases.items()
    }


def main() -> None:
    routine: list[Scores] = []
    cases: dict[str, Cases] = {}
    for member, folds in JUDGES:
        detector = SwapDetector(member=member)
        beats = [beat for _, beat in corpus.beats("ptbxl", folds) if len(beat.leads) == 8]
        routine += detector.score_many(beats)
        asked = {
            "RA-LA": (beats[::EVERY], ["RA-LA"]),
            "LA-LL": (beats[::EVERY], ["LA-LL"]),
            "LA-LL without a P wave": ([b for b in beats if not b.waves.has_p], ["LA-LL"]),
            "Chest neighbours": (beats[::EVERY], CHEST_NEIGHBOURS),
        }
        for name, what in asked.items():
            cases.setdefault(name, []).extend(scored(detector, *what))
    rows = []
    for rate in ALARM_RATES:
        for largest in LARGEST_ALLOWANCES:
            with patch.object(priors, "_MOST_ALLOWANCE", largest):
                found = row(routine, cases, rate)
            rows.append({"Alarms, %": rate, "Largest allowance": largest, **found})
    write_table("swaps/allowance", rows)


if __name__ == "__main__":
    main()
