import os
import signal
import threading
import time
from functools import partial
from itertools import count

import pytest

from bspm_misplace.core import InputError
from bspm_misplace.core.workers import Pool, WorkerError


def test_results_come_in_order_and_workers_leave_ctrl_c_to_their_parent():
    tasks = [lambda n=n: (n, signal.getsignal(signal.SIGINT)) for n in range(100)]
    with Pool(2) as pool:
        assert list(pool.in_order(tasks, ahead=2)) == [(n, signal.SIG_IGN) for n in range(100)]


def test_no_thread_outlives_the_pool():
    before = set(threading.enumerate())
    for _ in range(5):
        with Pool(2) as pool:
            assert list(pool.in_order([int] * 50)) == [0] * 50
        assert set(threading.enumerate()) <= before


def test_the_tasks_of_a_dead_worker_are_run_again(tmp_path):
    died = tmp_path / "died"

    def task(number):
        if number == 7 and not died.exists():
            died.touch()
            os._exit(1)
        return number

    with Pool(2) as pool:
        assert list(pool.in_order(partial(task, n) for n in range(20))) == list(range(20))
    assert died.exists()


def test_a_task_that_always_kills_its_worker_is_one_line():
    with Pool(2) as pool, pytest.raises(WorkerError, match="keep dying"):
        list(pool.in_order([partial(os._exit, 1)]))


def test_few_tasks_are_taken_before_they_are_due():
    numbers = count()
    with Pool(2) as pool:
        assert next(pool.in_order((partial(abs, n) for n in numbers), ahead=3)) == 0
    assert next(numbers) == 6


def test_leaving_with_many_tasks_waiting_is_quiet():
    """An error in the executor's own thread would fail this test, as a warning."""
    with Pool(2) as pool:
        assert next(pool.in_order(partial(time.sleep, 0.05) for _ in range(60))) is None


@pytest.mark.parametrize("jobs", [0, -2, 1.5, True, "2"])
def test_a_wrong_number_of_jobs_is_refused(jobs):
    with pytest.raises(InputError, match="jobs must be"):
        Pool(jobs)
