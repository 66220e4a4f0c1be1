"""The model-labelled list of PTB-XL's real swaps that `find_suspects` wrote."""

import csv
from pathlib import Path

SUSPECTS = Path(__file__).parents[1] / "data" / "training_suspects.csv"


def suspected_ids() -> set[str]:
    with SUSPECTS.open(encoding="utf-8", newline="") as table:
        return {row["ecg_id"] for row in csv.DictReader(table)}
