"""Screening one large file in real processes, which are really killed."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress

import psutil
import pytest

import bspm_misplace as bm
from tests.command import refusal, spawn
from tests.io.containers import data_sets

pytestmark = pytest.mark.skipif(os.name != "posix", reason="kills with POSIX signals")


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def screening_midway(large, table, *options):
    process = spawn("screen", large, "--out", table, *options, start_new_session=True)
    wait_until(lambda: process.poll() is not None or (table.exists() and table.stat().st_size))
    assert process.poll() is None, process.stderr.read()
    return process


def assert_a_rerun_finishes(large, table, whole_table):
    assert len(table.read_bytes()) < len(whole_table)
    assert bm.screen(large, table).resumed > 0
    assert table.read_bytes() == whole_table


def test_two_workers_write_the_same_table_for_a_folder_a_zip_and_a_tar(tmp_path):
    files = data_sets.wfdb_files(tmp_path)
    many = {f"{copy}/{name}": data for copy in range(6) for name, data in files.items()}
    packs = [
        data_sets.zip_of(tmp_path / "a.zip", many),
        data_sets.tar_of(tmp_path / "a.tar.gz", many),
    ]
    for jobs in (1, 2):
        assert (
            bm.screen([tmp_path / "loose", *packs], tmp_path / f"{jobs}.csv", jobs=jobs).n_judged
            == 65
        )
    assert (tmp_path / "1.csv").read_bytes() == (tmp_path / "2.csv").read_bytes()


def test_a_killed_run_is_finished(large, whole_table, tmp_path):
    process = screening_midway(large, tmp_path / "table.csv", "--jobs", 2)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    assert_a_rerun_finishes(large, tmp_path / "table.csv", whole_table)


def test_ctrl_c_ends_quietly(large, whole_table, tmp_path):
    process = screening_midway(large, tmp_path / "table.csv", "--jobs", 2)
    os.killpg(process.pid, signal.SIGINT)
    errors = process.communicate()[1]
    assert process.returncode == 130 and "interrupted" in errors and "Traceback" not in errors
    assert_a_rerun_finishes(large, tmp_path / "table.csv", whole_table)


def test_a_dead_worker_loses_no_row(large, whole_table, tmp_path):
    process = screening_midway(large, tmp_path / "table.csv", "--jobs", 2)
    children = psutil.Process(process.pid).children()
    max(children, key=lambda child: child.memory_info().rss).kill()
    errors = process.communicate()[1]
    assert process.returncode == 0 and "Traceback" not in errors
    assert (tmp_path / "table.csv").read_bytes() == whole_table


def test_a_full_disk_loses_no_row(large, whole_table, tmp_path):
    import resource

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(whole_table) * 3 // 4,) * 2)

    table = tmp_path / "table.csv"
    process = spawn("screen", large, "--out", table, "--jobs", 1, preexec_fn=small_disk)
    errors = process.communicate()[1]
    assert process.returncode == 2 and "free some space" in errors and "Traceback" not in errors
    assert_a_rerun_finishes(large, table, whole_table)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture
def cluster(tmp_path):
    """A scheduler's address, and its two worker processes."""
    distributed = pytest.importorskip("distributed")
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(*words):
            command = [sys.executable, "-m", "dask", *words, *local]
            process = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", str(port))
        workers = [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with distributed.Client(address, timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, workers


def test_a_cluster_finishes_although_a_worker_is_killed(large, whole_table, cluster, tmp_path):
    address, workers = cluster
    process = screening_midway(large, tmp_path / "table.csv", "--scheduler", address)
    workers[0].kill()
    assert (tmp_path / "table.csv").stat().st_size < len(whole_table)
    with suppress(subprocess.TimeoutExpired):
        process.communicate(timeout=120)
    process.kill()
    assert process.returncode == 0
    assert (tmp_path / "table.csv").read_bytes() == whole_table


def test_an_unreachable_scheduler_gets_one_line(large, tmp_path, capsys):
    pytest.importorskip("distributed")
    address = f"tcp://127.0.0.1:{free_port()}"
    words = ["screen", large, "--out", tmp_path / "table.csv", "--scheduler", address]
    assert "no Dask scheduler answers" in refusal(capsys, *words)
