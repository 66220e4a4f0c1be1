"""The nested study beside the plain recipe: same features, folds and core."""

import time
from itertools import product

import numpy as np
from threadpoolctl import threadpool_limits

from bspm_misplace.features import get_feature_set
from bspm_misplace.study.data.cohorts import choose_cohort
from bspm_misplace.study.data.measuring import measure_cohort
from bspm_misplace.study.evaluation.protocols import combinations_of, evaluate_split
from bspm_misplace.study.evaluation.splits import outer_splits
from bspm_misplace.study.settings import StudySettings
from experiments.benchmark.plain_study import SHARED_RANKERS, plain_split
from experiments.common.tables import write_table
from experiments.evaluate.maps.cohorts import ptbxl_100_hz

SETTINGS = StudySettings(rankers=tuple(SHARED_RANKERS))


def main() -> None:
    cohort = choose_cohort(None, ptbxl_100_hz(), None, SETTINGS.seed)
    measured = measure_cohort(cohort, [get_feature_set("paper")], SETTINGS)
    patients, combinations = measured.table.patient_numbers(), combinations_of(SETTINGS)
    plain_seconds = our_seconds = 0.0
    is_same = []
    for lead, ics in product(SETTINGS.leads, SETTINGS.spaces):
        pairs = measured.table.pairs(lead, ics)
        agrees = np.ones(len(combinations), dtype=bool)
        for split in outer_splits("nested", patients, SETTINGS.seed):
            start = time.process_time()
            plain = plain_split(pairs, split, SETTINGS.seed)
            between = time.process_time()
            ours = evaluate_split(pairs, patients, split, "nested", SETTINGS, combinations)
            our_seconds += time.process_time() - between
            plain_seconds += between - start
            agrees &= [one.agrees_with(other) for one, other in zip(plain, ours, strict=True)]
        is_same += agrees.tolist()
    row = {
        "origin": measured.origin,
        "patients": measured.table.n_patients,
        "results": len(is_same),
        "with the same features and predictions": sum(is_same),
        "plain recipe (CPU s)": f"{plain_seconds:.1f}",
        "ours (CPU s)": f"{our_seconds:.1f}",
        "times as fast": f"{plain_seconds / our_seconds:.1f}",
    }
    write_table("speed/study_speed", [row])


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
