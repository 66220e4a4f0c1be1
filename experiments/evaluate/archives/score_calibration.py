"""Calibrate on one half of a site, and score the other half before and after; then the reverse."""

from itertools import permutations

import numpy as np

import bspm_misplace as bm
from bspm_misplace.core.faults import CHEST_NEIGHBOURS
from experiments.common import corpus
from experiments.common.tables import share, write_table


def outcomes(record: corpus.Record, checker: bm.Checker) -> dict[str, float]:
    ecg = bm.read_ecg(record.path)

    def names(fault: str) -> bool:
        return fault in [swap.fault for swap in checker(bm.apply_fault(ecg, fault)).swaps]

    report = checker(ecg)
    return {
        "Alarms": bool(report.swaps),
        "RA-LA": names("RA-LA"),
        "LA-LL": names("LA-LL"),
        "Chest neighbours": float(np.mean([names(fault) for fault in CHEST_NEIGHBOURS])),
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
                    | {"Threshold": round(checker.detector.alarm_threshold, 1)}
                    | {f"{key}, %": share([found[key] for found in results]) for key in results[0]}
                    | {"Data": "recorded ECGs, simulated swaps"}
                )
    write_table("archives/calibration", rows)


if __name__ == "__main__":
    main()
