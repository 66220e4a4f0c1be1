"""Whether a missing P wave pushes the height score towards "high", on recorded ECGs of PTB-XL."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bspm_misplace.beats import Beat
from bspm_misplace.detectors.height import default_threshold, estimate_heights
from experiments.common.corpus import TEST_FOLD, Record, consecutive_pairs
from experiments.common.tables import share, write_table
from experiments.evaluate.height.placements import whole_beats, without_p

ALL_FOLDS = range(1, 11)


def scores(found: Sequence[Beat]) -> np.ndarray:
    """The probability of the higher lead."""
    estimates = [one for one in estimate_heights(found) if isinstance(one, dict)]
    assert len(estimates) == len(found), "every beat here has the leads that height needs"
    return np.array([max(lead.probability_high for lead in one.values()) for one in estimates])


def row(name: str, pairs: Sequence[tuple[Record, Beat, Beat]]) -> dict[str, Any]:
    """Each pair is a record, a beat with its P wave, and a beat without."""
    records, usual, lacking = zip(*pairs, strict=True)
    patients, first, second = [r.patient for r in records], scores(usual), scores(lacking)
    return {
        "Compared": name,
        "Pairs": len(pairs),
        "Higher without P": share(second > first, patients),
        "Flagged with P": share(first > default_threshold(), patients),
        "Flagged without P": share(second > default_threshold(), patients),
    }


def fibrillation_pairs(found: dict[Record, Beat]) -> list[tuple[Record, Beat, Beat]]:
    """Consecutive ECGs of a patient, of which one alone is in atrial fibrillation."""
    ordered = (sorted(pair, key=lambda r: "AFIB" in r.codes) for pair in consecutive_pairs(found))
    return [
        (other, found[other], found[fibrillating])
        for other, fibrillating in ordered
        if "AFIB" in fibrillating.codes and "AFIB" not in other.codes
    ]


def main() -> None:
    found = whole_beats(ALL_FOLDS)
    tested = {record: beat for record, beat in found.items() if record.fold == TEST_FOLD}
    hidden = [(record, b, without_p(b)) for record, b in tested.items() if b.waves.has_p]
    rows = [
        row("one ECG with its P wave and with it hidden, fold 10", hidden),
        row("one patient out of and in atrial fibrillation, all folds", fibrillation_pairs(found)),
        row("the same, fold 10 alone", fibrillation_pairs(tested)),
    ]
    write_table("height/height_missing_p", rows)


if __name__ == "__main__":
    main()
