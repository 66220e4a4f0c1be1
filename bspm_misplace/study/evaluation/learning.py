"""The learning curve: held-out accuracy against the number of training patients."""

from collections.abc import Callable
from contextlib import closing
from functools import partial
from itertools import islice

import numpy as np

from bspm_misplace.core.workers import Pool
from bspm_misplace.study.evaluation.protocols import SplitResult, combinations_of, evaluate_split
from bspm_misplace.study.evaluation.scheduling import Problem
from bspm_misplace.study.evaluation.scores import HeldOutResults
from bspm_misplace.study.evaluation.splits import INNER_FOLDS, with_fewer_patients
from bspm_misplace.study.progress import Progress
from bspm_misplace.study.rows import TableRow

SHARES = (0.05, 0.1, 0.2, 0.35, 0.5, 0.75)  # Of the training patients, before the point for all.
FEWEST_PATIENTS = INNER_FOLDS + 1


def learning_curves(
    results: dict[Problem, HeldOutResults], progress: Progress, pool: Pool
) -> dict[Problem, list[TableRow]]:
    """Each fold's own ranker and classifier, run again from the ranking on with fewer patients.

    The test patients stay the same, and the last point is the study's best result itself.
    """
    plans = {problem: _sizes(held_out) for problem, held_out in results.items()}
    tasks = [
        task
        for problem, sizes in plans.items()
        for n_patients in sizes[:-1]
        for task in _tasks(problem, results[problem], n_patients)
    ]
    curves = {}
    with closing(pool.in_order(tasks)) as running:
        finished = iter(progress(running, len(tasks), "learning curve"))
        for problem, sizes in plans.items():
            held_out = results[problem]
            points = [[one for (one,) in islice(finished, len(held_out.splits))] for _ in sizes[1:]]
            curves[problem] = [
                {"n_patients": n_patients} | held_out.scores_with_area(on_splits)
                for n_patients, on_splits in zip(sizes, [*points, held_out.best], strict=True)
            ]
    return curves


def _sizes(held_out: HeldOutResults) -> list[int]:
    """The last is all of a fold's training patients, of which some folds have one more."""
    patients = held_out.table.patient_numbers()
    most = min(len(np.unique(patients[split.train])) for split in held_out.splits)
    sizes = {round(share * most) for share in SHARES}
    return [*sorted(size for size in sizes if FEWEST_PATIENTS <= size < most), most]


def _tasks(
    problem: Problem, held_out: HeldOutResults, n_patients: int
) -> list[Callable[[], list[SplitResult]]]:
    settings, patients = held_out.settings, held_out.table.patient_numbers()
    where = f"on {problem.move.place_of(problem.lead)} (learning curve, {n_patients} patients)"
    pairs = held_out.table.pairs(problem.lead, problem.move)
    return [
        partial(
            evaluate_split,
            pairs,
            patients,
            with_fewer_patients(split, patients, n_patients, [settings.seed, fold]),
            problem.protocol,
            settings,
            combinations_of(settings, [ranker], [classifier]),
            where,
        )
        for fold, (split, (ranker, classifier)) in enumerate(
            zip(held_out.splits, held_out.winners, strict=True)
        )
    ]
