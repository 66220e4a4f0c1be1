"""Keeping a second run from writing what one is writing."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from bspm_misplace.core import WriteError


@contextmanager
def locked(lock_file: Path, refusal: str) -> Iterator[None]:
    """Hold the lock, or raise WriteError with ``refusal``. A killed run's lock ends with it.

    Raises OSError where the lock's file cannot be made.
    """
    lock = FileLock(lock_file, timeout=0)
    lock_file.parent.mkdir(parents=True, exist_ok=True)
    lock_file.touch()  # The lock would take some unwritable places for a rival run.
    try:
        lock.acquire()
    except Timeout:
        raise WriteError(refusal) from None
    try:
        yield
    finally:
        # Before the release, or it might be the next run's lock that is removed.
        with suppress(OSError):
            lock_file.unlink()
        lock.release()
