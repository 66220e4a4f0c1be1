"""`check` with and without the previous ECG, on the consecutive pairs of fold 10."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import bspm_misplace as bm
from bspm_misplace.core.faults import CHEST_NEIGHBOURS, COLOUR_FAULTS
from bspm_misplace.detectors.swaps.evidence import order_names
from experiments.common import corpus
from experiments.common.tables import share, write_table


class Question(NamedTuple):
    ecg: bm.ECG
    previous: bm.ECG
    holds: Callable[[bm.Report], bool]


def names(fault: str) -> Callable[[bm.Report], bool]:
    return lambda report: any(swap.fault == fault for swap in report.swaps)


def any_alarm(report: bm.Report) -> bool:
    return bool(report.swaps)


def notes_the_previous(report: bm.Report) -> bool:
    return any("previous ECG" in note and "(LA-LL)" in note for note in report.notes)


def questions(ecg: bm.ECG, previous: bm.ECG, stranger: bm.ECG, number: int) -> dict[str, Question]:
    put_in = {
        "LA-LL": "LA-LL",
        "A chest neighbour swap": CHEST_NEIGHBOURS[number % len(CHEST_NEIGHBOURS)],
        "A random chest order": str(np.random.default_rng(number).choice(order_names()[1:])),
        "A same-colour swap": COLOUR_FAULTS[number % len(COLOUR_FAULTS)],
    }
    asked = {
        f"{row} is named": Question(bm.apply_fault(ecg, fault), previous, names(fault))
        for row, fault in put_in.items()
    }
    swapped, before = asked["LA-LL is named"].ecg, bm.apply_fault(previous, "LA-LL")
    return asked | {
        "Unaltered: any alarm": Question(ecg, previous, any_alarm),
        "LA-LL in the previous ECG: blamed on this one": Question(ecg, before, names("LA-LL")),
        "LA-LL in the previous ECG: noted": Question(ecg, before, notes_the_previous),
        "LA-LL in both: named": Question(swapped, before, names("LA-LL")),
        "Another patient's as previous: any alarm": Question(ecg, stranger, any_alarm),
    }


def answers(asked: dict[str, Question], checker: bm.Checker) -> dict[str, list[bool]]:
    """For each question, the answer alone and with the previous ECG."""
    pairs = {(id(q.ecg), id(p)): (q.ecg, p) for q in asked.values() for p in (None, q.previous)}
    reports = dict(zip(pairs, checker.many(*zip(*pairs.values(), strict=True)), strict=True))
    return {
        row: [q.holds(reports[id(q.ecg), id(previous)]) for previous in (None, q.previous)]
        for row, q in asked.items()
    }


def main() -> None:
    pairs = corpus.consecutive_pairs(corpus.records("ptbxl", [corpus.TEST_FOLD]))
    checker, results = bm.Checker(), defaultdict(list)
    for number, (earlier, later) in enumerate(pairs):
        # The pairs are in order of patient, so half the list away is always someone else.
        stranger = pairs[number - len(pairs) // 2][0]
        ecg, previous, other = (bm.read_ecg(r.path) for r in (later, earlier, stranger))
        for row, both in answers(questions(ecg, previous, other, number), checker).items():
            results[row].append(both)
    patients = [later.patient for _, later in pairs]
    rows = [
        {
            f"Of {len(pairs)} pairs": row,
            "Alone, %": share([alone for alone, _ in both], patients),
            "With the previous ECG, %": share([together for _, together in both], patients),
        }
        for row, both in results.items()
    ]
    write_table("swaps/serial", rows)


if __name__ == "__main__":
    main()
