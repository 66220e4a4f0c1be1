"""The nested study beside the plain recipe: same features, folds and core."""

import time
from itertools import product

import numpy as np
from threadpoolctl import threadpool_limits

from bspm_misplace.features import get_feature_set
from bspm_misplace.study.data.cohorts import choose_cohort
from bspm_misplace.study.data.measuring import measure_cohort
from bspm_misplace.study.evaluation.protocols import run_split
from bspm_misplace.study.evaluation.splits import outer_splits
from bspm_misplace.study.settings import CLASSIFIERS, LEADS, SPACES, Settings
from experiments.benchmark.plain_study import SHARED_RANKERS, plain_split
from experiments.common.corpus import data_folder
from experiments.common.tables import write_table


def main() -> None:
    cohort = choose_cohort(None, data_folder() / "ptbxl", None, seed=0)
    measured = measure_cohort(cohort, [get_feature_set("paper")], Settings())
    plain_seconds = our_seconds = 0.0
    is_same = []
    for lead, ics in product(LEADS, SPACES):
        pairs = measured.table.pairs(lead, ics)
        agrees = np.ones(len(SHARED_RANKERS) * len(CLASSIFIERS), dtype=bool)
        for split in outer_splits("nested", len(pairs), seed=0):
            start = time.perf_counter()
            plain = plain_split(pairs, split, seed=0)
            between = time.perf_counter()
            ours = run_split(pairs, split, "nested", seed=0, rankers=SHARED_RANKERS)
            our_seconds += time.perf_counter() - between
            plain_seconds += between - start
            agrees &= (plain.kept == ours.kept).all(axis=1)
            agrees &= (plain.called_moved == ours.called_moved).all(axis=(1, 2))
        is_same += agrees.tolist()
    row = {
        "origin": measured.origin,
        "patients": len(measured.table.subjects),
        "cells": len(is_same),
        "with the same features and predictions": sum(is_same),
        "plain recipe (s)": f"{plain_seconds:.1f}",
        "ours (s)": f"{our_seconds:.1f}",
        "times faster": f"{plain_seconds / our_seconds:.1f}",
    }
    write_table("speed/study_speed", [row])


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
