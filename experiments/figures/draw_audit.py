"""Draw the clearest suspects of the PTB-XL audit from your own copy of the records."""

import argparse
import csv
from collections import Counter
from pathlib import Path

from matplotlib.figure import Figure

import bspm_misplace as bm
from bspm_misplace.core.faults import EXACT_FAULTS
from bspm_misplace.datasets import ptbxl
from bspm_misplace.io.guards.atomic import atomic_path
from experiments.common.tables import RESULTS
from experiments.figures.beat_rows import draw_beats


def clearest(each: int) -> list[dict[str, str]]:
    """Likely cases of each swap that can be undone, first those that another ECG supports."""
    with (RESULTS / "archives/ptbxl_audit.csv").open(encoding="utf-8", newline="") as table:
        rows = [row for row in csv.DictReader(table) if float(row["probability"]) > 0.9]
    seen: Counter[str] = Counter()
    chosen = []
    rows = [row for row in rows if row["fault"] in EXACT_FAULTS]
    for row in sorted(rows, key=lambda row: row["supported_by_another_ecg"] != "yes"):
        seen[row["fault"]] += 1
        if seen[row["fault"]] <= each:
            chosen.append(row)
    return chosen


def draw(ecg: bm.ECG, case: dict[str, str], path: Path) -> None:
    beat, fault = bm.median_beat(ecg), case["fault"]
    undone = bm.undo_fault(beat, fault)
    figure = Figure(figsize=(11, 4.4), layout="constrained")
    draw_beats(figure, {"as recorded": beat, f"{fault} undone": undone}, reference=undone)
    figure.suptitle(f"PTB-XL {case['ecg_id']}, recorded: suspected {fault} (model-labelled)")
    with atomic_path(path) as scratch:
        figure.savefig(scratch, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ptbxl", type=Path, help="the folder that holds ptbxl_database.csv")
    parser.add_argument("out", type=Path, help="a folder for the pictures")
    parser.add_argument("--each", type=int, default=2, help="cases for each fault (default: 2)")
    args = parser.parse_args()
    try:
        records = {str(row.ecg_id): row for row in ptbxl.read_table(args.ptbxl)}
        for case in clearest(args.each):
            record = records.get(case["ecg_id"])
            files = [record.path(fs) for fs in (500, 100) if record and record.path(fs).exists()]
            picture = args.out / f"{case['fault']}-{case['ecg_id']}.png"
            if files:
                draw(bm.read_ecg(files[0]), case, picture)
            print(picture if files else f"record {case['ecg_id']} is not in your copy")
    except bm.BspmError as error:
        parser.exit(2, f"{error}\n")


if __name__ == "__main__":
    main()
