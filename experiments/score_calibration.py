"""Calibrate on one half of a site, and score the other half before and after; then the reverse."""

import numpy as np

import bspm_misplace as bm
from bspm_misplace.core.faults import CHEST_NEIGHBOURS
from experiments import corpus
from experiments.tables import share, write_table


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
        halves = records[::2], records[1::2]
        fitted = [bm.Checker(calibration=bm.calibrate([r.path for r in half])) for half in halves]
        for name, checkers in {"default": [bm.Checker()] * 2, "calibrated": fitted[::-1]}.items():
            results = [
                outcomes(r, c) for half, c in zip(halves, checkers, strict=True) for r in half
            ]
            cells = {f"{key}, %": share([found[key] for found in results]) for key in results[0]}
            key = {"Site": corpus.SITE_NAMES[site], "Thresholds": name}
            rows.append(key | cells | {"Data": "recorded ECGs, simulated swaps"})
    write_table("calibration", rows)


if __name__ == "__main__":
    main()
