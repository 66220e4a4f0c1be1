"""Find PTB-XL's real swaps in folds 1-9, each by a network that never saw its fold.

Left in, they would teach a detector that a swapped ECG is right. The list is model-labelled.
"""

import numpy as np

from bspm_misplace.core import FAULTS
from bspm_misplace.core.network import Network
from bspm_misplace.detectors.swaps import LOG_PRIOR, judged_faults
from experiments.common import corpus
from experiments.common.suspects import SUSPECTS
from experiments.common.tables import write_csv
from experiments.common.training import ensemble_arrays
from experiments.train.swaps.swap_examples import evidence_of
from experiments.train.swaps.swap_training import train_network

HALVES, STEPS = ((1, 2, 3, 4), (5, 6, 7, 8)), 2500
# Swaps left in its training data make a network timid, so the bar is well under even odds.
LEAST_LOG_ODDS = -2.0


def main() -> None:
    models = [
        train_network([beat for _, beat in corpus.beats("ptbxl", half)], STEPS, seed)
        for seed, half in enumerate(HALVES)
    ]
    judges = {HALVES[0]: models[1:], HALVES[1]: models[:1], (corpus.CHOOSING_FOLD,): models}
    rows = []
    for folds, judge in judges.items():
        pairs = [
            (record, beat) for record, beat in corpus.beats("ptbxl", folds) if len(beat.leads) > 4
        ]
        scores = (
            evidence_of(Network(ensemble_arrays(judge)), [beat for _, beat in pairs]) + LOG_PRIOR
        )
        for (record, beat), own in zip(pairs, scores, strict=True):
            own[~np.isin(FAULTS, judged_faults(beat))] = -np.inf
            if own.max() > LEAST_LOG_ODDS:
                found = {"fault": FAULTS[own.argmax()], "log_odds": round(own.max(), 1)}
                origin = {"data": "recorded", "label": "model-labelled"}
                rows.append({"ecg_id": int(record.id), "fold": record.fold, **found, **origin})
    write_csv(SUSPECTS, sorted(rows, key=lambda row: row["ecg_id"]))


if __name__ == "__main__":
    main()
