"""Running tasks on several cores, with results that do not depend on how many."""

import signal
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any, TypeVar

from joblib import Parallel, cpu_count, delayed, parallel_config
from threadpoolctl import threadpool_limits

from bspm_misplace.study.settings import whole_number

Result = TypeVar("Result")
# Wraps results as they come, given their number and a label. tqdm is one.
Progress = Callable[[Iterable[Any], int, str], Iterable[Any]]

MOST_DEFAULT_JOBS = 8  # Each worker holds its own copy of the libraries.
MOST_WAITING = 256  # Workers may be quicker than whoever takes their results.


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


def in_order(tasks: Sequence[Callable[[], Result]]) -> closing[Generator[Result, None, None]]:
    """A context that gives each task's result as it becomes due. Leaving it cancels the rest."""

    def results() -> Generator[Result, None, None]:
        for start in range(0, len(tasks), MOST_WAITING):
            block = tasks[start : start + MOST_WAITING]
            yield from Parallel(return_as="generator")(delayed(task)() for task in block)

    return closing(results())
