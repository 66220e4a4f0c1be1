"""Running every split of every protocol, lead, move and feature set, from any finished ones on."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from itertools import product
from typing import NamedTuple

from bspm_misplace.core.workers import Pool
from bspm_misplace.study.data.table import FeatureTable
from bspm_misplace.study.evaluation.checkpoints import Checkpoints, key_of
from bspm_misplace.study.evaluation.protocols import (
    Combination,
    SplitResult,
    combinations_of,
    evaluate_split,
)
from bspm_misplace.study.evaluation.scores import HeldOutResults
from bspm_misplace.study.evaluation.splits import outer_splits
from bspm_misplace.study.moves import StudiedMove
from bspm_misplace.study.progress import Progress
from bspm_misplace.study.settings import StudySettings


class Problem(NamedTuple):
    """Telling one lead under one move from its right place, under one protocol."""

    protocol: str
    lead: str
    move: StudiedMove


class Evaluation(NamedTuple):
    """``results`` holds, for each problem, those of each feature set that is scored.

    ``pool`` is one that the study's rankers and classifiers can reach.
    """

    results: dict[Problem, dict[str, HeldOutResults]]
    notes: list[str]
    warnings: list[str]
    pool: Pool


class _Task(NamedTuple):
    problem: Problem
    feature_set: str
    run: Callable[[Sequence[Combination]], list[SplitResult]]


def evaluate(
    table: FeatureTable,
    settings: StudySettings,
    checkpoints: Checkpoints | None,
    progress: Progress,
    pool: Pool,
) -> Evaluation:
    notes = []
    combinations = {key_of(combination): combination for combination in combinations_of(settings)}
    if not _reach_workers(list(combinations.values()), pool):
        notes.append(
            "a ranker or classifier cannot be sent to other processes, so one ran them all"
        )
        pool = Pool(jobs=1)

    tasks = _tasks(table, settings)
    done = [checkpoints.load(number) if checkpoints else {} for number in range(len(tasks))]
    if n_resumed := sum(bool(results.keys() & combinations.keys()) for results in done):
        notes.append(f"resumed an interrupted study from its {n_resumed} finished splits")
    lacking = [[key for key in combinations if key not in results] for results in done]
    due = [number for number, keys in enumerate(lacking) if keys]
    calls = (partial(tasks[at].run, [combinations[key] for key in lacking[at]]) for at in due)
    with closing(pool.in_order(calls)) as running:
        for results, number in zip(progress(running, len(due), "classifiers"), due, strict=True):
            done[number].update(zip(lacking[number], results, strict=True))
            if checkpoints:
                checkpoints.save(number, done[number])

    in_order = [[results[key] for key in combinations] for results in done]
    warned = [text for results in in_order for result in results for text in result.warnings]
    first_of_each_kind = {text.partition(": ")[0]: text for text in reversed(warned)}
    held_out = _by_problem(table, settings, tasks, in_order)
    return Evaluation(held_out, notes, sorted(first_of_each_kind.values()), pool)


def _reach_workers(combinations: list[Combination], pool: Pool) -> bool:
    """A notebook's function may hold what cannot leave its process, such as an open file."""
    if all(ranker.is_built_in and classifier.is_built_in for ranker, classifier in combinations):
        return True
    try:
        list(pool.in_order([partial(len, combinations)]))
    except Exception:
        return False
    return True


def _tasks(table: FeatureTable, settings: StudySettings) -> list[_Task]:
    patients = table.patient_numbers()
    tasks = []
    for protocol, (lead, move) in product(settings.protocols, table.judged):
        problem = Problem(protocol, lead, move)
        splits = outer_splits(protocol, patients, settings.seed)
        for feature_set in settings.candidates:
            pairs = table.pairs(lead, move, feature_set.split("+"))
            for fold, split in enumerate(splits, start=1):
                where = (
                    f"on {move.place_of(lead)} (protocol {protocol}, "
                    f"fold {fold} of {len(splits)}, features {feature_set})"
                )
                run = partial(
                    evaluate_split, pairs, patients, split, protocol, settings, where=where
                )
                tasks.append(_Task(problem, feature_set, run))
    return tasks


def _by_problem(
    table: FeatureTable,
    settings: StudySettings,
    tasks: list[_Task],
    results_of_tasks: list[list[SplitResult]],
) -> dict[Problem, dict[str, HeldOutResults]]:
    by_split = defaultdict(list)
    for task, results in zip(tasks, results_of_tasks, strict=True):
        by_split[task.problem, task.feature_set].append(results)
    by_problem: dict[Problem, dict[str, HeldOutResults]] = defaultdict(dict)
    for (problem, feature_set), on_splits in by_split.items():
        splits = outer_splits(problem.protocol, table.patient_numbers(), settings.seed)
        columns = table.columns_of(problem.lead, feature_set.split("+"))
        names = [column.name for column in columns]
        by_problem[problem][feature_set] = HeldOutResults(table, settings, splits, on_splits, names)
    return by_problem
