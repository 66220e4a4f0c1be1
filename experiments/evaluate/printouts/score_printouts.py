"""Swaps in real ECGs that are cut as printouts, judged by `check` beside the whole ECGs."""

from collections import defaultdict
from typing import Any

import bspm_misplace as bm
from bspm_misplace.core.faults import CHEST_NEIGHBOURS
from bspm_misplace.report.checking import Checker
from experiments.common import corpus
from experiments.common.printouts import cut, without_padding
from experiments.common.tables import Share, share, write_table

WHOLE = "whole"
NAMES = {WHOLE: "whole", "3x4+strip": "3×4 with a strip", "3x4": "3×4", "6x2": "6×2"}
SWAPS = ("RA-LA", "LA-LL", "Chest neighbours")

Outcomes = dict[tuple[str, str], list[tuple[bool, str]]]  # By layout and measure: hit and patient.


def outcomes(records: list[corpus.Record], swaps_each: int) -> Outcomes:
    """Each ECG gets ``swaps_each`` of the three kinds of swap. Kinds and neighbours take turns."""
    checker = Checker()
    found: Outcomes = defaultdict(list)
    for number, record in enumerate(records):
        ecg = without_padding(bm.read_ecg(record.path))
        layouts = [layout for layout in NAMES if layout != WHOLE]
        unaltered = checker.many([ecg, *(cut(ecg, layout) for layout in layouts)])
        for layout, report in zip(NAMES, unaltered, strict=True):
            found[layout, "Alarms"].append((bool(report.swaps), record.patient))
            found[layout, "Unusable"].append((report.status == "unusable", record.patient))
        for turn in range(number, number + swaps_each):
            kind = SWAPS[turn % len(SWAPS)]
            fault = kind if kind in bm.FAULTS else CHEST_NEIGHBOURS[number % len(CHEST_NEIGHBOURS)]
            swapped = bm.apply_fault(ecg, fault)
            reports = checker.many([cut(swapped, layout) for layout in layouts])
            for layout, report in zip(layouts, reports, strict=True):
                is_named = fault in [swap.fault for swap in report.swaps]
                found[layout, kind].append((is_named, record.patient))
    return found


def rows(site: str, found: Outcomes) -> list[dict[str, Any]]:
    def measured(layout: str, measure: str) -> Share:
        return share(*zip(*found[layout, measure], strict=True))

    table = []
    for layout, name in NAMES.items():
        alarms = measured(layout, "Alarms")
        row: dict[str, Any] = {"Recorded ECGs, simulated swaps": site, "Layout": name}
        row["Alarms, %"] = alarms
        row["Unusable, %"] = round(100 * measured(layout, "Unusable").value, 1)
        if layout != WHOLE:
            rise = alarms.value - measured(WHOLE, "Alarms").value
            row["Alarms above whole, points"] = round(100 * rise, 1)
            row |= {f"{kind}, %": measured(layout, kind) for kind in SWAPS}
        table.append(row)
    return table


def main() -> None:
    fold_10 = corpus.records("ptbxl", [corpus.TEST_FOLD])
    table = rows("PTB-XL fold 10", outcomes(fold_10, swaps_each=1))
    for site, name in corpus.SITE_NAMES.items():
        if site != "ptbxl":
            table += rows(name, outcomes(corpus.records(site), swaps_each=len(SWAPS)))
    write_table("printouts/cut_ecgs", table)


if __name__ == "__main__":
    main()
