"""On fold 9: how height flags on cut ECGs agree with the whole ECG's, by threshold."""

from typing import Any

import numpy as np
from scipy.special import logit

import bspm_misplace as bm
from bspm_misplace.beats import Beat, assess
from bspm_misplace.core import Array
from bspm_misplace.detectors.height import default_threshold, estimate_heights
from experiments.common import corpus
from experiments.common.printouts import LAYOUTS, cut
from experiments.common.tables import write_table
from experiments.evaluate.height.placements import is_whole
from experiments.evaluate.printouts.score_printout_height import agreement, raised

MARGINS = (0.0, 0.5, 1.0, 1.5, 2.0, 3.0)  # Added to the threshold's log-odds.
RAISED_EVERY = 8


def gathered() -> tuple[list[list[Beat | None]], list[list[Beat | None]]]:
    """For each ECG as recorded, and for some raised: its whole beat, and that of one layout."""
    recorded, moved = [], []
    for number, (record, beat) in enumerate(corpus.beats("ptbxl", [corpus.CHOOSING_FOLD])):
        ecg, layout = bm.read_ecg(record.path), LAYOUTS[number % len(LAYOUTS)]
        recorded.append([beat, assess(cut(ecg, layout)).beat])
        if number % RAISED_EVERY == 0 and is_whole(beat):
            high = raised(ecg, beat, number)
            moved.append([assess(high).beat, assess(cut(high, layout)).beat])
    return recorded, moved


def over_threshold(pairs: list[list[Beat | None]]) -> Array:
    """Whole and cut × ECGs: the log-odds by which the higher lead is over the threshold."""
    answers = estimate_heights(beat for pair in pairs if all(pair) for beat in pair if beat)
    chances = [
        max(lead.probability_high for lead in answer.values())
        if isinstance(answer, dict)
        else np.nan
        for answer in answers
    ]
    excess = logit(np.reshape(chances, (-1, 2))) - logit(default_threshold())
    return excess[~np.isnan(excess).any(axis=1)].T


def rows(recorded: Array, moved: Array) -> list[dict[str, Any]]:
    def row(name: str, which: int, margin: float) -> dict[str, Any]:
        return {
            "PTB-XL fold 9": name,
            "Flagged as recorded, %": round(100 * np.mean(recorded[which] > margin), 1),
            "Flagged when raised 49 mm (expanded), %": round(
                100 * np.mean(moved[which] > margin), 1
            ),
        }

    return [row("whole", 0, 0.0)] + [
        row(f"cut, threshold + {margin:g}", 1, margin)
        | agreement(recorded[0] > 0, recorded[1] > margin)
        for margin in MARGINS
    ]


def main() -> None:
    write_table("printouts/height_choice", rows(*map(over_threshold, gathered())))


if __name__ == "__main__":
    main()
