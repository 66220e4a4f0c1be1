"""Signal quality on the CinC Challenge 2011, and swap alarms when a lead is bad.

Writes `quality`, `bad_leads` and `imperfect_files` in `results/beats/`. About a minute.
"""

import csv
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import signal

import bspm_misplace as bm
from bspm_misplace.core import CHEST_LEADS, INDEPENDENT_LEADS, STANDARD_LEADS, Array
from experiments.common import corpus
from experiments.common.tables import share, write_table

EVERY = 4  # Of fold 10's records.

Imperfection = Callable[[Array, float, np.random.Generator], Array]


def _noise(microvolts: float) -> Imperfection:
    return lambda signals, fs, rng: signals + rng.normal(0, microvolts / 1000, signals.shape)


def _filtered(signals: Array, fs: float, rng: np.random.Generator) -> Array:
    """Each lead through a band-pass filter of its own, which shifts nothing in time."""
    bands = rng.uniform((0.05, 20), (1, 45), (len(signals), 2))
    filters = (signal.butter(2, band, "band", fs=fs, output="sos") for band in bands)
    return np.array(list(map(signal.sosfiltfilt, filters, signals)))


IMPERFECTIONS: dict[str, Imperfection] = {
    "10 µV of noise": _noise(10),
    "20 µV of noise": _noise(20),
    "30 µV of noise": _noise(30),
    "Rounded to 40 µV": lambda signals, fs, rng: (signals / 0.04).round() * 0.04,
    "A filter of its own": _filtered,
}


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


def imperfect_rows() -> list[dict[str, Any]]:
    records = corpus.records("ptbxl", [corpus.TEST_FOLD])[::EVERY]
    patients = [record.patient for record in records]
    ecgs = [bm.read_ecg(record.path) for record in records]
    rng = np.random.default_rng(0)

    def reports(spoil: Imperfection, fault: str | None) -> list[bm.Report]:
        wired = (bm.apply_fault(ecg, fault) if fault else ecg for ecg in ecgs)
        return bm.Checker().many(
            bm.ECG(spoil(ecg.stack(STANDARD_LEADS), ecg.fs, rng), ecg.fs, STANDARD_LEADS)
            for ecg in wired
        )

    rows = []
    for name, spoil in {"Unaltered": _noise(0), **IMPERFECTIONS}.items():
        right, swapped = reports(spoil, None), reports(spoil, "RA-LA")
        outcomes = {
            "RA-LA is named, %": [any(s.fault == "RA-LA" for s in r.swaps) for r in swapped],
            "Alarms without a swap, %": [bool(report.swaps) for report in right],
            "The file is blamed, %": [
                any(obstacle.cause == "file-fault" for obstacle in r.obstacles) for r in right
            ],
        }
        shares = {title: share(hits, patients) for title, hits in outcomes.items()}
        rows.append({f"Each stored lead of {len(ecgs)} recorded ECGs of fold 10": name, **shares})
    return rows


def main() -> None:
    write_table("beats/quality", challenge_rows())
    write_table("beats/bad_leads", robustness_rows())
    write_table("beats/imperfect_files", imperfect_rows())


if __name__ == "__main__":
    main()
