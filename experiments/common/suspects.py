"""The model-labelled list of PTB-XL's real swaps that `find_suspects` wrote."""

import csv
from collections.abc import Iterable
from pathlib import Path

from bspm_misplace.beats import Beat
from experiments.common import corpus

SUSPECTS = Path(__file__).parents[1] / "data" / "training_suspects.csv"


def suspected_ids() -> set[str]:
    with SUSPECTS.open(encoding="utf-8", newline="") as table:
        return {row["ecg_id"] for row in csv.DictReader(table)}


def clean_beats(folds: Iterable[int]) -> list[Beat]:
    """The beats of the folds that have all eight leads and no suspected swap."""
    suspects = suspected_ids()
    found = corpus.beats("ptbxl", folds)
    return [beat for record, beat in found if len(beat.leads) == 8 and record.id not in suspects]
