"""Find PTB-XL's real swaps in folds 1-9, each by a network that never saw its fold.

Left in, they would teach a detector that a swapped ECG is right. The list is model-labelled. The
committed one is that of release 0.1.0, whose version of this script had fewer kinds of example.
The shipped weights rest on it, so the new list is written into the cache unless ``--replace``.
"""

import argparse

import numpy as np

from bspm_misplace.core.network import Floats, Network
from bspm_misplace.detectors.swaps import FEWEST_LEADS, judged_faults
from bspm_misplace.detectors.swaps.batch import BeatBatch
from bspm_misplace.detectors.swaps.network import Outputs, waveform_inputs
from bspm_misplace.detectors.swaps.priors import log_priors
from experiments.common import corpus
from experiments.common.suspects import SUSPECTS, suspected_ids
from experiments.common.tables import write_csv
from experiments.common.training import ensemble_arrays
from experiments.train.swaps import train_swaps
from experiments.train.swaps.swap_training import training_examples

HALVES, STEPS = ((1, 2, 3, 4), (5, 6, 7, 8)), 2500
# Swaps left in its training data make a network timid, so the bar is well under a half.
LEAST_LOG_ODDS = -2.0
LIMB, CHEST = train_swaps.LIMB.names[1:], train_swaps.CHEST.names[1:]
FAULTS = [*LIMB, *CHEST]


def log_odds(network: Network, batch: BeatBatch) -> Floats:
    """Beats × `FAULTS`."""
    logits = network(*waveform_inputs(batch)).mean(axis=0)
    heads = train_swaps.head_settings(train_swaps.HEADS)["heads"]
    evidence = [Outputs(heads, faults).evidence(logits) for faults in (LIMB, CHEST)]
    return np.hstack(evidence) + log_priors(FAULTS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replace", action="store_true", help="write over the committed list")
    target = SUSPECTS if parser.parse_args().replace else corpus.cache_folder() / SUSPECTS.name
    models = [
        train_swaps.train_network(training_examples(half, train_swaps.SHARES, seed, set()), STEPS)
        for seed, half in enumerate(HALVES)
    ]
    judges = {HALVES[0]: models[1:], HALVES[1]: models[:1], (corpus.CHOOSING_FOLD,): models}
    rows = []
    for folds, judge in judges.items():
        pairs = [(r, b) for r, b in corpus.beats("ptbxl", folds) if len(b.leads) >= FEWEST_LEADS]
        scores = log_odds(Network(ensemble_arrays(judge)), BeatBatch.of([b for _, b in pairs]))
        for (record, beat), own in zip(pairs, scores, strict=True):
            own[~np.isin(FAULTS, judged_faults(beat))] = -np.inf
            if own.max() > LEAST_LOG_ODDS:
                found = {"fault": FAULTS[own.argmax()], "log_odds": round(float(own.max()), 1)}
                origin = {"data": "recorded", "label": "model-labelled"}
                rows.append({"ecg_id": int(record.id), "fold": record.fold, **found, **origin})
    known = sum(str(row["ecg_id"]) in suspected_ids() for row in rows)
    write_csv(target, sorted(rows, key=lambda row: row["ecg_id"]))
    print(f"wrote {len(rows)} suspects to {target}; {known} were in the committed list")


if __name__ == "__main__":
    main()
