"""`check` with and without the previous ECG, on the consecutive pairs of folds 9 and 10."""

import numpy as np
from joblib import Parallel, delayed

import bspm_misplace as bm
from bspm_misplace.core.faults import CHEST_NEIGHBOURS
from experiments.common import corpus
from experiments.common.tables import share, write_table


def outcomes(
    earlier: corpus.Record, later: corpus.Record, stranger: corpus.Record, number: int
) -> dict[str, tuple[bool, bool]]:
    """For each question, the answer alone and with the previous ECG."""
    previous, ecg, other = (bm.read_ecg(record.path) for record in (earlier, later, stranger))

    def faults(current: bm.ECG, before: bm.ECG) -> list[list[str]]:
        return [[swap.fault for swap in bm.check(current, p).swaps] for p in (None, before)]

    def names(fault: str, found: list[list[str]]) -> tuple[bool, bool]:
        return fault in found[0], fault in found[1]

    def alarms(found: list[list[str]]) -> tuple[bool, bool]:
        return bool(found[0]), bool(found[1])

    chest = CHEST_NEIGHBOURS[number % 5]
    unaltered, swapped_before = faults(ecg, previous), bm.apply_fault(previous, "LA-LL")
    swapped = {fault: bm.apply_fault(ecg, fault) for fault in ("LA-LL", "RA-LA", chest)}
    noted = any("looks swapped (LA-LL)" in note for note in bm.check(ecg, swapped_before).notes)
    return {
        "LA-LL is named": names("LA-LL", faults(swapped["LA-LL"], previous)),
        "RA-LA is named": names("RA-LA", faults(swapped["RA-LA"], previous)),
        "A chest neighbour swap is named": names(chest, faults(swapped[chest], previous)),
        "Unaltered: not called LA-LL": ("LA-LL" not in unaltered[0], "LA-LL" not in unaltered[1]),
        "Unaltered: any alarm": alarms(unaltered),
        "LA-LL in the previous ECG: blamed on this one": names(
            "LA-LL", faults(ecg, swapped_before)
        ),
        "LA-LL in the previous ECG: noted": (False, noted),
        "LA-LL in both: named": names("LA-LL", faults(swapped["LA-LL"], swapped_before)),
        "Another patient's as previous: any alarm": alarms(faults(ecg, other)),
    }


def main() -> None:
    folds = [corpus.CHOOSING_FOLD, corpus.TEST_FOLD]
    pairs = corpus.consecutive_pairs(corpus.records("ptbxl", folds))
    # The pairs are in order of patient, so half the list away is always someone else.
    results = Parallel(-1)(
        delayed(outcomes)(*pair, pairs[n - len(pairs) // 2][0], n) for n, pair in enumerate(pairs)
    )
    patients = [later.patient for _, later in pairs]
    rows = []
    for question in results[0]:
        alone, together = np.array([result[question] for result in results]).T
        rows.append(
            {
                f"Of {len(pairs)} pairs": question,
                "Alone, %": share(alone, patients),
                "With the previous ECG, %": share(together, patients),
                "Data": "recorded ECGs, simulated swaps",
            }
        )
    write_table("swaps/serial", rows)


if __name__ == "__main__":
    main()
