"""Calibrate on one half of a site, and score the other half before and after; then the reverse."""

from itertools import permutations

import numpy as np

import bspm_misplace as bm
from bspm_misplace.core.faults import CHEST_NEIGHBOURS
from experiments.common import corpus
from experiments.common.tables import share, write_table


def outcomes(record: corpus.Record, checker: bm.Checker) -> dict[str, float]:
    ecg = bm.read_ecg(record.path)
    faults = ["RA-LA", "LA-LL", *CHEST_NEIGHBOURS]
    report, *swapped = checker.many([ecg, *(bm.apply_fault(ecg, fault) for fault in faults)])
    found = {
        fault: fault in [swap.fault for swap in other.swaps]
        for fault, other in zip(faults, swapped, strict=True)
    }
    return {
        "Alarms": bool(report.swaps),
        "RA-LA found": found["RA-LA"],
        "LA-LL found": found["LA-LL"],
        "Chest neighbours found": float(np.mean([found[fault] for fault in CHEST_NEIGHBOURS])),
        "Height flagged": bool(report.high_leads),
    }


def main() -> None:
    rows = []
    for site in ("chapman", "samitrop"):
        records = corpus.records(site)
        halves = {"odd": records[::2], "even": records[1::2]}
        for tested, fitted in permutations(halves):
            calibration = bm.calibrate([record.path for record in halves[fitted]])
            for name, given in {"before": None, "after": calibration}.items():
                checker = bm.Checker(calibration=given)
                results = [outcomes(record, checker) for record in halves[tested]]
                rows.append(
                    {"Tested on": f"{corpus.SITE_NAMES[site]}, {tested} half", "Calibration": name}
                    | {"Threshold, log-odds": round(checker.detector.alarm_threshold, 1)}
                    | {f"{key}, %": share([found[key] for found in results]) for key in results[0]}
                    | {"Data": "recorded ECGs, simulated swaps"}
                )
    write_table("archives/calibration", rows)


if __name__ == "__main__":
    main()
