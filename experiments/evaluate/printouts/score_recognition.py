"""How often a printout stored from its first row, or a wrong sampling rate, is noticed."""

from collections.abc import Callable
from functools import partial

import numpy as np

import bspm_misplace as bm
from bspm_misplace.beats.printout import find_printout
from bspm_misplace.core import ECG, INDEPENDENT_LEADS
from bspm_misplace.report.checking import Checker
from experiments.common import corpus
from experiments.common.printouts import cut
from experiments.common.tables import share, write_table


def from_first_row(ecg: ECG, layout: str, only_eight: bool = False) -> ECG:
    printout = cut(ecg, layout)
    rows = [row[~np.isnan(row)] for row in printout.signals]
    length = min(map(len, rows))
    stored = printout.with_signals(np.array([row[:length] for row in rows]))
    return stored.without(set(stored.leads) - set(INDEPENDENT_LEADS)) if only_eight else stored


def misstated(ecg: ECG, factor: float) -> ECG:
    return ECG(ecg.signals, factor * ecg.fs, ecg.leads)


INPUTS: dict[str, Callable[[ECG], ECG]] = {
    "Whole": lambda ecg: ecg,
    "Its first 2.5 s, simultaneous": lambda ecg: ecg.window(0, 2.5),
    "3×4 from the first row": partial(from_first_row, layout="3x4"),
    "3×4 from the first row, 8 leads": partial(from_first_row, layout="3x4", only_eight=True),
    "6×2 from the first row": partial(from_first_row, layout="6x2"),
    **{f"Rate stated × {k:g}": partial(misstated, factor=k) for k in (10, 4, 2, 0.5, 0.2)},
}


def row(name: str, ecgs: list[ECG], checker: Checker) -> dict[str, object]:
    inputs = [INPUTS[name](ecg) for ecg in ecgs]
    reports = [checker(ecg) for ecg in inputs]
    causes = [[obstacle.cause for obstacle in report.obstacles] for report in reports]
    return {
        "Input": name,
        "Taken for a printout, %": share([find_printout(ecg) is not None for ecg in inputs]),
        "Rate doubted, %": share(["sampling-rate" in found for found in causes]),
        "Swap alarms, %": share([bool(report.swaps) for report in reports]),
    }


def main() -> None:
    records = corpus.records("chapman") + corpus.records("ludb")
    ecgs, checker = [bm.read_ecg(record.path) for record in records], Checker()
    write_table("printouts/recognition", [row(name, ecgs, checker) for name in INPUTS])


if __name__ == "__main__":
    main()
