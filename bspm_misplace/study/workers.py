"""Running tasks on several cores, with results that do not depend on how many."""

import signal
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from joblib import Parallel, cpu_count, delayed, parallel_config
from threadpoolctl import threadpool_limits

from bspm_misplace.study.settings import whole_number

Result = TypeVar("Result")
# Wraps results as they come, given their number and a label. tqdm is one.
Progress = Callable[[Iterable[Any], int, str], Iterable[Any]]

MOST_DEFAULT_JOBS = 8  # Each worker holds its own copy of the libraries.


def no_progress(results: Iterable[Any], total: int, label: str) -> Iterable[Any]:
    return results


@contextmanager
def workers(jobs: int | None) -> Iterator[None]:
    """Set how many processes `in_order` uses: -1 is every core, and None up to 8 of them."""
    if jobs is None:
        jobs = min(cpu_count(), MOST_DEFAULT_JOBS)
    elif jobs != -1:
        whole_number("jobs (-1 for every core)", jobs, 1)
    # One thread everywhere, for threads change the order of sums. Ctrl-C is the parent's to handle.
    with (
        threadpool_limits(1),
        parallel_config(
            "loky",
            n_jobs=jobs,
            inner_max_num_threads=1,
            max_nbytes=None,
            initializer=signal.signal,
            initargs=(signal.SIGINT, signal.SIG_IGN),
        ),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings(
            "ignore", r"\d+ tasks .*", UserWarning
        )  # Said when one stops early.
        yield


@contextmanager
def in_order(tasks: Sequence[Callable[[], Result]]) -> Iterator[Iterator[Result]]:
    """Each task's result as it becomes due. Leaving the block cancels the rest."""
    results = Parallel(return_as="generator")(delayed(task)() for task in tasks)
    try:
        yield results
    finally:
        results.close()
