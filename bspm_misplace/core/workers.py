"""The one pool of worker processes, for the study and for archives."""

import signal
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from itertools import islice
from multiprocessing import current_process
from numbers import Integral
from queue import Empty
from threading import Thread
from typing import Any, Self, TypeVar

from bspm_misplace.core.errors import BspmError, InputError

Result = TypeVar("Result")

RUN_AGAIN = "run the command again, and it goes on from the finished work"
MOST_DEFAULT_JOBS = 8  # Each worker holds its own copy of the libraries.
MOST_RESTARTS = 2  # In a row, with no result between them.
IDLE_SECONDS = 300  # After this a worker leaves, so that none outlives a killed parent for long.
# Threads change the order of sums, and so would make results depend on the number of workers.
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")} | {
    "VECLIB_MAXIMUM_THREADS": "1"
}


class WorkerError(BspmError):
    """The processes that do the work keep dying, or cannot be reached."""


class Pool:
    """Runs tasks on several cores, and gives their results in order.

    The tasks of a worker that dies are run again, and Ctrl-C is left to the parent. Use it as a
    context: leaving it stops the workers.

    Args:
        jobs: the number of processes. 1 runs the tasks here, -1 takes every core, and None up to 8.
    """

    def __init__(self, jobs: int | None = 1) -> None:
        count = _process_count(jobs)
        # A daemon, such as a data loader's worker, may start no processes.
        self.jobs = 1 if current_process().daemon else count
        self._executor: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()

    def in_order(
        self, tasks: Iterable[Callable[[], Result]], ahead: int = 32
    ) -> Generator[Result, None, None]:
        """Each task's result. At most ``ahead`` tasks a worker are taken before they are due."""
        if self.jobs == 1:
            yield from (task() for task in tasks)
            return
        remaining = iter(tasks)
        unfinished: deque[Callable[[], Result]] = deque()
        futures: deque[Any] = deque()
        restarts = 0
        while True:
            unfinished.extend(islice(remaining, ahead * self.jobs - len(unfinished)))
            if not unfinished:
                return
            try:
                futures.extend(map(self._submit, islice(unfinished, len(futures), None)))
                result = futures.popleft().result()
            except BrokenExecutor:
                self._stop()
                futures.clear()
                restarts += 1
                if restarts > MOST_RESTARTS:
                    raise WorkerError(
                        "worker processes keep dying, perhaps for lack of memory: "
                        f"give fewer --jobs and {RUN_AGAIN}"
                    ) from None
                continue
            unfinished.popleft()
            restarts = 0
            yield result

    def _submit(self, task: Callable[[], Any]) -> Any:
        if self._executor is None:
            # Unlike the standard library's, this executor also sends functions of a notebook.
            from joblib.externals.loky import ProcessPoolExecutor

            self._executor = ProcessPoolExecutor(
                self.jobs,
                timeout=IDLE_SECONDS,
                initializer=signal.signal,
                initargs=(signal.SIGINT, signal.SIG_IGN),
                env=_ONE_THREAD,
            )
        return self._executor.submit(task)

    def _stop(self) -> None:
        if self._executor is not None:
            _forget_waiting_tasks(self._executor)
            feeder = _feeder_thread(self._executor)
            self._executor.shutdown(kill_workers=True)
            if feeder:  # Cut off as Python ends, it would leave a warning of a leaked semaphore.
                feeder.join(timeout=1)
            self._executor = None


def _feeder_thread(executor: Any) -> Thread | None:
    return getattr(getattr(executor, "_call_queue", None), "_thread", None)


def _forget_waiting_tasks(executor: Any) -> None:
    """On killing its workers loky drops all tasks, and then fails on those that still wait."""
    with suppress(Empty, AttributeError):
        while True:
            executor._work_ids.get_nowait()


def _process_count(jobs: int | None) -> int:
    if jobs is None or jobs == -1:
        from joblib import cpu_count

        return cpu_count() if jobs == -1 else min(cpu_count(), MOST_DEFAULT_JOBS)
    if isinstance(jobs, bool) or not isinstance(jobs, Integral) or jobs < 1:
        raise InputError(f"jobs must be 1 or more, or -1 for one a core; got {jobs!r}")
    return int(jobs)
