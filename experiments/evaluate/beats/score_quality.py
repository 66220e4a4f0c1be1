"""Signal quality on the CinC Challenge 2011, and swap alarms when a lead is bad.

Writes `quality` and `bad_leads` in `results/beats/`. Under a minute.
"""

import csv
from typing import Any

import numpy as np

import bspm_misplace as bm
from bspm_misplace.core import CHEST_LEADS, INDEPENDENT_LEADS
from experiments.common import corpus
from experiments.common.tables import share, write_table

EVERY = 4  # Of fold 10's records.


def challenge_rows() -> list[dict[str, Any]]:
    folder = corpus.data_folder() / "cinc2011"
    with (folder / "quality.csv").open(encoding="utf-8") as table:
        grades = {row["record"]: row["quality"] for row in csv.DictReader(table)}
    outcomes: dict[str, list[bool]] = {}
    for record, grade in grades.items():
        ecg = bm.read_ecg(folder / f"{record}.txt", fs=500)
        report = bm.check(ecg)
        flat = {bad.lead for bad in report.quality if bad.problem == "flat"}
        constant = [lead for lead in CHEST_LEADS if np.nanstd(ecg.lead(lead)) < 1e-9]
        found = {
            "Constant chest leads: named flat": [lead in flat for lead in constant],
            f"Graded {grade}: called unusable": [report.status == "unusable"],
            f"Graded {grade}: a bad lead is named": [bool(report.quality)],
            f"Graded {grade}: a swap is named": [bool(report.swaps)],
        }
        for name, hits in found.items():
            outcomes.setdefault(name, []).extend(hits)
    return [
        {"CinC Challenge 2011": name, "Of": len(hits), "%": share(hits), "Data": "recorded"}
        for name, hits in sorted(outcomes.items())
    ]


def versions(ecg: bm.ECG, number: int) -> dict[str, bm.ECG]:
    rng = np.random.default_rng(number)
    signals, chest = ecg.stack(), 2 + number % 6
    neighbour = chest - 1 if chest > 2 else chest + 1
    noise = rng.normal(0, 0.5, ecg.n_samples)

    def spoiled(row: int, samples: Any) -> bm.ECG:
        changed = signals.copy()
        changed[row] = samples
        return bm.ECG(changed, ecg.fs, INDEPENDENT_LEADS)

    level = signals[chest] - np.median(signals[chest])
    limit = 0.4 * np.abs(level).max()
    return {
        "Unaltered": ecg,
        "A chest lead flat": spoiled(chest, 0),
        "A chest lead clipped at 0.4 of its peak": spoiled(chest, level.clip(-limit, limit)),
        "A chest lead copied from its neighbour": spoiled(chest, signals[neighbour]),
        "0.5 mV of noise on a chest lead": spoiled(chest, signals[chest] + noise),
        "0.5 mV of noise on I or II": spoiled(number % 2, signals[number % 2] + noise),
    }


def robustness_rows() -> list[dict[str, Any]]:
    records = corpus.records("ptbxl", [corpus.TEST_FOLD])[::EVERY]
    reports = [
        {name: bm.check(ecg) for name, ecg in versions(bm.read_ecg(record.path), n).items()}
        for n, record in enumerate(records)
    ]
    patients = [record.patient for record in records]
    return [
        {
            f"{len(records)} recorded ECGs of fold 10": name,
            "A swap is named, %": share([bool(found[name].swaps) for found in reports], patients),
            "A bad lead is named, %": share(
                [bool(found[name].quality) for found in reports], patients
            ),
        }
        for name in reports[0]
    ]


def main() -> None:
    write_table("beats/quality", challenge_rows())
    write_table("beats/bad_leads", robustness_rows())


if __name__ == "__main__":
    main()
