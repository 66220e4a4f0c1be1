"""Running one function on many batches, in order and with few in flight: here, or on a cluster."""

import logging
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from itertools import chain, islice
from typing import Any, TypeVar

from tqdm import tqdm

from bspm_misplace.core import MissingExtraError
from bspm_misplace.core.workers import RUN_AGAIN, Pool, WorkerError

Item = TypeVar("Item")
Result = TypeVar("Result")

BATCH, BATCH_BYTES = 32, 16 << 20
CONNECT_SECONDS, NO_WORKER_SECONDS = 4, 20


def in_batches(
    work: Callable[[list[Item]], Result],
    items: Iterable[Item],
    jobs: int = 1,
    scheduler: str | None = None,
    size_of: Callable[[Item], int] = lambda item: 0,
) -> Generator[Result, None, None]:
    """What ``work`` gives for each batch of items, in their order. ``size_of`` gives bytes."""
    pool = Pool(jobs)
    batches = _batches(items, size_of)
    if scheduler is not None:
        yield from _on_cluster(work, batches, scheduler)
        return
    first = list(islice(batches, 3))
    # With fewer batches, starting processes would take longer than the work.
    with pool if len(first) == 3 else Pool(1) as used:
        yield from used.in_order((partial(work, batch) for batch in chain(first, batches)), ahead=3)


def _batches(items: Iterable[Item], size_of: Callable[[Item], int]) -> Iterator[list[Item]]:
    batch: list[Item] = []
    size = 0
    for item in items:
        batch.append(item)
        size += size_of(item)
        if len(batch) == BATCH or size > BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def progress_bar(total: int, shown: bool, done: int = 0) -> tqdm:
    """It waits a moment, so that a quick run or an early error prints no bar."""
    return tqdm(
        total=total, initial=done, disable=not shown, unit=" ECGs", delay=1, mininterval=0.5
    )


@contextmanager
def _quiet_dask() -> Iterator[None]:
    """Keep Dask's log from repeating a failure that we word in one line."""
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


def _on_cluster(
    work: Callable[[Any], Result], batches: Iterable[Any], address: str
) -> Iterator[Result]:
    """Dask itself repeats the batches of a worker that dies."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise MissingExtraError("--scheduler", "dask") from None

    try:
        with _quiet_dask():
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
                f"and that its workers have bspm-misplace; {RUN_AGAIN}"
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
                    f"the scheduler has no workers: start some with `dask worker`; {RUN_AGAIN}"
                )
                raise WorkerError(message) from None
