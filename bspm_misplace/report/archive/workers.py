"""Running one function on many batches, in order and with few in flight: here, or on a cluster."""

import logging
import signal
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from itertools import chain, islice
from typing import Any, TypeVar

from bspm_misplace.core import BspmError, InputError, MissingExtraError

Item = TypeVar("Item")
Result = TypeVar("Result")

BATCH = 32
CONNECT_SECONDS, NO_WORKER_SECONDS = 4, 20
_RUN_AGAIN = "run the command again, and it goes on from the finished rows"


class WorkerError(BspmError):
    """The processes that do the work died, or cannot be reached."""


def in_batches(
    work: Callable[[list[Item]], Result],
    items: Iterable[Item],
    jobs: int = 1,
    scheduler: str | None = None,
) -> Generator[Result, None, None]:
    """What ``work`` gives for each batch of items, in their order."""
    if jobs == 0:
        raise InputError("jobs must be 1 or more, or -1 for one a core; got 0")
    remaining = iter(items)
    batches = iter(lambda: list(islice(remaining, BATCH)), [])
    if scheduler is not None:
        yield from _on_cluster(work, batches, scheduler)
        return
    first = list(islice(batches, 3))
    if jobs == 1 or len(first) < 3:  # Starting processes would take longer than the work.
        yield from map(work, chain(first, batches))
    else:
        yield from _on_processes(work, chain(first, batches), jobs)


def _on_processes(
    work: Callable[[Any], Result], batches: Iterable[Any], jobs: int
) -> Iterator[Result]:
    from joblib import Parallel, delayed

    parallel = Parallel(
        jobs,
        return_as="generator",
        batch_size=1,
        pre_dispatch="3 * n_jobs",
        initializer=signal.signal,  # Ctrl-C is the parent's to handle.
        initargs=(signal.SIGINT, signal.SIG_IGN),
    )
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*adjusting the input task iterator")
            yield from parallel(delayed(work)(batch) for batch in batches)
    except BrokenExecutor:
        raise WorkerError(
            f"a worker process died, perhaps for lack of memory: {_RUN_AGAIN}"
        ) from None


def _on_cluster(
    work: Callable[[Any], Result], batches: Iterable[Any], address: str
) -> Iterator[Result]:
    """Dask itself repeats the batches of a worker that dies."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise MissingExtraError("--scheduler", "dask") from None

    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # We say what failed, in one line.
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise WorkerError(
            f"no Dask scheduler answers at {address}: start one with `dask scheduler`, "
            "and give its address as tcp://HOST:PORT"
        ) from None
    with client:
        try:
            in_flight: deque[Any] = deque()
            for batch in batches:
                in_flight.append(client.submit(work, batch, pure=False))
                while len(in_flight) > 2 + 3 * sum(client.nthreads().values()):
                    yield _result(client, in_flight.popleft())
            while in_flight:
                yield _result(client, in_flight.popleft())
        except (OSError, CancelledError, KilledWorker, ImportError) as error:
            raise WorkerError(
                f"the cluster at {address} failed ({type(error).__name__}): check that it runs "
                f"and that its workers have bspm-misplace; {_RUN_AGAIN}"
            ) from None


def _result(client: Any, future: Any) -> Any:
    last_worker_seen = time.monotonic()
    while True:
        try:
            return future.result(timeout=1)
        except TimeoutError:
            if client.nthreads():
                last_worker_seen = time.monotonic()
            elif time.monotonic() - last_worker_seen > NO_WORKER_SECONDS:
                message = (
                    f"the scheduler has no workers: start some with `dask worker`; {_RUN_AGAIN}"
                )
                raise WorkerError(message) from None
